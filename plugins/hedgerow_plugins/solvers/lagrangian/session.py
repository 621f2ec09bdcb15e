"""The Lagrangian solver at work: in a worker for one request, and over all workers for one that comes alone."""

import contextlib
import itertools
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
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.geometry import labels_of
from hedgerow_plugins.network.paths import ShortestPaths
from hedgerow_plugins.network.strength import needs_commodities
from hedgerow_plugins.solvers.benders.solver import CutSolver
from hedgerow_plugins.solvers.lagrangian.aggregation import Partition
from hedgerow_plugins.solvers.lagrangian.designs import space_of
from hedgerow_plugins.solvers.lagrangian.nodes import Unsettled
from hedgerow_plugins.solvers.lagrangian.part import Orders, Outcome, do_round
from hedgerow_plugins.solvers.lagrangian.search import Search
from hedgerow_plugins.solvers.routed import RoutedSession, cost_design, formulation_of
from hedgerow_plugins.solvers.search.incumbent import cost_of

CULPRIT = "solver 'lagrangian'"
_LEAST_ENTRIES = 10_000  # flows; with fewer, a step's time goes to its overhead, so more aggregates are free


def can_search(request: Request) -> bool:
    """A relaxed answer from here is only an estimate, and the tree needs a box with something in it."""
    space = space_of(request)
    boxed = len(space.open) and np.isfinite(space.upper).all() and (space.lower >= 0).all()
    exact = request.relaxed and request.effort >= 1
    return bool(boxed and (space.lower <= request.upper).all() and not exact and request.proximal is None)


def solve_in_worker(workspace: Workspace, request: Request, flows: int) -> Solution:
    if request.fixed and request.proximal is None and (request.lower >= 0).all():
        return cost_design(workspace, request)
    if can_search(request):
        number = workspace.cache["searches"] = workspace.cache.get("searches", 0) + 1
        request = attrs.evolve(request, deadline=request.begin())
        search = Search(number, request, _first_partition(workspace.problem, request, None, flows), None, 1)
        with contextlib.suppress(Unsettled):
            return _run(search, request, lambda orders, _: [do_round(workspace, orders[0])], lambda _: None)
    return CutSolver().solve(workspace.problem, request, workspace)


class LagrangianSession(RoutedSession):
    """What the ascent cannot settle goes to `cuts`, from the best design so far."""

    def __init__(
        self,
        solver: SubproblemSolver,
        problem: TwoStageProblem,
        pool: Pool,
        cuts: Callable[[], Session],
        flows: int,
    ) -> None:
        super().__init__(solver, problem, pool)
        self._cuts, self._flows, self._numbers = cuts, flows, itertools.count()
        self._groups: tuple[Grouping, Floats] | None = None

    def use_groups(self, grouping: Grouping, vectors: Floats) -> None:
        self._groups = grouping, vectors

    def solve(self, requests: Sequence[Request], watch: Callable[[Solution], None]) -> list[Solution]:
        if len(requests) > 1 or not can_search(requests[0]):
            return super().solve(requests, watch)
        request = attrs.evolve(requests[0], deadline=requests[0].begin())
        whole, start = request.has_objective_of(self.problem), request.start
        inside = start is not None and ((start >= request.lower) & (start <= request.upper)).all()
        best = self.costed.get(start.tobytes()) if start is not None and inside and whole else None
        best = attrs.evolve(best, bound=None) if best and best.objective is not None else None
        partition = _first_partition(self.problem, request, self._groups if whole else None, self._flows)
        search = Search(next(self._numbers), request, partition, best, self.parts)

        def run(orders: Sequence[Orders], brief: bool) -> list[Outcome | None]:
            tasks = [Task(("part", own.part, brief), do_round, (own,), CULPRIT, brief) for own in orders]
            return self.pool.map(tasks, lambda _, so_far: watch(so_far))

        try:
            return [_run(search, request, run, watch)]
        except Unsettled:
            message = "the solver 'lagrangian' cannot close this network's gap, so 'cuts' takes over"
            if search.best:  # or else there may be no design, and then no multipliers are large enough
                warnings.warn(message, HedgerowWarning, stacklevel=2)
            cuts, start = self._cuts(), search.best.first_stage if search.best else start
            if self._groups:
                cuts.use_groups(*self._groups)
            return cuts.solve([attrs.evolve(request, start=start)], watch)


def _run(
    search: Search,
    request: Request,
    run: Callable[[Sequence[Orders], bool], Sequence[Outcome | None]],
    watch: Callable[[Solution], None],
) -> Solution:
    """Below full effort, a search ends once it has a design and has done some work."""
    while not search.done and not request.deadline.passed:
        search.round(run)
        if request.relaxed and search.point is not None and np.isfinite(search.bound):
            return Solution(
                Status.FEASIBLE, space_of(request).design(search.point), search.bound, search.bound
            )
        if request.effort < 1 and cost_of(search.best) < np.inf and search.work >= 10 * request.effort:
            break
        watch(search.answer())
    return search.answer()


def _first_partition(
    problem: TwoStageProblem, request: Request, groups: tuple[Grouping, Floats] | None, flows: int
) -> Partition:
    """The run's groups, joined or split to a size that is quick, and the heaviest scenario by itself."""
    formulation, scenarios = formulation_of(problem), np.array(request.scenarios)
    graph, demands = formulation.graph, formulation.graph.demands[scenarios]
    apart = formulation.by_origin and needs_commodities(graph, formulation.decisions)
    sums = np.arange(len(graph.sources)) if apart else formulation.flows.aggregate_of
    vectors = groups[1] if groups and groups[1].any() else demands
    partition = Partition(
        graph, sums, scenarios, request.weights, vectors, np.zeros(len(scenarios), dtype=np.int64)
    )
    most, least = flows // partition.entries, min(flows, _LEAST_ENTRIES) // partition.entries
    if groups:
        partition = attrs.evolve(partition, labels=labels_of(groups[0], vectors, max(most - 1, 1)))
    hops = ShortestPaths(graph).trees(np.ones(len(graph.tails))).distances
    heaviest = int(scenarios[np.argmax(demands @ np.where(np.isfinite(hops), hops, 0))])
    few = len(scenarios) <= 2.5 * least
    count = len(scenarios) if few else max(min(partition.count + 1, most), least)
    return partition.split(count, [heaviest])
