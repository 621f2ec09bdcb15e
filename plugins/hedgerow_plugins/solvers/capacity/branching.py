"""Branch and cut on the master. Unlike a MIP in HiGHS, each node sees the whole pool of rows, and may add to it."""

from collections.abc import Callable

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.routing.rows import BROKEN
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.node_lp import NodeLp, Solved
from hedgerow_plugins.solvers.search.tree import Node, Tree
from hedgerow_plugins.work import Shares, TimeLimitReached

_WHOLE = 1e-6
_GAIN = 1e-5  # share of the cost by which a design must be better
_PER_ROUND = 20  # rows of each kind that a node takes at a time
_DEPTH = 0.003  # of a module; a fractional point is not solved again for a row that lacks less
_ROUNDS = 3  # of taking rows at a fractional point
_MOST_ROUNDS = 100  # a guard; whole points are refuted one by one, and each takes a round
_CUTTING = 0.25  # share of the work that goes to the search for new rows
_RELIABLE = 8  # trials of a variable, after which its pseudo-costs are trusted
_TRIALS = 8  # variables per node
_TRIAL_PIVOTS = 100


class Branching:
    """One worker's LP of the nodes, which serves any share of the tree."""

    def __init__(self, master: Master) -> None:
        self._master, self._incumbent, self._width = master, master.incumbent, len(master.space.open)
        self._lp = NodeLp(master.cost)
        rows = master.first_stage_rows
        coefficients, rhs = rows.matrix.toarray(), np.append(rows.lower, -rows.upper)
        self._own_rows = np.vstack([coefficients, -coefficients])[np.isfinite(rhs)], rhs[np.isfinite(rhs)]
        self._separators = self._separators_of(master)
        self._shares = Shares(len(self._separators))
        self._node_work, self._for_designs = 0.0, False
        self._values = np.zeros(len(master.cost))  # of all columns, after the last solve

    @property
    def _cutoff(self) -> float:
        cost = self._incumbent.cost
        return cost - _GAIN * abs(cost) if self._for_designs and cost < np.inf else self._incumbent.cutoff

    def run(self, tree: Tree, work: float, reach: float, for_designs: bool = False) -> None:
        """Solve nodes for so much work. If time runs out in one, it stays open.

        The search takes the lowest node, and goes on depth first within this `reach`, a share of the gap. A child
        takes few pivots and may lead to a design, but only the lowest node raises the bound. A search
        `for_designs` looks for any that is better, however little.
        """
        master, self._for_designs = self._master, for_designs
        stop, stack = master.work + work, list[Node]()
        try:
            while (stack or tree.open) and master.work < stop:
                stack = stack or [tree.pop()]
                children = sorted(self._expand(tree, stack[-1]), reverse=True)
                stack.pop()
                lowest = min((own.bound for own in [*stack, *tree.open[:1], *children]), default=0.0)
                gap = self._cutoff - lowest
                limit = lowest + reach * gap if np.isfinite(gap) else np.inf
                stack += [child for child in children if child.bound <= limit]
                tree.push(*(child for child in children if child.bound > limit))
        finally:
            tree.push(*stack)

    def _expand(self, tree: Tree, node: Node) -> list[Node]:
        master, incumbent = self._master, self._incumbent
        if master.oracle.deadline.passed:
            raise TimeLimitReached
        if node.bound >= self._cutoff:
            tree.close(node.bound)
            return []
        tree.nodes += 1
        if (node.lower == node.upper).all():
            may_be_best = master.screen(node.lower, incumbent.cost)
            tree.close(master.true_cost(node.lower) if may_be_best else incumbent.cost)
            return []
        solved = self._solve(node)
        tree.observe(node, min(solved.bound, self._cutoff))
        solved = self._tighten(Node(node.bound, node.lower, node.upper), solved)
        bound = max(node.bound, solved.bound)
        if bound >= self._cutoff:
            tree.close(bound)
            return []
        box, free = Node(solved.bound, node.lower, node.upper), node.lower < node.upper
        lower, upper = tree.fix_by_reduced_cost(box, solved.reduced_costs, self._cutoff, free)
        box = Node(bound, lower, upper, start=self._lp.warm_start())
        return self._branch(tree, box, np.clip(solved.point, lower, upper))

    def _solve(self, box: Node, most_pivots: int = 2000) -> Solved:
        """In the request's own costs, and without the columns of the routing cost."""
        master, lp, groups = self._master, self._lp, len(self._master.groups)
        lower, upper, scale = box.lower, box.upper, master.cost_scale
        if groups:  # no cut asks for more than its right-hand side
            lower = np.append(lower, np.zeros(groups))
            upper = np.append(upper, np.full(groups, master.cut_rhs.max(initial=0) + 1))
        dearest = float(np.maximum(master.cost * lower, master.cost * upper).sum()) + 1
        cutoff = min((self._cutoff - master.offset) / scale, dearest)
        began = lp.work
        solved = lp.solve(lower, upper, cutoff + 1e-6 * (abs(cutoff) + 1), box.start, most_pivots)
        master.solver_work += lp.work - began + 5e-5
        self._values = solved.point
        bound = master.offset + scale * solved.bound if solved.bound < dearest else np.inf
        point = np.clip(solved.point[: self._width], box.lower, box.upper)
        return Solved(bound, point, scale * solved.reduced_costs[: self._width])

    def _tighten(self, box: Node, solved: Solved) -> Solved:
        """Solve again with the rows that the point breaks. A whole point is checked, and may be a design."""
        for turn in range(_MOST_ROUNDS):
            if solved.bound >= self._cutoff:
                break
            rounded = np.round(solved.point) + 0.0
            if np.abs(solved.point - rounded).max() <= _WHOLE:
                if not (self._take_rows(BROKEN) or self._is_refuted(rounded)):
                    break
                solved = self._solve(box)
            elif turn < _ROUNDS and self._take_rows(_DEPTH):
                solved = self._solve(box)
            elif self._shares.work < _CUTTING * (self._lp.work + self._shares.work + self._node_work):
                solved = self._cut(box, solved)
            else:
                break
        return solved

    def _is_refuted(self, point: Floats) -> bool:
        """Check a whole point, and say whether that has given the LP rows which it breaks."""
        master = self._master
        if master.incumbent.known(master.space.design(point)):
            if master.screen(point, np.inf) and master.groups:
                master.cut_scenarios(point)  # it was costed elsewhere, so its cuts are not here
        elif master.screen(point, master.incumbent.cost):
            master.true_cost(point)
        return self._take_rows(BROKEN)

    def _take_rows(self, depth: float) -> bool:
        """Give the LP the known rows that its last point lacks by more than this; False if there are none."""
        master, values, groups = self._master, self._values, len(self._master.groups)
        point, began = values[: self._width], master.work
        coefficients, rhs = master.rows.broken(point, _PER_ROUND, depth + 2 * BROKEN)
        blocks = [(np.hstack([coefficients, np.zeros((len(rhs), groups))]), rhs)]
        own, sides = self._own_rows
        if len(sides):
            broken = own @ values < sides - 3 * BROKEN
            blocks.append((own[broken], sides[broken]))
        if groups:
            chosen = master.broken_cuts(point, values[self._width :], _PER_ROUND, depth)
            members = master.cut_groups[chosen, None] == np.arange(groups)
            blocks.append((np.hstack([master.cut_coefficients[chosen], members]), master.cut_rhs[chosen]))
            master.solver_work += 5e-10 * master.cut_coefficients.size
        for coefficients, rhs in blocks:
            if len(rhs):
                self._lp.add(coefficients, rhs - BROKEN)
        master.solver_work += 1e-4
        self._node_work += master.work - began
        return any(len(rhs) for _, rhs in blocks)

    def _separators_of(self, master: Master) -> list[Callable[[Floats], object]]:
        """The ways to find rows that a fractional point breaks."""
        rows = master.rows
        separators: list[Callable[[Floats], object]] = [
            lambda point: rows.roundings(point, _PER_ROUND),
            lambda point: rows.rounded_sums(point, _PER_ROUND),
            master.find_sets,
            lambda point: master.serves_critical(point, 2),
        ]
        return [*separators, master.cut_means] if master.groups else separators

    def _cut(self, box: Node, solved: Solved) -> Solved:
        """Look for new rows, in the way that has raised bounds most for its work."""
        master, way, began = self._master, self._shares.next(), self._master.work
        master.rows.thin_out(solved.point)
        master.forget_cuts(solved.point)
        self._separators[way](solved.point)
        spent = master.work - began
        tighter = self._solve(box) if self._take_rows(_DEPTH) else solved
        self._shares.record(way, spent, min(tighter.bound, self._cutoff) - solved.bound)
        return tighter

    def _branch(self, tree: Tree, box: Node, point: Floats) -> list[Node]:
        """Reliability branching: a variable with few observations is tried on both sides."""
        if (box.lower == box.upper).all():
            return [box]
        fractions = point - np.floor(point)
        fractional = np.flatnonzero((fractions > _WHOLE) & (fractions < 1 - _WHOLE))
        if not len(fractional):  # the bound falls short of the point's cost by rounding
            variable = int(np.argmax(box.upper - box.lower))
            below = min(np.round(point[variable]), box.upper[variable] - 1)
            return [attrs.evolve(own, branch=None) for own in box.split(variable, below, 0.5)]
        scores = tree.scores(point)
        order: Ints = fractional[np.argsort(-scores[fractional], kind="stable")]
        unsure = tree.gains[1].min(axis=0)[order] < _RELIABLE
        tried: dict[int, list[Node]] = {}
        for variable in order[unsure][:_TRIALS].tolist():
            tried[variable] = self._tried(tree, box, variable, point[variable])
            gains = [min(child.bound, self._cutoff) - box.bound for child in tried[variable]]
            scores[variable] = np.prod(np.maximum(gains, 1e-4 * self._master.cost_scale))
            if max(child.bound for child in tried[variable]) >= self._cutoff:
                return tried[variable]
        best = int(order[scores[order].argmax()])
        return tried.get(best) or box.split(best, np.floor(point[best]), fractions[best])

    def _tried(self, tree: Tree, box: Node, variable: int, value: float) -> list[Node]:
        """The two children, with the bounds that a few pivots give."""
        children = []
        for child in box.split(variable, np.floor(value), value % 1):
            bound = max(self._solve(child, _TRIAL_PIVOTS).bound, box.bound)
            tree.observe(child, min(bound, self._cutoff))
            children.append(Node(bound, child.lower, child.upper, start=self._lp.warm_start()))
        return children
