"""One request without its flows: the rows and the cuts on the routing cost so far, and the designs tried."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from hedgerow import Request, Rows, Solution, Status, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.cutsets import cut_sets_of
from hedgerow_plugins.network.feasibility import Cut, Shortage
from hedgerow_plugins.network.model import NetworkFormulation
from hedgerow_plugins.network.oracle import Oracle
from hedgerow_plugins.network.rows import RowPool, Space, normalized
from hedgerow_plugins.solvers.search.incumbent import cost_of

_LEAST_COEFFICIENT = (
    1e-7  # of a cut on the routing cost; smaller ones are raised, since HiGHS would drop them
)


class Master:
    """Its columns are the open variables, then each group's share of the expected routing cost, in `cost_scale`.

    Attributes:
        groups: positions in the request's scenarios, of those that share a cut.
        best: the cheapest design that is known to serve all scenarios, with its true cost.
        needed: the rows that have cut off an integer point, which every MIP keeps.
        cut_coefficients, cut_rhs, cut_groups: the cuts `coefficients @ point + group's cost >= rhs`.
    """

    def __init__(
        self,
        problem: TwoStageProblem,
        formulation: NetworkFormulation,
        request: Request,
        oracle: Oracle,
        groups: list[Ints],
        report: Callable[[Solution], None],
    ) -> None:
        self.request, self.oracle, self._report = request, oracle, report
        self.space = space = Space.of(np.ceil(request.lower - 1e-9), np.floor(request.upper + 1e-9))
        self.scenarios, self.rng = np.array(request.scenarios), np.random.default_rng(request.seed)
        self.groups = [] if oracle.graph.free_routing else groups
        self.rows = RowPool(space, cut_sets_of(oracle.graph), self.scenarios, formulation.decisions.setups)
        prices = np.abs(request.cost[space.open])
        self.cost_scale = float(np.median(prices[prices > 0])) if prices.any() else 1.0
        self.cost = np.append(request.cost[space.open] / self.cost_scale, np.ones(len(self.groups)))
        self._problem_offset = problem.offset
        self.offset = float(problem.offset + request.cost @ space.lower)
        self.own_rows = _own_rows(problem.first_stage.rows, space, len(self.groups))
        self.needed: list[tuple[Floats, Floats]] = []
        self.cut_coefficients, self.cut_rhs = np.zeros((0, len(space.open))), np.zeros(0)
        self.cut_groups = np.zeros(0, dtype=np.int64)
        self.best: Solution | None = None
        self.costing_work = 0.0
        self.solver_work = 0.0
        self._costed: dict[bytes, float] = {}

    @property
    def work(self) -> float:
        """Roughly the seconds spent, but the same on every run, so that a search can be repeated."""
        return self.oracle.work + self.rows.work + self.solver_work

    @property
    def upper_bound(self) -> float:
        return cost_of(self.best)

    def routing_costs(self, point: Floats) -> Floats:
        """What the cuts say that each group costs at least."""
        costs = np.zeros(len(self.groups))
        np.maximum.at(costs, self.cut_groups, self.cut_rhs - self.cut_coefficients @ point)
        return costs

    def value(self, point: Floats) -> float:
        """What a point costs at least."""
        return float(self.offset + self.cost_scale * self.cost @ np.append(point, self.routing_costs(point)))

    def cost_rows(self, chosen: Ints) -> Rows:
        own = self.cut_groups[chosen, None] == np.arange(len(self.groups))
        return Rows(
            np.hstack([self.cut_coefficients[chosen], own]),
            self.cut_rhs[chosen],
            np.full(len(chosen), np.inf),
        )

    def admits(self, point: Floats) -> bool:
        """Whether a point keeps the request's bounds and the first stage's own rows."""
        rows = self.own_rows
        activity = rows.matrix[:, : len(point)] @ point
        inside = (point >= 0).all() and (point <= self.space.upper).all()
        return bool(inside and ((activity >= rows.lower - 1e-9) & (activity <= rows.upper + 1e-9)).all())

    def serves_critical(self, point: Floats, most: int | None = None) -> bool:
        """Whether the critical scenarios fit. If not, the pool gets the cuts."""
        suspects = self.oracle.suspects(self.scenarios)[:most]
        shortage = self.oracle.shortage(self.space.design(point), suspects, self.scenarios)
        if shortage:
            self._learn(shortage)
        return not shortage

    def cut_means(self, point: Floats) -> None:
        """Cut each group's routing cost from its mean scenario."""
        design, weights = self.space.design(point), self.request.weights
        for group, members in enumerate(self.groups):
            self._add_cost_cut(self.oracle.mean_cut(design, self.scenarios[members], weights[members]), group)

    def cut_scenarios(self, point: Floats) -> Solution | None:
        """Route every scenario, and keep the cuts. None if one cannot be served."""
        design, weights, began = self.space.design(point), self.request.weights, self.work
        costs, recourse = np.zeros(len(weights)), np.zeros(1)
        for group, members in enumerate(self.groups or [np.arange(len(weights))]):
            found = self.oracle.costs(design, self.scenarios[members], weights[members], self.scenarios)
            if isinstance(found, Shortage):
                self._learn(found)
                return None
            costs[members], recourse = found.each, recourse + found.recourse
            if self.groups:
                self._add_cost_cut(found.cut, group)
        self.costing_work = self.work - began
        total = float(self._problem_offset + self.request.cost @ design + weights @ costs)
        return Solution(Status.FEASIBLE, design, total, None, recourse, costs)

    def screen(self, point: Floats, limit: float) -> bool:
        """Whether an integer point passes all cheap tests, and may cost less than the limit."""
        if not self.admits(point) or self.value(point) >= limit or self._cut_off(point):
            return False
        if point.tobytes() in self._costed:
            return self._costed[point.tobytes()] < limit
        self.find_sets(point)
        if self._cut_off(point) or not self.serves_critical(point, 3):
            self._cut_off(point)
            return False
        self.cut_means(point)
        return self.value(point) < limit

    def true_cost(self, point: Floats) -> float:
        """Of an integer point; infinite if it fails a scenario. The best is kept, and reported."""
        if (key := point.tobytes()) not in self._costed:
            solution = self.cut_scenarios(point)
            self._costed[key] = cost_of(solution)
            if solution is None:
                self._cut_off(point)
            elif self._costed[key] < self.upper_bound:
                self.best = solution
                self._report(solution)
        return self._costed[key]

    def adopt(self, solution: Solution | None) -> None:
        """Take a design that was costed elsewhere."""
        if solution and solution.first_stage is not None and cost_of(solution) < self.upper_bound:
            self.best = solution
            self.cut_means(self.space.point(solution.first_stage))

    def find_sets(self, point: Floats) -> None:
        for scenario in self.oracle.suspects(self.scenarios)[:2]:
            self.rows.find_sets(point, scenario, self.rng)

    def _cut_off(self, point: Floats) -> bool:
        coefficients, rhs = self.rows.broken(point, 20)
        if len(rhs):
            self.needed.append((coefficients, rhs))
        return len(rhs) > 0

    def _learn(self, shortage: Shortage) -> None:
        self.rows.add(*self.space.rows(*shortage.rows()))

    def _add_cost_cut(self, cut: Cut, group: int) -> None:
        [coefficients], [rhs] = self.space.rows(
            cut.slope[None] / self.cost_scale, np.array([cut.need / self.cost_scale])
        )
        if rhs > 0:
            coefficients = np.minimum(
                coefficients, rhs
            )  # no cost is below 0, so one module need not promise more
            coefficients = np.where(coefficients > 0, np.maximum(coefficients, _LEAST_COEFFICIENT), 0.0)
            self.cut_coefficients = np.vstack([self.cut_coefficients, coefficients])
            self.cut_rhs = np.append(self.cut_rhs, rhs)
            self.cut_groups = np.append(self.cut_groups, group)


def _own_rows(rows: Rows, space: Space, groups: int) -> Rows:
    used, matrix = rows.matrix @ space.lower, rows.matrix[:, space.open]
    sizes = (
        abs(matrix).max(axis=1).toarray().ravel()
        if matrix.shape[0] and matrix.shape[1]
        else np.ones(len(used))
    )
    sizes = np.where(sizes > 0, sizes, 1.0)
    padded = sparse.hstack([matrix / sizes[:, None], sparse.csr_array((len(used), groups))])
    return Rows(padded, (rows.lower - used) / sizes, (rows.upper - used) / sizes)


def covering(coefficients: Floats, rhs: Floats, groups: int) -> Rows:
    """Rows on the open variables, as rows of the master."""
    coefficients, rhs, _ = normalized(coefficients, rhs)
    return Rows(np.pad(coefficients, [(0, 0), (0, groups)]), rhs, np.full(len(rhs), np.inf))
