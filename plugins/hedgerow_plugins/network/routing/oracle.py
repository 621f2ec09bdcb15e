"""What routing the scenarios costs under a design, and the cuts on that cost."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from scipy import sparse

from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix
from hedgerow_plugins.network.model.flows import Flows
from hedgerow_plugins.network.routing.bunching import Basis, work_of_basis
from hedgerow_plugins.network.routing.feasibility import Cut, Feasibility, Shortage
from hedgerow_plugins.network.routing.path_lp import PathLp, Routing, RoutingFailed
from hedgerow_plugins.network.routing.shortest_paths import ShortestPaths
from hedgerow_plugins.work import Backoff

_LEAST_BUNCH = 8  # scenarios left; trying a basis takes as long as an LP, and serves one in several
_MOST_SERVED = 0.2  # share of the scenarios that one basis can be hoped to serve


@attrs.frozen(eq=False)
class Costs:
    """For some scenarios: the routing cost of each, a cut on their weighted sum, and their weighted flows."""

    each: Floats
    cut: Cut
    recourse: Floats


class Oracle(Feasibility):
    """Also routes scenarios at their least cost."""

    def __init__(self, flows: Flows, prices: Floats) -> None:
        super().__init__(graph := flows.graph, prices)
        self._flows, self._paths = flows, ShortestPaths(graph)
        self._overflow_cost = (
            10 * max([graph.tariffs.max(), *(c.max() for _, c in graph.cost_changes.values())]) or 1.0
        )
        self._cheapest: PathLp | None = None
        self._shut = np.zeros(len(graph.tails))  # 1 on the edges that paths are to keep off

    @property
    def work(self) -> float:
        return self._paths.work + self._fits.work + (self._cheapest.work if self._cheapest else 0.0)

    def costs(
        self, design: Floats, own: Ints, weights: Floats, scenarios: Ints, cuts: bool = True
    ) -> Costs | Shortage:
        """The true costs of the `own` scenarios, or the first failure.

        Without `cuts`, paths keep off shut links from the start. That is far quicker where most are shut, but
        what those would gain is never learnt, so the cut on the cost holds for this design alone.
        """
        self._keep_off_shut_links(None if cuts else design)
        if shortage := self._disconnected(design, own):
            return shortage
        order = np.lexsort((-self._weight[own], ~np.isin(own, self.critical)))  # a failure shows early
        route = self._route_freely if self.graph.free_routing else self._route_at_least_cost
        found = route(design, own[order], weights[order], scenarios)
        return (
            found if isinstance(found, Shortage) else attrs.evolve(found, each=found.each[np.argsort(order)])
        )

    def shortage_by_cost(self, design: Floats, tried: Sequence[int], scenarios: Ints) -> Shortage | None:
        """As `shortage`. Where routing costs something, the LP of least cost has few optima, and so is quicker."""
        graph = self.graph
        if graph.free_routing or not graph.required.all() or self._fits.stranded.any():
            return self.shortage(design, tried, scenarios)
        self._keep_off_shut_links(None)
        for scenario in np.array(tried)[~self.known_to_fit(design, np.array(tried))].tolist():
            capacities, lp = graph.capacities(design, scenario), self._cost_lp(graph.tariffs_in(scenario))
            routing = lp.solve(capacities, graph.demands[scenario], self.deadline, any_fit=True)
            if not self._within(routing.overflow, capacities):
                found = self._metric_cuts(routing.tolls, design, scenarios)
                if found := found or self.shortage(design, [scenario], scenarios):
                    return found
        return None

    def cost_of_means(self, design: Floats, demands: Floats, sizes: Floats, tariffs: Floats) -> Floats:
        """What routing each row of demands costs at least; the others have one row, or one for each."""
        self._keep_off_shut_links(design)
        costs = np.zeros(len(demands))
        for row, own in enumerate(demands):
            capacities = self.graph.given + self.graph.members @ (sizes[row % len(sizes)] * design)
            routing = self._cost_lp(tariffs[row % len(tariffs)]).solve(capacities, own, self.deadline)
            costs[row] = own[own > 0] @ routing.distances[own > 0] - routing.tolls @ capacities
        return costs

    def mean_cut(self, design: Floats, own: Ints, weights: Floats) -> Cut:
        """A cut on the scenarios' weighted cost from their mean, which holds by Jensen's inequality.

        The cost is not convex in the unit costs, so a scenario that changes those stands for itself.
        """
        graph, coefficients, rhs = self.graph, np.zeros(len(design)), 0.0
        self._keep_off_shut_links(None)
        changed = np.isin(own, list(graph.cost_changes))
        for part in (np.flatnonzero(~changed), *np.flatnonzero(changed)[:, None]):
            if (weight := weights[part].sum()) > 0:
                shares = weights[part] / weight
                sizes = shares @ graph.sizes[own[part]] if len(graph.sizes) > 1 else graph.sizes[0]
                demands = shares @ graph.demands[own[part]]
                tariffs = graph.tariffs_in(int(own[part[0]]))
                capacities = graph.given + graph.members @ (sizes * design)
                routing = self._cost_lp(tariffs).solve(capacities, demands, self.deadline)
                if self._undercuts_unmet_costs() and not self._within(routing.overflow, capacities):
                    self._raise_overflow_cost()
                cut = self._cut(routing.tolls, routing.distances, demands, sizes)
                coefficients, rhs = coefficients + weight * cut.coefficients, rhs + weight * cut.rhs
        return Cut(coefficients, rhs)

    def uncongested_cost(self, own: Ints, weights: Floats) -> float:
        """A floor under the scenarios' weighted cost: all demand on its cheapest path. Other unit costs count as 0."""
        graph = self.graph
        distances = np.minimum(self._paths.trees(graph.tariffs).distances, graph.unmet_costs)
        plain = np.bincount(own, weights * ~np.isin(own, list(graph.cost_changes)), len(graph.demands))
        return float(plain @ graph.demands @ np.where(np.isfinite(distances), distances, 0))

    def _keep_off_shut_links(self, design: Floats | None) -> None:
        graph = self.graph
        shut = np.zeros(len(graph.given)) if design is None else graph.given + graph.members @ design <= 0
        self._shut = graph.on_edges(shut.astype(np.float64))

    def _route_freely(self, design: Floats, own: Ints, weights: Floats, scenarios: Ints) -> Costs | Shortage:
        """One scenario's routing, taken as shares of each demand, serves many of the lighter ones as well."""
        graph, lp = self.graph, self._fits
        flows = sparse.csr_array((len(graph.sources), len(graph.tails)))
        left = np.flatnonzero((weights > 0) | ~self.known_to_fit(design, own))
        while len(left):
            found = self._fit(design, int(own[left[0]]), scenarios)
            if isinstance(found, Shortage):
                return found
            shares = lp.shares(found)
            served = self._serves(design, own[left], shares @ lp.crossed)
            served[0] = True
            flows += shares @ lp.edges * (weights[left[served]] @ graph.demands[own[left[served]]])[:, None]
            left = left[~served]
        return Costs(
            np.zeros(len(own)),
            Cut(np.zeros(len(design)), 0.0),
            self._flows.columns(flows, np.zeros(len(graph.sources))),
        )

    def _route_at_least_cost(
        self, design: Floats, own: Ints, weights: Floats, scenarios: Ints
    ) -> Costs | Shortage:
        graph = self.graph
        each, coefficients, rhs = np.zeros(len(own)), np.zeros(len(design)), 0.0
        flows, unmet = sparse.csr_array((len(graph.sources), len(graph.tails))), np.zeros(len(graph.sources))
        left = np.ones(len(own), dtype=bool)
        for alike, distances, edges, dropped in self._uncongested(design, own):
            demands = graph.demands[own[alike]]
            each[alike], left[alike] = demands @ distances, False
            mean = weights[alike] @ demands
            rhs, flows, unmet = float(mean @ distances), edges * mean[:, None], mean * dropped
        entries = []
        for found in self._bunches(design, own, weights, left, scenarios):
            if isinstance(found, Shortage):
                return found
            members, each[found[0]], routing = found
            weight, sizes = weights[members].sum(), graph.sizes_in(int(own[members[0]]))
            demands = weights[members] @ graph.demands[own[members]]
            cut = self._cut(weight * routing.tolls, routing.distances, demands, sizes)
            coefficients, rhs, unmet = coefficients + cut.coefficients, rhs + cut.rhs, unmet + routing.unmet
            assert self._cheapest
            entries.append(self._cheapest.entries(routing.flows))
        if entries:
            amounts, commodities, edges = map(np.concatenate, zip(*entries, strict=True))
            flows = flows + sparse.csr_array((amounts, (commodities, edges)), flows.shape)
        return Costs(each, Cut(coefficients, rhs), self._flows.columns(flows, unmet))

    def _bunches(
        self, design: Floats, own: Ints, weights: Floats, left: Bools, scenarios: Ints
    ) -> Iterator[tuple[Ints, Floats, Routing] | Shortage]:
        """Scenarios that share their duals: their positions, their costs, and their flows summed by weight.

        Each basis is tried on all that are `left`, but ever more seldom while that takes longer than it saves;
        and never if it would take longer than routing a good part of them.
        """
        graph, backoff = self.graph, Backoff()
        plain = ~np.isin(own, list(graph.cost_changes)) & (len(graph.sizes) == 1)
        for index in np.flatnonzero(left).tolist():
            if not left[index]:
                continue
            left[index], scenario, began = False, int(own[index]), self.work
            found = self._cheapest_routing(design, scenario, scenarios)
            if isinstance(found, Shortage):
                yield found
                return
            lp = self._cost_lp(self.graph.tariffs_in(scenario))
            capacities = graph.capacities(design, scenario)
            costs = np.array([lp.path_costs() @ found.flows])
            if not _optimal(costs, graph.demands[[scenario]], capacities, found).all():
                raise RoutingFailed
            weight = weights[index]
            yield (
                np.array([index]),
                costs,
                attrs.evolve(found, flows=weight * found.flows, unmet=weight * found.unmet),
            )
            worth_trying = backoff.is_due() and plain[index]
            if not worth_trying or len(others := np.flatnonzero(left & plain)) < _LEAST_BUNCH:
                continue
            solving, began = self.work - began, self.work
            if work_of_basis(len(graph.sources), len(graph.given)) > _MOST_SERVED * len(others) * solving:
                continue
            basis, demands = Basis.of(lp, capacities), graph.demands[own[others]]
            lp.work += 1e-9 * len(others) * (basis.tests.size / 10 + 20 * demands.shape[1])
            kept = basis.keeps(demands)
            others, demands, prices = others[kept], demands[kept], lp.column_costs()[basis.columns]
            costs = demands @ (basis.rates @ prices) + basis.constants @ prices
            kept = _optimal(costs, demands, capacities, found)
            backoff.record(repaid=kept.sum() * solving > self.work - began)
            if kept.any():
                left[others[kept]], shares = False, weights[others[kept]]
                values = shares @ demands[kept] @ basis.rates + shares.sum() * basis.constants
                yield others[kept], costs[kept], lp.with_values(found, basis.columns, values)

    def _uncongested(self, design: Floats, own: Ints) -> Iterator[tuple[Ints, Floats, Matrix, np.ndarray]]:
        """The scenarios in which everything fits on its cheapest path, which need no LP; and that routing."""
        graph = self.graph
        trees = self._paths.trees(np.where(self._shut > 0, np.inf, graph.tariffs))
        dropped = trees.distances > graph.unmet_costs
        distances = np.minimum(trees.distances, graph.unmet_costs)
        edges = self._paths.paths(trees, np.arange(len(dropped))) * ~dropped[:, None]
        fit = self._serves(design, own, edges @ graph.loads.T) & ~np.isin(own, list(graph.cost_changes))
        if fit.any():
            yield np.flatnonzero(fit), np.where(np.isfinite(distances), distances, 0), edges, dropped

    def _cheapest_routing(self, design: Floats, scenario: int, scenarios: Ints) -> Routing | Shortage:
        """Overflow has a price, to keep the LP feasible. That is raised until none is left that can be avoided."""
        lp = self._cost_lp(self.graph.tariffs_in(scenario))
        capacities = self.graph.capacities(design, scenario)
        for attempt in range(12):
            routing = lp.solve(capacities, self.graph.demands[scenario], self.deadline)
            if self._within(routing.overflow, capacities):
                return routing
            if self._shut.any() and (
                short := self._metric_cuts(self._lifted(routing.tolls), design, scenarios)
            ):
                return short
            if not attempt and isinstance(found := self._fit(design, scenario, scenarios), Shortage):
                return found
            self._raise_overflow_cost()
            lp = self._cost_lp(self.graph.tariffs_in(scenario))
        raise RoutingFailed

    def _undercuts_unmet_costs(self) -> bool:
        """Whether overflow may be cheaper than leaving demand unmet, so that a cut with it is needlessly weak."""
        return not self.graph.required.any() and self._overflow_cost < self.graph.unmet_costs.max()

    def _raise_overflow_cost(self) -> None:
        assert self._cheapest
        self._overflow_cost *= 10
        self._cheapest.set_overflow_costs(np.full(len(self.graph.given), self._overflow_cost))

    def _lifted(self, tolls: Floats) -> Floats:
        """Tolls on the shut links too: the least with which no commodity gains by them."""
        graph, shut = self.graph, np.flatnonzero(self._shut)
        trees = self._paths.trees(np.where(self._shut > 0, np.inf, graph.on_edges(tolls)))
        depths = np.minimum(trees.depths, trees.distances[np.isfinite(trees.distances)].max(initial=0))
        lifted = np.where(graph.loads @ self._shut > 0, 0.0, tolls)
        gains = (depths[:, graph.heads[shut]] - depths[:, graph.tails[shut]]).max(axis=0)
        np.maximum.at(lifted, graph.channels[shut], gains)
        return lifted

    def _cost_lp(self, tariffs: Floats) -> PathLp:
        graph = self.graph
        if self._cheapest is None:
            overflow_costs = np.full(len(graph.given), self._overflow_cost)
            self._cheapest = PathLp(graph, graph.tariffs, overflow_costs, graph.unmet_costs)
        self._cheapest.set_tariffs(tariffs + self._overflow_cost * self._shut)
        return self._cheapest


def _optimal(costs: Floats, demands: Floats, capacities: Floats, routing: Routing) -> Bools:
    """Which scenarios' costs meet the bound that the routing's tolls give."""
    paid = demands @ np.where(np.isfinite(routing.distances), routing.distances, 0)
    return np.asarray(
        np.abs(costs - paid + routing.tolls @ capacities) <= 1e-7 * np.abs(costs) + 1e-12 * paid
    )
