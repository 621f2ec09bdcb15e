"""One part's turn: the root of a level, some nodes of the tree, or heuristics."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Protocol

import attrs
import numpy as np

from hedgerow import HandOver, Request, Solution, Status, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.lagrangian.aggregation import Aggregates
from hedgerow_plugins.solvers.lagrangian.ascent import Effort
from hedgerow_plugins.solvers.lagrangian.branching import Branching
from hedgerow_plugins.solvers.lagrangian.designs import Designs
from hedgerow_plugins.solvers.lagrangian.diving import Dive, recombine
from hedgerow_plugins.solvers.lagrangian.nodes import Bounding, Root
from hedgerow_plugins.solvers.lagrangian.relaxation import Relaxation
from hedgerow_plugins.solvers.search.leader import Report, Turn
from hedgerow_plugins.solvers.search.rounds import part_of
from hedgerow_plugins.work import Shares, TimeLimitReached

_ROOT_TOLERANCE = 1e-3  # what a root must still gain; beyond that, steps at the nodes gain as much
_LEAST_SHARE = 0.25  # of the best heuristic's work, for one that gains nothing


class Heuristic(Protocol):
    """A way to better designs. It gives them to `bounding.designs`, and counts its work in `bounding.effort`."""

    def step(self, root: Root, guides: Sequence[Floats]) -> None:
        """Take one step. A guide is an open node: its lower bounds, its fractional design, its upper bounds."""


MakeHeuristic = Callable[[Workspace, Bounding], Heuristic]


@attrs.frozen(eq=False)
class Orders:
    """A turn, with what a part needs for it.

    Attributes:
        search: tells the run's searches apart.
        levels: from the coarsest aggregates to those that the tree is to use.
        design_level: the level for the heuristics.
        dives: whether to dive from the root, and do no more.
        refines: whether to solve the last level's root, and do no more.
        strong: whether to use strong branching.
    """

    search: object
    request: Request
    turn: Turn
    compiled: bool
    levels: list[Aggregates]
    design_level: int
    heuristics: Sequence[MakeHeuristic]
    guides: Sequence[Floats]
    dives: bool
    refines: bool
    strong: bool


@attrs.define(eq=False)
class Progress(Report):
    """What a part has done in one turn.

    Attributes:
        root_bounds: the bound of each level that it has solved.
        point: the root's fractional design.
        loss: by how much the tree's level understates the incumbent's cost.
        critical: the scenarios that designs have failed.
    """

    root_bounds: dict[int, float] = attrs.field(factory=dict)
    point: Floats | None = None
    loss: float = 0.0
    critical: list[int] = attrs.field(factory=list)


def do_turn(workspace: Workspace, orders: Orders) -> Progress:
    part = part_of(workspace, orders.search, "lagrangian", lambda: _Part(workspace, orders))
    return part.do(workspace, orders)


class _Part:
    """What a worker keeps from turn to turn. It can all be worked out again."""

    def __init__(self, workspace: Workspace, orders: Orders) -> None:
        request = orders.request
        self._designs = Designs(workspace, request, orders.levels[0].mean())
        rng = np.random.default_rng([request.seed, orders.turn.part])
        self._bounding = Bounding(self._designs, Effort(orders.compiled, request.deadline), rng)
        self._heuristics = [make(workspace, self._bounding) for make in orders.heuristics]
        self._shares = Shares(len(self._heuristics), _LEAST_SHARE)
        self._roots: dict[int, Root] = {}

    def do(self, workspace: Workspace, orders: Orders) -> Progress:
        designs, bounding = self._designs, self._bounding
        designs.report = workspace.report
        designs.oracle.deadline = bounding.effort.deadline = orders.request.deadline
        bounding.effort.compiled = orders.compiled
        designs.adopt(orders.turn.best)
        progress, began, known = Progress(orders.turn.tree), bounding.work, designs.incumbent.best
        with contextlib.suppress(TimeLimitReached):
            self._work(orders, progress)
        progress.found = None if designs.incumbent.best is known else designs.incumbent.best
        progress.critical = designs.oracle.critical
        progress.root_bounds = {level: designs.proved(root.bound) for level, root in self._roots.items()}
        progress.work = bounding.work - began
        return progress

    def _work(self, orders: Orders, progress: Progress) -> None:
        designs, bounding, tree = self._designs, self._bounding, orders.turn.tree
        stop = bounding.work + orders.turn.work
        coarse = self._root(orders, orders.design_level)
        progress.point = coarse.point
        if coarse.bound == np.inf or orders.request.relaxed:
            return
        if orders.dives:
            Dive(bounding, coarse).run(coarse.iterate, np.zeros(len(coarse.point)), designs.space.upper)
        elif orders.refines or tree.open:
            branching = Branching(bounding, self._root(orders, len(orders.levels) - 1), tree, orders.strong)
            while tree.open and (bounding.work < stop or not tree.nodes):
                branching.step()
            if tree.open or orders.refines:
                progress.loss = designs.loss(orders.levels[-1])
        else:
            self._improve(coarse, orders, stop)

    def _improve(self, root: Root, orders: Orders, stop: float) -> None:
        bounding, incumbent = self._bounding, self._designs.incumbent
        bound = max(own.bound for own in self._roots.values())
        if orders.turn.mate is not None:
            recombine(bounding, root, orders.turn.mate)
        while bounding.work < stop and bound < incumbent.cutoff:
            way, began, before = self._shares.next(), bounding.work, incumbent.cost
            self._heuristics[way].step(root, orders.guides)
            self._shares.record(way, bounding.work - began, before - incumbent.cost)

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
