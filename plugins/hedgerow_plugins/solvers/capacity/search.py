"""The course of one request in one worker: the relaxation, a dive, then MIPs on the whole and on parts."""

import time
from collections.abc import Callable

import numpy as np

from hedgerow import Request, Solution, Status
from hedgerow_plugins.network.narrowing import enough
from hedgerow_plugins.network.routing import RoutingFailed
from hedgerow_plugins.solvers.answers import answer, target
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.mip import solve_mip
from hedgerow_plugins.solvers.capacity.neighbourhoods import NeighbourhoodSearch
from hedgerow_plugins.solvers.capacity.relaxation import Relaxation
from hedgerow_plugins.solvers.search.incumbent import cost_of

FIRST_ROUND = 0.5  # work; enough to settle a small network, with no worker kept waiting for long
GROWTH = 1.6  # of the work per round. A MIP starts afresh in each, so what is redone stays in proportion
_FIRST_RELAXATION = 1.0  # work, after which a design matters more than the last of the bound
SHORT_ROUND = 1.0  # work; shorter rounds aim well within the gap, since that costs next to nothing
_CHECKED = 3  # finds of a MIP, the best first; the earlier ones mostly fail for the same reasons


def checked_answer(best: Solution | None, bound: float, request: Request) -> Solution:
    """A bound above a known cost shows that the numbers have defeated the master."""
    if bound > cost_of(best) + 1e-6 * abs(cost_of(best)) + 1e-12:
        raise RoutingFailed
    return answer(best, bound, request)


class Search:
    """One worker's search, which goes on from round to round.

    Attributes:
        bound: proved for the whole request; infinite if it has no solution.
    """

    def __init__(self, master: Master, report: Callable[[Solution], None]) -> None:
        self.master, self._report = master, report
        self._relaxation = Relaxation(master)
        self._neighbourhoods = NeighbourhoodSearch(master, self._relaxation)
        self.bound, self._reported = -np.inf, 0.0
        self._gap = master.request.gap
        space = master.space
        self._widest = np.minimum(space.upper, enough(master.oracle.graph)[space.open])

    @property
    def settled(self) -> bool:
        return self.master.upper_bound <= target(self.bound, self._gap, self.master.request.absolute_gap)

    def begin(self) -> None:
        """A first bound and a first good design."""
        master, start = self.master, self.master.request.start
        inner = self._widest
        given = None if start is None else np.round(master.space.point(start)) + 0.0
        if given is not None and master.admits(given) and (master.best or master.true_cost(given) < np.inf):
            inner = given + 0.1 * np.clip(self._widest - given, 0, 1)
        self._relaxation.tighten(inner, max(self._gap / 20, 1e-5), _FIRST_RELAXATION)
        self._raise(self._relaxation.bound)
        lower = np.zeros(len(inner))
        while not self.settled and (point := self._relaxation.dive(lower)) is not None:
            if (
                master.value(point) >= master.upper_bound
                or master.true_cost(point) < np.inf
                or (point == lower).all()
            ):
                break
            lower = point

    def improve(self, work: float) -> None:
        self._neighbourhoods.run(work, target(self.bound, self._aim(work)))

    def prove(self, work: float) -> None:
        """Raise the bound: by more cuts while those help, then by branching."""
        master, relaxation = self.master, self._relaxation
        stop, left = master.work + work, (master.upper_bound - self.bound) / max(abs(self.bound), 1e-300)
        tolerance = max(min(left, 0.05) / 200, 1e-6)
        if not relaxation.tighten(self._widest, tolerance, work):
            self._raise(relaxation.bound)
            return
        if master.groups and master.costing_work < work / 8:
            relaxation.tighten(self._widest, tolerance, work / 4, exact=True)
        self._raise(relaxation.bound)
        everything = np.ones(len(self._widest), dtype=bool)
        while (
            self.bound < np.inf
            and master.upper_bound > target(self.bound, self._aim(work), master.request.absolute_gap)
            and master.work < stop
        ):
            best = master.best.first_stage if master.best else None
            start = None if best is None else master.space.point(best)
            known = len(master.needed), len(master.cut_rhs), master.upper_bound
            rows = [relaxation.tight, *master.needed]
            found = solve_mip(
                master,
                rows,
                relaxation.point,
                everything,
                start,
                self._gap / 5 if work < SHORT_ROUND or master.groups else 0.999 * self._gap,
                stop - master.work,
                self._raise,
            )
            self._raise(found.bound)
            for point in found.points[:_CHECKED]:
                if master.screen(point, master.upper_bound):
                    master.true_cost(point)
            if (
                found.finished
                and start is not None
                and master.groups
                and master.value(start) < master.upper_bound
            ):
                master.true_cost(start)  # it was costed elsewhere, so its cuts are not here
            if found.finished and known == (len(master.needed), len(master.cut_rhs), master.upper_bound):
                if self.settled:
                    return
                raise RoutingFailed  # the MIP would only give the same answer again

    def _aim(self, work: float) -> float:
        return self._gap / 4 if work < SHORT_ROUND else self._gap

    def _raise(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            if time.monotonic() > self._reported + 0.5 and bound < np.inf:
                self._reported = time.monotonic()
                self._report(Solution(Status.NO_SOLUTION, bound=min(bound, self.master.upper_bound)))
