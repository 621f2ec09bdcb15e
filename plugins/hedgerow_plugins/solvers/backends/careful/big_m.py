"""The big Ms that no bound could shrink."""

from typing import Any

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Program, Rows
from hedgerow_plugins.arrays import Bools, Floats
from hedgerow_plugins.solvers.backends.careful.programs import relaxed, with_rows
from hedgerow_plugins.solvers.backends.careful.scaled import Build, ScaledModel, bound_of
from hedgerow_plugins.solvers.backends.careful.scaling import Scaling, tight_ends
from hedgerow_plugins.solvers.backends.model import Limits

# In a row whose quantities are near 1; times any backend's integrality tolerance it stays small.
_LARGEST_M = 1e4


class BigMs:
    """Splits a program in two: the solutions that a moderate M allows as well, and those beyond it.

    The first part is a well-scaled MIP. The second uses vast quantities, so its LP usually shows it to be dear.
    """

    def __init__(self, program: Program, scaling: Scaling) -> None:
        self._program, self._entries = program, sparse.coo_array(program.rows.matrix)
        entries = self._entries
        self._limits = _LARGEST_M / scaling.rows[entries.row]
        self._ends = tight_ends(entries, program.rows, program.lower, program.upper)
        self._big = program.integer[entries.col] & (np.abs(entries.data) > 10 * self._limits)
        self._rows = np.isin(np.arange(entries.shape[0]), entries.row[self._big])
        self._weights = scaling.rows
        self.any = bool(self._big.any())

    def within(self) -> Program:
        """The first part: the program with each M made moderate. An M that is no switch, as in an equation, stays."""
        entries, rows = self._entries, self._program.rows
        if not (cut := self._big & np.isfinite(self._ends)).any():
            return self._program
        data = np.where(cut, np.sign(entries.data) * self._limits, entries.data)
        removed, added = self._by_row(cut, entries.data * self._ends), self._by_row(cut, data * self._ends)
        matrix = sparse.coo_array((data, entries.coords), entries.shape)
        moderate = Rows(matrix, rows.lower - removed + added, rows.upper - removed + added)
        return attrs.evolve(self._program, rows=moderate)

    def beyond(self, build: Build, limits: Limits) -> tuple[float, Floats]:
        """A bound on the second part, and for each column how much it stands to gain from branching."""
        program, rows, entries, big = self._program, self._program.rows, self._entries, self._big
        culprits = np.bincount(entries.col[big], np.abs(entries.data[big]), entries.shape[1])
        # Each row with a big M is scaled, and turned into `activity <= side`.
        signs = np.where(np.isinf(rows.lower), 1.0, -1.0) * self._weights
        others = self._rows[entries.row] & ~big
        coefficients = entries.data * signs[entries.row]
        ends = np.where(coefficients > 0, program.lower[entries.col], program.upper[entries.col])
        least = self._by_row(others, coefficients * np.where(others, ends, 0))[self._rows]
        if not (np.isfinite(least).all() and np.isfinite(self._ends[big]).all()):
            return -np.inf, culprits.astype(np.float64)
        sides = np.where(signs > 0, rows.upper, rows.lower) - self._by_row(big, entries.data * self._ends)
        # Some row is broken by the moderate M at least, and each of the others is no less than it can be.
        rhs = least.sum() + ((sides * signs)[self._rows] - least).min() + _LARGEST_M
        total = np.bincount(entries.col[others], coefficients[others], entries.shape[1])
        kept = Rows(rows.matrix[~self._rows], rows.lower[~self._rows], rows.upper[~self._rows])
        vast = with_rows(relaxed(attrs.evolve(program, rows=kept)), Rows(total[None], [rhs], [np.inf]))
        answer = ScaledModel(build, vast).solve(Limits(limits.deadline))
        if answer.values is not None:
            used = np.maximum(self._by_row(others, coefficients * answer.values[entries.col]), 0)
            culprits = np.bincount(entries.col[big], 1 + used[entries.row[big]], entries.shape[1])
        return bound_of(answer), culprits.astype(np.float64)

    def _by_row(self, chosen: Bools, values: Floats) -> Any:
        """For each row, the sum of the values of its chosen entries."""
        return np.bincount(self._entries.row[chosen], values[chosen], self._entries.shape[0])
