"""The capacity solver at work: in a worker for one request, and over all workers for one that comes alone."""

import contextlib
from functools import partial
from typing import cast

import attrs
import numpy as np

from hedgerow import HandOver, Pool, Request, Solution, Status, Task, TwoStageProblem, Workspace
from hedgerow_plugins.arrays import Ints
from hedgerow_plugins.geometry import bisect, labels_of
from hedgerow_plugins.network.problem.formulation import NetworkFormulation
from hedgerow_plugins.solvers.capacity.leader import TreeLeader
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.part import ModuleSearch, search_of
from hedgerow_plugins.solvers.capacity.search import SHORT_ROUND, Search
from hedgerow_plugins.solvers.capacity.survey import Survey, survey
from hedgerow_plugins.solvers.claims import formulation_of
from hedgerow_plugins.solvers.lagrangian.search import Search as LagrangianSearch
from hedgerow_plugins.solvers.lagrangian.session import first_partition
from hedgerow_plugins.solvers.lagrangian.sums import Sums
from hedgerow_plugins.solvers.search.chain import ChainedSolver
from hedgerow_plugins.solvers.search.incumbent import Incumbent, cost_of
from hedgerow_plugins.solvers.search.networks import cost_design, is_costing, require_plain, space_of
from hedgerow_plugins.solvers.search.rounds import Watch, handing_over, run_round
from hedgerow_plugins.solvers.search.routed_session import Groups, RoutedSession
from hedgerow_plugins.solvers.search.turns import take_turns
from hedgerow_plugins.solvers.sizes import SMALL, columns_of
from hedgerow_plugins.work import TimeLimitReached

_FIRST_ROUND = 0.5  # work; enough to settle a small network, with no worker kept waiting for long
_GROWTH = 1.6  # of the work per round. A MIP starts afresh in each, so what is redone stays in proportion
_LAST_ROUND = 1.0  # work; a network that needs longer rounds than this is searched by a tree
_FAR = 5  # times the gap that is asked for; with more left after one round, the tree begins at once
_WIDEST_TREE = 1500  # open variables; the tree's LP has a dense table of their square
_STRONGER = (
    0.1  # share of the gap by which the multipliers' bound must lead, to make up for their slower nodes
)
_MOST_LOSS, _MANY_GROUPS = (
    0.02,
    12,
)  # if the groups' means understate by this share of the gap, so many are made


def solve_in_worker(workspace: Workspace, request: Request, groups: int) -> Solution:
    formulation = formulation_of(workspace.problem)
    if is_costing(request):
        return cost_design(workspace, request)
    _require(request)
    search = Search(Master(workspace, request, similar_groups(formulation, request, groups)))
    incumbent, work = search.master.incumbent, _FIRST_ROUND
    with handing_over(lambda: incumbent.answer(search.trusted_bound)):
        with contextlib.suppress(TimeLimitReached):
            search.begin()
            while not search.settled and _worth_a_round(incumbent, work):
                search.prove(work)
                search.improve(0.0 if search.settled else work)
                work *= _GROWTH
        _require_agreement(incumbent, search.bound)
    return incumbent.answer(search.bound)


@attrs.frozen(eq=False)
class _Round:
    """What each worker is told for one round. `best` and `bound` are those of all workers."""

    search: int
    request: Request
    groups: list[Ints]
    best: Solution | None
    bound: float
    work: float


