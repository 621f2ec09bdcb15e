"""The master problem of one request: the modules alone, under rows and cuts that replace the flows."""

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Request, Rows, Solution, Workspace
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.routing.feasibility import Cut, Shortage
from hedgerow_plugins.network.routing.rows import Space, normalized, stacked
from hedgerow_plugins.solvers.search.incumbent import cost_of
from hedgerow_plugins.solvers.search.networks import RoutedDesigns

_LEAST_COEFFICIENT = 1e-7  # in a cut; smaller ones are raised to it, since HiGHS would drop them
_MOST_ENTRIES = 2_000_000  # of the cuts on the routing cost
_MOST_TOLD = 300  # rows, and cuts, in one `Learnt`


@attrs.frozen(eq=False)
class Learnt:
    """What one master has found, for others with the same groups: rows, and cuts on the routing cost."""

    rows: tuple[Floats, Floats]
    cuts: tuple[Floats, Floats, Ints]


class Master(RoutedDesigns):
    """The columns are the open variables, then each group's share of the routing cost, over `cost_scale`.

    Attributes:
        groups: positions in the request's scenarios, of those that share a cut.
        floors: what each group's routing costs where no capacity is short.
        needed: the rows that have cut off an integer point, which every MIP keeps.
        cut_coefficients, cut_rhs, cut_groups: the cuts `coefficients @ point + group's cost >= rhs`.
    """

    def __init__(self, workspace: Workspace, request: Request, groups: list[Ints]) -> None:
        super().__init__(workspace, request)
        space = self.space
        self.rng = np.random.default_rng(request.seed)
        self.groups = [] if self.oracle.graph.free_routing else groups
        prices = np.abs(request.cost[space.open])
        self.cost_scale = float(np.median(prices[prices > 0])) if prices.any() else 1.0
        self.cost = np.append(request.cost[space.open] / self.cost_scale, np.ones(len(self.groups)))
        self.offset = float(self.problem.offset + request.cost @ space.lower)
        self.first_stage_rows = _first_stage_rows(self.problem.first_stage.rows, space, len(self.groups))
        self.needed: list[tuple[Floats, Floats]] = []
        self.cut_coefficients, self.cut_rhs = np.zeros((0, len(space.open))), np.zeros(0)
        self.cut_groups = np.zeros(0, dtype=np.int64)
        self.costing_work = self.solver_work = 0.0
        self._told = 0, 0  # the needed rows and the cuts that `learnt` has given
        self.floors = np.zeros(len(self.groups))
        for group, members in enumerate(self.groups):
            floor = self.oracle.uncongested_cost(self.scenarios[members], request.weights[members])
            self._add_cost_cut(Cut(np.zeros(len(request.cost)), floor), group)
            self.floors[group] = floor / self.cost_scale

    @property
    def work(self) -> float:
        """The counted work so far."""
        return self.oracle.work + self.rows.work + self.solver_work

    @property
    def routes_all(self) -> bool:
        """Whether the groups are so many that routing their means saves little against routing all scenarios."""
        return 2 * len(self.groups) > len(self.scenarios)

    def routing_costs(self, point: Floats) -> Floats:
        """What the cuts say that each group costs at least."""
        costs = np.zeros(len(self.groups))
        np.maximum.at(costs, self.cut_groups, self.cut_rhs - self.cut_coefficients @ point)
        return costs

    def value(self, point: Floats) -> float:
        """What a point costs at least."""
        return float(self.offset + self.cost_scale * self.cost @ np.append(point, self.routing_costs(point)))

    def cut_slack(self, point: Floats) -> Floats:
        """By how much each cut on the routing cost is below its group's highest at a point."""
        activity = self.routing_costs(point)[self.cut_groups] + self.cut_coefficients @ point
        return np.asarray(activity - self.cut_rhs)

    def broken_cuts(self, point: Floats, costs: Floats, most: int, depth: float = 0.0) -> Ints:
        """The cuts that ask for more than these `costs` of the groups, by over `depth`; the worst first."""
        excess = self.cut_rhs - self.cut_coefficients @ point - costs[self.cut_groups]
        broken = np.flatnonzero(excess > depth + 1e-6 * np.maximum(self.cut_rhs, 1))
        return broken[np.argsort(-excess[broken], kind="stable")[:most]]

    def cost_rows(self, chosen: Ints) -> Rows:
        """Some of the cuts on the routing cost, as rows of the master."""
        group_columns = self.cut_groups[chosen, None] == np.arange(len(self.groups))
        matrix = np.hstack([self.cut_coefficients[chosen], group_columns])
        return Rows(matrix, self.cut_rhs[chosen], np.full(len(chosen), np.inf))

    def admits(self, point: Floats) -> bool:
        """Whether a point keeps the request's bounds and the first stage's own rows."""
        rows = self.first_stage_rows
        activity = rows.matrix[:, : len(point)] @ point
        inside = (point >= 0).all() and (point <= self.space.upper).all()
        return bool(inside and ((activity >= rows.lower - 1e-9) & (activity <= rows.upper + 1e-9)).all())

    def serves_critical(self, point: Floats, most: int | None = None, quick: bool = False) -> bool:
        """Whether the critical scenarios fit. If not, the pool gets the cuts, which are weaker if `quick`."""
        suspects = self.oracle.suspects(self.scenarios)[:most]
        find = self.oracle.shortage_by_cost if quick else self.oracle.shortage
        shortage = find(self.space.design(point), suspects, self.scenarios)
        if shortage:
            self.learn(shortage)
        return not shortage

    def cut_means(self, point: Floats) -> None:
        """Cut each group's routing cost from its mean scenario."""
        design, weights = self.space.design(point), self.request.weights
        for group, members in enumerate(self.groups):
            self._add_cost_cut(self.oracle.mean_cut(design, self.scenarios[members], weights[members]), group)

    def cost_on_means(self, point: Floats) -> float:
        """What a point costs on the groups' mean scenarios, whatever other cuts say."""
        design, weights = self.space.design(point), self.request.weights
        cuts = [self.oracle.mean_cut(design, self.scenarios[own], weights[own]) for own in self.groups]
        routing = sum(cut.rhs - cut.coefficients @ design for cut in cuts)
        return float(self.problem.offset + self.request.cost @ design + routing)

    def cut_scenarios(self, point: Floats) -> Solution | None:
        """Route every scenario, and keep the cuts. None if one cannot be served."""
        design, weights, began = self.space.design(point), self.request.weights, self.work
        costs, recourse = np.zeros(len(weights)), np.zeros(1)
        for group, members in enumerate(self.groups or [np.arange(len(weights))]):
            found = self.oracle.costs(design, self.scenarios[members], weights[members], self.scenarios)
            if isinstance(found, Shortage):
                self.learn(found)
                return None
            costs[members], recourse = found.each, recourse + found.recourse
            if self.groups:
                self._add_cost_cut(found.cut, group)
        self.costing_work = self.work - began
        return self.solution(design, costs, recourse)

    def screen(self, point: Floats, limit: float) -> bool:
        """Whether an integer point passes all cheap tests, and may cost less than the limit."""
        if not self.admits(point) or self.value(point) >= limit or self.cut_off(point):
            return False
        if known := self.incumbent.known(self.space.design(point)):
            return cost_of(known) < limit
        self.find_sets(point)
        if self.cut_off(point) or not self.serves_critical(point, 3, quick=True):
            self.cut_off(point)
            return False
        if not self.routes_all or limit == np.inf:
            self.cut_means(point)
        return self.value(point) < limit

    def true_cost(self, point: Floats) -> float:
        """The cost of an integer point in all scenarios; infinite if it fails one."""
        design = self.space.design(point)
        if not self.incumbent.known(design):
            solution = self.cut_scenarios(point)
            self.enter(design, solution)
            if solution is None:
                self.cut_off(point)
        return cost_of(self.incumbent.known(design))

    def adopt(self, solution: Solution | None) -> None:
        """Take a design that was costed elsewhere."""
        if self.incumbent.offer(solution) and self.incumbent.design is not None:
            self.cut_means(self.space.point(self.incumbent.design))

    def learnt(self) -> Learnt:
        """The latest of what is new since the last call."""
        (rows, cuts), self._told = self._told, (len(self.needed), len(self.cut_rhs))
        coefficients, rhs = stacked([(self.rows.coefficients[:0], self.rows.rhs[:0]), *self.needed[rows:]])
        new = slice(max(cuts, len(self.cut_rhs) - _MOST_TOLD), None)
        return Learnt(
            (coefficients[-_MOST_TOLD:], rhs[-_MOST_TOLD:]),
            (self.cut_coefficients[new], self.cut_rhs[new], self.cut_groups[new]),
        )

    def take(self, learnt: Learnt) -> None:
        """Add what another has learnt. It goes before this master's own new cuts, so that it is not told again."""
        self.rows.add(*learnt.rows)
        own = self.cut_coefficients, self.cut_rhs, self.cut_groups
        self.cut_coefficients, self.cut_rhs, self.cut_groups = (
            np.concatenate(pair) for pair in zip(learnt.cuts, own, strict=True)
        )
        self._told = self._told[0], self._told[1] + len(learnt.cuts[1])

    def forget_cuts(self, point: Floats) -> None:
        """Once the cuts are many, keep the half that is tightest at a point, and all that are new."""
        if self.cut_coefficients.size > _MOST_ENTRIES and (old := self._told[1]) > _MOST_TOLD:
            slack = self.cut_slack(point)
            kept = np.ones(len(slack), dtype=bool)
            kept[np.argsort(slack[:old], kind="stable")[old - old // 2 :]] = False
            self.cut_coefficients, self.cut_rhs = self.cut_coefficients[kept], self.cut_rhs[kept]
            self.cut_groups = self.cut_groups[kept]
            self._told = self._told[0], old - old // 2

    def find_sets(self, point: Floats) -> None:
        self.rows.recheck_sets(point)
        for scenario in self.oracle.suspects(self.scenarios)[:2]:
            self.rows.find_sets(point, scenario, self.rng)

    def cut_off(self, point: Floats) -> bool:
        """Whether the pool cuts off an integer point. The rows that do are kept for every later MIP."""
        coefficients, rhs = self.rows.broken(point, 20)
        if len(rhs):
            self.needed.append((coefficients, rhs))
        return len(rhs) > 0

    def _add_cost_cut(self, cut: Cut, group: int) -> None:
        scale = self.cost_scale
        [row], [rhs] = self.space.rows(cut.coefficients[None] / scale, np.array([cut.rhs / scale]))
        if rhs > 0:
            row = np.minimum(row, max(rhs - self.floors[group], 0))  # one module need not promise more
            row = np.where(row > 0, np.maximum(row, _LEAST_COEFFICIENT), 0.0)
            self.cut_coefficients = np.vstack([self.cut_coefficients, row])
            self.cut_rhs = np.append(self.cut_rhs, rhs)
            self.cut_groups = np.append(self.cut_groups, group)


def _first_stage_rows(rows: Rows, space: Space, groups: int) -> Rows:
    """The first stage's rows on the master's columns, each scaled to a largest coefficient of 1."""
    used, matrix = rows.matrix @ space.lower, rows.matrix[:, space.open]
    sizes = abs(matrix).max(axis=1).toarray().ravel() if all(matrix.shape) else np.ones(len(used))
    sizes = np.where(sizes > 0, sizes, 1.0)
    padded = sparse.hstack([matrix / sizes[:, None], sparse.csr_array((len(used), groups))])
    return Rows(padded, (rows.lower - used) / sizes, (rows.upper - used) / sizes)


def covering(coefficients: Floats, rhs: Floats, groups: int) -> Rows:
    """Rows on the open variables, as rows of the master."""
    coefficients, rhs, _ = normalized(coefficients, rhs)
    return Rows(np.pad(coefficients, [(0, 0), (0, groups)]), rhs, np.full(len(rhs), np.inf))
