"""Routing one scenario over given capacities: an LP over paths, which are generated as they are needed.

Each commodity has a *key* path that takes whatever its other paths do not (Dantzig and Van Slyke). So the LP has
only the commodities with several paths, which in a large network are few.
"""

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Deadline, HandOver, Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix, typical
from hedgerow_plugins.highs_calls import (
    Outcome,
    add_rows,
    basis_of,
    iterations_of,
    leading,
    new_highs,
    run,
    set_basis,
)
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.network.routing.shortest_paths import ShortestPaths, Trees
from hedgerow_plugins.work import TimeLimitReached

_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex_strategy: new sides keep a basis dual feasible, new paths primal
_DEVEX = 1  # exact steepest edges would be worked out anew whenever paths are added
_TOLERANCE = 1e-9  # of HiGHS, on demands and costs that are near 1
_GAIN = 1e-8  # share of its commodity's price that a new path must save
_MOST_PASSES = 1000  # a guard against cycling; from a warm start, paths run out within a few
_MOST_NEW = 3000  # paths in one pass
_IDLE = 24  # solves after which a path that none has used may be dropped
_LEAST_IDLE = 200  # paths; fewer are not worth a new LP
_NOISE = 1e-12  # share of a demand; a key path that is left less carries nothing


class RoutingFailed(HandOver):
    """The LP over paths has no optimum that can be trusted."""

    def __init__(
        self, reason: str = "the network's numbers are too far apart for routing along paths"
    ) -> None:
        super().__init__(reason)


@attrs.frozen(eq=False)
class Routing:
    """An optimal routing, where capacity may be exceeded and demand left unmet at a price.

    Attributes:
        flows: on each of the LP's paths at the time.
        tolls: the dual price of each channel's capacity.
        distances: each commodity's cheapest way, with the tolls.
    """

    flows: Floats
    unmet: Floats
    overflow: Floats
    tolls: Floats
    distances: Floats


