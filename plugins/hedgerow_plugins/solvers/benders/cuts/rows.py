"""Cuts, as rows on the first stage and the cost of a bundle of scenarios."""

from collections.abc import Iterable
from typing import Any, Self

import attrs
import numpy as np

from hedgerow import Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix
from hedgerow_plugins.solvers.benders.cuts import matrices

NO_BUNDLE = -1  # owns the cuts from rounding, which hold for any superset of the scenarios they came from
PROXIMAL = -2  # owns the tangents of a request's proximal term


@attrs.frozen(eq=False)
class Cuts:
    """Rows `coefficients @ first_stage + optimality * cost[owner] >= rhs`.

    `cost` is the owning bundle's mean recourse cost. A row is an `optimality` cut, or else a feasibility cut.
    The coefficients are sparse unless the first stage is narrow; `matrices` has the operations on them.
    """

    owners: Ints
    optimality: Bools
    coefficients: Matrix
    rhs: Floats

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(
            self.owners[index], self.optimality[index], self.coefficients[index], self.rhs[index]
        )

    def with_costs_times(self, factor: float) -> Self:
        """In another unit of cost, which changes only the optimality cuts."""
        factors = np.where(self.optimality, factor, 1.0)
        return attrs.evolve(
            self, coefficients=matrices.scaled(self.coefficients, factors), rhs=self.rhs * factors
        )

    @classmethod
    def of(cls, coefficients: Matrix, rhs: Any, owner: int = NO_BUNDLE, optimality: bool = False) -> Self:
        rhs = np.atleast_1d(rhs)
        return cls(
            np.full(len(rhs), owner), np.full(len(rhs), optimality), matrices.packed(coefficients), rhs
        )

    @classmethod
    def join(cls, width: int, parts: Iterable[Self]) -> Self:
        each = [part for part in parts if len(part)]
        return cls(
            np.concatenate([np.zeros(0, np.int64), *(part.owners for part in each)]),
            np.concatenate([np.zeros(0, bool), *(part.optimality for part in each)]),
            matrices.stacked(width, [part.coefficients for part in each]),
            np.concatenate([np.zeros(0), *(part.rhs for part in each)]),
        )


def as_cuts(rows: Rows) -> Cuts:
    """A cut for each finite side of the rows."""
    below, above = np.isfinite(rows.lower), np.isfinite(rows.upper)
    sides = Cuts.of(rows.matrix[below], rows.lower[below]), Cuts.of(-rows.matrix[above], -rows.upper[above])
    return Cuts.join(rows.matrix.shape[1], sides)
