"""The Lagrangian solver at work: in a worker for one request, and over all workers for one that comes alone."""

import itertools

import attrs
import numpy as np

from hedgerow import HandOver, Pool, Request, Solution, TwoStageProblem, Workspace
from hedgerow_plugins.geometry import labels_of
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.network.problem.formulation import NetworkFormulation
from hedgerow_plugins.network.problem.strength import needs_commodities
from hedgerow_plugins.network.routing.shortest_paths import ShortestPaths
from hedgerow_plugins.solvers.claims import formulation_of
from hedgerow_plugins.solvers.lagrangian.aggregation import Partition
from hedgerow_plugins.solvers.lagrangian.neighbourhoods import Neighbourhoods
from hedgerow_plugins.solvers.lagrangian.rerouting import Rerouting
from hedgerow_plugins.solvers.lagrangian.search import Search
from hedgerow_plugins.solvers.lagrangian.sums import Sums
from hedgerow_plugins.solvers.search.chain import ChainedSolver
from hedgerow_plugins.solvers.search.incumbent import Incumbent
from hedgerow_plugins.solvers.search.networks import cost_design, is_costing, require_plain, space_of
from hedgerow_plugins.solvers.search.rounds import Watch, handing_over
from hedgerow_plugins.solvers.search.routed_session import Groups, RoutedSession
from hedgerow_plugins.solvers.search.turns import take_turns, take_turns_here

_LEAST_ENTRIES = 10_000  # flows; with fewer, a step's time goes to its overhead, so more aggregates are free
_HEURISTICS = (Neighbourhoods, Rerouting)


def solve_in_worker(workspace: Workspace, request: Request, flows: int) -> Solution:
    formulation = formulation_of(workspace.problem)
    if is_costing(request):
        return cost_design(workspace, request)
    _require(request)
    request = attrs.evolve(request, deadline=request.begin())
    number = next(workspace.cache.setdefault("searches", itertools.count()))
    partition = first_partition(formulation.graph, _sums_of(formulation), request, None, flows)
    search = Search(number, Incumbent(request), partition, 1, _HEURISTICS)
    with handing_over(search.answer):
        take_turns_here(search, workspace)
    return search.answer()


class LagrangianSession(RoutedSession):
    def __init__(self, solver: ChainedSolver, problem: TwoStageProblem, pool: Pool, flows: int) -> None:
        super().__init__(solver, problem, pool)
        self._flows = flows

    def require(self, request: Request) -> None:
        _require(request)

    def lead(self, number: int, incumbent: Incumbent, groups: Groups, watch: Watch) -> Solution:
        graph, sums = self.formulation.graph, _sums_of(self.formulation)
        partition = first_partition(graph, sums, incumbent.request, groups, self._flows)
        search = Search(number, incumbent, partition, self.parts, _HEURISTICS, self.culprit)
        with handing_over(search.answer):
            take_turns(search, self.pool, watch, lambda: search.alone and not search.wants_workers)
            search.call_all_parts()
            take_turns(search, self.pool, watch)
        return search.answer()


def _require(request: Request) -> None:
    require_plain(request)
    space = space_of(request)
    if request.relaxed and request.effort >= 1:
        raise HandOver("its multipliers only estimate a relaxation, and an exact one is asked for")
    if not np.isfinite(space.upper).all():
        raise HandOver("it needs a limit on the count of every module")
    if not len(space.open) or (space.lower > request.upper).any():
        raise HandOver("the bounds leave it no designs to choose from")


def _sums_of(formulation: NetworkFormulation) -> Sums:
    apart = not formulation.by_origin or needs_commodities(formulation.graph, formulation.decisions)
    return Sums.by_pair(formulation.graph) if apart else Sums.as_in(formulation.flows)


def first_partition(graph: Graph, sums: Sums, request: Request, groups: Groups, flows: int) -> Partition:
    """The run's groups, joined or split to a size that is quick, and the heaviest scenario by itself."""
    scenarios = np.array(request.scenarios)
    demands = graph.demands[scenarios]
    vectors = groups[1] if groups and groups[1].any() else demands
    one_group = np.zeros(len(scenarios), dtype=np.int64)
    partition = Partition(graph, sums, scenarios, request.weights, vectors, one_group)
    most = flows // partition.entries
    least = min(flows, _LEAST_ENTRIES) // partition.entries
    if groups:
        partition = attrs.evolve(partition, labels=labels_of(groups[0], vectors, max(most - 1, 1)))
    hops = ShortestPaths(graph).trees(np.ones(len(graph.tails))).distances
    heaviest = int(scenarios[np.argmax(demands @ np.where(np.isfinite(hops), hops, 0))])
    few = len(scenarios) <= 2.5 * least
    count = len(scenarios) if few else max(min(partition.count + 1, most), least)
    return partition.split(count, [heaviest])
