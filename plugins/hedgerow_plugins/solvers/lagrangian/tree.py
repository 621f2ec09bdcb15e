"""Branch and bound, lowest bound first."""

import heapq
import math
from typing import Self

import attrs
import numpy as np

from hedgerow import Request
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.answers import cutoff
from hedgerow_plugins.solvers.lagrangian.ascent import Ascent
from hedgerow_plugins.solvers.lagrangian.nodes import INTEGRALITY, Bounding, Root
from hedgerow_plugins.solvers.lagrangian.relaxation import Iterate, Table

# The weight of a variable's price against one branching on it, in guessing what the next will gain.
_PRIOR = 0.5
_LEAST_FLOW = 0.003  # share of a demand; less is within the error of an iterate
# If no count is further from an integer one, the rest may be the ascent's error, and is not rounded up.
_SMALL = 0.2
_MOST_FRACTIONAL = 4  # fractional variables, up to which a node's point is rounded up and tried


@attrs.frozen(eq=False)
class Packed:
    """An iterate that waits in a node. Most flows are 0, and the others need not be exact."""

    rest: Iterate
    positions: Table
    flows: Table

    @classmethod
    def of(cls, iterate: Iterate) -> Self:
        positions = np.flatnonzero(iterate.flows > _LEAST_FLOW).astype(np.int32)
        flows = iterate.flows.ravel()[positions].astype(np.float16)
        return cls(attrs.evolve(iterate, flows=np.zeros(0)), positions, flows)

    @property
    def nbytes(self) -> int:
        rest = self.rest
        return sum(
            each.nbytes
            for each in (self.positions, self.flows, rest.potentials, rest.tolls, rest.coefficients)
        )

    def unpacked(self) -> Iterate:
        flows = np.zeros((len(self.rest.arcs), self.rest.potentials.shape[1]), dtype=np.float32)
        flows.ravel()[self.positions] = self.flows
        return attrs.evolve(self.rest, flows=flows)


@attrs.frozen(eq=False)
class Node:
    """`branch` is how it was made: the side (0 down, 1 up), the variable, and how far that had to move."""

    bound: float
    lower: Floats
    upper: Floats
    start: Packed | None = None
    branch: tuple[int, int, float] | None = None

    def __lt__(self, other: Self) -> bool:
        return self.bound < other.bound


class Tree:
    """Some open nodes, and how one is done.

    Attributes:
        closed: the least bound of the boxes that are done with.
        gains: sums and counts of the bound gained per unit moved, by side and variable.
    """

    def __init__(
        self, bounding: Bounding, request: Request, root: Root, nodes: list[Node], gains: Floats
    ) -> None:
        self._bounding, self._request, self._root = bounding, request, root
        self.open, self.closed, self.gains, self.nodes = sorted(nodes), math.inf, gains.copy(), 0
        prices = np.abs(root.prices)
        self._prices = prices + 0.01 * (prices.mean() or root.relaxation.cost_scale)

    @property
    def _cutoff(self) -> float:
        return cutoff(self._bounding.designs.cost, self._request)

    def step(self) -> None:
        """Do the lowest node. If time runs out in it, it stays open."""
        children = self._expand(self.open[0])
        heapq.heappop(self.open)
        for child in children:
            heapq.heappush(self.open, child)

    def _expand(self, node: Node) -> list[Node]:
        bounding, root, bound = self._bounding, self._root, max(node.bound, self._root.bound)
        if bound >= self._cutoff:
            return self._close(bound)
        self.nodes += 1
        ascent = bounding.begin(
            root, node.start.unpacked() if node.start else None, node.lower, node.upper, False, root.bound
        )
        if ascent is None:
            self._observe(node, self._cutoff)
            return []
        if (ascent.lower == ascent.upper).all():
            return self._close(bounding.designs.check(ascent.lower, thorough=True))
        typical = self._pseudo_costs().min(axis=0)[np.abs(root.point % 1 - 0.5) < 0.4]
        # While a run of steps gains more than a branching does, it is the cheaper way.
        precision = float(np.median(typical)) / 2 if len(typical) else 0.0
        ascent = bounding.settle(root, ascent, self._cutoff, precision)
        bound = max(bound, ascent.proved())
        self._observe(node, min(bound, self._cutoff))
        if bound < self._cutoff:
            self._try_rounding(ascent.point, bound)
        return self._close(bound) if bound >= self._cutoff else self._branch(ascent, bound)

    def _try_rounding(self, point: Floats, bound: float) -> None:
        """What rounding up costs is about half made up for by cheaper routing."""
        designs, parts = self._bounding.designs, np.abs(point - np.round(point))
        if (parts > INTEGRALITY).sum() <= _MOST_FRACTIONAL:
            rounded = np.round(point) if parts.max() < _SMALL else np.ceil(point - INTEGRALITY)
            if bound + self._prices @ np.maximum(rounded - point, 0) / 2 < designs.cost:
                designs.check(rounded)

    def _close(self, bound: float) -> list[Node]:
        self.closed = min(self.closed, bound)
        return []

    def _branch(self, ascent: Ascent, bound: float) -> list[Node]:
        lower, upper = self._fix_by_margins(ascent)
        start = Packed.of(ascent.iterate())
        if (lower == upper).all():
            return [Node(bound, lower, upper)]
        point = np.clip(ascent.point, lower, upper)
        below = np.minimum(np.floor(point), upper - 1)
        parts = np.clip(point - below, 1e-3, 1 - 1e-3)
        scores = (self._pseudo_costs() * [parts, 1 - parts]).prod(axis=0)
        variable = int(np.argmax(np.where(lower < upper, scores, -1)))
        down, up, part = upper.copy(), lower.copy(), parts[variable]
        down[variable], up[variable] = below[variable], below[variable] + 1
        return [
            Node(bound, lower, down, start, (0, variable, part)),
            Node(bound, up, upper, start, (1, variable, 1 - part)),
        ]

    def _fix_by_margins(self, ascent: Ascent) -> tuple[Floats, Floats]:
        """Hold the variables at their better bound where one step away from it passes the cutoff."""
        extrapolated = ascent.value + np.abs(ascent.reduced_costs)
        held = (ascent.lower < ascent.upper) & (extrapolated >= self._cutoff)
        self._close(extrapolated[held].min(initial=math.inf))
        better = np.where(ascent.reduced_costs < 0, ascent.upper, ascent.lower)
        return np.where(held, better, ascent.lower), np.where(held, better, ascent.upper)

    def _pseudo_costs(self) -> Floats:
        """The gain per unit by side and variable. One never branched on gains in proportion to its price."""
        sums, counts = self.gains
        ratios = ((sums / self._prices).sum(axis=1) + 0.5) / (counts.sum(axis=1) + 1)
        return np.asarray((sums + _PRIOR * ratios[:, None] * self._prices) / (counts + _PRIOR))

    def _observe(self, node: Node, bound: float) -> None:
        if (
            node.branch
            and node.start
            and node.start.rest.level == self._root.iterate.level
            and bound < math.inf
        ):
            side, variable, distance = node.branch
            if distance > INTEGRALITY:
                self.gains[:, side, variable] += max(bound - node.bound, 0) / distance, 1
