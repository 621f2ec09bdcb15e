"""Bunching: one optimal basis of the LP over paths is optimal for all the demands that it keeps feasible."""

from typing import Any, Self

import attrs
import numpy as np

from hedgerow_plugins.arrays import Bools, Floats, Ints
from hedgerow_plugins.network.routing.path_lp import PathLp

_SLACK = 1e-9  # share of a typical demand by which a flow may be negative or a load too large, as in the LP
_ROUNDING = 1e-12  # entries of the inverse below this stand for 0; the matrix has only zeros and ones


def work_of_basis(commodities: int, channels: int) -> float:
    """What it takes to make a `Basis`, whose tables are dense."""
    return 5e-4 + (2e-8 + 1e-10 * commodities) * (commodities + channels) * (commodities + 1)


@attrs.frozen(eq=False)
class Basis:
    """The basic flows as a function of demand: `demands @ rates + constants`.

    Attributes:
        columns: the basic ones among the LP's overflows, unmet demands and paths.
        tests, floors: the basis is feasible where `demands @ tests >= floors`.
    """

    columns: Ints
    rates: Floats
    constants: Floats
    tests: Floats
    floors: Floats

    @classmethod
    def of(cls, lp: PathLp, capacities: Floats) -> Self:
        """The basis with which the LP has just ended."""
        columns, basic_rows, matrix = lp.basis()
        count = len(matrix) - len(capacities)
        rows = np.flatnonzero(
            matrix.any(axis=1) | (np.arange(len(matrix)) < count)
        )  # most links carry nothing
        basic_rows, matrix = basic_rows[rows], matrix[rows]
        # Each row's side is a demand or a capacity; the last column holds what does not vary.
        sides = np.zeros((len(rows), count + 1))
        sides[np.arange(count), np.arange(count)] = ~lp.stranded
        sides[count:, count] = capacities[rows[count:] - count]
        values: Any = np.linalg.solve(matrix[~basic_rows], sides[~basic_rows])
        spare = sides[basic_rows] - matrix[basic_rows] @ values
        # No flow is negative and no capacity passed; nothing overflows, and every demand is met in full.
        tests = np.vstack(
            [values, spare, -values[columns < len(capacities)], -spare[: basic_rows[:count].sum()]]
        )
        tests[np.abs(tests) < _ROUNDING] = 0
        tests = tests[(tests < 0).any(axis=1)]  # the others hold for any demand
        lp.work += work_of_basis(count, len(rows) - count)
        return cls(
            columns, values[:, :-1].T, values[:, -1], tests[:, :-1].T, -tests[:, -1] - _SLACK * lp.quantity
        )

    def keeps(self, demands: Floats) -> Bools:
        return np.asarray((demands @ self.tests >= self.floors).all(axis=1))
