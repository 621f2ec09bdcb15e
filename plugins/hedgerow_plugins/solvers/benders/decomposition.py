"""One request as a master and its scenarios: the steps that every kind of search is made of."""

from collections import Counter
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from hedgerow import Deadline, Solution, Status, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.cuts import matrices
from hedgerow_plugins.solvers.benders.cuts.families import FAMILIES
from hedgerow_plugins.solvers.benders.cuts.rows import PROXIMAL, Cuts, as_cuts
from hedgerow_plugins.solvers.benders.integers import Integers
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.master.lp import Master
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation
from hedgerow_plugins.solvers.search.incumbent import Incumbent, key_of
from hedgerow_plugins.solvers.units import largest_by_column

Separate = Callable[[Floats, Sequence[Bundle], Depth, Deadline], Separation]

_NUDGE = 1e-4  # a step that an LP can tell from 0, and that leaves the cut all but tight at the point
_WAVES = 4  # in which MIPs cost a point; more would give up sooner, but keep workers waiting for each other
_MIP_SHARE = 0.25  # of the work, for costing points that the proof does not yet need
# Share of the usual price of what it gives, that a variable is worth though it costs less.
_LEAST_WORTH = 1e-2
_SAMPLE = 50  # scenarios whose matrices are looked at for that
_NOISE = 1e-11  # share of the objective's terms that is rounding, where they add up to 0


