"""The bookkeeping of branch and bound. How a node is bounded, and where it is split, is up to each solver."""

import heapq
import math
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np

from hedgerow_plugins.arrays import Bools, Floats

_WHOLE = 1e-6


@attrs.frozen(eq=False)
class Node:
    """A box of designs, with a bound on their cost.

    Attributes:
        branch: how it was made: the side (0 down, 1 up), the variable, and how far that had to move.
        start: the solver's warm start for it.
        rank: of nodes with equal bounds, the lowest rank goes first.
    """

    bound: float
    lower: Floats
    upper: Floats
    branch: tuple[int, int, float] | None = None
    start: Any = None
    rank: int = 0

    def __lt__(self, other: Self) -> bool:
        return (self.bound, self.rank) < (other.bound, other.rank)

    def split(self, variable: int, below: float, fraction: float) -> list[Self]:
        """The two children of branching on a variable whose value is `below + fraction`."""
        upper, lower = self.upper.copy(), self.lower.copy()
        upper[variable], lower[variable] = below, below + 1
        down = attrs.evolve(self, upper=upper, branch=(0, variable, fraction))
        up = attrs.evolve(self, lower=lower, branch=(1, variable, 1 - fraction))
        return [down, up]


@attrs.define(eq=False)
class Tree:
    """The open nodes of a search, or one worker's share of them.

    Attributes:
        open: a heap, with the lowest bound first.
        gains: for the pseudo-costs, the sums and the counts of the bound gained per unit moved, by side and variable.
        closed: the least bound of the boxes that are done with.
        nodes: how many nodes have been solved.
    """

    open: list[Node]
    gains: Floats
    closed: float = math.inf
    nodes: int = 0
    _lent: dict[int, tuple[float, Floats]] = attrs.field(
        factory=dict
    )  # by part: its bound, and the gains then

    @classmethod
    def of(cls, root: Node) -> Self:
        has_designs = (root.lower <= root.upper).all()
        return cls([root] if has_designs else [], np.zeros((2, 2, len(root.lower))))

    def bound(self, cost: float) -> float:
        """The bound on the whole search, if its incumbent has this cost. Boxes with no better design may be gone."""
        lent = (bound for bound, _ in self._lent.values())
        return min(cost, self.closed, self.open[0].bound if self.open else math.inf, *lent)

    @property
    def is_exhausted(self) -> bool:
        return not self.open and not self._lent

    def push(self, *nodes: Node) -> None:
        for node in nodes:
            heapq.heappush(self.open, node)

    def pop(self) -> Node:
        return heapq.heappop(self.open)

    def close(self, bound: float) -> None:
        self.closed = min(self.closed, bound)

    def prune(self, cutoff: float) -> None:
        """Close the nodes that reach the cutoff, and sort the others."""
        self.close(min((node.bound for node in self.open if node.bound >= cutoff), default=math.inf))
        self.open = sorted(node for node in self.open if node.bound < cutoff)

    def observe(self, node: Node, bound: float) -> None:
        """Update the pseudo-costs with what the branching that made this node has gained."""
        if node.branch and math.isfinite(gain := bound - node.bound):
            side, variable, distance = node.branch
            self.gains[:, side, variable] += max(gain, 0) / distance, 1

    def scores(self, values: Floats) -> Floats:
        """For each variable, the product of what its two sides are likely to add to the bound."""
        sums, counts = self.gains
        usual = sums.sum() / counts.sum() if sums.any() else 1.0
        gains = np.where(counts > 0, sums / np.maximum(counts, 1), usual) * [values % 1, 1 - values % 1]
        return np.asarray(np.maximum(gains, 1e-3 * usual).prod(axis=0))

    def by_pseudo_costs(self, values: Floats) -> int:
        """The fractional variable with the highest score."""
        return int(np.where(np.abs(values - values.round()) > _WHOLE, self.scores(values), -1).argmax())

    def fix_by_reduced_cost(
        self, box: Node, reduced_costs: Floats, cutoff: float, candidates: Bools
    ) -> tuple[Floats, Floats]:
        """Narrow a box: an integer stays at its better end if `box.bound + |reduced cost|` reaches the cutoff."""
        one_step_away = box.bound + np.abs(reduced_costs)
        fixed = candidates & (one_step_away >= cutoff)
        self.close(one_step_away[fixed].min(initial=math.inf))
        better = np.where(reduced_costs < 0, box.upper, box.lower)
        return np.where(fixed, better, box.lower), np.where(fixed, better, box.upper)

    def deal(self, parts: int, each: int) -> list[Self]:
        """The lowest nodes, lent to all parts in turn."""
        return [self.lend(part, each, parts - part) for part in range(parts)]

    def merge(self, shares: Sequence[Self], cutoff: float) -> None:
        """Take back all that was dealt."""
        for part, share in enumerate(shares):
            self.take_back(part, share, cutoff)
        self.prune(cutoff)

    def lend(self, part: int, count: int, stride: int) -> Self:
        """A part's share: of the lowest nodes the first, and then every so-manyth. They count until `take_back`."""
        lowest = [self.pop() for _ in range(min(count * stride, len(self.open)))]
        self.push(*(node for rank, node in enumerate(lowest) if rank % stride))
        if lowest:
            self._lent[part] = lowest[0].bound, self.gains
        return type(self)(lowest[::stride], self.gains.copy())

    def take_back(self, part: int, share: Self, cutoff: float) -> None:
        """Take in what a part has made of its share."""
        if part not in self._lent:
            return
        self.gains = self.gains + share.gains - self._lent.pop(part)[1]
        self.nodes += share.nodes
        self.close(share.closed)
        self.push(*share.open)
        if self.open and self.open[0].bound >= cutoff:
            self.prune(cutoff)
