"""Rounds of MIPs in HiGHS, which settle an easy network: within one worker, or led over all."""

import contextlib
from functools import partial

import attrs
import numpy as np

from hedgerow import HandOver, Request, Solution, Status, Task, Workspace
from hedgerow_plugins.arrays import Ints
from hedgerow_plugins.geometry import bisect
from hedgerow_plugins.network.problem.formulation import NetworkFormulation
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.part import search_of
from hedgerow_plugins.solvers.capacity.search import SHORT_ROUND, Search
from hedgerow_plugins.solvers.claims import formulation_of
from hedgerow_plugins.solvers.search.incumbent import Incumbent, cost_of
from hedgerow_plugins.solvers.search.networks import cost_design, is_costing, require_plain, space_of
from hedgerow_plugins.solvers.search.rounds import Watch, handing_over, run_round
from hedgerow_plugins.solvers.search.routed_session import RoutedSession
from hedgerow_plugins.solvers.sizes import SMALL, columns_of
from hedgerow_plugins.work import TimeLimitReached

FIRST_ROUND = 0.5  # work; enough to settle a small network, with no worker kept waiting for long
_GROWTH = 1.6  # of the work per round. A MIP starts afresh in each, so what is redone stays in proportion
_LAST_ROUND = 1.0  # work; a network that needs longer rounds than this is searched by a tree
_FAR = 5  # times the gap that is asked for; with more left after one round, the tree begins at once
_WIDEST_TREE = 1500  # open variables; the tree's LP has a dense table of their square


def solve_in_worker(workspace: Workspace, request: Request, groups: int) -> Solution:
    formulation = formulation_of(workspace.problem)
    if is_costing(request):
        return cost_design(workspace, request)
    require_whole(request)
    search = Search(Master(workspace, request, similar_groups(formulation, request, groups)))
    incumbent, work = search.master.incumbent, FIRST_ROUND
    with handing_over(lambda: incumbent.answer(search.trusted_bound)):
        with contextlib.suppress(TimeLimitReached):
            search.begin()
            while not search.settled and _worth_a_round(incumbent, work):
                search.prove(work)
                search.improve(0.0 if search.settled else work)
                work *= _GROWTH
        require_agreement(incumbent, search.bound)
    return incumbent.answer(search.bound)


@attrs.frozen(eq=False)
class Round:
    """What each worker is told for one round. `best` and `bound` are those of all workers."""

    search: int
    request: Request
    groups: list[Ints]
    best: Solution | None
    bound: float
    work: float


def first_rounds(
    session: RoutedSession, number: int, incumbent: Incumbent, members: list[Ints], watch: Watch
) -> tuple[float, bool]:
    """Rounds of MIPs in HiGHS, which need no compiled code. Gives the bound, and whether a tree is to follow."""
    request, space = incumbent.request, space_of(incumbent.request)
    suits_tree = (
        0 < len(space.open) <= _WIDEST_TREE and np.isfinite(space.upper).all() and request.effort >= 1
    )
    bound, work = -np.inf, FIRST_ROUND
    bound_gain, design_gain = np.inf, 0.0  # per unit of work, in the last round that tried for each
    polishing = False
    while True:
        # Near the gap, the MIP on all variables is also the likeliest to find a better design.
        near = incumbent.is_within(2 * request.gap, bound)
        proves = bound_gain >= design_gain or incumbent.best is None or near
        before = incumbent.cost
        with handing_over(partial(incumbent.answer, bound)):
            told = Round(number, request, members, incumbent.best, bound, work)
            higher = _round(session, told, proves, incumbent, watch)
        design_gain = (before - incumbent.cost) / work if before < np.inf else 0.0
        bound_gain = (higher - bound) / work if proves else bound_gain
        bound, work = higher, work * _GROWTH
        so_far = incumbent.answer(bound)
        settled = so_far.status in (Status.OPTIMAL, Status.INFEASIBLE)
        # Designs improve in whole modules, so the one that first meets the gap is often one module short.
        barely_proved = settled and not incumbent.is_within(request.gap / 2, bound)
        polishing = barely_proved and not polishing and work < SHORT_ROUND
        if (settled and not polishing) or request.deadline.passed or not _worth_a_round(incumbent, work):
            return bound, False
        watch(so_far)
        is_far = not incumbent.is_within(_FAR * request.gap, bound) and columns_of(session.problem) > SMALL
        if suits_tree and (work > _LAST_ROUND or is_far) and not polishing:
            return bound, True


def _round(session: RoutedSession, told: Round, proves: bool, incumbent: Incumbent, watch: Watch) -> float:
    """Run one round, and give the incumbent its designs. Returns the best bound."""
    # Most small networks are settled in two rounds, before a worker would have started.
    brief = columns_of(session.problem) <= SMALL and told.work <= FIRST_ROUND * _GROWTH
    tasks = [
        Task(("part", part, brief), do_round, (told, part, proves and not part), session.culprit, brief)
        for part in range(1 if brief and proves else session.parts)
    ]
    designs, bounds = zip(*run_round(session.pool, tasks, watch), strict=True)
    incumbent.offer(min(designs, key=cost_of))
    require_agreement(incumbent, max(bounds))
    return float(max(bounds))


def do_round(workspace: Workspace, told: Round, part: int, proves: bool) -> tuple[Solution | None, float]:
    """One worker's best design and bound after a round."""
    search = search_of(workspace, told.search, part, told.request, told.groups, told.best)
    search.bound = max(search.bound, told.bound)
    with contextlib.suppress(TimeLimitReached):
        if not search.begun:
            search.begin()
        (search.prove if proves else search.improve)(told.work)
    return search.master.incumbent.best, search.bound


def require_whole(request: Request) -> None:
    require_plain(request)
    if request.relaxed:
        raise HandOver("it solves no relaxation, since its rows hold only for whole modules")


def require_agreement(incumbent: Incumbent, bound: float) -> None:
    if incumbent.contradicts(bound):
        raise HandOver(f"its master gave the bound {bound:.10g}, beyond a design of {incumbent.cost:.10g}")


def _worth_a_round(incumbent: Incumbent, work: float) -> bool:
    """Below full effort, a search ends once it has a design and its rounds have grown to some length."""
    effort = incumbent.request.effort
    return effort >= 1 or incumbent.best is None or work < 30 * effort


def similar_groups(formulation: NetworkFormulation, request: Request, count: int) -> list[Ints]:
    """Groups of scenarios with like demands, as positions in the request."""
    demands = formulation.graph.demands[list(request.scenarios)]
    return bisect(demands, np.arange(len(demands)), count)
