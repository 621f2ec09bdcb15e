"""Bunching: trying one LP's optimal basis on many right-hand sides at once."""

from typing import Any

import numpy as np

from hedgerow import Scenario
from hedgerow_plugins.arrays import Floats, Ints

_FEASIBLE = 1e-7  # HiGHS's own tolerance, so that a basis is kept just where HiGHS would keep it


class Basis:
    """An optimal basis, which stays optimal for all the sides that it keeps feasible.

    Attributes:
        columns, values: the basic columns, and the values of all.
    """

    def __init__(
        self,
        base: Scenario,
        matrix: Floats,
        varying: Any,
        highs: Any,
        used: Floats,
        sides: tuple[Floats, Floats],
    ) -> None:
        """`highs` has just solved the LP, whose `varying` rows have these `sides` after what the first stage `used`."""
        solution, basic, (lower, upper) = highs.getSolution(), np.asarray(highs.getBasicVariables()[1]), sides
        self.columns, self.values = basic[basic >= 0], np.array(solution.col_value)
        basic_rows, activity = np.zeros(len(used), dtype=bool), matrix @ self.values
        basic_rows[-1 - basic[basic < 0]] = True
        duals, held = np.array(solution.row_dual)[varying], ~basic_rows[varying]
        nearer = np.abs(activity[varying] - lower) <= np.abs(activity[varying] - upper)
        # A row that is not basic stays on the side that its dual belongs to.
        self._held, self._on_lower = held, np.where(duals != 0, duals > 0, nearer)[held]
        self._activity = activity[varying]
        units = (np.flatnonzero(~basic_rows)[:, None] == varying[held]).astype(np.float64)
        self._rates = np.linalg.solve(matrix[np.ix_(~basic_rows, self.columns)], units).T
        basic_rows[varying] = False
        self._to_varying = self._rates @ matrix[np.ix_(varying, self.columns)].T
        tests = np.hstack([self._rates, self._rates @ matrix[np.ix_(basic_rows, self.columns)].T])
        now = np.append(self.values[self.columns], activity[basic_rows] + used[basic_rows])
        moving = np.abs(tests).max(axis=0, initial=0) > 0
        self._tests = tests[:, moving]
        self._least = (np.append(base.lower[self.columns], base.row_lower[basic_rows]) - now)[
            moving
        ] - _FEASIBLE
        self._most = (np.append(base.upper[self.columns], base.row_upper[basic_rows]) - now)[
            moving
        ] + _FEASIBLE

    def work(self, count: int) -> float:
        return float(
            1e-10 * len(self.columns) ** 3 + 4e-9 * count * (self._tests.shape[1] + 3 * len(self._held))
        )

    def kept(self, lower: Floats, upper: Floats) -> tuple[Ints, Floats]:
        """Which of these sides keep the basis, and how its columns then change."""
        held = self._held
        moves = np.where(self._on_lower, lower[:, held], upper[:, held]) - self._activity[held]
        finite = np.isfinite(moves).all(axis=1)
        moves[~finite] = 0
        tests = moves @ self._tests
        kept = np.flatnonzero(finite & ((tests >= self._least) & (tests <= self._most)).all(axis=1))
        activity = self._activity + moves[kept] @ self._to_varying
        kept = kept[
            ((activity >= lower[kept] - _FEASIBLE) & (activity <= upper[kept] + _FEASIBLE)).all(axis=1)
        ]
        return kept, moves[kept] @ self._rates
