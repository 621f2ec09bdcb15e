"""The course of a request that has all workers: rounds of MIPs, and for a hard network a survey and a tree."""

import contextlib
from functools import partial
from typing import cast

import numpy as np

from hedgerow import HandOver, Pool, Request, Solution, Task, TwoStageProblem
from hedgerow_plugins.arrays import Ints
from hedgerow_plugins.geometry import labels_of
from hedgerow_plugins.solvers.capacity.leader import TreeLeader
from hedgerow_plugins.solvers.capacity.mip_rounds import (
    FIRST_ROUND,
    Round,
    do_round,
    first_rounds,
    require_agreement,
    require_whole,
    similar_groups,
)
from hedgerow_plugins.solvers.capacity.part import ModuleSearch
from hedgerow_plugins.solvers.capacity.survey import Survey, survey
from hedgerow_plugins.solvers.lagrangian.search import Search as LagrangianSearch
from hedgerow_plugins.solvers.lagrangian.session import first_partition
from hedgerow_plugins.solvers.lagrangian.sums import Sums
from hedgerow_plugins.solvers.search.chain import ChainedSolver
from hedgerow_plugins.solvers.search.incumbent import Incumbent
from hedgerow_plugins.solvers.search.rounds import Watch, handing_over, run_round
from hedgerow_plugins.solvers.search.routed_session import Groups, RoutedSession
from hedgerow_plugins.solvers.search.turns import take_turns
from hedgerow_plugins.work import TimeLimitReached

# Share of the gap by which the multipliers' bound must lead, to make up for their slower nodes.
_STRONGER = 0.1
_MOST_LOSS = 0.02  # share of the gap by which the groups' means may understate the routing cost
_MANY_GROUPS = 12  # that are made where they understate it by more


class CapacitySession(RoutedSession):
    """Leads a request through short rounds of MIPs, and a hard one then through a tree on all workers."""

    def __init__(self, solver: ChainedSolver, problem: TwoStageProblem, pool: Pool, groups: int) -> None:
        super().__init__(solver, problem, pool)
        self._most_groups = groups

    def require(self, request: Request) -> None:
        require_whole(request)

    def lead(self, number: int, incumbent: Incumbent, groups: Groups, watch: Watch) -> Solution:
        request = incumbent.request
        members = self._members(request, groups, self._most_groups)
        bound, hard = first_rounds(self, number, incumbent, members, watch)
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
        require_agreement(incumbent, leader.bound)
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
        told = Round(number, request, members, best, -np.inf, FIRST_ROUND)
        tasks = [Task(("part", 0, False), survey, (number, request, members, best), self.culprit)]
        tasks += [
            Task(("part", p, False), do_round, (told, p, False), self.culprit) for p in range(1, self.parts)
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
        except HandOver:
            # Its rows may be in doubt, so the tree goes on from the bound without them.
            return bound
        return search.bound


def _is_stronger(found: Survey, bound: float, incumbent: Incumbent) -> bool:
    return found.multipliers - bound > _STRONGER * (incumbent.cost - bound)
