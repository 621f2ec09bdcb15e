"""The course of a search: the master's relaxation, then rounds of MIPs on ever finer partitions."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from hedgerow import HandOver, Session, Solution, Task, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.aggregation.master import Aggregated
from hedgerow_plugins.solvers.aggregation.mips import Findings, Plan, search_master
from hedgerow_plugins.solvers.aggregation.neighbourhoods import Box, disputed, doubtful, roundings
from hedgerow_plugins.solvers.aggregation.partition import Partition
from hedgerow_plugins.solvers.aggregation.relaxation import Relaxed, relax
from hedgerow_plugins.solvers.backends.model import node_limit
from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.parallel.scenarios import ParallelScenarios
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.search.incumbent import Incumbent, cost_of
from hedgerow_plugins.solvers.search.rounds import Watch, run_round
from hedgerow_plugins.statistics.data import varying_data
from hedgerow_plugins.work import TimeLimitReached

_CULPRIT = "solver 'aggregate'"
_ROOT_GAP = 2e-3  # to which the relaxation is solved; beyond that, the MIP's own cuts gain more
_SLOW_ROOT_GAP = 1e-2  # the same, once the cuts tail off
_PATIENCE, _PROGRESS = 4, 0.7  # they do if so many rounds leave more than this share of the gap
_LATE_POINTS = 4  # of the relaxation, whose roundings are searched
_BOX_GAP, _BOX_NODES, _BOX_SOLVES = 1e-3, 20, 2  # the least gap in a neighbourhood, and the most effort
_FRUITLESS_ROUNDS = 2  # in a row, that end a search of neighbourhoods; one may be bad luck
_FIRST_NODES, _MORE_NODES = 20, 5  # of the whole master, and the factor on them after they have run out
_MOST_NODES = 10**9  # within HiGHS's integers
_MOST_GROUPS = 0.6  # share of the scenarios; with more groups, the whole model is hardly larger
_RECENT_ROUNDS = 3  # of cuts at designs, that the MIPs get besides those that bind the relaxation
_MISJUDGED = 0.25  # share of the open gap by which the master may understate a design


class Search:
    """One request on all scenarios, in the solver's units. Workers solve all of its LPs and MIPs."""

    def __init__(
        self, session: Session, problem: TwoStageProblem, job: Job, known: CutPool, watch: Watch
    ) -> None:
        """`known` has the run's bundles and cuts. `watch` takes what a MIP finds while it runs."""
        request = attrs.evolve(job.request, deadline=job.request.begin())
        self._session, self._problem, self._request = session, problem, request
        self._known, self._watch = known, watch
        self._scenarios = ParallelScenarios(session.pool, session.parts, small=False)
        self._incumbent, self._bound = Incumbent(request), -math.inf
        self._partition = Partition.whole(problem.scenario_count)
        self._master = Aggregated.of(self._partition, request, known, job.well_scaled)
        self._points: list[Floats] = []  # the relaxation's last, with the reduced costs at the very last
        self._reduced = np.zeros(len(request.cost))
        self._binding = self._recent = self._master.job.cuts[:0]
        self._rng = np.random.default_rng(request.seed)

    @property
    def answer(self) -> Solution:
        return self._incumbent.answer(self._bound)

    def steps(self, critical: int) -> Iterator[Solution]:
        """Yield the answer so far after each step. The caller stops once it is optimal or infeasible."""
        request, first = self._request, self._problem.first_stage
        self._take(request.start)
        yield from self._relax(min(critical, self._problem.scenario_count // 3))
        self._search([self._plan_in(roundings(first, request, self._points))])
        yield self.answer
        if (design := self._incumbent.design) is not None:
            plans = [self._plan_in(disputed(first, request, design, self._points[-1]))]
            self._search([*plans, *self._plans_near_the_best()[1:]])
            yield self.answer
        nodes = node_limit(request.effort) or _FIRST_NODES
        while True:
            yield from self._improve()
            whole = Plan(request.lower, request.upper, 0.9 * request.gap, nodes)
            found = self._search([whole, *self._plans_near_the_best()[1:]])[0]
            yield self.answer
            if request.effort < 1:
                return
            nodes = nodes if found.finished else min(_MORE_NODES * nodes, _MOST_NODES)
            if found.finished:
                self._split(found.excess)
            else:
                self._mend(found)

    def _relax(self, critical: int) -> Iterator[Solution]:
        """Cut halfway between the LP's point and the best one so far.

        The first point shows which scenarios are critical. Where the cuts tail off, the groups are split.
        """
        centre, value, gaps = None, math.inf, list[float]()
        new_cuts: Cuts | None = None
        while True:
            relaxed = self._solve_lp(new_cuts)
            self._bound = max(self._bound, relaxed.bound)
            yield self.answer
            self._points, self._reduced = [*self._points, relaxed.point][-_LATE_POINTS:], relaxed.reduced
            gaps.append(value - relaxed.value)
            tails_off = len(gaps) > _PATIENCE and gaps[-1] >= _PROGRESS * gaps[-1 - _PATIENCE]
            enough = (_SLOW_ROOT_GAP if tails_off else _ROOT_GAP) * abs(relaxed.value)
            if gaps[-1] <= enough + self._request.absolute_gap:
                return
            point = relaxed.point if centre is None else (relaxed.point + centre) / 2
            new_cuts, costed = self._cut_at(point, Depth.SCENARIOS)
            if cost_of(costed) < value:
                centre, value = point, cost_of(costed)
            assert costed.scenario_costs is not None
            if critical:
                self._use(self._partition.with_worst_alone(costed.scenario_costs, critical))
                new_cuts, critical = None, 0
            elif tails_off:
                self._split(costed.scenario_costs)
                new_cuts, gaps = None, []

    def _solve_lp(self, new_cuts: Cuts | None) -> Relaxed:
        """Add cuts to the LP that a worker keeps. With None, or if the worker has lost it, it is built anew."""
        master = self._master
        given = master if new_cuts is None else new_cuts
        task = Task("master", relax, (given, self._request.deadline), _CULPRIT)
        relaxed: Relaxed | None = run_round(self._session.pool, [task])[0]
        if relaxed is None:
            return self._solve_lp(None)
        self._master = master.with_only(master.job.cuts[relaxed.kept])
        self._binding = master.job.cuts[relaxed.binding]
        return relaxed

    def _improve(self) -> Iterator[Solution]:
        """Search around the best design, for as long as that gains."""
        incumbent, rival = self._incumbent, self._session.rival
        self._take(rival.first_stage if rival else None)
        fruitless = 0
        while fruitless < _FRUITLESS_ROUNDS and (plans := self._plans_near_the_best()):
            before = incumbent.cost
            found = self._search(plans)
            yield self.answer
            self._mend(max(found, key=lambda own: own.error))
            fruitless = 0 if incumbent.cost < before - _BOX_GAP / 2 * abs(before) else fruitless + 1

    def _plans_near_the_best(self) -> list[Plan]:
        """One for each part; none while there is no design."""
        if (design := self._incumbent.design) is None:
            return []
        given = self._problem.first_stage, self._request, design, self._points[-1]
        return [self._plan_in(doubtful(*given, self._reduced, self._rng)) for _ in range(self._session.parts)]

    def _plan_in(self, box: Box) -> Plan:
        return Plan(*box, max(self._request.gap / 4, _BOX_GAP), _BOX_NODES, _BOX_SOLVES)

    def _search(self, plans: list[Plan]) -> list[Findings]:
        if self._request.deadline.passed:
            raise TimeLimitReached
        width, room = len(self._request.cost), _RECENT_ROUNDS * len(self._master.job.bundles)
        self._recent = self._master.useful(self._recent)[-room:]
        master = self._master.with_only(Cuts.join(width, [self._binding, self._recent]))
        arguments = [(master, plan, self._incumbent.best) for plan in plans]
        tasks = [Task(("part", part), search_master, own, _CULPRIT) for part, own in enumerate(arguments)]
        found: list[Findings] = run_round(self._session.pool, tasks, self._watch)
        for own in found:
            self._known.add(own.cuts)
            self._recent = Cuts.join(width, [self._recent, own.cuts])
            self._incumbent.offer(own.best)
            self._bound = max(self._bound, own.bound)
        return found

    def _cut_at(self, point: Floats, depth: Depth) -> tuple[Cuts, Solution]:
        """Solve all scenarios at a point. Gives the cuts that the master has gained, and the point's cost."""
        job = self._master.job
        found = self._scenarios.separate(point, job.bundles, depth, self._request.deadline)
        cuts = self._master.useful(found.cuts)
        self._known.add(cuts)
        self._master = attrs.evolve(self._master, job=job.with_cuts(cuts))
        return cuts, job.solution(self._problem, point, found)

    def _take(self, design: Floats | None) -> None:
        """Cost a design from elsewhere, for the MIPs to start from."""
        request, incumbent = self._request, self._incumbent
        if design is None or incumbent.known(design) or not self._problem.first_stage.admits(design):
            return
        if ((design >= request.lower) & (design <= request.upper)).all():
            cuts, costed = self._cut_at(design, Depth.RECOURSE)
            if not self._master.job.well_scaled:
                _, costed = self._cut_at(design, Depth.EXACT)
            self._recent = Cuts.join(len(design), [self._recent, cuts])
            incumbent.record(design, costed)
            incumbent.offer(costed)

    def _mend(self, found: Findings) -> None:
        """If the master has understated a design by much, the scenario that it misjudged most becomes critical."""
        open_gap = self._incumbent.cost - self._bound if self._incumbent.best else 0.0
        partition = self._partition.with_worst_alone(found.excess, 1)
        if found.error > _MISJUDGED * open_gap and self._is_coarse(partition):
            self._use(partition)

    def _split(self, excess: Floats) -> None:
        """About double the groups, for a master that can prove no more: by critical scenarios, and by halving."""
        more = max(len(self._partition.groups) // 2, 1)
        partition = self._partition.with_worst_alone(excess, more).halved(more, varying_data(self._problem))
        if not self._is_coarse(partition):
            raise HandOver("its groups have become so many that the whole model is hardly larger")
        self._use(partition)

    def _is_coarse(self, partition: Partition) -> bool:
        return len(partition.groups) <= _MOST_GROUPS * self._problem.scenario_count

    def _use(self, partition: Partition) -> None:
        master = Aggregated.of(partition, self._request, self._known, self._master.job.well_scaled)
        self._partition, self._master = partition, master.with_only(self._master.job.cuts)
