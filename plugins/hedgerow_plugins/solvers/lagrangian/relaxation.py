"""The Lagrangian relaxation of flow conservation and capacity, in which each link decides for itself.

Each node has a *potential* per aggregate and commodity, and each capacity a *toll* per aggregate. A commodity
gains on an edge if the potential rises along it by more than cost and toll. A module is bought if these gains
and the tolls on its capacity pay for it. Any multipliers give a bound, and the best give that of the LP with
all strong inequalities (Gendron and Crainic).
"""

from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.network.routing.rows import Space
from hedgerow_plugins.network.routing.shortest_paths import ShortestPaths
from hedgerow_plugins.solvers.lagrangian.aggregation import Aggregates

Table: TypeAlias = NDArray[Any]  # of floats in any precision


@attrs.frozen(eq=False)
class Iterate:
    """Where an ascent stands, for another to go on from. Multipliers are in the relaxation's own units.

    Attributes:
        counts: of the open variables, and a last 1 that owns the capacity which nobody decides on.
        flows: shares of demand, for these `arcs` alone; a column per aggregate and commodity.
        coefficients, rhs, duals: the rows `coefficients @ point >= rhs` that are priced, and their prices.
    """

    level: int
    ratios: Floats
    counts: Floats
    potentials: Table
    tolls: Table
    flows: Table
    coefficients: Floats
    arcs: Ints = attrs.field(factory=lambda: np.zeros(0, dtype=np.int64))
    unmet: Floats = attrs.field(factory=lambda: np.zeros(0))
    rhs: Floats = attrs.field(factory=lambda: np.zeros(0))
    duals: Floats = attrs.field(factory=lambda: np.zeros(0))

    def with_rows(self, coefficients: Floats, rhs: Floats) -> "Iterate":
        """The iterate with more rows, and without those whose multiplier is 0."""
        kept = self.duals > 0
        return attrs.evolve(
            self,
            coefficients=np.vstack([self.coefficients[kept], coefficients]),
            rhs=np.append(self.rhs[kept], rhs),
            duals=np.append(self.duals[kept], np.zeros(len(rhs))),
        )


