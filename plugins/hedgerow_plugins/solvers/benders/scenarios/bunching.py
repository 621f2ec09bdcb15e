"""Bunching: trying one LP's optimal basis on many right-hand sides at once."""

from typing import Any

import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.highs_calls import basis_of
from hedgerow_plugins.solvers.benders.scenarios.reduced_lp import ReducedLp

_FEASIBLE = 1e-7  # HiGHS's own tolerance, so that a basis is kept just where HiGHS would keep it


class Basis:
    """An optimal basis, which stays optimal for all the sides that it keeps feasible.

    Attributes:
        columns, values: the basic columns, and the values of all.
    """

    def __init__(self, lp: ReducedLp, matrix: Floats, varying: Any, sides: tuple[Floats, Floats]) -> None:
        """The `lp` has just been solved with these `sides` on its `varying` rows. `matrix` is its own, dense."""
        highs = lp.highs
        solution = highs.getSolution()
        self.columns, basic_rows = basis_of(highs)
        self.values = np.array(solution.col_value)
        activity = matrix @ self.values
        self._activity = activity[varying]
        # A row that is not basic stays on the side that its dual belongs to.
        self._held = ~basic_rows[varying]
        duals = np.array(solution.row_dual)[varying]
        nearer_lower = np.abs(self._activity - sides[0]) <= np.abs(self._activity - sides[1])
        self._on_lower = np.where(duals != 0, duals > 0, nearer_lower)[self._held]
        # The columns of the basis's inverse that belong to those rows: how the basic values move with each.
        units = (np.flatnonzero(~basic_rows)[:, None] == varying[self._held]).astype(np.float64)
        self._rates = np.linalg.solve(matrix[np.ix_(~basic_rows, self.columns)], units).T
        self._to_varying = self._rates @ matrix[np.ix_(varying, self.columns)].T
        # The basic columns, and the basic rows that do not vary, must stay within their bounds.
        basic_rows[varying] = False
        tests = np.hstack([self._rates, self._rates @ matrix[np.ix_(basic_rows, self.columns)].T])
        now = np.append(self.values[self.columns], activity[basic_rows])
        lower = np.append(lp.bounds.lower[self.columns], lp.sides[0][basic_rows])
        upper = np.append(lp.bounds.upper[self.columns], lp.sides[1][basic_rows])
        moving = np.abs(tests).max(axis=0, initial=0) > 0
        self._tests = tests[:, moving]
        self._least, self._most = (lower - now)[moving] - _FEASIBLE, (upper - now)[moving] + _FEASIBLE

    def work(self, count: int) -> float:
        inverting = 1e-10 * len(self.columns) ** 3
        return float(inverting + 4e-9 * count * (self._tests.shape[1] + 3 * len(self._held)))

    def kept(self, lower: Floats, upper: Floats) -> tuple[Ints, Floats]:
        """Which of these sides keep the basis, and how its columns then change."""
        held = self._held
        moves = np.where(self._on_lower, lower[:, held], upper[:, held]) - self._activity[held]
        finite = np.isfinite(moves).all(axis=1)
        moves[~finite] = 0
        tests = moves @ self._tests
        kept = np.flatnonzero(finite & ((tests >= self._least) & (tests <= self._most)).all(axis=1))
        activity = self._activity + moves[kept] @ self._to_varying
        within_sides = (activity >= lower[kept] - _FEASIBLE) & (activity <= upper[kept] + _FEASIBLE)
        kept = kept[within_sides.all(axis=1)]
        return kept, moves[kept] @ self._rates
