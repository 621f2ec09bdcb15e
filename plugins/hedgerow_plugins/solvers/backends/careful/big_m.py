"""The big Ms that no bound could shrink."""

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Program, Rows
from hedgerow_plugins.arrays import Floats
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
        """A restriction. Where an M is no switch, as in an equation, it stays."""
        entries, rows, cut = self._entries, self._program.rows, self._big & np.isfinite(self._ends)
        if not cut.any():
            return self._program
        data = np.where(cut, np.sign(entries.data) * self._limits, entries.data)
        removed, added = (
            np.bincount(entries.row[cut], (each * self._ends)[cut], entries.shape[0])
            for each in (entries.data, data)
        )
        matrix = sparse.coo_array((data, entries.coords), entries.shape)
        return attrs.evolve(
            self._program, rows=Rows(matrix, rows.lower - removed + added, rows.upper - removed + added)
        )

    def beyond(self, build: Build, limits: Limits) -> tuple[float, Floats]:
        """A bound on the second part, and for each column how much it stands to gain from branching."""
        program, entries, big = self._program, self._entries, self._big
        culprits = np.bincount(entries.col[big], np.abs(entries.data[big]), entries.shape[1])
        signs = np.where(np.isinf(program.rows.lower), 1.0, -1.0) * self._weights
        others = self._rows[entries.row] & ~big
        coefficients, columns = (entries.data * signs[entries.row])[others], entries.col[others]
        least = np.bincount(
            entries.row[others],
            coefficients * np.where(coefficients > 0, program.lower[columns], program.upper[columns]),
            len(signs),
        )[self._rows]
        if not (np.isfinite(least).all() and np.isfinite(self._ends[big]).all()):
            return -np.inf, culprits.astype(np.float64)
        sides = np.where(signs > 0, program.rows.upper, program.rows.lower)
        sides = (
            (sides - np.bincount(entries.row[big], (entries.data * self._ends)[big], len(signs))) * signs
        )[self._rows]
        # Some row is broken by the moderate M at least, and each of the others is no less than it can be.
        rhs = least.sum() + (sides - least).min() + _LARGEST_M
        total = np.bincount(columns, coefficients, entries.shape[1])
        kept = Rows(
            program.rows.matrix[~self._rows], program.rows.lower[~self._rows], program.rows.upper[~self._rows]
        )
        vast = with_rows(relaxed(attrs.evolve(program, rows=kept)), Rows(total[None], [rhs], [np.inf]))
        answer = ScaledModel(build, vast).solve(Limits(limits.deadline))
        if answer.values is not None:
            used = np.bincount(entries.row[others], coefficients * answer.values[columns], len(signs))
            culprits = np.bincount(
                entries.col[big], 1 + np.maximum(used[entries.row[big]], 0), entries.shape[1]
            )
        return bound_of(answer), culprits.astype(np.float64)
