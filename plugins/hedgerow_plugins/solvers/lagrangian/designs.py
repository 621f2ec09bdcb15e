"""The true cost of a design, found with as little routing as will rule it out."""

import numpy as np

from hedgerow import Request, Solution, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.routing.feasibility import Shortage
from hedgerow_plugins.network.routing.first_design import capacity_prices
from hedgerow_plugins.network.routing.rows import stacked
from hedgerow_plugins.solvers.lagrangian.aggregation import Aggregates
from hedgerow_plugins.solvers.lagrangian.penalties import SteepPenalties
from hedgerow_plugins.solvers.search.incumbent import cost_of, key_of
from hedgerow_plugins.solvers.search.networks import RoutedDesigns

_CUTS = 10  # of each kind per round, since each slows the ascent
_ROUNDED = 40  # rows that are tried for rounding
_DEPTH = 0.02  # of a module; a row that lacks less is within the error of a relaxed point
_SHRUNK = 0.9  # share of its fractional capacity with which a relaxed point is sure to fail, if it is tight
_FEW = 3  # scenarios; with no more than these, routing their mean first saves nothing


class Designs(RoutedDesigns):
    """Checks integer points, and separates fractional ones. A point that fails a scenario leaves a row in the pool.

    Attributes:
        steep: if set, rows may cut off designs that are feasible but no better than the incumbent.
    """

    def __init__(self, workspace: Workspace, request: Request, mean: Aggregates) -> None:
        super().__init__(workspace, request)
        self._add_first_stage_rows()
        self.steep: SteepPenalties | None = None
        self._mean = mean
        self._screened: dict[bytes, float] = {}  # what each design costs at least
        self._losses: dict[int, tuple[bytes, float]] = {}
        self._room = np.inf  # for routing costs, when steep penalties were last looked for
        self._understated = 0.0  # what the last design cost more than on the mean scenario

    @property
    def work(self) -> float:
        return self.oracle.work + self.rows.work

    @property
    def best(self) -> Floats | None:
        """The incumbent's point."""
        design = self.incumbent.design
        return None if design is None else self.space.point(design)

    def adopt(self, solution: Solution | None) -> None:
        """Take the leader's incumbent, also in place of an equally good one."""
        if solution and cost_of(solution) <= self.incumbent.cost:
            self.incumbent.best = solution
            self._find_steep_penalties()

    def proved(self, bound: float) -> float:
        """What a relaxation's bound proves. With steep penalties it holds only for designs that beat the incumbent."""
        return min(bound, self.incumbent.cost) if self.steep else bound

    def check(self, point: Floats, thorough: bool = False) -> float:
        """What an integer point costs at least; infinite if it is infeasible, or a row rules it out.

        All scenarios are routed only if it is likely to be the best, or with `thorough` if it may be.
        """
        design = self.space.design(point)
        if known := self.incumbent.known(design):
            return cost_of(known)
        if (key := key_of(design)) not in self._screened:
            self._screened[key] = self._screen(point, design)
        least = self._screened[key]
        if least + (0 if thorough else self._understated / 2) >= self.incumbent.cost:
            return least
        cost = self._route_all(point, design)
        if np.isfinite(cost - least):
            self._understated = cost - least
        return cost

    def loss(self, aggregates: Aggregates) -> float:
        """By how much these aggregates understate the incumbent's cost."""
        design = self.incumbent.design
        if design is None or len(aggregates.weights) == len(self.scenarios):
            return 0.0
        key, loss = self._losses.get(aggregates.level, (b"", 0.0))
        if key != key_of(design):
            loss = max(self.incumbent.cost - self._cost_on(aggregates, design), 0.0)
            self._losses[aggregates.level] = key_of(design), loss
        return loss

    def separate(self, point: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        """Rows that a fractional point violates. With a generator, further node sets are searched for them."""
        if rng:
            self.rows.thin_out(point)
            self.rows.find_sets(point, self.oracle.suspects(self.scenarios)[0], rng)
        return stacked([self.rows.broken(point, _CUTS, _DEPTH), self.rows.roundings(point, _CUTS, _ROUNDED)])

    def probe(self, point: Floats) -> None:
        """Find the metric inequalities that a point only just meets, for rounding to work on."""
        suspects = (self.steep.oracle if self.steep else self.oracle).suspects(self.scenarios)[:2]
        self._cut_off(self.space.design(np.where(point < self.space.upper, _SHRUNK * point, point)), suspects)

    def _cut_off(self, design: Floats, tried: list[int]) -> None:
        if self.steep:
            before = self.steep.oracle.work
            shortage = self.steep.shortage(design, tried, self.scenarios, self.oracle.deadline)
            self.rows.work += self.steep.oracle.work - before
        else:
            shortage = self.oracle.shortage(design, tried, self.scenarios)
        if shortage:
            self.learn(shortage)

    def _screen(self, point: Floats, design: Floats) -> float:
        """A lower bound on a design's cost, from the rows and the mean scenario."""
        if self.rows.cuts_off(point):
            return np.inf
        if not self.problem.first_stage.admits(design):
            self._add_first_stage_rows()  # the pool has forgotten them
            return np.inf
        return self._cost_on(self._mean, design) if len(self.scenarios) > _FEW else -np.inf

    def _cost_on(self, aggregates: Aggregates, design: Floats) -> float:
        routing = self.oracle.cost_of_means(design, aggregates.demands, aggregates.sizes, aggregates.tariffs)
        return float(self.problem.offset + self.request.cost @ design + aggregates.weights @ routing)

    def _route_all(self, point: Floats, design: Floats) -> float:
        found = self.oracle.costs(design, self.scenarios, self.request.weights, self.scenarios, cuts=False)
        solution = None
        if isinstance(found, Shortage):
            self.learn(found)
        else:
            solution = self.solution(design, found.each, found.recourse)
            if self.steep and cost_of(solution) >= self.incumbent.cost:
                self._cut_off(design, [int(self.scenarios[found.each.argmax()])])
                solution = None if self.rows.cuts_off(point) else solution
        if self.enter(design, solution):
            self._find_steep_penalties()
        return cost_of(solution)

    def _find_steep_penalties(self) -> None:
        """Look again whenever the incumbent has halved the room that it leaves for routing costs."""
        request, graph = self.request, self.oracle.graph
        least_fixed = np.minimum(request.cost * request.lower, request.cost * request.upper).sum()
        room = self.incumbent.cost - (self.problem.offset + least_fixed)
        if not graph.required.all() and room < self._room / 2:
            self._room = room
            prices = capacity_prices(graph, self.problem.first_stage)
            self.steep = SteepPenalties.of(self.formulation.flows, prices, request, room)
            if self.steep:
                self.rows.use(self.steep.cut_sets())

    def _add_first_stage_rows(self) -> None:
        rows = self.problem.first_stage.rows
        matrix = rows.matrix.toarray()
        coefficients, rhs = np.vstack([matrix, -matrix]), np.append(rows.lower, -rows.upper)
        finite = np.isfinite(rhs)
        slack = 1e-9 * np.abs(rhs[finite])  # so that a budget that is just met is not lost to rounding
        self.rows.add(*self.space.rows(coefficients[finite], rhs[finite] - slack))
