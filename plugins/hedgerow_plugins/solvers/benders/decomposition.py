"""One request as a master and its scenarios: the steps that every kind of search is made of."""

from collections import Counter
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from hedgerow import Deadline, Solution, Status, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.cuts.families import FAMILIES
from hedgerow_plugins.solvers.benders.cuts.rows import PROXIMAL, Cuts, as_cuts
from hedgerow_plugins.solvers.benders.integers import Integers
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.master.lp import Master
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation

Separate = Callable[[Floats, Sequence[Bundle], Depth, Deadline], Separation]

CLOSEST_GAP = 1e-7  # what a gap of 0 is taken for, since the LPs' tolerance allows no less
_NUDGE = 1e-4  # a step that an LP can tell from 0, and that leaves the cut all but tight at the point
_WAVES = 4  # in which MIPs cost a point; more would give up sooner, but keep workers waiting for each other
_MIP_SHARE = 0.25  # of the work, for costing points that the proof does not yet need
_ROUNDING = 1e-11  # share of the objective's terms that is noise, where they add up to 0


class Decomposition:
    """The master, the scenarios, and what they have found for one request.

    Attributes:
        best: the cheapest first stage costed so far that is within the request's bounds.
        costed: every first stage whose true cost is known, or known to be too high, by its bytes.
        waiting: with integer recourse, the integer points whose LPs are solved but not their MIPs, after that cost.
        cut_at: the integer points at which the scenarios have given cuts.
        interior: a feasible point, towards which others are moved before the scenarios see them.
        size: how large the objective's terms are; tolerances are shares of it.
        fresh: the cuts found since they were last taken.
    """

    def __init__(self, problem: TwoStageProblem, job: Job, separate: Separate, size: float) -> None:
        first, request = problem.first_stage, job.request
        self.problem, self.job, self.request, self.size = problem, job, request, size
        self.deadline = request.begin()
        owners, weights = [bundle.number for bundle in job.bundles], job.weights
        if request.proximal:
            owners, weights = [*owners, PROXIMAL], np.append(weights, 1.0)
        self.master = Master(request, problem.offset, owners, weights, size)
        self.integers, self.depths = Integers(first.integer), job.depths(problem)
        self._families = [family(first) for family in FAMILIES]
        self.best: Solution | None = None
        self.costed: dict[bytes, Solution] = {}
        self.cut_at: set[bytes] = set()
        self.fresh: list[Cuts] = []
        self.interior: Floats | None = None
        self.waiting: dict[bytes, tuple[float, Floats]] = {}
        self._rounds: Counter[bytes] = Counter()
        self._by_mips = self.depths.costing is Depth.EXACT and job.well_scaled
        self._separate, self._scenario_work, self._mip_work = separate, 0.0, 0.0
        rows = as_cuts(first.rows)
        if problem.structure.valid_rows:
            declared = as_cuts(problem.structure.valid_rows(np.array(request.scenarios)))
            rows = Cuts.join(len(first.names), [rows, declared])
        self.master.add(rows, keep=True)
        for family in self._families:
            family.add(rows)
        self.learn(job.cuts)
        if request.proximal:
            self._cut_proximal_term(request.proximal.center)

    @property
    def work(self) -> float:
        """Roughly the seconds spent, but the same on every run."""
        return self.master.work + self._scenario_work

    @property
    def upper_bound(self) -> float:
        return np.inf if self.best is None or self.best.objective is None else self.best.objective

    @property
    def cutoff(self) -> float:
        """A node with at least this bound cannot keep the gap from being proved."""
        return self.cutoff_for(self.upper_bound, self.request.gap)

    def cutoff_for(self, cost: float, gap: float) -> float:
        """The bound that proves a cost to within a gap."""
        if cost == np.inf:
            return cost
        return cost - max(max(gap, CLOSEST_GAP) * abs(cost), self.request.absolute_gap, _ROUNDING * self.size)

    def learn(self, cuts: Cuts) -> None:
        if len(cuts):
            self.master.add(cuts)
            for family in self._families:
                family.add(cuts[cuts.owners >= 0])

    def take_fresh(self) -> Cuts:
        cuts, self.fresh = Cuts.join(len(self.request.cost), self.fresh), []
        return cuts

    def ask(self, point: Floats, depth: Depth) -> Separation:
        """Solve the scenarios at a point, and keep their cuts."""
        found = self._separate(point, self.job.bundles, depth, self.deadline)
        self._scenario_work += found.work
        cuts = attrs.evolve(found.cuts, coefficients=self._tightened(found.cuts))
        self.fresh.append(cuts)
        self.learn(cuts)
        self._cut_proximal_term(point)
        return found

    def _cut_proximal_term(self, point: Floats) -> None:
        """The term is convex, so its tangents are cuts. They hold for this request alone."""
        if proximal := self.request.proximal:
            gradient = proximal.weight * (point - proximal.center)
            rhs = self.job.proximal_term(point) - gradient @ point
            self.master.add(Cuts.of(-gradient, rhs, PROXIMAL, optimality=True))

    def separate(self, point: Floats) -> bool:
        """Cut off a fractional point without solving a scenario, if some family of cuts can."""
        cuts = Cuts.join(len(point), (family.separate(point) for family in self._families))
        if len(cuts):
            self.fresh.append(cuts)
            self.master.add(cuts)
        return len(cuts) > 0

    def nudged(self, point: Floats) -> Floats:
        """The point moved a little inwards. Of the many optimal duals at a corner, that picks strong ones."""
        if self.interior is None:
            return point
        if self.problem.structure.monotone and self.problem.first_stage.binary.all():
            return point + _NUDGE * np.maximum(self.interior, 0.05) * (1 - point)
        return point + _NUDGE * (self.interior - point)

    def cost(self, point: Floats) -> Solution:
        """The true cost of a first stage, worked out once; or for one that cannot be the best, perhaps a bound."""
        key = (point + 0.0).tobytes()
        if key not in self.costed and self._by_mips:
            self.costed[key] = self._cost_by_mips(point + 0.0)
            self.waiting.pop(key, None)
        elif key not in self.costed:
            found = self.ask(point, self.depths.costing)
            if self.depths.confirming and self._doubtful(point, found):
                found = self.ask(point, self.depths.confirming)
            self.costed[key] = self.job.solution(self.problem, point + 0.0, found)
        if not self.admits(point):
            return Solution(Status.INFEASIBLE)
        self.offer(self.costed[key])
        return self.costed[key]

    def _cost_by_mips(self, point: Floats) -> Solution:
        """The LPs come first. Their costs are then replaced by the true ones, until the point cannot win."""
        found, bundles, recourse = self.ask(point, Depth.SCENARIOS), self.job.bundles, []
        for wave in np.array_split(np.arange(len(bundles)), min(_WAVES, len(bundles))):
            if not found.feasible:
                break
            if (least := self.job.total(self.problem, point, found)) >= self.upper_bound:
                return Solution(Status.NO_SOLUTION, bound=least)
            start, stop = wave[0], wave[-1] + 1
            exact = self._separate(point, bundles[start:stop], Depth.EXACT, self.deadline)
            self._scenario_work = self._scenario_work + exact.work
            self._mip_work = self._mip_work + exact.work
            recourse += exact.recourse
            found = attrs.evolve(found, costs=[*found.costs[:start], *exact.costs, *found.costs[stop:]])
        return self.job.solution(self.problem, point, attrs.evolve(found, recourse=recourse))

    def _doubtful(self, point: Floats, found: Separation) -> bool:
        """A cost that would make the point the best, or a failure that no cut proves."""
        if found.feasible:
            return self.job.total(self.problem, point, found) < self.upper_bound
        return bool(found.cuts.optimality.all())

    def check(self, point: Floats) -> None:
        """Cut at an integer point, and cost it if it may then still be the best."""
        key = point.tobytes()
        if self._by_mips and key not in self.costed and self.admits(point):
            self._queue(point)
            return
        if key not in self.cut_at and self.integers.only:
            self.cut_at.add(key)
            self.ask(self.nudged(point), self.depths.quick)
            if self.master.value_at(point) >= self.upper_bound:
                return
        self.cost(point)

    def _queue(self, point: Floats) -> None:
        """Cut ever more closely while the point looks best. If it stays so, it waits for its MIPs."""
        key, depths = point.tobytes(), self.depths.at_root
        best = min([self.upper_bound, *(least for least, _ in self.waiting.values())])
        for depth in depths[self._rounds[key] :]:
            self._rounds[key] += 1
            self.ask(self.nudged(point), depth)
            if depth is not depths[-1] and self.master.value_at(point) >= best:
                return
        self.waiting[key] = self.master.value_at(point), point
        self.cost_waiting()

    def cost_waiting(self) -> None:
        """MIPs are dear, so the point with the best LPs gets them only when their share of the work allows."""
        if self.waiting and self._mip_work <= _MIP_SHARE * self.work:
            least, point = min(self.waiting.values(), key=lambda each: each[0])
            if least < self.cutoff:
                self.cost(point)

    def offer(self, solution: Solution) -> None:
        if solution.objective is not None and solution.objective < self.upper_bound:
            self.best = solution

    def admits(self, point: Floats) -> bool:
        """Whether a point keeps the request's bounds and the first stage's own rows and integrality."""
        first, request = self.problem.first_stage, self.request
        inside = ((point >= request.lower) & (point <= request.upper)).all()
        whole = request.relaxed or (point == self.integers.rounded(point)).all()
        return bool(inside and whole and first.rows.held(point, first.integer & (not request.relaxed)).all())

    def answer(self, bound: float) -> Solution:
        """The solution to report, given a proved bound."""
        if self.best is None:
            status = Status.INFEASIBLE if bound == np.inf else Status.NO_SOLUTION
            return Solution(status, bound=bound if np.isfinite(bound) else None)
        proved = bound >= self.cutoff - 10 * CLOSEST_GAP * abs(self.upper_bound) - 1e-12 * self.size
        return attrs.evolve(
            self.best,
            status=Status.OPTIMAL if proved else Status.FEASIBLE,
            bound=min(bound, self.upper_bound) if bound > -np.inf else None,
        )

    def _tightened(self, cuts: Cuts) -> Floats:
        """In a feasibility cut on binaries that all help, none need count for more than is asked."""
        binary = self.problem.first_stage.binary
        plain = (
            ~cuts.optimality
            & (cuts.coefficients >= 0).all(axis=1)
            & ~cuts.coefficients[:, ~binary].any(axis=1)
        )
        return np.where(
            plain[:, None], np.minimum(cuts.coefficients, np.maximum(cuts.rhs, 0)[:, None]), cuts.coefficients
        )
