"""One worker's share of a round. All that must not be lost stays with the leader."""

import contextlib

import attrs
import numpy as np

from hedgerow import HandOver, Request, Solution, Status, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.lagrangian.aggregation import Aggregates
from hedgerow_plugins.solvers.lagrangian.ascent import Effort
from hedgerow_plugins.solvers.lagrangian.branching import Branching
from hedgerow_plugins.solvers.lagrangian.designs import Designs
from hedgerow_plugins.solvers.lagrangian.diving import Dive
from hedgerow_plugins.solvers.lagrangian.neighbourhoods import Neighbourhoods
from hedgerow_plugins.solvers.lagrangian.nodes import Bounding, Root
from hedgerow_plugins.solvers.lagrangian.relaxation import Relaxation
from hedgerow_plugins.solvers.search.rounds import part_of
from hedgerow_plugins.solvers.search.tree import Tree
from hedgerow_plugins.work import TimeLimitReached

_ROOT_TOLERANCE = 1e-3  # what a root must still gain; beyond that, steps at the nodes gain as much


@attrs.frozen(eq=False)
class Orders:
    """What a part is to do in one round.

    Attributes:
        search: counts the run's searches, so that a worker can tell a new one.
        levels: from the coarsest aggregates to those that the tree is to use.
        design_level: the level for the heuristics.
        best: the incumbent of all parts.
        hint: a point to try first.
        tree: the part's share of the open nodes.
        dives: whether to dive from the root.
        bounds: whether to solve the last level's root, and then the nodes.
    """

    search: int
    part: int
    request: Request
    compiled: bool
    levels: list[Aggregates]
    design_level: int
    best: Solution | None
    hint: Floats | None
    tree: Tree
    tree_work: float = 0.0
    design_work: float = 0.0
    dives: bool = False
    bounds: bool = False


@attrs.define(eq=False)
class Progress:
    """What a part has done in one round.

    Attributes:
        found: a design that beats the incumbent which the part was told of.
        root_bounds: the bound of each level that it has solved.
        point: the root's fractional design.
        loss: by how much the tree's level understates the incumbent's cost.
        critical: the scenarios that designs have failed.
    """

    tree: Tree
    found: Solution | None = None
    root_bounds: dict[int, float] = attrs.field(factory=dict)
    point: Floats | None = None
    loss: float = 0.0
    critical: list[int] = attrs.field(factory=list)
    work: float = 0.0
    tree_work: float = 0.0
    design_work: float = 0.0
    design_gain: float = 0.0


def do_round(workspace: Workspace, orders: Orders) -> Progress:
    return part_of(workspace, orders.search, lambda: _Part(workspace, orders)).do(workspace, orders)


class _Part:
    """What a worker keeps from round to round. It can all be worked out again."""

    def __init__(self, workspace: Workspace, orders: Orders) -> None:
        request = orders.request
        self._designs = Designs(workspace, request, orders.levels[0].mean())
        rng = np.random.default_rng([request.seed, orders.part])
        self._bounding = Bounding(self._designs, Effort(orders.compiled, request.deadline), rng)
        self._neighbourhoods = Neighbourhoods(self._bounding)
        self._roots: dict[int, Root] = {}

    def do(self, workspace: Workspace, orders: Orders) -> Progress:
        designs, bounding = self._designs, self._bounding
        designs.report = workspace.report
        designs.oracle.deadline = bounding.effort.deadline = orders.request.deadline
        bounding.effort.compiled = orders.compiled
        designs.adopt(orders.best)
        progress, began, known = Progress(orders.tree), bounding.work, designs.incumbent.best
        with contextlib.suppress(TimeLimitReached):
            self._work(orders, progress)
        progress.found = None if designs.incumbent.best is known else designs.incumbent.best
        progress.critical = designs.oracle.critical
        progress.root_bounds = {level: designs.proved(root.bound) for level, root in self._roots.items()}
        progress.work = bounding.work - began
        return progress

    def _work(self, orders: Orders, progress: Progress) -> None:
        designs, bounding, tree = self._designs, self._bounding, orders.tree
        began, had_nodes = bounding.work, bool(tree.open)
        coarse = self._root(orders, orders.design_level)
        progress.point = coarse.point
        if coarse.bound == np.inf or orders.request.relaxed:
            return
        if orders.hint is not None:
            designs.check(orders.hint)
        if orders.dives:
            Dive(bounding, coarse).run(coarse.iterate, np.zeros(len(coarse.point)), designs.space.upper)
        if orders.bounds:
            branching = Branching(bounding, self._root(orders, len(orders.levels) - 1), tree)
            start = bounding.work
            while tree.open and (bounding.work < began + orders.tree_work or not tree.nodes):
                branching.step()
            progress.tree_work = bounding.work - start
            if tree.nodes and not tree.open:
                return  # the other parts may be done too, and with them the search
            progress.loss = designs.loss(orders.levels[-1])
        # With nodes in hand, only work that is ordered goes to the heuristics; with none, all of it does.
        if orders.design_work or not had_nodes:
            self._improve(coarse, progress, began + orders.tree_work + orders.design_work)

    def _improve(self, root: Root, progress: Progress, stop: float) -> None:
        bounding, incumbent = self._bounding, self._designs.incumbent
        start, before = bounding.work, incumbent.cost
        bound = max(own.bound for own in self._roots.values())
        while bounding.work < stop and bound < incumbent.cutoff:
            self._neighbourhoods.step(root, progress.tree.open)
        progress.design_work = bounding.work - start
        progress.design_gain = before - incumbent.cost if before < np.inf else 0.0

    def _root(self, orders: Orders, level: int) -> Root:
        """A level's root, solved once, from the finest of the coarser ones."""
        if level not in self._roots:
            designs, cost = self._designs, orders.request.cost
            graph, offset = designs.oracle.graph, designs.problem.offset
            relaxation = Relaxation(graph, designs.space, cost, offset, orders.levels[level])
            coarser = self._roots.get(max((own for own in self._roots if own < level), default=-1))
            self._roots[level] = self._bounding.root(relaxation, coarser, _ROOT_TOLERANCE)
            bound = designs.proved(self._roots[level].bound)
            if designs.incumbent.contradicts(bound):
                raise HandOver("one of its rows cuts off a design that serves every scenario")
            if np.isfinite(bound):
                designs.report(Solution(Status.NO_SOLUTION, bound=bound))
        return self._roots[level]
