"""The course of a search by tolls: the relaxation, a dive, and the hand-over."""

import math
from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np

from hedgerow import HandOver, Request, Solution, Status
from hedgerow_plugins.solvers.search.incumbent import Incumbent, key_of
from hedgerow_plugins.solvers.search.networks import require_plain
from hedgerow_plugins.solvers.search.rounds import Watch
from hedgerow_plugins.solvers.search.routed_session import Groups, RoutedSession
from hedgerow_plugins.solvers.tolls.assignment import cheapest_traffic
from hedgerow_plugins.solvers.tolls.market import Market

_RELAXING = 50  # steps before the dive; the bound then gains only hundredths of a percent
_STAGES, _STEPS_PER_STAGE = 12, 5  # of the dive
_PATIENCE, _LEAST_GAIN = 40, 1e-3  # after it, the search ends once so many steps gain less than this share


class TollSession(RoutedSession):
    """Its designs cost at most what it says. Only the last one is routed exactly, if there is time."""

    uses_groups = False

    def require(self, request: Request) -> None:
        require_plain(request)
        if request.relaxed or not np.isfinite(request.upper).all():
            raise HandOver("it solves no relaxation, and takes no unlimited count")

    def lead(self, number: int, incumbent: Incumbent, groups: Groups, watch: Watch) -> Solution:
        request, graph, bound = incumbent.request, self.formulation.graph, -math.inf
        route = partial(cheapest_traffic, self.pool, self.parts, np.array(request.scenarios))
        traffic = route(np.zeros((len(request.scenarios), len(graph.given))))
        market = Market(graph, request, self.problem.offset, traffic)
        for share in _shares_to_fix(incumbent):
            if share:
                market.fix(traffic, share)
            cheapest = route(tolls := market.tolls(traffic.loads))
            bound = max(bound, market.bound(tolls, cheapest))
            traffic = market.step(traffic, cheapest)
            incumbent.offer(Solution(Status.FEASIBLE, *market.design(traffic)))
            watch(so_far := incumbent.answer(bound))
            if so_far.status is Status.OPTIMAL or request.deadline.passed:
                return so_far
        self._route_exactly(incumbent)
        raise HandOver("its tolls have settled, and it has no tree to close the gap", incumbent.answer(bound))

    def _route_exactly(self, incumbent: Incumbent) -> None:
        """The next solver begins from a design only if the run knows its true cost."""
        request, design = incumbent.request, incumbent.design
        if design is None or not request.has_objective_of(self.problem):
            return
        [exact] = self.solve([attrs.evolve(request, lower=design, upper=design)], lambda _: None)
        if exact.status is Status.OPTIMAL:
            self.costed[key_of(design)] = incumbent.best = exact


def _shares_to_fix(incumbent: Incumbent) -> Iterator[float]:
    """For each step, the share of the fractional counts to round before it."""
    yield from [0.0] * _RELAXING
    for left in range(_STAGES, 0, -1):
        yield from [1 / left] + [0.0] * (_STEPS_PER_STAGE - 1)
    while True:
        before = incumbent.cost
        yield from ([1.0] + [0.0] * (_STEPS_PER_STAGE - 1)) * (_PATIENCE // _STEPS_PER_STAGE)
        if not incumbent.cost < before - _LEAST_GAIN * abs(incumbent.cost):
            return
