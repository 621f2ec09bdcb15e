"""The true cost of a design, found with as little routing as will rule it out."""

from collections.abc import Callable

import numpy as np

from hedgerow import Request, Solution, Status, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.cutsets import cut_sets_of
from hedgerow_plugins.network.feasibility import Shortage
from hedgerow_plugins.network.first_design import capacity_prices
from hedgerow_plugins.network.oracle import Oracle
from hedgerow_plugins.network.rows import RowPool, Space
from hedgerow_plugins.solvers.lagrangian.aggregation import Aggregates
from hedgerow_plugins.solvers.lagrangian.penalties import SteepPenalties
from hedgerow_plugins.solvers.routed import formulation_of

# Per round: cuts of each kind, since each slows the ascent; and rows tried for rounding.
_ROWS = 10
_TRIED = 40
_DEPTH = 0.02  # of a module; a row that lacks less is within the error of a relaxed point
_SHRUNK = 0.9  # share of its fractional capacity with which a relaxed point is sure to fail, if it is tight
_FEW = 3  # scenarios; with no more than these, routing their mean first saves nothing


def space_of(request: Request) -> Space:
    return Space.of(np.ceil(request.lower - 1e-9), np.floor(request.upper + 1e-9))


class Designs:
    """Checks points, and keeps the best. A point that fails a scenario leaves a row in the pool.

    Attributes:
        best, cost: the cheapest point that is known here or elsewhere, and its true cost.
        found: the best's solution, if it was found here.
        steep: if set, rows may cut off designs that are feasible but no better than the best.
    """

    def __init__(
        self,
        problem: TwoStageProblem,
        request: Request,
        oracle: Oracle,
        mean: Aggregates,
        report: Callable[[Solution], None],
    ) -> None:
        self._problem, self._request, self.oracle, self.report = problem, request, oracle, report
        self.space, self._scenarios = space_of(request), np.array(request.scenarios)
        setups = formulation_of(problem).decisions.setups
        self.rows = RowPool(self.space, cut_sets_of(oracle.graph), self._scenarios, setups)
        self._add_own_rows()
        self.best: Floats | None = None
        self.found: Solution | None = None
        self.cost = np.inf
        self._least: dict[bytes, tuple[float, bool]] = {}  # what each point costs at least; whether just that
        self._mean, self._losses = mean, dict[int, tuple[bytes, float]]()
        self.steep: SteepPenalties | None = None
        self._room = np.inf  # for routing costs, when steep penalties were last looked for
        self._spread = 0.0  # what the last design cost more than on the mean scenario

    @property
    def work(self) -> float:
        return self.oracle.work + self.rows.work

    def adopt(self, point: Floats | None, cost: float) -> None:
        """Take a point for the best, if it is."""
        if cost > self.cost or point is None:
            return
        self.best, self.cost, request = point, cost, self._request
        least = (
            self._problem.offset
            + np.minimum(request.cost * request.lower, request.cost * request.upper).sum()
        )
        if not self.oracle.graph.required.all() and cost - least < self._room / 2:
            self._room = cost - least
            prices = capacity_prices(self.oracle.graph, self._problem.first_stage)
            self.steep = SteepPenalties.of(formulation_of(self._problem).flows, prices, request, self._room)
            if self.steep:
                self.rows.use(self.steep.cut_sets())

    def check(self, point: Floats, thorough: bool = False) -> float:
        """What an integer point costs at least; infinite if it is infeasible, or a row rules it out.

        All scenarios are routed only if it is likely to be the best, or with `thorough` if it may be.
        """
        key, design = (point + 0.0).tobytes(), self.space.design(point)
        if key not in self._least:
            self._least[key] = self._screen(point, design), False
        least, final = self._least[key]
        if not final and least + (0 if thorough else self._spread / 2) < self.cost:
            cost = self._route_all(point, design)
            self._spread = cost - least if np.isfinite(cost - least) else self._spread
            self._least[key] = cost, True
        return self._least[key][0]

    def relaxed_cost(self, point: Floats, aggregates: Aggregates) -> float:
        """What an integer point costs with these in place of the scenarios."""
        design = self.space.design(point)
        routing = self.oracle.cost_of_means(design, aggregates.demands, aggregates.sizes, aggregates.tariffs)
        return float(self._problem.offset + self._request.cost @ design + aggregates.weights @ routing)

    def loss(self, aggregates: Aggregates) -> float:
        """By how much these understate the cost of the best design."""
        if self.best is None or len(aggregates.weights) == len(self._scenarios):
            return 0.0
        key, loss = self._losses.get(aggregates.level, (b"", 0.0))
        if key != self.best.tobytes():
            loss = max(self.cost - self.relaxed_cost(self.best, aggregates), 0.0)
            self._losses[aggregates.level] = self.best.tobytes(), loss
        return loss

    def separate(self, point: Floats, rng: np.random.Generator | None) -> tuple[Floats, Floats]:
        """Rows that a fractional point breaks. With a generator, further node sets are searched for them."""
        if rng:
            self.rows.thin_out(point)
            self.rows.find_sets(point, self.oracle.suspects(self._scenarios)[0], rng)
        found = [self.rows.broken(point, _ROWS, _DEPTH), self.rows.roundings(point, _ROWS, _TRIED)]
        return np.vstack([coefficients for coefficients, _ in found]), np.concatenate(
            [rhs for _, rhs in found]
        )

    def probe(self, point: Floats) -> None:
        """Find the metric inequalities that a point only just meets, for rounding to work on."""
        suspects = (self.steep.oracle if self.steep else self.oracle).suspects(self._scenarios)[:2]
        self._cut_off(self.space.design(np.where(point < self.space.upper, _SHRUNK * point, point)), suspects)

    def _cut_off(self, design: Floats, tried: list[int]) -> None:
        if self.steep:
            before = self.steep.oracle.work
            shortage = self.steep.shortage(design, tried, self._scenarios, self.oracle.deadline)
            self.rows.work += self.steep.oracle.work - before
        else:
            shortage = self.oracle.shortage(design, tried, self._scenarios)
        if shortage:
            self._learn(shortage)

    def _screen(self, point: Floats, design: Floats) -> float:
        """A lower bound from the rows and the mean scenario."""
        if not self._problem.first_stage.admits(design):
            if not len(self.rows.broken(point, 1)[1]):
                self._add_own_rows()  # the pool has forgotten them
            return np.inf
        if len(self.rows.broken(point, 1)[1]):
            return np.inf
        return self.relaxed_cost(point, self._mean) if len(self._scenarios) > _FEW else -np.inf

    def _route_all(self, point: Floats, design: Floats) -> float:
        request = self._request
        found = self.oracle.costs(design, self._scenarios, request.weights, self._scenarios, cuts=False)
        if isinstance(found, Shortage):
            self._learn(found)
            return np.inf
        cost = float(self._problem.offset + request.cost @ design + request.weights @ found.each)
        if cost < self.cost:
            self.adopt(point, cost)
            self.found = Solution(Status.FEASIBLE, design, cost, None, found.recourse, found.each)
            self.report(self.found)
        elif self.steep:
            self._cut_off(design, [int(self._scenarios[found.each.argmax()])])
            return np.inf if len(self.rows.broken(point, 1)[1]) else cost
        return cost

    def _learn(self, shortage: Shortage) -> None:
        self.rows.add(*self.space.rows(*shortage.rows()))

    def _add_own_rows(self) -> None:
        rows = self._problem.first_stage.rows
        matrix = rows.matrix.toarray()
        coefficients, rhs = np.vstack([matrix, -matrix]), np.append(rows.lower, -rows.upper)
        finite = np.isfinite(rhs)
        slack = 1e-9 * np.abs(rhs[finite])  # so that a budget that is just met is not lost to rounding
        self.rows.add(*self.space.rows(coefficients[finite], rhs[finite] - slack))
