"""The tasks of a worker that keeps a plan's master from round to round."""

import contextlib
from collections.abc import Sequence

import attrs
import numpy as np

from hedgerow import HandOver, Request, Solution, Status, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.outlooks.master import PlanMaster
from hedgerow_plugins.solvers.outlooks.mip import solve_mip
from hedgerow_plugins.solvers.outlooks.neighbourhoods import NeighbourhoodSearch
from hedgerow_plugins.solvers.outlooks.relaxation import Relaxation
from hedgerow_plugins.solvers.search.incumbent import cost_of
from hedgerow_plugins.solvers.search.rounds import part_of
from hedgerow_plugins.work import TimeLimitReached

_RELAXATION, _MENDING = 0.15, 0.25  # work for each span
_NODES = 300  # of the whole master's MIP, for each unit of work


@attrs.frozen(eq=False)
class Orders:
    """Which search a task belongs to, and which of its parts takes it."""

    search: int
    part: int
    request: Request


@attrs.frozen(eq=False)
class Progress:
    """What a task has found.

    Attributes:
        prices: for each span, on all of the network's variables.
        rows: for each span, rows on its open variables that the other workers should have too.
    """

    best: Solution | None = None
    bound: float = -np.inf
    prices: Sequence[Floats] = ()
    rows: Sequence[tuple[Floats, Floats]] = ()


class _Lane:
    def __init__(self, workspace: Workspace, orders: Orders) -> None:
        self.master = PlanMaster(workspace, orders.request)
        self.relaxation = Relaxation(self.master)
        self.neighbourhoods = NeighbourhoodSearch(self.master, orders.request.seed + orders.part)

    @classmethod
    def of(cls, workspace: Workspace, orders: Orders) -> "_Lane":
        lane = part_of(workspace, orders.search, "outlooks", lambda: cls(workspace, orders))
        lane.master.request = orders.request  # with the time that is left
        return lane

    def priced(self) -> Progress:
        master, relaxation = self.master, self.relaxation
        if not np.isfinite(relaxation.bound):
            return Progress(bound=relaxation.bound)
        prices = np.zeros((len(master.places), len(master.floor)))
        prices[:, master.open] = relaxation.prices()
        return Progress(bound=relaxation.bound, prices=list(prices))


def begin(workspace: Workspace, orders: Orders) -> Progress:
    """The relaxation, and a dive for a first plan."""
    lane, found = _Lane.of(workspace, orders), Progress()
    relaxation, count = lane.relaxation, len(lane.master.places)
    with contextlib.suppress(TimeLimitReached):
        relaxation.tighten(max(orders.request.gap / 20, 1e-5), _RELAXATION * count + 0.5)
        if not np.isfinite((found := lane.priced()).bound):
            return found
        workspace.report(Solution(Status.NO_SOLUTION, bound=found.bound))
        if (point := relaxation.dive()) is not None:
            lane.neighbourhoods.point = point
            found = attrs.evolve(found, best=mend(workspace, orders, _MENDING * count).best)
            workspace.report(found.best or Solution(Status.NO_SOLUTION))
        found = attrs.evolve(found, rows=relaxation.tight_rows())
    return found


def mend(workspace: Workspace, orders: Orders, work: float) -> Progress:
    """Go on with the dive's point, until it keeps its budgets."""
    lane = _Lane.of(workspace, orders)
    search = lane.neighbourhoods
    with contextlib.suppress(TimeLimitReached):
        if len(search.point) == lane.master.size:
            search.run(search.point, [0], work, until_mended=True)
            return Progress(lane.master.solution(search.point))
    return Progress()


def cost(workspace: Workspace, orders: Orders, design: Floats) -> Progress:
    master = _Lane.of(workspace, orders).master
    with contextlib.suppress(TimeLimitReached):
        return Progress(master.solution(master.point(design)))
    return Progress()


def improve(
    workspace: Workspace,
    orders: Orders,
    design: Floats,
    tops: Sequence[int],
    work: float,
    rows: Sequence[tuple[Floats, Floats]],
) -> Floats:
    """A plan that is no dearer."""
    lane = _Lane.of(workspace, orders)
    master = lane.master
    for span, own in enumerate(rows):
        master.span(span).rows.add(*own)
    with contextlib.suppress(TimeLimitReached):
        lane.neighbourhoods.run(master.point(design), tops, work)
    return master.design(lane.neighbourhoods.point)


def add_bounds(workspace: Workspace, orders: Orders, bounds: Sequence[tuple[int, Floats, float]]) -> Progress:
    """Each is a span, its prices, and the least that it costs under them."""
    lane = _Lane.of(workspace, orders)
    master = lane.master
    for span, prices, least in bounds:
        lane.relaxation.add_bound(span, prices[master.open], least - prices @ master.floor)
    with contextlib.suppress(TimeLimitReached):
        lane.relaxation.solve()
        return lane.priced()
    return Progress()


def branch(workspace: Workspace, orders: Orders, best: Solution | None, work: float) -> Progress:
    """Solve the whole master as a MIP, and check its finds, for about so much work."""
    lane, request, bound = _Lane.of(workspace, orders), orders.request, -np.inf
    master, relaxation, spans = lane.master, lane.relaxation, list(range(len(lane.master.places)))
    stop, free, last = master.work + work, np.ones(master.size, dtype=bool), None
    with contextlib.suppress(TimeLimitReached):
        while master.work < stop and bound < request.cutoff(cost_of(best)):
            start = None if best is None or best.first_stage is None else master.point(best.first_stage)
            gain = (
                0.0 if start is None else 0.9 * (master.merit(start, spans) - request.cutoff(cost_of(best)))
            )
            centre, known = relaxation.values[: master.size], master.knowledge
            answer = solve_mip(
                master, centre, free, start, max(gain, 0.0), int(_NODES * work) + 1, whole=True
            )
            bound = max(bound, answer.bound)
            if answer.point is None:
                break
            if master.passes(answer.point, spans):
                best = min(best, master.solution(answer.point), key=cost_of)
            if (
                known == master.knowledge == last
                and answer.finished
                and bound < request.cutoff(cost_of(best))
            ):
                raise HandOver("its master repeats an answer that no new row cuts off")
            last = known
    return Progress(best, bound)
