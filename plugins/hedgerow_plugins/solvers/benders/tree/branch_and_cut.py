"""Solving the nodes of the tree: lowest bound first, with plunges."""

import heapq
import math

import numpy as np

from hedgerow import HandOver, Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.heuristics.schedule import Heuristics
from hedgerow_plugins.solvers.benders.master.lp import Relaxation
from hedgerow_plugins.solvers.benders.tree.branching import choose_variable
from hedgerow_plugins.solvers.search.incumbent import LP_TOLERANCE, cost_of, key_of
from hedgerow_plugins.solvers.search.tree import Node, Tree
from hedgerow_plugins.work import TimeLimitReached

_ROUNDING_PASSES = 5  # per node, before its scenarios are solved; they need no scenario LP, but tail off
_LATE_ROUNDING_PASSES = 2  # after the scenarios are solved, when only their few new cuts are left to round
_PLUNGE = 0.3  # follow a child while its bound is in this lowest share of the open gap; its LPs start warm
_MOST_REFINEMENTS = 2000  # per node; a guard against cuts that no longer move the master


class BranchAndCut:
    """Works on a tree, or on one worker's share of it. The child that a plunge follows is kept outside the heap."""

    def __init__(self, benders: Decomposition, tree: Tree) -> None:
        self.benders, self.tree = benders, tree
        self._incumbent, self._integers = benders.incumbent, benders.integers
        self._heuristics = Heuristics(benders)
        self._next: Node | None = None

    @property
    def bound(self) -> float:
        return min(self.tree.bound(self._incumbent.cost), self._next.bound if self._next else math.inf)

    @property
    def done(self) -> bool:
        return not self.tree.open and self._next is None

    def end_plunge(self) -> Tree:
        """The tree with all open nodes, pruned and sorted."""
        self.tree.open += [self._next] if self._next else []
        self._next = None
        self.tree.prune(self._incumbent.cutoff)
        return self.tree

    def step(self) -> None:
        """Solve one node. If time runs out in it, it stays open."""
        tree, cutoff, node = self.tree, self._incumbent.cutoff, self._next
        if node and tree.open and cutoff < math.inf:
            lowest = tree.open[0].bound
            if node.bound > lowest + _PLUNGE * (cutoff - lowest):
                node = heapq.heappushpop(tree.open, node)
        self._next = node = node or tree.pop()
        if self.benders.deadline.passed:
            raise TimeLimitReached
        children = []
        if node.bound >= cutoff:
            tree.close(node.bound)
        else:
            self.benders.cost_waiting()
            self._heuristics.run(node)
            tree.nodes += 1
            children = self._expand(node)
        self._next = children.pop() if children else None
        tree.push(*children)

    def _expand(self, node: Node) -> list[Node]:
        """The node's children, the one to follow last."""
        tree, relaxed = self.tree, self._tighten(node)
        bound, cutoff = max(relaxed.bound, node.bound), self._incumbent.cutoff
        tree.observe(node, min(bound, cutoff))
        if relaxed.point is None or relaxed.reduced is None or bound >= cutoff:
            tree.close(bound)
            return []
        point, fractional = relaxed.point, self._integers.fractional(relaxed.point)
        if not len(fractional):
            return self._exclude(Node(bound, node.lower, node.upper), self._integers.rounded(point))
        self._heuristics.point = point
        at_bound = point == np.where(relaxed.reduced > 0, node.lower, node.upper)
        candidates = at_bound & self._integers.open_between(node.lower, node.upper)
        box = Node(relaxed.bound, node.lower, node.upper)
        parent = Node(bound, *tree.fix_by_reduced_cost(box, relaxed.reduced, cutoff, candidates))
        variable = choose_variable(self.benders, tree.gains, point, fractional, relaxed.bound)
        below, fraction = divmod(point[variable], 1)
        children = parent.split(variable, below, fraction)
        return children if fraction > 0.3 else children[::-1]

    def _tighten(self, node: Node) -> Relaxation:
        """Cut until the node is settled or it is better to branch."""
        benders = self.benders
        benders.master.restrict(node.lower, node.upper)
        passes, depths = _ROUNDING_PASSES, list(benders.depths.at_nodes)
        tolerance = max(benders.request.gap / 100, LP_TOLERANCE)
        for _ in range(_MOST_REFINEMENTS):
            relaxed = benders.master.solve(self._incumbent.cutoff, tolerance)
            if (point := relaxed.point) is None or relaxed.bound >= self._incumbent.cutoff:
                return relaxed
            if not len(self._integers.fractional(point)):
                if benders.is_checked(design := self._integers.rounded(point)):
                    return relaxed
                benders.check(design)
            elif passes and benders.separate(point):
                passes -= 1
            elif depths:
                passes = _LATE_ROUNDING_PASSES
                benders.ask(benders.nudged(point), depths.pop(0))
            else:
                return relaxed
        raise HandOver("its cuts no longer move the master at a node")

    def _exclude(self, node: Node, design: Floats) -> list[Node]:
        """Go on from an integer point whose cost the cuts understate, as they do with integer recourse."""
        tree = self.tree
        if key_of(design) in self.benders.waiting and tree.open and tree.open[0].bound < node.bound:
            tree.push(node)  # its MIPs may never be needed
            return []
        solution = self.benders.cost(design)
        too_dear = solution.status is Status.NO_SOLUTION
        cost = solution.bound if too_dear and solution.bound is not None else cost_of(solution)
        free = np.flatnonzero(self._integers.open_between(node.lower, node.upper))
        if cost - node.bound <= 10 * LP_TOLERANCE * self.benders.size:
            tree.close(node.bound)
        elif len(free):
            variable = int(free[np.argmax(design[free])])
            return node.split(variable, min(design[variable], node.upper[variable] - 1), 0.5)
        elif self._integers.only:
            tree.close(cost)
        elif solution.status is Status.INFEASIBLE:
            raise HandOver("a design fails a scenario, and no cut removes it")
        else:
            tree.close(node.bound)
        return []
