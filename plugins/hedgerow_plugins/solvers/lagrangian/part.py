"""One worker's share of a round. All that must not be lost stays with the leader."""

import contextlib

import attrs
import numpy as np

from hedgerow import Request, Solution, Status, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.routing import RoutingFailed
from hedgerow_plugins.solvers.answers import cutoff
from hedgerow_plugins.solvers.lagrangian.aggregation import Aggregates
from hedgerow_plugins.solvers.lagrangian.ascent import Effort
from hedgerow_plugins.solvers.lagrangian.designs import Designs
from hedgerow_plugins.solvers.lagrangian.diving import Dive
from hedgerow_plugins.solvers.lagrangian.neighbourhoods import Neighbourhoods
from hedgerow_plugins.solvers.lagrangian.nodes import Bounding, Root, Unsettled
from hedgerow_plugins.solvers.lagrangian.relaxation import Relaxation
from hedgerow_plugins.solvers.lagrangian.tree import Node, Tree
from hedgerow_plugins.solvers.routed import oracle_of
from hedgerow_plugins.work import TimeLimitReached

_ROOT_TOLERANCE = 1e-3  # what a root must still gain; beyond that, steps at the nodes gain as much


@attrs.frozen(eq=False)
class Orders:
    """What a part is to do in one round.

    Attributes:
        search: counts the run's searches, so that a worker can tell a new one.
        levels: from the coarsest aggregates to those that the tree is to use.
        design_level: the level for the heuristics.
        best, cost: the best point of all parts, and its cost.
        hint: a point to try first.
        dives, bounds: whether to dive from the root; whether to solve the last level, and then the nodes.
    """

    search: int
    part: int
    request: Request
    compiled: bool
    levels: list[Aggregates]
    design_level: int
    best: Floats | None
    cost: float
    hint: Floats | None
    gains: Floats
    nodes: list[Node] = attrs.field(factory=list)
    tree_work: float = 0.0
    design_work: float = 0.0
    dives: bool = False
    bounds: bool = False


@attrs.define(eq=False)
class Outcome:
    """What a part has done in one round.

    Attributes:
        roots: the bound of each level that it has solved.
        loss: by how much the tree's level understates the best design's cost.
        critical: the scenarios that designs have failed.
    """

    nodes: list[Node]
    gains: Floats
    closed: float = np.inf
    count: int = 0
    found: Solution | None = None
    roots: dict[int, float] = attrs.field(factory=dict)
    point: Floats | None = None
    loss: float = 0.0
    critical: list[int] = attrs.field(factory=list)
    work: float = 0.0
    tree_work: float = 0.0
    design_work: float = 0.0
    design_gain: float = 0.0


def do_round(workspace: Workspace, orders: Orders) -> Outcome | None:
    """None if the numbers have defeated the ascent or the routing."""
    try:
        if workspace.cache.get("search") != orders.search:
            workspace.cache.update(search=orders.search, part=_Part(workspace, orders))
        part: _Part = workspace.cache["part"]
        return part.do(workspace, orders)
    except (RoutingFailed, Unsettled):
        return None


class _Part:
    """What a worker keeps from round to round. It can all be worked out again."""

    def __init__(self, workspace: Workspace, orders: Orders) -> None:
        request = orders.request
        self._designs = Designs(
            workspace.problem,
            request,
            oracle_of(workspace, request),
            orders.levels[0].mean(),
            workspace.report,
        )
        effort = Effort(orders.compiled, request.deadline)
        rng = np.random.default_rng([request.seed, orders.part])
        self._bounding = Bounding(self._designs, effort, rng)
        self._neighbourhoods = Neighbourhoods(self._bounding)
        self._offset = workspace.problem.offset
        self._roots: dict[int, Root] = {}

    def do(self, workspace: Workspace, orders: Orders) -> Outcome:
        designs, bounding = self._designs, self._bounding
        designs.report, designs.found = workspace.report, None
        designs.oracle.deadline = bounding.effort.deadline = orders.request.deadline
        bounding.effort.compiled = orders.compiled
        designs.adopt(orders.best, orders.cost)
        outcome, began = Outcome(orders.nodes, orders.gains), bounding.work
        with contextlib.suppress(TimeLimitReached):
            self._work(orders, outcome)
        outcome.found, outcome.critical = designs.found, designs.oracle.critical
        outcome.roots = {level: root.bound for level, root in self._roots.items()}
        outcome.work = bounding.work - began
        return outcome

    def _work(self, orders: Orders, outcome: Outcome) -> None:
        designs, bounding, began = self._designs, self._bounding, self._bounding.work
        coarse = self._root(orders, orders.design_level)
        outcome.point = coarse.point
        if coarse.bound == np.inf or orders.request.relaxed:
            return
        if orders.hint is not None:
            designs.check(orders.hint)
        if orders.dives:
            Dive(bounding, coarse).run(coarse.iterate, np.zeros(len(coarse.point)), designs.space.upper)
        if orders.bounds:
            self._branch(orders, outcome, began + orders.tree_work)
            if outcome.count and not outcome.nodes:
                return  # the other parts may be done too, and with them the search
            outcome.loss = designs.loss(orders.levels[-1])
        start, before = bounding.work, designs.cost
        stop = began + orders.tree_work + orders.design_work
        bound = max(own.bound for own in self._roots.values())
        # With nodes in hand, only work that is ordered goes to the heuristics; with none, all of it does.
        stop = stop if orders.design_work or not orders.nodes else began
        while bounding.work < stop and bound < cutoff(designs.cost, orders.request):
            self._neighbourhoods.step(coarse, outcome.nodes)
        outcome.design_work = bounding.work - start
        outcome.design_gain = before - designs.cost if before < np.inf else 0.0

    def _branch(self, orders: Orders, outcome: Outcome, stop: float) -> None:
        bounding, root = self._bounding, self._root(orders, len(orders.levels) - 1)
        tree, start = Tree(bounding, orders.request, root, orders.nodes, orders.gains), bounding.work
        try:
            while tree.open and (bounding.work < stop or not tree.nodes):
                tree.step()
        finally:
            outcome.nodes, outcome.gains, outcome.closed = tree.open, tree.gains, tree.closed
            outcome.count, outcome.tree_work = tree.nodes, bounding.work - start

    def _root(self, orders: Orders, level: int) -> Root:
        if level not in self._roots:
            designs, coarser = self._designs, [own for own in self._roots if own < level]
            relaxation = Relaxation(
                designs.oracle.graph, designs.space, orders.request.cost, self._offset, orders.levels[level]
            )
            root = self._bounding.root(
                relaxation, self._roots[max(coarser)] if coarser else None, _ROOT_TOLERANCE
            )
            self._roots[level] = root
            if root.bound > designs.cost + 1e-6 * abs(designs.cost) and not designs.steep:
                raise Unsettled  # a row has cut off a design that the routing accepts
            if np.isfinite(root.bound):
                designs.report(Solution(Status.NO_SOLUTION, bound=min(root.bound, designs.cost)))
        return self._roots[level]
