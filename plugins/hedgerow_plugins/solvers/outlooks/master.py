"""The master problem of a plan: all outlooks' purchases, under the rows and cuts of each span's own master."""

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Request, Rows, Solution, Status, Workspace
from hedgerow_plugins.arrays import Bools, Floats, Ints
from hedgerow_plugins.solvers.capacity.master import Master, covering
from hedgerow_plugins.solvers.capacity.mip_rounds import similar_groups
from hedgerow_plugins.solvers.outlooks.yearly import on_span, plan_in

GROUPS = 2  # of a span's scenarios, each with a column for its share of the routing cost
_OVERSPENDING = 10.0  # times its amount that money beyond a budget counts for, while a plan is being mended
_KEPT = 3  # costed designs of each span


class PlanMaster:
    """A *point* has, for each outlook, how far each open variable is above what serves in any case.

    The columns are the point, then each span's groups' routing costs, then the money by which each budget is
    overspent. That is 0 in a solution. All money is counted in units of `scale`.

    Attributes:
        open: those of the network's variables that some outlook may choose.
        places: for each span, the position in the point of each open variable that serves in it; -1 for none.
        rows: the first stage's own, on the columns.
        bound_rows: by span, the cuts that its own optimum under some prices has given.
    """

    def __init__(self, workspace: Workspace, request: Request) -> None:
        self.problem, self.request, self.plan = workspace.problem, request, plan_in(workspace.problem)
        plan, width = self.plan, self.plan.timing.width
        self.floor = np.min([span.serving(request.lower) for span in plan.spans], axis=0)
        self.floor = np.minimum(self.floor, request.lower.reshape(-1, width).min(axis=0))
        self.ceiling = request.upper.reshape(-1, width).max(axis=0)
        self.open = np.flatnonzero(self.ceiling > self.floor)
        count = len(plan.horizon.names)
        self._base, self._variables = (
            np.tile(self.floor, count),
            np.add.outer(np.arange(count) * width, self.open).ravel(),
        )
        positions = np.full(len(self._base) + 1, -1)
        positions[self._variables] = np.arange(len(self._variables))
        self.places: list[Ints] = [positions[span.columns[self.open]] for span in plan.spans]
        self.lower, self.upper = self.point(request.lower), self.point(request.upper)
        self.size, self.free_routing = len(self.lower), plan.of_a_year.graph.free_routing

        prices = plan.timing.prices[self.open] + plan.timing.yearly_costs[self.open]
        self._yearly = Workspace(plan.yearly)
        self._span_request = attrs.evolve(
            request, cost=np.full(width, np.median(prices[prices > 0]) if prices.any() else 1.0)
        )
        self.scale = float(self._span_request.cost[0])
        self.offset = float(self.problem.offset + request.cost @ self._base)
        self.weights = np.array([span.weight for span in plan.spans])
        self.first_budget = self.size + GROUPS * len(plan.spans)
        self.rows, self._budgets = self._first_stage_rows()
        routing = np.repeat(self.weights, GROUPS)
        penalties = np.full(len(self._budgets), _OVERSPENDING)
        self.cost = np.concatenate([request.cost[self._variables] / self.scale, routing, penalties])
        self.bound_rows: dict[int, list[Rows]] = {}
        self.solver_work = 0.0
        self._masters: dict[int, Master] = {}
        self._critical: dict[int, list[int]] = {}
        self._current = -1
        self._costed: list[dict[bytes, Solution]] = [{} for _ in plan.spans]

    @property
    def work(self) -> float:
        """The counted work so far."""
        masters = list(self._masters.values())
        return (
            self.solver_work
            + sum(own.rows.work for own in masters)
            + sum(own.oracle.work for own in masters[:1])
        )

    @property
    def knowledge(self) -> int:
        """How many rows and cuts integer points have given. While that stays the same, so does the MIP."""
        return sum(len(own.needed) + len(own.cut_rhs) for own in self._masters.values())

    def span(self, span: int) -> Master:
        """The span's own master. They all share one oracle, which is given this one's critical scenarios."""
        if span not in self._masters:
            request = on_span(
                self.plan, span, self.request, self._span_request.cost, self.floor, self.ceiling
            )
            groups = similar_groups(self.plan.of_a_year, request, GROUPS)
            self._masters[span] = Master(self._yearly, request, groups)
        oracle = self._masters[span].oracle
        self._critical[self._current] = oracle.critical
        oracle.critical, oracle.deadline, self._current = (
            self._critical.get(span, []),
            self.request.deadline,
            span,
        )
        return self._masters[span]

    def point(self, design: Floats) -> Floats:
        return np.asarray(design - self._base)[self._variables]

    def design(self, point: Floats) -> Floats:
        design = self._base.copy()
        design[self._variables] += point
        return design

    def serving(self, span: int, point: Floats | Bools) -> Floats:
        """The point of the span's own master."""
        places = self.places[span]
        return np.where(places >= 0, point[places], 0)

    def spans_on(self, chosen: Bools) -> list[int]:
        """Those in which any of these variables of the point serves."""
        return [span for span in range(len(self.places)) if self.serving(span, chosen).any()]

    def placed(self, span: int, rows: Rows) -> Rows:
        """Rows of a span's own master as rows of this one."""
        entries = rows.matrix.tocoo()
        columns = np.append(self.places[span], self.size + GROUPS * span + np.arange(GROUPS))[entries.col]
        kept = columns >= 0
        shape = len(rows.lower), len(self.cost)
        return Rows(
            sparse.csr_array((entries.data[kept], (entries.row[kept], columns[kept])), shape),
            rows.lower,
            rows.upper,
        )

    def covering(self, span: int, coefficients: Floats, rhs: Floats) -> Rows:
        return self.placed(span, covering(coefficients, rhs, 0))

    def values(self, point: Floats, spans: list[int]) -> Floats:
        """All columns at a point, with the least routing costs that the cuts of these spans allow."""
        values = np.zeros(len(self.cost))
        values[: self.size] = point
        for span in () if self.free_routing else spans:
            own = self.span(span).routing_costs(self.serving(span, point))
            values[self.size + GROUPS * span :][: len(own)] = own
        values[self.first_budget :] = self.overspent(point)
        return values

    def overspent(self, point: Floats) -> Floats:
        """By budget."""
        excess = self._budgets.matrix @ point - self._budgets.upper
        return np.where(excess > 1e-12 * np.abs(self._budgets.upper), excess, 0.0)

    def overspending(self, point: Floats) -> Ints:
        """The outlooks whose budgets are overspent."""
        matrix = self._budgets.matrix[np.flatnonzero(self.overspent(point))]
        return np.unique(matrix.indices[matrix.indptr[1:] - 1] // len(self.open)).astype(np.int64)

    def passes(self, point: Floats, spans: list[int]) -> bool:
        """Whether these spans pass the cheap tests at a point. The master of each that does not has new rows."""
        points = {span: self.serving(span, point) for span in spans}
        passed = [
            self._known(span, own) or self.span(span).screen(own, np.inf) for span, own in points.items()
        ]
        return all(passed)

    def merit(self, point: Floats, spans: list[int]) -> float:
        """The true cost of a point's purchases, its overspending and these spans; infinite if one fails."""
        routed = [self._routed(span, self.serving(span, point)) for span in spans]
        if None in routed:
            return np.inf
        routing = sum(
            self.weights[span] * self.plan.chances_in(span) @ own.scenario_costs
            for span, own in zip(spans, routed, strict=True)
            if own and own.scenario_costs is not None
        )
        bought = self.cost[: self.size] @ point + _OVERSPENDING * self.overspent(point).sum()
        return float(self.offset + self.scale * bought + routing)

    def solution(self, point: Floats) -> Solution | None:
        """The point as a costed solution of the plan, if it is one."""
        design, parts = self.design(point), []
        if not self.problem.first_stage.admits(design):
            return None
        for span in range(len(self.places)):
            if (found := self._routed(span, self.serving(span, point))) is None:
                return None
            parts.append(found)
        costs = self.plan.scale * np.concatenate([np.asarray(own.scenario_costs) for own in parts])
        recourse = self.weights / self.plan.scale @ np.array([own.recourse for own in parts])
        total = float(self.problem.offset + self.request.cost @ design + self.request.weights @ costs)
        return Solution(Status.FEASIBLE, design, total, None, recourse, costs)

    def _known(self, span: int, own: Floats) -> Solution | None:
        return self._costed[span].get((own + 0.0).tobytes())

    def _routed(self, span: int, own: Floats) -> Solution | None:
        """All of a span's scenarios under its own point."""
        known, key = self._costed[span], (own + 0.0).tobytes()
        if (found := known.pop(key, None) or self.span(span).cut_scenarios(own)) is None:
            self.span(span).cut_off(own)
            return None
        known[key] = found
        if len(known) > _KEPT:
            del known[next(iter(known))]
        return found

    def _first_stage_rows(self) -> tuple[Rows, "_Budgets"]:
        """Those that have an open variable. A budget is known by its coefficients, which are the prices."""
        given, prices = self.problem.first_stage.rows, np.resize(self.plan.timing.prices, len(self._base))
        entries = given.matrix.tocoo()
        is_budget = (
            np.bincount(entries.row, np.abs(entries.data) != prices[entries.col], len(given.lower)) == 0
        )
        matrix, used = given.matrix[:, self._variables], given.matrix @ self._base
        kept = np.flatnonzero(
            (np.diff(matrix.indptr) > 0) & (np.isfinite(given.lower) | np.isfinite(given.upper))
        )
        matrix, is_budget = matrix[kept], (is_budget & np.isinf(given.lower))[kept]
        sizes = np.where(
            is_budget, self.scale, abs(matrix).max(axis=1).toarray().ravel() if len(kept) else 1.0
        )
        matrix = sparse.csr_array(sparse.diags_array(1 / sizes) @ matrix).sorted_indices()
        lower, upper = (given.lower - used)[kept] / sizes, (given.upper - used)[kept] / sizes
        budgets = np.flatnonzero(is_budget)
        routing = sparse.csr_array((len(kept), self.first_budget - self.size))
        overspent = -sparse.eye_array(len(kept), format="csc")[:, budgets]
        return Rows(sparse.hstack([matrix, routing, overspent]), lower, upper), _Budgets(
            matrix[budgets], upper[budgets]
        )


@attrs.frozen(eq=False)
class _Budgets:
    matrix: sparse.csr_array
    upper: Floats

    def __len__(self) -> int:
        return len(self.upper)


def joined(blocks: list[Rows]) -> Rows:
    matrix = sparse.vstack([own.matrix for own in blocks], format="csr")
    return Rows(
        matrix, np.concatenate([own.lower for own in blocks]), np.concatenate([own.upper for own in blocks])
    )
