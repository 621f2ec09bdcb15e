"""The capacity solver at work: in a worker for one request, and over all workers for one that comes alone."""

import contextlib
import warnings
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from hedgerow import (
    Grouping,
    HedgerowWarning,
    Pool,
    Request,
    Session,
    Solution,
    Status,
    SubproblemSolver,
    Task,
    TwoStageProblem,
    Workspace,
)
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.geometry import bisect, labels_of
from hedgerow_plugins.network.routing import RoutingFailed
from hedgerow_plugins.solvers.answers import target
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.backends.model import Untrusted
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.search import FIRST_ROUND, GROWTH, SHORT_ROUND, Search, checked_answer
from hedgerow_plugins.solvers.routed import RoutedSession, cost_design, formulation_of, oracle_of
from hedgerow_plugins.solvers.search.incumbent import cost_of
from hedgerow_plugins.solvers.sizes import SMALL, columns_of
from hedgerow_plugins.work import TimeLimitReached

CULPRIT = "solver 'capacity'"


def can_answer(request: Request) -> bool:
    return (
        request.proximal is None
        and (request.fixed or not request.relaxed)
        and bool((request.lower >= 0).all())
    )


def solve_in_worker(workspace: Workspace, request: Request, groups: int) -> Solution:
    """One request from start to end. What the path LPs cannot settle goes to the extensive form."""
    try:
        if request.fixed:
            return cost_design(workspace, request)
        search = _new_search(workspace, request, _similar(workspace.problem, request, groups))
        with contextlib.suppress(TimeLimitReached):
            search.begin()
            work = FIRST_ROUND
            while not search.settled and _worth_a_round(request, work, search.master.best):
                search.prove(work)
                search.improve(0.0 if search.settled else work)
                work *= GROWTH
        return checked_answer(search.master.best, search.bound, request)
    except (RoutingFailed, Untrusted):
        return Highs().solve(workspace.problem, request, workspace)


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
    """A lone request is searched in rounds of equal work, so that every run goes the same way.

    One worker raises the bound while that gains more than a better design; the others look for one.
    """

    def __init__(self, solver: SubproblemSolver, problem: TwoStageProblem, pool: Pool, groups: int) -> None:
        super().__init__(solver, problem, pool)
        self._most_groups, self._searches = groups, 0
        self._groups: list[Ints] | None = None

    def use_groups(self, grouping: Grouping, vectors: Floats) -> None:
        """The run's groups give the mean scenarios."""
        labels = labels_of(grouping, vectors, self._most_groups)
        self._groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]

    def solve(self, requests: Sequence[Request], watch: Callable[[Solution], None]) -> list[Solution]:
        if len(requests) > 1 or requests[0].fixed or not can_answer(requests[0]):
            return super().solve(requests, watch)
        try:
            return [self._search(requests[0], watch)]
        except RoutingFailed:
            message = (
                "the network's numbers are too far apart for the solver 'capacity', so 'highs' takes over"
            )
            warnings.warn(message, HedgerowWarning, stacklevel=2)
            return Session(Highs(), self.problem, self.pool).solve(requests, watch)

    def _search(self, request: Request, watch: Callable[[Solution], None]) -> Solution:
        whole, start = request.has_objective_of(self.problem), request.start
        groups = (self._groups if whole else None) or _similar(self.problem, request, self._most_groups)
        inside = start is not None and ((start >= request.lower) & (start <= request.upper)).all()
        best = self.costed.get(start.tobytes()) if start is not None and inside and whole else None
        best = attrs.evolve(best, bound=None) if best and best.objective is not None else None
        request = attrs.evolve(request, deadline=request.begin())
        bound, work, small = -np.inf, FIRST_ROUND, columns_of(self.problem) <= SMALL
        self._searches += 1
        bound_gain, design_gain, polish = np.inf, 0.0, False
        while True:
            # Near the gap, the whole MIP is also the likeliest to find a better design.
            near = cost_of(best) <= target(bound, 2 * request.gap)
            proves = bound_gain >= design_gain or best is None or near
            told = _Round(self._searches, request, groups, best, bound, work)
            brief = small and work <= FIRST_ROUND * GROWTH  # most small networks are settled by then
            tasks = [
                Task(
                    ("search", part, brief), _search_round, (told, part, proves and not part), CULPRIT, brief
                )
                for part in range(1 if brief and proves else self.parts)
            ]
            answers = self.pool.map(tasks, lambda _, so_far: watch(so_far))
            if any(each is None for each in answers):
                raise RoutingFailed
            better = min([best, *(each[0] for each in answers)], key=cost_of)
            higher = max(bound, *(each[1] for each in answers))
            design_gain = (cost_of(best) - cost_of(better)) / work if best else 0.0
            bound_gain = (higher - bound) / work if proves else bound_gain
            best, bound, work = better, higher, work * GROWTH
            so_far = checked_answer(best, bound, request)
            proved = so_far.status is Status.OPTIMAL
            # Designs improve in whole modules, so the one that first meets the gap is often one module short.
            polish = (
                proved
                and not polish
                and work < SHORT_ROUND
                and cost_of(best) > target(bound, request.gap / 2)
            )
            over = (proved and not polish) or so_far.status is Status.INFEASIBLE or request.deadline.passed
            if over or not _worth_a_round(request, work, best):
                return so_far
            watch(so_far)


def _worth_a_round(request: Request, work: float, best: Solution | None) -> bool:
    """Below full effort, a search ends once it has a design and its rounds have grown to some length."""
    return request.effort >= 1 or best is None or work < 30 * request.effort


def _search_round(
    workspace: Workspace, told: _Round, part: int, proves: bool
) -> tuple[Solution | None, float] | None:
    """One worker's round: its best design and its bound; None if the numbers have defeated it."""
    fresh = workspace.cache.get("number") != told.search
    if fresh:
        workspace.cache["number"] = told.search
        seed = (told.request.seed + part) % 2**31
        workspace.cache["search"] = _new_search(workspace, attrs.evolve(told.request, seed=seed), told.groups)
    search: Search = workspace.cache["search"]
    search.master.oracle.deadline, search.bound = told.request.deadline, max(search.bound, told.bound)
    try:
        with contextlib.suppress(TimeLimitReached):
            search.master.adopt(told.best)
            if fresh:
                search.begin()
            (search.prove if proves else search.improve)(told.work)
    except (RoutingFailed, Untrusted):
        return None
    return search.master.best, search.bound


def _similar(problem: TwoStageProblem, request: Request, count: int) -> list[Ints]:
    demands = formulation_of(problem).graph.demands[list(request.scenarios)]
    return list(bisect(demands, np.arange(len(demands)), count))


def _new_search(workspace: Workspace, request: Request, groups: list[Ints]) -> Search:
    problem, oracle = workspace.problem, oracle_of(workspace, request)
    return Search(
        Master(problem, formulation_of(problem), request, oracle, groups, workspace.report), workspace.report
    )
