"""Mixed-integer rounding of rows on binary variables, such as cut-sets and feasibility cuts.

From `a @ y >= b`, complement the variables near 1, divide by one of the coefficients, and round
(Marchand and Wolsey's c-MIR). Covers and cardinality rows are special cases.
"""

import numpy as np

from hedgerow_plugins.arrays import Bools, Floats
from hedgerow_plugins.solvers.cuts.cuts import Cuts

_TRIED = 40  # rows per round, the tightest first
_KEPT = 10
_DIVISORS = 40
_LEAST_DEPTH = 0.03
_SAFETY = 1e-7  # what each row is loosened by first, so that one that is just met is not rounded past


class Knapsacks:
    """The rows that may be rounded, each scaled to a largest coefficient of 1."""

    def __init__(self, binary: Bools) -> None:
        self._binary = binary
        self._rows = Cuts.join(len(binary), [])

    def add(self, cuts: Cuts) -> None:
        usable = cuts[~cuts.priced & ~cuts.slopes[:, ~self._binary].any(axis=1) & cuts.slopes.any(axis=1)]
        if len(usable):
            size = np.abs(usable.slopes).max(axis=1)
            scaled = Cuts.of(usable.slopes / size[:, None], usable.constants / size)
            self._rows = Cuts.join(len(self._binary), [self._rows, scaled])

    def separate(self, point: Floats) -> Cuts:
        """The deepest cuts that the point breaks, at most one per row."""
        fractional = np.flatnonzero(self._binary & (point > 1e-4) & (point < 1 - 1e-4))
        if not len(fractional) or not len(self._rows):
            return self._rows[:0]
        slack = (self._rows.slopes @ point - self._rows.constants) / np.maximum(
            np.abs(self._rows.constants), 1
        )
        rows = self._rows[np.argsort(slack, kind="stable")[:_TRIED]]
        divisors = np.abs(rows.slopes[:, fractional])
        divisors = np.column_stack([-np.sort(-divisors, axis=1)[:, :_DIVISORS], np.full(len(rows), 1.0001)])
        origin, column = np.nonzero(divisors > 1e-3)
        divisor = divisors[origin, column]
        tried = []
        for threshold in (0.5, 0.99, np.inf):
            flipped = self._binary & (point > threshold)
            sign = np.where(flipped, -1.0, 1.0)
            need = (rows.constants - _SAFETY - rows.slopes @ flipped)[origin] / divisor
            part = need - np.floor(need)
            useful = (part > 0.01) & (part < 0.999)
            scaled = (rows.slopes * sign)[origin[useful]] / divisor[useful, None]
            whole = np.floor(scaled)
            slopes = (whole + np.minimum((scaled - whole) / part[useful, None], 1)) * sign
            tried.append((origin[useful], slopes, np.ceil(need[useful]) + slopes @ flipped))
        origin, slopes, constants = (np.concatenate(each) for each in zip(*tried, strict=True))
        depth = (constants - slopes @ point) / np.sqrt((slopes[:, fractional] ** 2).sum(axis=1) + 1e-3)
        order = np.argsort(-depth, kind="stable")
        order = order[depth[order] > _LEAST_DEPTH]
        best = order[np.sort(np.unique(origin[order], return_index=True)[1])][:_KEPT]
        return Cuts.of(slopes[best], constants[best])
