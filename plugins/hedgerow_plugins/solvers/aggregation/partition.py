"""A request's scenarios in groups, each of which the master replaces by its mean.

Splitting a group never lowers the master's bound, and a scenario that is alone in its group is exact.
"""

from typing import Self

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.geometry import bisect


@attrs.frozen(eq=False)
class Partition:
    """Groups of positions, of a request that is for all scenarios."""

    groups: list[Ints]

    @classmethod
    def whole(cls, count: int) -> Self:
        return cls([np.arange(count)])

    def with_worst_alone(self, excess: Floats, count: int) -> Self:
        """So many more scenarios become critical: those with the largest excess. NaN marks one that was not tried."""
        shared = np.concatenate([np.zeros(0, np.int64), *(group for group in self.groups if len(group) > 1)])
        tried = shared[~np.isnan(excess[shared])]
        critical = tried[np.argsort(-excess[tried], kind="stable")[:count]]
        rests = [rest for group in self.groups if len(rest := np.setdiff1d(group, critical))]
        return type(self)([*rests, *critical[:, None]])

    def halved(self, count: int, vectors: Floats) -> Self:
        """So many of the largest groups are each split into two of like scenarios."""
        by_size = sorted(self.groups, key=len, reverse=True)
        halves = [half for group in by_size[:count] for half in bisect(vectors, group, 2)]
        return type(self)([*halves, *by_size[count:]])
