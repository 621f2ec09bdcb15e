"""Groups of scenarios, and their weights."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any, Self

import attrs
import numpy as np

from hedgerow.base import arrays
from hedgerow.base.arrays import Floats


def _groups(groups: Iterable[Iterable[Any]]) -> tuple[tuple[int, ...], ...]:
    return tuple(map(_group, groups))


def _group(positions: Iterable[Any]) -> tuple[int, ...]:
    if isinstance(positions, np.ndarray) and positions.ndim == 1 and positions.dtype.kind == "i":
        return tuple(np.sort(positions).tolist())
    return tuple(sorted(map(operator.index, positions)))


@attrs.frozen(eq=False)
class Grouping:
    """A partition or a cover of the scenarios. A scenario in `m` groups gives each `1/m` of its probability.

    Attributes:
        groups: zero-based scenario positions.
        weights: the probability of each group. They sum to 1.
        conditionals: for each group, its scenarios' probabilities given the group.
    """

    groups: tuple[tuple[int, ...], ...] = attrs.field(converter=_groups)
    probabilities: Floats = attrs.field(converter=arrays.floats)
    weights: Floats = attrs.field(init=False)
    conditionals: tuple[Floats, ...] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        count = len(self.probabilities)
        for group in self.groups:
            if not group:
                raise ValueError("a group is empty")
            if len(set(group)) < len(group):
                raise ValueError(f"the group {list(group)} holds a scenario twice")
            if group[0] < 0 or group[-1] >= count:
                raise ValueError(f"the group {list(group)} has a position outside 0 to {count - 1}")
        if not (memberships := self.memberships).all():
            raise ValueError(f"the scenario at position {np.argmin(memberships)} is in no group")
        each = self.probabilities / memberships
        shares = [each[list(group)] for group in self.groups]
        given = [share / share.sum() if share.any() else np.ones(len(share)) / len(share) for share in shares]
        object.__setattr__(self, "weights", arrays.floats([share.sum() for share in shares]))
        object.__setattr__(self, "conditionals", tuple(map(arrays.floats, given)))

    @classmethod
    def from_labels(cls, labels: Sequence[int] | np.ndarray[Any, Any], probabilities: Floats) -> Self:
        """The partition that puts scenarios with the same label together."""
        order = np.argsort(labels, kind="stable")
        return cls(np.split(order, np.flatnonzero(np.diff(np.asarray(labels)[order])) + 1), probabilities)

    @property
    def memberships(self) -> arrays.Ints:
        """How many groups hold each scenario."""
        members = np.array([position for group in self.groups for position in group], dtype=np.int64)
        return np.bincount(members, minlength=len(self.probabilities))

    @property
    def is_partition(self) -> bool:
        return sum(map(len, self.groups)) == len(self.probabilities)

    def mean(self, by_group: Floats) -> float:
        """The expected value of a number per group. A group of weight 0 adds nothing, even if its number is NaN."""
        counts = self.weights > 0
        return float(self.weights[counts] @ by_group[counts])

    def to_groups(self, by_scenario: Floats) -> Floats:
        """Rows per scenario averaged into rows per group. The expected value stays the same."""
        return np.array(
            [w @ by_scenario[list(g)] for g, w in zip(self.groups, self.conditionals, strict=True)]
        )

    def to_scenarios(self, by_group: Floats) -> Floats:
        """Rows per group averaged into rows per scenario. The expected value stays the same."""
        total = np.zeros((len(self.probabilities), by_group.shape[1]))
        for group, row in zip(self.groups, by_group, strict=True):
            total[list(group)] += row
        return total / self.memberships[:, None]
