"""The course of one request: a first point, the relaxation, then branch and cut."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial

import attrs
import numpy as np

from hedgerow import HandOver, Pool, Solution, Status, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.backends.model import node_limit
from hedgerow_plugins.solvers.benders.cuts.matrices import is_narrow
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.decomposition import Decomposition, Separate
from hedgerow_plugins.solvers.benders.heuristics.diving import dive
from hedgerow_plugins.solvers.benders.job import Job, is_enumerable
from hedgerow_plugins.solvers.benders.master.external import SolveMaster, resolve
from hedgerow_plugins.solvers.benders.master.level import LevelMethod
from hedgerow_plugins.solvers.benders.master.root import relax_in_out
from hedgerow_plugins.solvers.benders.parallel.subtrees import search_in_parallel
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.floors import floors_of
from hedgerow_plugins.solvers.benders.scenarios.mean_value import is_convex, mean_value
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation
from hedgerow_plugins.solvers.benders.tree.branch_and_cut import BranchAndCut
from hedgerow_plugins.solvers.search.incumbent import key_of
from hedgerow_plugins.solvers.search.rounds import handing_over
from hedgerow_plugins.solvers.search.tree import Node, Tree
from hedgerow_plugins.work import TimeLimitReached

_ROOT_GAP = 1e-3  # to which the root is solved; beyond that, cuts at the nodes gain more
_ON_MEANS = 0.3  # share of that gap for the rounds on means, which are cheap enough to go further
_RESCALE = 1e3  # times cheaper than the first point that a design must be for the master to be scaled anew
# The work after which a long root is interrupted for a dive, so that a design comes within seconds.
_FIRST_DIVE = 2.0
_ALONE = 0.2  # work before a tree is shared; a shorter search would be over before its workers had begun
_LONG_ROUND = 1.0  # work of costing the first design, from which a pilot pays
_PER_BUNDLE = 4  # scenarios in such a pilot
_LARGE_SCENARIO = 10_000  # entries of a recourse matrix, from which a pilot replaces the mean-value problem
_THINNING = 10  # times fewer scenarios in that pilot
_PILOT_GAP = 0.01  # to which it is solved; its optimum is further than that from the true one anyway
_MOST_FOR_SUBTREES = 128  # with more scenarios their LPs are the work, and those are spread already


@attrs.define(eq=False)
class Search:
    """Answers requests with one set of scenario LPs.

    Attributes:
        solve_mean: solves a problem with one scenario.
        keep: takes the cuts as they are found.
        watch: takes the best so far.
        costed: the first stages whose cost under this request's objective is known; it is added to.
        solve_master: solves the master in place of the built-in tree.
        parts: the workers to share the tree with, and in how many parts.
        interior: a point inside the feasible region, near the relaxation's optimum; it is updated.
        rival: gives the last design with which the other side of a race took the lead.
        pilot: gives a job on so many of a job's scenarios, if that is far fewer than it has.
    """

    problem: TwoStageProblem
    separate: Separate
    solve_mean: SolveMaster
    keep: Callable[[Cuts], None]
    watch: Callable[[Solution], None] = lambda _: None
    costed: dict[bytes, Solution] = attrs.field(factory=dict)
    solve_master: SolveMaster | None = None
    parts: tuple[Pool, int] | None = None
    interior: Floats | None = None
    rival: Callable[[], Solution | None] = lambda: None
    pilot: Callable[[Job, int], Job | None] = lambda *_: None

    def run(self, job: Job) -> Solution:
        """The answer to a job, or `HandOver` with the best design and bound so far."""
        request, bound, near = job.request, -math.inf, False
        job = attrs.evolve(job, request=attrs.evolve(request, deadline=request.begin()))
        if not (is_enumerable(self.problem, request) or request.fixed):
            job = job.with_cuts(floors_of(self.problem, job.bundles))
            if request.start is None and _has_large_scenarios(self.problem):
                job, near = self._from_a_few(job)
            elif request.start is None:
                job, bound = self._from_the_mean(job)
        try:
            if request.fixed:
                return self._cost(job, request.lower)
            benders = self._begin(job)
        except TimeLimitReached:
            return Solution(Status.NO_SOLUTION)
        incumbent, found, taken = benders.incumbent, [job.cuts], None
        rescale = False
        with handing_over(lambda: incumbent.answer(bound)), contextlib.suppress(TimeLimitReached):
            for proved in self._bounds(benders, near):
                bound = max(bound, proved)
                if (rival := self.rival()) and rival is not taken and rival.first_stage is not None:
                    benders.cost(rival.first_stage)
                    taken = rival
                found += [] if job.well_scaled else benders.fresh
                self.keep(benders.take_fresh())
                self.watch(incumbent.answer(bound))
                if rescale := _needs_rescaling(benders):
                    break
        if rescale:
            again = attrs.evolve(request, start=incumbent.design, deadline=benders.deadline)
            return self.run(attrs.evolve(job, request=again, cuts=Cuts.join(len(request.cost), found)))
        self.keep(benders.take_fresh())
        self.interior = benders.interior
        answer = incumbent.answer(bound)
        if not benders.deadline.passed and answer.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            if request.relaxed and incumbent.best is None:
                raise HandOver("its cuts lead to no feasible point of the relaxation", answer)
            if not request.relaxed and request.effort >= 1:
                raise HandOver("its search has ended, but its LPs were too inexact to close the gap", answer)
        return answer

    def _from_the_mean(self, job: Job) -> tuple[Job, float]:
        """The job with the mean-value solution for its start, and the bound that this gives."""
        mean = self.solve_mean(*mean_value(self.problem, job.request))
        request, start = job.request, mean.first_stage
        if start is not None:
            integer = self.problem.first_stage.integer & (not request.relaxed)
            start = np.clip(np.where(integer, start.round(), start), request.lower, request.upper)
        jensen_holds = job.well_scaled and is_convex(self.problem) and request.proximal is None
        bound = mean.bound if jensen_holds and mean.bound is not None else -math.inf
        return attrs.evolve(job, request=attrs.evolve(request, start=start)), bound

    def _from_a_few(self, job: Job) -> tuple[Job, bool]:
        """The job with a pilot's optimum for its start and with the pilot's cuts; and whether there was a pilot."""
        request, found = job.request, list[Cuts]()
        count = max(len(request.scenarios) // _THINNING, 2)
        point = self._optimum_of_pilot(job, count, max(request.gap, _PILOT_GAP), found.append)
        cuts = Cuts.join(len(request.cost), found)
        shared = np.isin(cuts.owners, [bundle.number for bundle in job.bundles])
        start = np.clip(0.0, request.lower, request.upper) if point is None else point
        job = attrs.evolve(job, request=attrs.evolve(request, start=start))
        return job.with_cuts(cuts[shared]), point is not None

    def _optimum_of_pilot(
        self, job: Job, count: int, gap: float, keep: Callable[[Cuts], None]
    ) -> Floats | None:
        if not (pilot := self.pilot(job, count)):
            return None
        search = Search(self.problem, self.separate, self.solve_mean, keep, pilot=self.pilot)
        try:
            return search.run(attrs.evolve(pilot, request=attrs.evolve(pilot.request, gap=gap))).first_stage
        except HandOver:  # the pilot may be unbounded where the whole problem is not
            return None

    def _ask(self, job: Job, point: Floats, depth: Depth) -> Separation:
        found = self.separate(point, job.bundles, depth, job.request.begin())
        self.keep(found.cuts)
        return found

    def _cost(self, job: Job, point: Floats) -> Solution:
        key = key_of(point)
        if key not in self.costed:
            depths = job.depths(self.problem)
            found = self._ask(job, point, depths.confirming or depths.costing)
            self.costed[key] = job.solution(self.problem, point + 0.0, found)
        return self.costed[key]

    def _begin(self, job: Job) -> Decomposition:
        """Scale the master by the cost of a first point, and choose the first interior point."""
        request, problem = job.request, self.problem
        widest = job.widest(problem)
        guess = np.clip(0.0, request.lower, request.upper) if widest is None else widest
        point = guess if request.start is None else request.start
        known = self.costed.get(key_of(point))
        if known and known.scenario_costs is not None and known.objective is not None:
            recourse = request.weights @ np.abs(known.scenario_costs)
            bounded = np.isin([bundle.number for bundle in job.bundles], job.cuts.owners[job.cuts.optimality])
            if widest is not None and not bounded.all():
                # There is no bound until each bundle has a cut on its cost, and these LPs are the quickest.
                job = job.with_cuts(self._ask(job, widest, job.depths(problem).quick).cuts)
        else:
            found = self._ask(job, point, job.depths(problem).quick)
            job = job.with_cuts(found.cuts)
            costs = np.abs(np.concatenate(found.costs))
            recourse = costs[np.isfinite(costs)].sum() / max(np.isfinite(costs).sum(), 1)
        size = float(np.abs(request.cost) @ np.abs(point) + recourse)
        benders = Decomposition(problem, job, self.separate, size or float(np.abs(request.cost).sum()) or 1.0)
        benders.incumbent.costed = self.costed
        if self.interior is not None:
            benders.interior = np.clip(self.interior, request.lower, request.upper)
        if widest is not None:
            benders.interior = widest if benders.interior is None else 0.9 * benders.interior + 0.1 * widest
        return benders

    def _bounds(self, benders: Decomposition, near: bool) -> Iterator[float]:
        """Yield each bound: of the relaxation, and then of the tree or the external master.

        With `near`, the start is a pilot's optimum.
        """
        request = benders.request
        enumerable = is_enumerable(self.problem, request)
        branches = benders.integers.mask.any() and not request.relaxed
        if request.start is not None and not request.relaxed and benders.admits(request.start):
            benders.cost(request.start)
            yield -math.inf
        gap, depths = _ROOT_GAP if branches else request.gap, benders.depths.at_root
        centre = np.clip(0.0 if request.start is None else request.start, request.lower, request.upper)
        relax = partial(relax_in_out, benders) if enumerable else LevelMethod(benders, centre, near).relax
        if not (enumerable or branches or near) and (closer := self._from_a_pilot(benders)) is not None:
            relax, depths = LevelMethod(benders, closer, near=True).relax, depths[-1:]
            yield -math.inf
        bound, next_dive = -math.inf, _FIRST_DIVE
        rounds: list[Cuts] = [benders.job.cuts]
        for depth in depths:
            last = depth is depths[-1]
            if depth is not depths[0] and branches:  # these rounds are slow, so find a solution first
                dive(benders, request.lower, request.upper)
            for bound in relax(gap if last or enumerable else gap * _ON_MEANS, depth, last and not branches):
                # A long relaxation must not hold up the first good design.
                if benders.work > next_dive and branches and bound > -math.inf:
                    dive(benders, request.lower, request.upper)
                    next_dive = 2 * benders.work
                rounds += benders.fresh if branches else []
                yield bound
        if request.relaxed or bound >= benders.incumbent.cutoff:
            return
        if self.solve_master:
            yield from resolve(benders, self.solve_master)
        else:
            yield from self._branch(benders, bound, rounds)

    def _from_a_pilot(self, benders: Decomposition) -> Floats | None:
        """The pilot's optimum, if a round on all scenarios is long and it beats the first design on them."""
        job = benders.job
        if benders.work < _LONG_ROUND or job.request.relaxed:
            return None
        point = self._optimum_of_pilot(job, _PER_BUNDLE * len(job.bundles), job.request.gap, lambda _: None)
        return point if point is not None and benders.cost(point) is benders.incumbent.best else None

    def _branch(self, benders: Decomposition, bound: float, rounds: list[Cuts]) -> Iterator[float]:
        """Yield the tree's bound after each node; or, once it is shared among the workers, after each round."""
        request = benders.request
        root = Node(bound, *benders.integers.tightened(request.lower, request.upper))
        search, most_nodes = BranchAndCut(benders, Tree.of(root)), node_limit(request.effort) or math.inf
        few = len(request.scenarios) <= _MOST_FOR_SUBTREES and not self.problem.second_stage.integer.any()
        shared = self.parts if few else None
        while not search.done and search.tree.nodes < most_nodes:
            under_way = benders.incumbent.best and benders.work > _ALONE
            if shared and under_way and len(search.tree.open) >= 2 * shared[1]:
                yield from search_in_parallel(search, *shared, Cuts.join(len(root.lower), rounds), most_nodes)
            else:
                search.step()
                rounds += benders.fresh if shared else []
                yield search.bound
        yield search.bound


def _has_large_scenarios(problem: TwoStageProblem) -> bool:
    """Whether cuts get near the optimum sooner than the simplex method solves even the mean-value problem."""
    first = problem.first_stage
    is_large = problem.second_stage.recourse[0].nnz > _LARGE_SCENARIO
    return is_large and is_narrow(len(first.names)) and not first.integer.any()


def _needs_rescaling(benders: Decomposition) -> bool:
    """Whether a steep penalty made the first point so dear that the master cannot tell good designs apart."""
    request, best = benders.request, benders.incumbent.best
    if benders.job.well_scaled or request.relaxed:
        return False
    if best is None or best.first_stage is None or best.scenario_costs is None:
        return False
    size = np.abs(request.cost) @ np.abs(best.first_stage) + request.weights @ np.abs(best.scenario_costs)
    return bool(0 < _RESCALE * size < benders.size)
