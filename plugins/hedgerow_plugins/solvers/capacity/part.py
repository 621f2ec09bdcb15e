"""One part's turn in branch and cut on the master: the root, some nodes, or neighbourhoods of the best design."""

import contextlib
from collections.abc import Sequence

import attrs

from hedgerow import Request, Solution, Workspace
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.capacity.master import Learnt, Master
from hedgerow_plugins.solvers.capacity.search import Search
from hedgerow_plugins.solvers.lagrangian.nodes import Bounding, Root
from hedgerow_plugins.solvers.search.leader import Report, Turn
from hedgerow_plugins.solvers.search.rounds import part_of
from hedgerow_plugins.work import TimeLimitReached

_STEP = 0.2  # work of one step as a heuristic of the Lagrangian search


@attrs.frozen(eq=False)
class Orders:
    """A turn, with the `groups` of the routing cost, the `news` of other parts, and the root's point as a `guide`."""

    search: int
    request: Request
    turn: Turn
    groups: list[Ints]
    news: list[Learnt]
    depth_first: bool
    guide: Floats | None


@attrs.define(eq=False, kw_only=True)
class Progress(Report):
    learnt: Learnt
    guide: Floats | None  # the root's fractional point, if the turn began at the root


def search_of(
    workspace: Workspace, number: int, part: int, request: Request, groups: list[Ints], best: Solution | None
) -> Search:
    """The worker's search with these groups, ready for a turn."""
    own = attrs.evolve(request, seed=(request.seed + part) % 2**31)
    search = part_of(
        workspace, (number, len(groups)), "capacity", lambda: Search(Master(workspace, own, groups))
    )
    search.master.report, search.master.oracle.deadline = workspace.report, request.deadline
    with contextlib.suppress(TimeLimitReached):
        search.master.adopt(best)
    return search


def do_turn(workspace: Workspace, orders: Orders) -> Progress:
    turn = orders.turn
    search = search_of(workspace, orders.search, turn.part, orders.request, orders.groups, turn.best)
    master, began, known = search.master, search.master.work, search.master.incumbent.cost
    guide = None
    for learnt in orders.news:
        master.take(learnt)
    with contextlib.suppress(TimeLimitReached):
        if turn.tree.open:
            guide = search.branch(turn.tree, turn.work, orders.depth_first)
        else:
            search.explore(turn.work, turn.mate, orders.guide)
    found = master.incumbent.best if master.incumbent.cost < known else None
    return Progress(turn.tree, found, master.work - began, learnt=master.learnt(), guide=guide)


class ModuleSearch:
    """The master's neighbourhoods as a heuristic of the Lagrangian search, whose own dives suit modules badly."""

    def __init__(self, number: int, groups: list[Ints], workspace: Workspace, bounding: Bounding) -> None:
        self._bounding, designs = bounding, bounding.designs
        self._search = search_of(
            workspace, number, int(bounding.rng.integers(2**20)), designs.request, groups, None
        )

    def step(self, root: Root, guides: Sequence[Floats]) -> None:
        designs, master = self._bounding.designs, self._search.master
        master.report, began = designs.report, master.work - master.oracle.work  # the oracle is shared
        try:
            master.adopt(designs.incumbent.best)
            self._search.explore(_STEP, guide=root.point)
        finally:
            designs.incumbent.offer(master.incumbent.best)
            self._bounding.effort.work += master.work - master.oracle.work - began + 1e-3
