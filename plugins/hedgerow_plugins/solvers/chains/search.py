"""Branch and bound on the depots of a supply chain. Customers' sources are not branched on, but found by a dive.

The master underrates a design a little, so a box with whole depots closes at the master's value. If that leaves the
gap open, the search has done what it can, and hands over.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow import HandOver, Request, Solution, Status, Task, Workspace
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.chains.master import Master
from hedgerow_plugins.solvers.chains.periods import Router
from hedgerow_plugins.solvers.chains.prices import rising_bounds
from hedgerow_plugins.solvers.search.incumbent import Incumbent, cost_of
from hedgerow_plugins.solvers.search.rounds import Watch, handing_over, part_of
from hedgerow_plugins.solvers.search.tree import Node, Tree
from hedgerow_plugins.work import TimeLimitReached

Run = Callable[[Sequence[Task], Watch], list[Any]]  # carries out tasks; `Watch` gets what they report

_ALL_ROUNDS, _FEW_ROUNDS = 50, 2  # of cuts: at the root and for whole depots; and at any other node
_WHOLE = 1e-6
_FIRST_WORK, _MOST_WORK, _GROWTH = 0.3, 4.0, 1.5  # of a part in a round
_NODES_EACH = 50  # that a part is dealt for a round
_PATIENCE = 2  # rounds with no better design, once the bound can rise no more


def lead(number: int, incumbent: Incumbent, parts: int, run: Run, watch: Watch) -> Solution:
    """Answer the incumbent's request. `number` counts the run's searches."""
    request, bound = incumbent.request, -math.inf

    def round_of(function: Callable[..., Any], shares: Sequence[Any], work: float) -> list[Any]:
        best = incumbent.best and attrs.evolve(incumbent.best, recourse=None)
        orders = [_Orders(number, part, request, best, work) for part in range(len(shares))]
        tasks = [
            Task(("chain", own.part), function, (own, share), "solver 'chain'")
            for own, share in zip(orders, shares, strict=True)
        ]
        answers = run(tasks, watch)
        incumbent.offer(min((found for found, _ in answers), key=cost_of))
        return [answer for _, answer in answers]

    with handing_over(lambda: incumbent.answer(-math.inf if incumbent.contradicts(bound) else bound)):
        begun = round_of(_begin, [parts] * parts, 0.0)
        bound = max(own for _, own, _ in begun)
        tree, _, is_relaxation = begun[0]
        if tree is None:
            return incumbent.answer(bound)
        work, idle = _FIRST_WORK, 0
        while True:
            tree.prune(incumbent.cutoff)
            bound = tree.bound(incumbent.cost) if is_relaxation else bound
            answer = incumbent.answer(bound)
            is_brief = request.effort < 1 and incumbent.best is not None
            if answer.status in (Status.OPTIMAL, Status.INFEASIBLE) or request.deadline.passed or is_brief:
                return answer
            if not tree.open or idle >= _PATIENCE:
                raise HandOver("its master is too rough to prove more")
            watch(answer)
            cost = incumbent.cost
            tree.merge(round_of(_branch, tree.deal(parts, _NODES_EACH), work), incumbent.cutoff)
            is_stuck = not is_relaxation or (bool(tree.open) and tree.closed <= tree.open[0].bound)
            idle, work = (
                idle + 1 if is_stuck and incumbent.cost >= cost else 0,
                min(work * _GROWTH, _MOST_WORK),
            )


@attrs.frozen(eq=False)
class _Orders:
    """What a part is told for one round."""

    search: int
    part: int
    request: Request
    best: Solution | None
    work: float


def _begin(
    workspace: Workspace, orders: _Orders, parts: int
) -> tuple[Solution | None, tuple[Tree | None, float, bool]]:
    """The root, and a dive from it; each part dives its own way. It gives the tree, a bound, and whether the tree's
    bounds hold. Where they do not, the last part works out one that does.
    """
    part, tree, bound = _Part.of(workspace, orders), None, -math.inf
    master = part.master
    with contextlib.suppress(TimeLimitReached):
        value = master.solve(master.lower, master.upper, _ALL_ROUNDS)
        tree = Tree.of(Node(value, master.lower[part.depots], master.upper[part.depots]))
        is_pricing = not master.is_relaxation and orders.part == parts - 1 and value < math.inf
        if master.is_relaxation:
            bound = value
        elif is_pricing:
            for own in rising_bounds(workspace.problem, Router.of(workspace).periods, orders.request, value):
                bound = own
        if value < math.inf:
            workspace.report(Solution(Status.NO_SOLUTION, bound=bound if bound > -math.inf else None))
            part.dive(tree.open[0], cautious=orders.part % 2 == 1 and not is_pricing)
    return part.found(), (tree, bound, master.is_relaxation)


def _branch(workspace: Workspace, orders: _Orders, tree: Tree) -> tuple[Solution | None, Tree]:
    part = _Part.of(workspace, orders)
    stop = part.work + orders.work
    with contextlib.suppress(TimeLimitReached):
        while tree.open and tree.open[0].bound < part.incumbent.cutoff and part.work < stop:
            part.plunge(tree)
    return part.found(), tree


class _Part:
    """What a worker keeps from round to round.

    Attributes:
        depots: the positions in a point of the variables that are branched on. A node has bounds on these alone.
    """

    def __init__(self, workspace: Workspace, request: Request) -> None:
        self._problem, self._router, self._report = workspace.problem, Router.of(workspace), workspace.report
        self.master, self.incumbent = Master(self._problem, self._router.periods, request), Incumbent(request)
        self.depots = np.flatnonzero(~self.master.is_share)
        self._plunges = itertools.count(1)

    @classmethod
    def of(cls, workspace: Workspace, orders: _Orders) -> "_Part":
        part = part_of(workspace, orders.search, "chain", lambda: cls(workspace, orders.request))
        part.incumbent.request, part.master.deadline = orders.request, orders.request.deadline
        part._report = workspace.report
        part.incumbent.offer(orders.best)
        return part

    @property
    def work(self) -> float:
        return self.master.work + self._router.work

    def found(self) -> Solution | None:
        """The best design, if it is this part's own."""
        best = self.incumbent.best
        return best if best and best.recourse is not None else None

    def plunge(self, tree: Tree) -> None:
        """Take the lowest node, and go on with a child of it for as long as that may beat the cutoff."""
        node, is_first = tree.pop(), True
        try:
            while children := self._process(tree, node):
                if is_first:
                    self.master.drop_idle_cuts()
                    if next(self._plunges).bit_count() == 1:
                        self.dive(children[0], cautious=False)
                node, is_first = children[0], False
                tree.push(children[1])
        except TimeLimitReached:
            tree.push(node)
            raise

    def dive(self, node: Node, cautious: bool) -> None:
        """Round one variable after another, past the cutoff too, and sizes last. A cautious dive tries both ways."""
        master, (lower, upper) = self.master, self._bounds(node)
        value = master.solve(lower, upper, _ALL_ROUNDS)
        are_sizes = np.isin(self.depots, [own for positions, _ in master.sizes for own in positions])
        while value < self.incumbent.cost and len(open_ := self._fractional(self.depots)):
            if len(others := self._fractional(self.depots[~are_sizes])):
                value = self._round(lower, upper, self._nearest(others)[:1], cautious)
            else:
                value = self._choose_size(lower, upper, self._nearest(open_)[0])
        if value < self.incumbent.cost:
            self._complete(hasty=True)

    def _choose_size(self, lower: Floats, upper: Floats, variable: int) -> float:
        """The LP mixes a small and a large size, so the better of those next to its capacity is taken."""
        master = self.master
        positions, capacities = next(own for own in master.sizes if variable in own[0])
        positions, capacities = positions[upper[positions] > 0], capacities[upper[positions] > 0]
        excess = capacities - capacities @ master.point[positions]
        above, below = (
            np.where(excess >= 0, excess, np.inf).argmin(),
            np.where(excess < 0, excess, -np.inf).argmax(),
        )
        values: dict[int, float] = {}
        for size in dict.fromkeys(positions[[above, below]].tolist()):
            trial = np.where(np.arange(len(lower)) == size, 1.0, lower)
            values[size] = master.solve(trial, upper, _FEW_ROUNDS, min(values.values(), default=math.inf))
        lower[min(values, key=values.__getitem__)] = 1
        return master.solve(lower, upper, _FEW_ROUNDS)

    def _process(self, tree: Tree, node: Node) -> list[Node]:
        """The node's children, the likelier first; none if it is closed."""
        master, cutoff = self.master, self.incumbent.cutoff
        tree.nodes += 1
        for rounds in itertools.chain([_FEW_ROUNDS], itertools.repeat(_ALL_ROUNDS)):
            bound = max(master.solve(*self._bounds(node), rounds, cutoff), node.bound)
            if bound >= cutoff or len(self._fractional(self.depots)):
                break
            if rounds == _ALL_ROUNDS and not self._complete():
                tree.close(bound)
                return []
        tree.observe(node, bound)
        if bound >= cutoff:
            tree.close(bound)
            return []
        values = master.point[self.depots]
        variable, box = tree.by_pseudo_costs(values), attrs.evolve(node, bound=bound)
        below = math.floor(values[variable])
        children = box.split(variable, below, values[variable] - below)
        return children[::-1] if values[variable] - below >= 0.5 else children

    def _complete(self, hasty: bool = False) -> bool:
        """Give the customers whole sources under the point's depots, and cost that design.

        If `hasty`, more are rounded at once. Returns whether the master has learnt of a scenario that it must serve.
        """
        master = self.master
        lower, upper = master.lower.copy(), master.upper.copy()
        lower[self.depots] = upper[self.depots] = master.point[self.depots].round()
        value, shares = master.solve(lower, upper, _ALL_ROUNDS), np.flatnonzero(master.is_share)
        while value < self.incumbent.cost and len(open_ := self._fractional(shares)):
            nearest = self._nearest(open_)[: len(open_) // (2 if hasty else 6) + 1]
            sure = nearest[master.point[nearest] > 0.5]
            value = self._round(
                lower, upper, sure if len(sure) else nearest[:1], cautious=len(sure) < 2 and not hasty
            )
        if value >= self.incumbent.cost:
            return False
        design = master.design(master.point)
        if self.incumbent.known(design) or not self._problem.first_stage.admits(design):
            return False
        found = self._router.cost(self.incumbent.request, design)
        self.incumbent.record(design, Solution(found.status, objective=found.objective))
        if found.status is Status.INFEASIBLE:
            assert found.scenario_costs is not None
            return master.require(self.incumbent.request.scenarios[np.isinf(found.scenario_costs).argmax()])
        if self.incumbent.offer(found := attrs.evolve(found, status=Status.FEASIBLE, bound=None)):
            self._report(found)
        return False

    def _round(self, lower: Floats, upper: Floats, variables: Ints, cautious: bool) -> float:
        """Round these up in the bounds, and solve. The first is rounded down instead if that is needed or better."""
        master, before, first = self.master, lower[variables], variables[0]
        lower[variables] = above = np.ceil(master.point[variables])
        up = master.solve(lower, upper, _FEW_ROUNDS)
        if up < math.inf and not cautious:
            return up
        most, lower[variables], upper[first] = upper[first], before, above[0] - 1
        if (down := master.solve(lower, upper, _FEW_ROUNDS, up)) < up or up == math.inf:
            return down
        lower[variables], upper[first] = above, most
        return master.solve(lower, upper, 0)

    def _bounds(self, node: Node) -> tuple[Floats, Floats]:
        lower, upper = self.master.lower.copy(), self.master.upper.copy()
        lower[self.depots], upper[self.depots] = node.lower, node.upper
        return lower, upper

    def _fractional(self, among: Ints) -> Ints:
        values = self.master.point[among]
        return np.asarray(among[np.abs(values - values.round()) > _WHOLE])

    def _nearest(self, variables: Ints) -> Ints:
        """Those that are nearest to the whole number above them first."""
        return variables[np.argsort(-(self.master.point[variables] % 1), kind="stable")]
