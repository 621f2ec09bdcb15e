"""The answer of a round of scenario LPs."""

from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts


@attrs.frozen(eq=False)
class Separation:
    """What the scenarios say of one first stage.

    Attributes:
        costs: for each bundle, the cost of its scenarios. Infinite if infeasible, NaN if not tried.
        recourse: for each bundle, the mean of its second-stage values, if asked for.
    """

    cuts: Cuts
    costs: list[Floats]
    recourse: list[Floats]
    work: float

    @property
    def feasible(self) -> bool:
        return all(np.isfinite(costs).all() for costs in self.costs)

    def reordered(self, order: Ints) -> Self:
        """With the bundles in this order. Recourse values are kept only if every bundle has them."""
        recourse = [self.recourse[index] for index in order] if len(self.recourse) == len(order) else []
        return attrs.evolve(self, costs=[self.costs[index] for index in order], recourse=recourse)

    def times(self, cost: float, quantity: float) -> Self:
        """In other units: with its costs and its recourse values multiplied by these factors."""
        costs, recourse = [own * cost for own in self.costs], [own * quantity for own in self.recourse]
        return type(self)(self.cuts.with_costs_times(cost), costs, recourse, self.work)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            Cuts.join(parts[0].cuts.coefficients.shape[1], (part.cuts for part in parts)),
            [costs for part in parts for costs in part.costs],
            [values for part in parts for values in part.recourse],
            sum(part.work for part in parts),
        )
