"""Branch and cut on the master."""

import heapq
import math

import numpy as np

from hedgerow import Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import CLOSEST_GAP, Decomposition
from hedgerow_plugins.solvers.benders.heuristics.schedule import Heuristics
from hedgerow_plugins.solvers.benders.master.lp import Relaxation
from hedgerow_plugins.solvers.benders.stops import NeedsExtensiveForm
from hedgerow_plugins.solvers.benders.tree.branching import PseudoCosts
from hedgerow_plugins.solvers.benders.tree.node import Node, split
from hedgerow_plugins.work import TimeLimitReached

_ROUNDING_PASSES = 5  # per node, before its scenarios are solved; they need no scenario LP, but tail off
_LATE_ROUNDING_PASSES = 2  # after the scenarios are solved, when only their few new cuts are left to round
_PLUNGE = 0.3  # follow a child while its bound is in this lowest share of the open gap; its LPs start warm
_MOST_REFINEMENTS = 2000  # per node; a guard against cuts that no longer move the master


class Tree:
    """The open nodes, and how one is done.

    Attributes:
        open: a heap of the nodes still to do.
        closed: the least bound of the nodes that are done.
    """

    def __init__(self, benders: Decomposition) -> None:
        self.benders = benders
        self.open: list[Node] = []
        self.closed = math.inf
        self.pseudo_costs = PseudoCosts(benders)
        self.nodes = 0
        self._integers = benders.integers
        self._next: Node | None = None
        self._heuristics = Heuristics(benders)

    @property
    def bound(self) -> float:
        return min([self.closed, *(node.bound for node in (*self.open[:1], self._next) if node)])

    @property
    def done(self) -> bool:
        return not self.open and self._next is None

    def take(self) -> list[Node]:
        """Remove the open nodes, best first."""
        nodes = sorted([*self.open, *filter(None, [self._next])])
        self.open, self._next = [], None
        return nodes

    def step(self) -> None:
        """Do one node. If time runs out in it, it stays open."""
        cutoff, node = self.benders.cutoff, self._next
        if node and self.open and cutoff < math.inf:
            lowest = self.open[0].bound
            if node.bound > lowest + _PLUNGE * (cutoff - lowest):
                node = heapq.heappushpop(self.open, node)
        self._next = node = node or heapq.heappop(self.open)
        if self.benders.deadline.passed:
            raise TimeLimitReached
        children = []
        if node.bound >= cutoff:
            self.closed = min(self.closed, node.bound)
        else:
            self.benders.cost_waiting()
            self._heuristics.run(node.lower, node.upper, node.bound)
            self.nodes += 1
            children = self._expand(node)
        self._next = children.pop() if children else None
        for child in children:
            heapq.heappush(self.open, child)

    def _expand(self, node: Node) -> list[Node]:
        """The node's children, the one to follow last."""
        relaxed = self._tighten(node)
        bound, cutoff = max(relaxed.bound, node.bound), self.benders.cutoff
        if node.branch and math.isfinite(gain := min(bound, cutoff) - node.bound):
            self.pseudo_costs.observe(*node.branch, gain)
        if relaxed.point is None or relaxed.reduced is None or bound >= cutoff:
            self.closed = min(self.closed, bound)
            return []
        point, fractional = relaxed.point, self._integers.fractional(relaxed.point)
        if not len(fractional):
            rounded = self._integers.rounded(point)
            if rounded.tobytes() in self.benders.waiting and self.open and self.open[0].bound < bound:
                heapq.heappush(self.open, Node(bound, node.lower, node.upper))  # its MIPs may never be needed
                return []
            return self._exclude(node, bound, rounded)
        self._heuristics.point = point
        lower, upper = self._fix_by_reduced_cost(node, relaxed.bound, relaxed.reduced, point)
        variable = self.pseudo_costs.choose(point, fractional, relaxed.bound)
        children = split(Node(bound, lower, upper), variable, point[variable])
        return children if point[variable] % 1 > 0.3 else children[::-1]

    def _tighten(self, node: Node) -> Relaxation:
        """Cut until the node is settled or it is better to branch."""
        benders = self.benders
        benders.master.restrict(node.lower, node.upper)
        passes = _ROUNDING_PASSES
        depths = list(benders.depths.at_nodes)
        tolerance = max(benders.request.gap / 100, CLOSEST_GAP)
        for _ in range(_MOST_REFINEMENTS):
            relaxed = benders.master.solve(benders.cutoff, tolerance)
            if relaxed.point is None or relaxed.bound >= benders.cutoff:
                return relaxed
            point = relaxed.point
            if not len(self._integers.fractional(point)):
                rounded = self._integers.rounded(point)
                if rounded.tobytes() in benders.costed or rounded.tobytes() in benders.waiting:
                    return relaxed
                benders.check(rounded)
            elif passes and benders.separate(point):
                passes -= 1
            elif depths:
                passes = _LATE_ROUNDING_PASSES
                benders.ask(benders.nudged(point), depths.pop(0))
            else:
                return relaxed
        raise NeedsExtensiveForm

    def _exclude(self, node: Node, bound: float, point: Floats) -> list[Node]:
        """Go on from an integer point that is costed but that cuts do not settle, as with integer recourse."""
        solution = self.benders.cost(point)
        free = np.flatnonzero(self._integers.open_between(node.lower, node.upper))
        cost = math.inf if solution.bound is None else solution.bound
        cost = cost if solution.objective is None else solution.objective
        if cost - bound <= 10 * CLOSEST_GAP * self.benders.size:
            self.closed = min(self.closed, bound)
        elif len(free):
            variable = int(free[np.argmax(point[free])])
            at_top = point[variable] == node.upper[variable]
            return split(
                Node(bound, node.lower, node.upper), variable, point[variable] + (-0.5 if at_top else 0.5)
            )
        elif self._integers.only:
            self.closed = min(self.closed, cost)
        elif solution.status is Status.INFEASIBLE:
            raise NeedsExtensiveForm
        else:
            self.closed = min(self.closed, bound)
        return []

    def _fix_by_reduced_cost(
        self, node: Node, bound: float, reduced: Floats, point: Floats
    ) -> tuple[Floats, Floats]:
        """Hold the integers at their bound where one step away from it passes the cutoff."""
        beyond = bound + np.abs(reduced)
        at_bound = point == np.where(reduced > 0, node.lower, node.upper)
        held = (
            self._integers.open_between(node.lower, node.upper) & at_bound & (beyond >= self.benders.cutoff)
        )
        self.closed = min(self.closed, beyond[held].min(initial=math.inf))
        return np.where(held, point, node.lower), np.where(held, point, node.upper)
