"""The master's rows on integers alone, from which rounding makes further cuts."""

import numpy as np

from hedgerow import FirstStage
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.rounding import mir_cuts
from hedgerow_plugins.solvers.benders.cuts import matrices
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts

_TRIED = 40  # rows per round, the tightest first; slack ones seldom round to a cut
_MOST_ENTRIES = 50_000  # of those rows together, since each is rounded in dozens of ways at once
_KEPT = 10  # cuts per round; more slow the master by more than they raise its bound


class Rounding:
    """The rows that may be rounded, each scaled to a largest coefficient of 1."""

    def __init__(self, first: FirstStage) -> None:
        self._counts = first.integer & np.isfinite(first.lower)
        self._lower = np.where(self._counts, np.ceil(first.lower - 1e-9), 0.0)
        self._range = np.where(self._counts, np.floor(first.upper + 1e-9) - self._lower, 0.0)
        self._rows = Cuts.join(len(first.names), [])

    def add(self, cuts: Cuts) -> None:
        if cuts.optimality.all():
            return
        usable = cuts[~cuts.optimality & ~matrices.uses(cuts.coefficients, ~self._counts)]
        coefficients = matrices.on_columns(usable.coefficients, np.sign(self._range))
        size = matrices.largest(abs(coefficients))
        if (kept := size > 0).any():
            rhs = usable.rhs - usable.coefficients @ self._lower
            scaled = Cuts.of(matrices.scaled(coefficients[kept], 1 / size[kept]), rhs[kept] / size[kept])
            self._rows = Cuts.join(len(self._counts), [self._rows, scaled])

    def separate(self, point: Floats) -> Cuts:
        """The deepest cuts that the point breaks, at most one per row."""
        counts = np.where(self._range > 0, point - self._lower, 0.0)
        if not len(self._rows) or (np.abs(counts - np.round(counts)) <= 1e-4).all():
            return self._rows[:0]
        activity = self._rows.coefficients @ counts
        slack = (activity - self._rows.rhs) / np.maximum(np.abs(self._rows.rhs), 1)
        rows = self._rows[np.argsort(slack, kind="stable")[:_TRIED]]
        rows = rows[: max(_MOST_ENTRIES * len(rows) // rows.coefficients.size, 1)]
        columns, values = matrices.compressed(rows.coefficients)
        values, rhs = mir_cuts(values, rows.rhs, counts[columns], self._range[columns], _KEPT)
        coefficients = matrices.widened(values, columns, len(point))
        return Cuts.of(coefficients, rhs + coefficients @ self._lower)