class Decomposition:
    """The master, the scenarios, and what they have found for one request.

    Attributes:
        waiting: with integer recourse, the integer points whose LPs are solved but not their MIPs, with that cost.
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
        self.master = Master(request, problem.offset, owners, weights, size, _rates(problem, job))
        self.incumbent = Incumbent(request, noise=_NOISE * size)
        self.integers, self.depths = Integers(first.integer), job.depths(problem)
        self.cut_at: set[bytes] = set()
        self.fresh: list[Cuts] = []
        self.interior: Floats | None = None
        self.waiting: dict[bytes, tuple[float, Floats]] = {}
        self._separate = separate
        self._families = [family(first) for family in FAMILIES]
        self._rounds: Counter[bytes] = Counter()
        self._by_mips = self.depths.costing is Depth.EXACT and job.well_scaled
        self._scenario_work = self._mip_work = 0.0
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
        return self.master.work + self._scenario_work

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
        cuts = self._tightened(found.cuts)
        self.fresh.append(cuts)
        self.learn(cuts)
        self._cut_proximal_term(point)
        return found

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

    def admits(self, point: Floats) -> bool:
        """Whether a point keeps the request's bounds and the first stage's own rows and integrality."""
        first, request = self.problem.first_stage, self.request
        inside = ((point >= request.lower) & (point <= request.upper)).all()
        integral = request.relaxed or (point == self.integers.rounded(point)).all()
        integer = first.integer & (not request.relaxed)
        return bool(inside and integral and first.rows.held(point, integer).all())

    def is_checked(self, point: Floats) -> bool:
        """Whether an integer point is costed, or waits for its MIPs."""
        return bool(self.incumbent.known(point)) or key_of(point) in self.waiting

    def check(self, point: Floats) -> None:
        """Cut at an integer point, and cost it if it may then still be the best."""
        if self._by_mips and not self.incumbent.known(point) and self.admits(point):
            self._queue(point)
            return
        if key_of(point) not in self.cut_at and self.integers.only:
            self.cut_at.add(key_of(point))
            self.ask(self.nudged(point), self.depths.quick)
            if self.master.value_at(point) >= self.incumbent.cost:
                return
        self.cost(point)

    def cost(self, point: Floats) -> Solution:
        """The true cost of a first stage, worked out once; or for one that cannot be the best, perhaps a bound."""
        point = point + 0.0  # with no negative zero
        if not (solution := self.incumbent.known(point)):
            solution = self._cost_by_mips(point) if self._by_mips else self._cost_by_lps(point)
            self.incumbent.record(point, solution)
            self.waiting.pop(key_of(point), None)
        if not self.admits(point):
            return Solution(Status.INFEASIBLE)
        self.incumbent.offer(solution)
        return solution

    def cost_waiting(self) -> None:
        """Cost the waiting point with the best LPs, if the MIPs' share of the work allows it."""
        if self.waiting and self._mip_work <= _MIP_SHARE * self.work:
            least, point = min(self.waiting.values(), key=lambda each: each[0])
            if least < self.incumbent.cutoff:
                self.cost(point)

    def _cost_by_lps(self, point: Floats) -> Solution:
        """On wide numbers, a new incumbent is confirmed with care, and so is a failure that no cut proves."""
        found = self.ask(point, self.depths.costing)
        if self.depths.confirming:
            would_lead = self.job.total(self.problem, point, found) < self.incumbent.cost
            unproved_failure = not found.feasible and found.cuts.optimality.all()
            if would_lead or unproved_failure:
                found = self.ask(point, self.depths.confirming)
        return self.job.solution(self.problem, point, found)

    def _cost_by_mips(self, point: Floats) -> Solution:
        """The LPs come first. Their costs are then replaced by the true ones, until the point cannot win."""
        found = self.ask(point, Depth.SCENARIOS)
        bundles, recourse = self.job.bundles, []
        for wave in np.array_split(np.arange(len(bundles)), min(_WAVES, len(bundles))):
            if not found.feasible:
                break
            if (least := self.job.total(self.problem, point, found)) >= self.incumbent.cost:
                return Solution(Status.NO_SOLUTION, bound=least)
            start, stop = wave[0], wave[-1] + 1
            exact = self._separate(point, bundles[start:stop], Depth.EXACT, self.deadline)
            self._scenario_work += exact.work
            self._mip_work += exact.work
            recourse += exact.recourse
            found = attrs.evolve(found, costs=[*found.costs[:start], *exact.costs, *found.costs[stop:]])
        return self.job.solution(self.problem, point, attrs.evolve(found, recourse=recourse))

    def _queue(self, point: Floats) -> None:
        """Cut ever more closely while the point looks best. If it stays so, it waits for its MIPs."""
        key, depths = key_of(point), self.depths.at_root
        best = min([self.incumbent.cost, *(least for least, _ in self.waiting.values())])
        for depth in depths[self._rounds[key] :]:
            self._rounds[key] += 1
            self.ask(self.nudged(point), depth)
            if depth is not depths[-1] and self.master.value_at(point) >= best:
                return
        self.waiting[key] = self.master.value_at(point), point
        self.cost_waiting()

    def _cut_proximal_term(self, point: Floats) -> None:
        """Add the tangent of the convex proximal term. It holds for this request alone."""
        if proximal := self.request.proximal:
            gradient = proximal.weight * (point - proximal.center)
            rhs = self.job.proximal_term(point) - gradient @ point
            self.master.add(Cuts.of(-gradient, rhs, PROXIMAL, optimality=True))

    def _tightened(self, cuts: Cuts) -> Cuts:
        """Coefficient tightening: in a feasibility cut that is a cover on binaries, none need exceed the side."""
        if cuts.optimality.all():
            return cuts
        only_binaries = ~matrices.uses(cuts.coefficients, ~self.problem.first_stage.binary)
        covers = ~cuts.optimality & only_binaries & (matrices.largest(-cuts.coefficients) == 0)
        caps = np.where(covers, np.maximum(cuts.rhs, 0), np.inf)
        return attrs.evolve(cuts, coefficients=matrices.capped(cuts.coefficients, caps))


def _rates(problem: TwoStageProblem, job: Job) -> Floats:
    """What a unit of each continuous variable is worth: its cost, or more if it gives the recourse much.

    What a unit of a row is worth shows in the other variables' costs, or else in the steepest cut.
    """
    integer, costs = problem.first_stage.integer, np.abs(job.request.cost)
    if integer.all():
        return np.full(len(costs), np.inf)
    gives = largest_by_column(problem.second_stage.technology[:_SAMPLE])
    if (priced := (costs > 0) & (gives > 0)).any():
        price = np.median(costs[priced] / gives[priced])
    else:
        _, columns, values = matrices.entries(job.cuts.coefficients[job.cuts.optimality])
        price = (np.abs(values) / np.where(gives > 0, gives, np.inf)[columns]).max(initial=0.0)
    rates = np.maximum(costs, _LEAST_WORTH * price * gives)
    known = rates[(rates > 0) & ~integer]
    usual = np.median(known) if len(known) else np.inf
    return np.where(integer, np.inf, np.where(rates > 0, rates, usual))
