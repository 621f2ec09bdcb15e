"""Cuts, as rows on the first stage and the cost of a bundle of scenarios."""

from collections.abc import Iterable
from typing import Any, Self

import attrs
import numpy as np

from hedgerow import Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints

NO_BUNDLE = -1  # owns the cuts from rounding, which hold for any superset of the scenarios they came from
PROXIMAL = -2  # owns the tangents of a request's proximal term


@attrs.frozen(eq=False)
class Cuts:
    """Rows `coefficients @ first_stage + optimality * cost[owner] >= rhs`.

    `cost` is the owning bundle's mean recourse cost. A row is an `optimality` cut, or else a feasibility cut.
    """

    owners: Ints
    optimality: Bools
    coefficients: Floats
    rhs: Floats

    @property
    def _columns(self) -> tuple[Any, ...]:
        return self.owners, self.optimality, self.coefficients, self.rhs

    def __len__(self) -> int:
        return len(self.owners)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(column[index] for column in self._columns))

    @classmethod
    def of(cls, coefficients: Floats, rhs: Any, owner: int = NO_BUNDLE, optimality: bool = False) -> Self:
        rhs = np.atleast_1d(rhs)
        return cls(np.full(len(rhs), owner), np.full(len(rhs), optimality), np.atleast_2d(coefficients), rhs)

    @classmethod
    def join(cls, width: int, parts: Iterable[Self]) -> Self:
        each = [cls.of(np.zeros((0, width)), np.zeros(0)), *parts]
        columns = zip(*(part._columns for part in each), strict=True)
        return cls(*map(np.concatenate, columns))


def as_cuts(rows: Rows) -> Cuts:
    dense = rows.matrix.toarray()
    both = Cuts.of(np.vstack([dense, -dense]), np.concatenate([rows.lower, -rows.upper]))
    return both[np.isfinite(both.rhs)]