class PathLp:
    """Minimises routing cost + `overflow_costs @ overflow` + `unmet_costs @ unmet`, from the last basis.

    Unmet demand takes a path with no edges. The LP's columns are the overflows and then the paths that are no
    keys, each as its difference from its key. Its rows are the channels, and then the commodities of those paths.

    Attributes:
        owners, edges, crossed: each path's commodity, and a row with its edges and with its channels.
        work: roughly the seconds spent, but the same on every run.
    """

    def __init__(self, graph: Graph, tariffs: Floats, overflow_costs: Floats, unmet_costs: Floats) -> None:
        self._graph, self._paths, self._tariffs = graph, ShortestPaths(graph), np.atleast_2d(tariffs)
        self._count, self._channels = len(graph.sources), len(graph.given)
        self._unmet_costs, self._overflow_costs = unmet_costs, overflow_costs
        self.quantity = typical(graph.demands.max(axis=0))
        self._cost_scale = typical(self._tariffs) if self._tariffs.any() else typical(overflow_costs)
        self.owners, self._is_unmet = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=bool)
        self.edges = sparse.csr_array((0, len(graph.tails)))
        self.crossed = sparse.csr_array((0, self._channels))
        self._costs, self._last_used = np.zeros(0), np.zeros(0)
        self.work, self._solves = 0.0, 0
        trees = self._paths.trees(self._tariffs)
        self._untolled = trees.distances
        self.stranded = np.isinf(trees.distances) & np.isinf(unmet_costs)  # no design can serve these
        self._begin(self._store(np.flatnonzero(~self.stranded), trees))

    def distances(self, lengths: Floats) -> Floats:
        self.work += 1e-4 + 4e-8 * len(self._graph.tails) * min(self._count, self._graph.node_count)
        return self._paths.trees(lengths).distances

    def path_costs(self) -> Floats:
        """Of a unit on each path, which for unmet demand is its price."""
        return self._costs

    def set_tariffs(self, tariffs: Floats) -> None:
        if tariffs is not self._tariffs and not np.array_equal(np.atleast_2d(tariffs), self._tariffs):
            self._tariffs = np.atleast_2d(tariffs)
            self._untolled = self._trees(self._tariffs).distances
            self._costs = self._costs_of(self.owners, self.edges, self._is_unmet)
            columns = np.arange(len(self._columns), dtype=np.int32) + self._channels
            self._highs.changeColsCost(len(columns), columns, self._beyond_keys(self._columns))

    def set_overflow_costs(self, costs: Floats) -> None:
        self._overflow_costs = costs
        self._highs.changeColsCost(*leading(costs), costs / self._cost_scale)

    def solve(
        self, capacities: Floats, demands: Floats, deadline: Deadline, any_fit: bool = False
    ) -> Routing:
        """With `any_fit`, the first routing without overflow will do, though cheaper paths may exist."""
        self._drop_idle_paths()
        highs, channels, keys = self._highs, self._channels, self._keys
        demands = demands * ~self.stranded
        upper = np.append(capacities - self._key_loads @ demands, demands[self._rows]) / self.quantity
        highs.changeRowsBounds(*leading(upper), np.full(len(upper), -np.inf), upper)
        for passes in range(_MOST_PASSES):
            self._run(_PRIMAL if passes else _DUAL, deadline)
            solution = highs.getSolution()
            duals = np.array(solution.row_dual) * self._cost_scale
            tolls = np.maximum(-duals[:channels], 0)
            prices = np.append(self._costs, 0.0)[keys] + self._key_crossed @ tolls
            prices[self._rows] += duals[channels:]
            # A commodity that pays what it would without tolls has no cheaper path.
            slack = _GAIN * (np.abs(prices) + self._cost_scale)
            delayed = np.flatnonzero(np.abs(prices - self._untolled) > slack / 2)
            trees = self._trees(self._tariffs + self._graph.on_edges(tolls), delayed)
            distances = self._untolled.copy()
            distances[delayed] = trees.distances[delayed]
            distances = np.minimum(distances, self._unmet_costs)
            cheaper = np.flatnonzero((prices - distances > slack) & (demands > 0))
            values = np.maximum(solution.col_value, 0) * self.quantity
            if not len(cheaper) or (any_fit and not values[:channels].any()):
                flows = self._flows(values[channels:], demands)
                self._solves += 1
                self._last_used[flows > 0] = self._solves
                return Routing(flows, self._unmet(flows), values[:channels], tolls, distances)
            if len(cheaper) > _MOST_NEW:  # they would all take the same few detours
                cheaper = np.sort(cheaper[np.argsort(((distances - prices) * demands)[cheaper])[:_MOST_NEW]])
            self._add_columns(self._store(cheaper, attrs.evolve(trees, distances=distances)), demands)
        raise RoutingFailed

    def basis(self) -> tuple[Ints, Bools, Floats]:
        """The basic columns, which rows are basic, and the matrix of all rows by those columns.

        That is of the LP in full: a column for each overflow and each path, a row for each demand and each channel.
        """
        count, channels = self._count, self._channels
        overflows, paths, basic_channels = self._basic()
        matrix = np.zeros((count + channels, len(overflows) + len(paths)))
        matrix[count + overflows, np.arange(len(overflows))] = -1.0
        matrix[self.owners[paths], len(overflows) + np.arange(len(paths))] = 1.0
        matrix[count:, len(overflows) :] = self.crossed[paths].toarray().T
        return np.append(overflows, channels + paths), np.append(self.stranded, basic_channels), matrix

    def column_costs(self) -> Floats:
        """Of the overflows, which count as free, and the paths."""
        return np.append(np.zeros(self._channels), self._costs)

    def with_values(self, routing: Routing, columns: Ints, values: Floats) -> Routing:
        """A routing with the same duals, and these values of some columns."""
        every = np.zeros(self._channels + len(self.owners))
        every[columns] = np.maximum(values, 0)
        return attrs.evolve(
            routing, flows=every[self._channels :], unmet=self._unmet(every[self._channels :])
        )

    def entries(self, flows: Floats) -> tuple[Floats, Ints, Ints]:
        """Flows on paths as those on edges: the amounts, their commodities and their edges."""
        paths = np.repeat(np.arange(len(flows)), np.diff(self.edges.indptr))
        used = flows[paths] > 0
        return flows[paths[used]], self.owners[paths[used]], self.edges.indices[used]

    def shares(self, routing: Routing) -> Matrix:
        """Commodities by paths: the share of each demand on each. One without flow takes its key."""
        flows, keys = routing.flows.copy(), self._keys[~self.stranded]
        flows[keys] += np.bincount(self.owners, flows)[self.owners[keys]] == 0
        return self.by_commodity(flows / np.bincount(self.owners, flows)[self.owners])

    def by_commodity(self, flows: Floats) -> Matrix:
        """Commodities by paths, with these flows."""
        used = np.flatnonzero(flows)
        return sparse.csr_array((flows[used], (self.owners[used], used)), (self._count, len(flows)))

    def _trees(self, lengths: Floats, commodities: Ints | None = None) -> Trees:
        before = self._paths.work
        trees = self._paths.trees(lengths, commodities)
        self.work += self._paths.work - before
        return trees

    def _run(self, strategy: int, deadline: Deadline) -> None:
        highs = self._highs
        for _ in range(2):
            if deadline.passed:
                raise TimeLimitReached
            highs.setOptionValue("simplex_strategy", strategy)
            outcome = run(highs, highs.getRunTime() + deadline.remaining)
            self.work += 5e-4 + 1.2e-7 * highs.getNumNz() + 2e-8 * iterations_of(highs) * highs.getNumCol()
            self.work += 2e-8 * self.crossed.nnz
            if outcome == Outcome.kOptimal:
                return
            if outcome == Outcome.kTimeLimit:
                raise TimeLimitReached
            highs.clearSolver()
            strategy = _DUAL
        raise RoutingFailed

    def _flows(self, values: Floats, demands: Floats) -> Floats:
        """On all paths, from those on the LP's columns."""
        flows = np.zeros(len(self.owners))
        flows[self._columns] = values
        left = demands - np.bincount(self.owners, flows, self._count)
        flows[self._keys[~self.stranded]] = np.where(left > _NOISE * demands, left, 0)[~self.stranded]
        return flows

    def _unmet(self, flows: Floats) -> Floats:
        return np.bincount(self.owners, flows * self._is_unmet, self._count).astype(np.float64)

    def _costs_of(self, owners: Ints, edges: Matrix, is_unmet: Bools) -> Floats:
        rows = np.repeat(np.arange(len(owners)), np.diff(edges.indptr))
        tariffs = self._graph.tariff_of[owners[rows]] if len(self._tariffs) > 1 else 0
        costs = np.bincount(rows, self._tariffs[tariffs, edges.indices], minlength=len(owners))
        return np.where(is_unmet, self._unmet_costs[owners], costs)

    def _beyond_keys(self, paths: Ints) -> Floats:
        """What these cost more than their keys, in the LP's units."""
        return np.asarray(
            (self._costs[paths] - self._costs[self._keys[self.owners[paths]]]) / self._cost_scale
        )

    def _store(self, owners: Ints, trees: Trees) -> Ints:
        """Keep these commodities' paths in the trees, or none where unmet demand costs no more. Gives their numbers."""
        is_unmet = trees.distances[owners] >= self._unmet_costs[owners]
        edges = self._paths.paths(trees, owners, ~is_unmet)
        self.owners, self._is_unmet = np.append(self.owners, owners), np.append(self._is_unmet, is_unmet)
        self.edges = sparse.vstack([self.edges, edges], format="csr")
        self.crossed = sparse.vstack([self.crossed, edges @ self._graph.crossings], format="csr")
        self._costs = np.append(self._costs, self._costs_of(owners, edges, is_unmet))
        self._last_used = np.append(self._last_used, np.full(len(owners), self._solves))
        self.work += 1e-3 + 2e-8 * self.edges.nnz
        return np.arange(len(self.owners) - len(owners), len(self.owners))

    def _begin(self, keys: Ints) -> None:
        """A new LP with no other paths than these keys. A stranded commodity has the key -1."""
        channels = self._channels
        self._highs = new_highs(
            self._overflow_costs / self._cost_scale,
            np.zeros(channels),
            np.full(channels, np.inf),
            threads=1,
            presolve="off",
            simplex_scale_strategy=0,
            simplex_dual_edge_weight_strategy=_DEVEX,
            primal_feasibility_tolerance=_TOLERANCE,
            dual_feasibility_tolerance=_TOLERANCE,
        )
        add_rows(
            self._highs, Rows(-sparse.eye_array(channels), np.full(channels, -np.inf), np.zeros(channels))
        )
        self._keys, self._row_of = np.full(self._count, -1), np.full(self._count, -1)
        self._keys[self.owners[keys]] = keys
        chosen = sparse.csr_array(
            (np.ones(len(keys)), (self.owners[keys], keys)), (self._count, len(self.owners))
        )
        self._key_crossed = chosen @ self.crossed
        self._key_loads = self._key_crossed.T
        self._columns = self._rows = np.zeros(0, dtype=np.int64)  # the path of each; the commodity of each
        self._idle_since = self._solves

    def _add_columns(self, paths: Ints, demands: Floats) -> None:
        owners, count = self.owners[paths], len(paths)
        new = np.unique(owners[self._row_of[owners] < 0])
        self._row_of[new] = self._channels + len(self._rows) + np.arange(len(new))
        self._rows, self._columns = np.append(self._rows, new), np.append(self._columns, paths)
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(
            len(new), np.full(len(new), -np.inf), demands[new] / self.quantity, 0, none, none, np.zeros(0)
        )
        changes = self.crossed[paths] - self._key_crossed[owners]
        starts = changes.indptr[:-1]
        rows = np.insert(changes.indices, starts, self._row_of[owners])
        bounds = np.zeros(count), np.full(count, np.inf)
        entries = len(rows), starts + np.arange(count), rows, np.insert(changes.data, starts, 1.0)
        self._highs.addCols(count, self._beyond_keys(paths), *bounds, *entries)

    def _basic(self) -> tuple[Ints, Ints, Bools]:
        """The basic overflows, the basic paths, and for each channel whether its slack is basic."""
        channels = self._channels
        columns, basic_rows = basis_of(self._highs)
        has_key = ~self.stranded
        has_key[self._rows] = basic_rows[channels:]
        paths = np.append(self._columns[columns[columns >= channels] - channels], self._keys[has_key])
        return np.sort(columns[columns < channels]).astype(np.int64), np.sort(paths), basic_rows[:channels]

    def _drop_idle_paths(self) -> None:
        """Once a good part of the LP is idle, make it anew with the same basis. The keys are then basic paths."""
        idle = (self._last_used < self._solves - _IDLE) & (self._row_of[self.owners] >= 0)
        if self._solves < self._idle_since + _IDLE or idle.sum() < max(_LEAST_IDLE, len(self._columns) / 3):
            return
        overflows, paths, basic_channels = self._basic()
        is_basic = np.isin(np.arange(len(idle)), paths)
        kept = is_basic | ~idle
        self.owners, self._is_unmet, self._costs = self.owners[kept], self._is_unmet[kept], self._costs[kept]
        self.edges, self.crossed, self._last_used = (
            self.edges[kept],
            self.crossed[kept],
            self._last_used[kept],
        )
        order = np.lexsort((-self._last_used, ~is_basic[kept]))
        keys = order[np.unique(self.owners[order], return_index=True)[1]]
        self._begin(keys)
        self._add_columns(np.setdiff1d(order, keys), np.zeros(self._count))
        basic_columns = np.append(
            np.isin(np.arange(self._channels), overflows), is_basic[kept][self._columns]
        )
        set_basis(self._highs, basic_columns, np.append(basic_channels, np.ones(len(self._rows), dtype=bool)))
        self.work += 3e-3 + 1e-7 * self.edges.nnz