class Relaxation:
    """The data of one request on one level of aggregates, in units that make demands and prices about 1.

    A *capacity* is what one variable adds to one channel, or what a channel has already. An *arc* is an edge
    together with one such capacity. Both are sorted by the variable that owns them.

    Attributes:
        row_weights: the weight of each aggregate's constraints. It is never small, or a critical scenario of
            tiny probability would need huge multipliers.
        ratios: each aggregate's probability over its emphasis.
        weights: emphasis times demand, by aggregate and commodity.
        cost_scale: what 1 in these units costs.
    """

    def __init__(
        self, graph: Graph, space: Space, cost: Floats, offset: float, aggregates: Aggregates
    ) -> None:
        graph = attrs.evolve(graph, sources=aggregates.sums.sources, sinks=aggregates.sums.sinks)
        self.graph, self.aggregates = graph, aggregates
        self._offset = offset + float(cost @ space.lower)
        sizes = self._lay_arcs(space, aggregates)
        mean, sums = aggregates.weights @ aggregates.demands, aggregates.sums.numbers
        quantity = float(mean[mean > 0].mean()) if mean.any() else 1.0
        depths, distances = self._shortest_paths(cost[space.open], sizes)
        self._depths = np.zeros((sums.max() + 1, graph.node_count))
        np.maximum.at(self._depths, sums, depths)
        price = float(mean @ distances / (mean.sum() or 1)) or float(np.abs(cost).mean() / quantity) or 1.0
        self._price, self.cost_scale = price, price * quantity
        self.cost, self.sizes = np.append(cost[space.open] / self.cost_scale, 0.0), sizes / quantity
        self.row_weights = (aggregates.weights + 1 / len(aggregates.weights)) / 2
        self.ratios = aggregates.weights / self.row_weights
        self._set_columns(aggregates.demands / quantity, sums)
        self._set_prices(aggregates.tariffs / price, graph.tariff_of[np.unique(sums, return_index=True)[1]])

    @property
    def entries(self) -> int:
        """How many flows there are, which is what a step takes time for."""
        return len(self.tails) * len(self.weights)

    def start(self) -> Iterate:
        """The first iterate: no flow, and potentials at the distances when capacity is paid for pro rata."""
        width = len(self.cost) - 1
        potentials = self._depths.T[:, None, :] * self.ratios[:, None] / self._price
        return Iterate(
            level=self.aggregates.level,
            ratios=self.ratios,
            counts=np.append(np.full(width, 0.25), 1.0),
            potentials=potentials.reshape(len(potentials), -1),
            tolls=np.zeros(self.sizes.shape),
            flows=np.zeros((0, len(self.weights))),
            coefficients=np.zeros((0, width)),
        )

    def lifted(self, iterate: Iterate) -> Iterate | None:
        """An iterate of a coarser level on this one: each aggregate takes after its group. None of a finer level."""
        level, count = self.aggregates.level, self.demands.shape[1]
        if iterate.level >= level:
            return iterate if iterate.level == level else None
        parents = self.aggregates.ancestors[iterate.level]
        before = iterate.ratios[parents]
        factors = np.divide(self.ratios, before, out=np.ones(len(before)), where=before > 0)
        columns = (parents[:, None] * count + np.arange(count)).ravel()
        return attrs.evolve(
            iterate,
            level=level,
            ratios=self.ratios,
            flows=iterate.flows[:, columns],
            potentials=iterate.potentials[:, columns] * np.repeat(factors, count),
            tolls=iterate.tolls[:, parents] * factors,
        )

    def bound(self, at: Iterate, lower: Floats, upper: Floats, exact: bool) -> tuple[float, Floats]:
        """The Lagrangian bound of these multipliers on a box, and each variable's reduced cost.

        It is proved only if `exact`, in double precision. Arcs that the iterate lacks must be shut.
        """
        kind: Any = np.float64 if exact else np.float32
        arcs = at.arcs
        potentials, tolls, duals = at.potentials.astype(kind), at.tolls, at.duals
        charges = self._charges[arcs] + tolls[self.capacities[arcs], :, None]
        gains = potentials[self.heads[arcs]]
        gains -= potentials[self.tails[arcs]]
        gains.reshape(len(arcs), *self.demands.shape)[...] -= charges.astype(kind)
        earned = np.maximum(gains, 0, out=gains) @ self.weights.astype(kind)
        reduced_costs = self.cost - np.bincount(self.owners[self.capacities[arcs]], earned, len(self.cost))
        reduced_costs -= np.bincount(self.owners, (tolls * self.sizes) @ self.row_weights, len(self.cost))
        reduced_costs[:-1] -= duals @ at.coefficients
        at_sinks = potentials[self.sinks, self.columns].astype(np.float64)
        rises = at_sinks - potentials[self.sources, self.columns]
        paid = (self.weights[self.columns] * self.shares) @ np.minimum(rises, self.unmet_costs)
        value = paid + duals @ at.rhs + reduced_costs[-1]
        value += reduced_costs[:-1] @ np.where(reduced_costs[:-1] < 0, upper, lower)
        return self._offset + self.cost_scale * float(value), self.cost_scale * reduced_costs[:-1]

    def _set_columns(self, demands: Floats, sums: Ints) -> None:
        """Lay out a column for each aggregate and sum of commodities. Its flows are shares of that sum's demand."""
        graph, count, each = self.graph, len(demands), len(self._depths)
        self.columns = (np.arange(count)[:, None] * each + sums).ravel()
        totals = np.bincount(self.columns, demands.ravel())
        self.demands = totals.reshape(count, each)
        self.weights = (self.row_weights[:, None] * self.demands).ravel()
        self.shares = demands.ravel() / np.where(totals > 0, totals, 1)[self.columns]
        self.sources, self.sinks = np.tile(graph.sources, count), np.tile(graph.sinks, count)
        self.wanted = np.zeros((graph.node_count, len(totals)), dtype=np.float32)
        np.add.at(self.wanted, (self.sinks, self.columns), self.shares)
        np.subtract.at(self.wanted, (self.sources, self.columns), self.shares)
        unmet = self.ratios[:, None] * np.where(graph.required, 0.0, graph.unmet_costs) / self._price
        self.unmet_costs = np.where(graph.required, np.inf, unmet).ravel()
        self.most_elastic = np.bincount(sums, ~graph.required).max()

    def _set_prices(self, tariffs: Floats, tariff_of: Ints) -> None:
        """Lay out the unit costs. Where all pay the same, one row serves every arc, and a step reads half as much."""
        by_arc = tariffs[:, :, self._edges].transpose(2, 0, 1)
        self._charges = (by_arc if by_arc.shape[2] == 1 else by_arc[:, :, tariff_of]) * self.ratios[:, None]
        arcs = len(by_arc)
        if by_arc[0].size == 1:
            rows = self.ratios[None, :, None]
            self.price_rows = np.zeros(arcs, np.int64)
            factors = by_arc.ravel()
        else:
            rows, self.price_rows, factors = self._charges, np.arange(arcs), np.ones(arcs)
        rows = np.broadcast_to(rows, (len(rows), *self.demands.shape)).reshape(len(rows), -1)
        self.prices = np.array(rows, dtype=np.float32, order="C")
        self.price_factors = factors.astype(np.float32)

    def _lay_arcs(self, space: Space, aggregates: Aggregates) -> Floats:
        """Sets each capacity's owner and each arc's ends, and returns the capacities' sizes by aggregate."""
        graph, width, count = self.graph, len(space.open), len(aggregates.weights)
        totals = aggregates.demands.sum(axis=1)
        given = graph.given + (aggregates.sizes * space.lower) @ graph.members.T
        bought = sparse.coo_array(graph.members[:, space.open].T.tocsr())
        had, unlimited = np.flatnonzero(given.any(axis=0)), np.flatnonzero(graph.channels < 0)
        channels = np.append(bought.col, had)
        self.owners = np.append(bought.row, np.full(len(had) + len(unlimited), width)).astype(np.int64)
        arcs = sparse.coo_array(graph.loads[channels])
        self.capacities = np.append(arcs.row, len(channels) + np.arange(len(unlimited))).astype(np.int64)
        self._edges = np.append(arcs.col, unlimited)
        self.tails, self.heads = graph.tails[self._edges], graph.heads[self._edges]
        limited = np.hstack([aggregates.sizes[:, space.open[bought.row]], given[:, had]])
        limited = np.broadcast_to(limited, (count, len(channels)))
        sizes = np.hstack([limited, np.full((count, len(unlimited)), np.inf)])
        return np.ascontiguousarray(np.minimum(sizes, totals[:, None]).T)

    def _shortest_paths(self, cost: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Each commodity's distances to the nodes, capped at that to its sink; and its distance to the sink."""
        graph, paths = self.graph, ShortestPaths(self.graph)
        mean = sizes @ self.aggregates.weights
        fixed_costs = np.append(np.maximum(cost, 0), 0)[self.owners]
        prices = np.divide(fixed_costs, mean, where=mean > 0, out=mean + np.inf)
        cheapest = np.full(len(graph.tails), np.inf)
        np.minimum.at(cheapest, self._edges, prices[self.capacities])
        trees = paths.trees(graph.tariffs + cheapest)
        distances = np.minimum(trees.distances, graph.unmet_costs)
        distances = np.where(np.isfinite(distances), distances, 0.0)
        return np.minimum(paths.depths(trees), distances[:, None]), distances