class CapacitySession(RoutedSession):
    """Leads a request through short rounds of MIPs, and a hard one then through a tree on all workers."""

    def __init__(self, solver: ChainedSolver, problem: TwoStageProblem, pool: Pool, groups: int) -> None:
        super().__init__(solver, problem, pool)
        self._most_groups = groups

    def require(self, request: Request) -> None:
        _require(request)

    def lead(self, number: int, incumbent: Incumbent, groups: Groups, watch: Watch) -> Solution:
        request = incumbent.request
        members = self._members(request, groups, self._most_groups)
        bound, hard = self._first_rounds(number, incumbent, members, watch)
        if not hard:
            return incumbent.answer(bound)
        with handing_over(partial(incumbent.answer, bound)), contextlib.suppress(TimeLimitReached):
            found = self._survey(number, incumbent, members, watch)
            if _is_stronger(found, bound, incumbent):
                bound = self._by_multipliers(number, incumbent, members, groups, found.multipliers, watch)
            if found.loss > _MOST_LOSS * (incumbent.cost - bound):
                members = self._members(request, groups, max(self._most_groups, _MANY_GROUPS))
        leader = TreeLeader(number, incumbent, bound, members, self.parts, self.culprit)
        with handing_over(leader.answer):
            take_turns(leader, self.pool, watch)
        _require_agreement(incumbent, leader.bound)
        return leader.answer()

    def _members(self, request: Request, groups: Groups, most: int) -> list[Ints]:
        """The scenarios that share a cut on the routing cost: the run's groups, joined or split to so many."""
        if not groups or (most > self._most_groups and most > len(groups[0].groups)):
            return similar_groups(self.formulation, request, most)
        labels = labels_of(*groups, most)
        return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]

    def _survey(self, number: int, incumbent: Incumbent, members: list[Ints], watch: Watch) -> Survey:
        """The other parts improve the design meanwhile."""
        request, best = incumbent.request, incumbent.best
        if self.formulation.graph.free_routing or best is None:
            return Survey(0.0, -np.inf)
        told = _Round(number, request, members, best, -np.inf, _FIRST_ROUND)
        tasks = [Task(("part", 0, False), survey, (number, request, members, best), self.culprit)]
        tasks += [
            Task(("part", p, False), _do_round, (told, p, False), self.culprit) for p in range(1, self.parts)
        ]
        found, *others = run_round(self.pool, tasks, watch)
        for design, _ in others:
            incumbent.offer(design)
        return cast(Survey, found)

    def _by_multipliers(
        self,
        number: int,
        incumbent: Incumbent,
        members: list[Ints],
        groups: Groups,
        bound: float,
        watch: Watch,
    ) -> float:
        """The bound of a Lagrangian search with this solver's neighbourhoods, once that is over or gives up."""
        graph, heuristics = self.formulation.graph, [partial(ModuleSearch, number, members)]
        sums = Sums.by_pair(graph)
        partition = first_partition(graph, sums, incumbent.request, groups, 2 * sums.count * len(graph.tails))
        search = LagrangianSearch(
            number, incumbent, partition, self.parts, heuristics, self.culprit, dives=False
        )
        search.bound = bound
        search.call_all_parts()
        try:
            take_turns(search, self.pool, watch)
        except (
            HandOver
        ):  # perhaps because its rows are in doubt, so the tree goes on from the bound without them
            return bound
        return search.bound

    def _first_rounds(
        self, number: int, incumbent: Incumbent, members: list[Ints], watch: Watch
    ) -> tuple[float, bool]:
        """Rounds of MIPs in HiGHS, which need no compiled code. Gives the bound, and whether a tree is to follow."""
        request, space = incumbent.request, space_of(incumbent.request)
        suits_tree = (
            0 < len(space.open) <= _WIDEST_TREE and np.isfinite(space.upper).all() and request.effort >= 1
        )
        bound, work = -np.inf, _FIRST_ROUND
        bound_gain, design_gain = np.inf, 0.0  # per unit of work, in the last round that tried for each
        polishing = False
        while True:
            # Near the gap, the MIP on all variables is also the likeliest to find a better design.
            near = incumbent.is_within(2 * request.gap, bound)
            proves = bound_gain >= design_gain or incumbent.best is None or near
            before = incumbent.cost
            with handing_over(partial(incumbent.answer, bound)):
                told = _Round(number, request, members, incumbent.best, bound, work)
                higher = self._round(told, proves, incumbent, watch)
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
            is_far = not incumbent.is_within(_FAR * request.gap, bound) and columns_of(self.problem) > SMALL
            if suits_tree and (work > _LAST_ROUND or is_far) and not polishing:
                return bound, True

    def _round(self, told: _Round, proves: bool, incumbent: Incumbent, watch: Watch) -> float:
        """Run one round, and give the incumbent its designs. Returns the best bound."""
        # Most small networks are settled in two rounds, before a worker would have started.
        brief = columns_of(self.problem) <= SMALL and told.work <= _FIRST_ROUND * _GROWTH
        tasks = [
            Task(("part", part, brief), _do_round, (told, part, proves and not part), self.culprit, brief)
            for part in range(1 if brief and proves else self.parts)
        ]
        designs, bounds = zip(*run_round(self.pool, tasks, watch), strict=True)
        incumbent.offer(min(designs, key=cost_of))
        _require_agreement(incumbent, max(bounds))
        return float(max(bounds))


def _do_round(workspace: Workspace, told: _Round, part: int, proves: bool) -> tuple[Solution | None, float]:
    """One worker's best design and bound after a round."""
    search = search_of(workspace, told.search, part, told.request, told.groups, told.best)
    search.bound = max(search.bound, told.bound)
    with contextlib.suppress(TimeLimitReached):
        if not search.begun:
            search.begin()
        (search.prove if proves else search.improve)(told.work)
    return search.master.incumbent.best, search.bound


def _is_stronger(found: Survey, bound: float, incumbent: Incumbent) -> bool:
    return found.multipliers - bound > _STRONGER * (incumbent.cost - bound)


def _require(request: Request) -> None:
    require_plain(request)
    if request.relaxed:
        raise HandOver("it solves no relaxation, since its rows hold only for whole modules")


def _require_agreement(incumbent: Incumbent, bound: float) -> None:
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
