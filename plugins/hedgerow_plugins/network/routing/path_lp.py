"""Routing one scenario over given capacities: an LP over paths, which are generated as they are needed."""

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Deadline, HandOver, Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix
from hedgerow_plugins.highs_calls import Outcome, add_rows, basis_of, iterations_of, leading, new_highs, run
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.network.routing.shortest_paths import ShortestPaths, Trees
from hedgerow_plugins.work import TimeLimitReached

_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex_strategy: new sides keep a basis dual feasible, new paths primal
_DEVEX = 1  # exact steepest edges would be worked out anew whenever paths are added
_TOLERANCE = 1e-9  # of HiGHS, on demands and costs that are near 1
_GAIN = 1e-8  # share of its commodity's price that a new path must save
_MOST_PASSES = 1000  # a guard against cycling; from a warm start, paths run out within a few
_SPARE_PATHS = 3  # per commodity, beyond which those that have long been idle are dropped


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

    Attributes:
        owners, edges, crossed: each path's commodity, and a row with its edges and with its channels.
        work: roughly the seconds spent, but the same on every run.
    """

    def __init__(self, graph: Graph, tariffs: Floats, overflow_costs: Floats, unmet_costs: Floats) -> None:
        self._graph, self._paths, self._tariffs = graph, ShortestPaths(graph), np.atleast_2d(tariffs)
        self._count, channels = len(graph.sources), len(graph.given)
        self._unmet_costs, self._elastic = unmet_costs, np.flatnonzero(np.isfinite(unmet_costs))
        self.quantity = _typical(graph.demands.max(axis=0))
        self._cost_scale = _typical(self._tariffs) if self._tariffs.any() else _typical(overflow_costs)
        self._slacks = channels + len(self._elastic)
        self._highs = new_highs(
            np.append(overflow_costs, unmet_costs[self._elastic]) / self._cost_scale,
            np.zeros(self._slacks),
            np.full(self._slacks, np.inf),
            threads=1,
            presolve="off",
            simplex_scale_strategy=0,
            simplex_dual_edge_weight_strategy=_DEVEX,
            primal_feasibility_tolerance=_TOLERANCE,
            dual_feasibility_tolerance=_TOLERANCE,
        )
        unmet = sparse.eye_array(self._count, format="csc")[:, self._elastic]
        matrix = sparse.block_array([[None, unmet], [-sparse.eye_array(channels), None]], format="csr")
        add_rows(self._highs, Rows(matrix, np.zeros(matrix.shape[0]), np.zeros(matrix.shape[0])))
        self.owners = np.zeros(0, dtype=np.int64)
        self.edges = sparse.csr_array((0, len(graph.tails)))
        self.crossed = sparse.csr_array((0, channels))
        self.work, self._solves, self._last_used = 0.0, 0, np.zeros(0)
        trees = self._paths.trees(self._tariffs)
        self._untolled = trees.distances
        self.stranded = np.isinf(trees.distances) & np.isinf(unmet_costs)  # no design can serve these
        connected = np.flatnonzero(np.isfinite(trees.distances))
        self._add(connected, self._paths.paths(trees, connected))

    def distances(self, lengths: Floats) -> Floats:
        self.work += 1e-4 + 4e-8 * len(self._graph.tails) * min(self._count, self._graph.node_count)
        return self._paths.trees(lengths).distances

    def path_costs(self) -> Floats:
        return self._costs(self.owners, self.edges)

    def set_tariffs(self, tariffs: Floats) -> None:
        if tariffs is not self._tariffs and not np.array_equal(np.atleast_2d(tariffs), self._tariffs):
            self._tariffs = np.atleast_2d(tariffs)
            self._untolled = self._trees(self._tariffs).distances
            columns = np.arange(len(self.owners), dtype=np.int32) + self._slacks
            self._highs.changeColsCost(len(columns), columns, self.path_costs() / self._cost_scale)

    def set_overflow_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(*leading(costs), costs / self._cost_scale)

    def solve(
        self, capacities: Floats, demands: Floats, deadline: Deadline, any_fit: bool = False
    ) -> Routing:
        """With `any_fit`, the first routing without overflow will do, though cheaper paths may exist."""
        graph, highs, count = self._graph, self._highs, self._count
        self._drop_idle_paths()
        upper = np.append(demands * ~self.stranded, capacities) / self.quantity
        highs.changeRowsBounds(
            *leading(upper), np.append(upper[:count], np.full(len(capacities), -np.inf)), upper
        )
        for passes in range(_MOST_PASSES):
            self._run(_PRIMAL if passes else _DUAL, deadline)
            solution = highs.getSolution()
            duals = np.array(solution.row_dual) * self._cost_scale
            tolls = np.maximum(-duals[count:], 0)
            # A commodity that pays what it would without tolls has no cheaper path.
            slack = _GAIN * (np.abs(duals[:count]) + self._cost_scale)
            delayed = np.flatnonzero(np.abs(duals[:count] - self._untolled) > slack / 2)
            trees = self._trees(self._tariffs + graph.on_edges(tolls), delayed)
            distances = self._untolled.copy()
            distances[delayed] = trees.distances[delayed]
            cheaper = np.flatnonzero((duals[:count] - distances > slack) & (demands > 0))
            values = np.maximum(solution.col_value, 0) * self.quantity
            if not len(cheaper) or (any_fit and not values[: len(tolls)].any()):
                unmet, flows = np.zeros(count), values[self._slacks :]
                unmet[self._elastic] = values[len(tolls) : self._slacks]
                self._solves += 1
                self._last_used[flows > 0] = self._solves
                distances = np.minimum(distances, self._unmet_costs)
                return Routing(flows, unmet, values[: len(tolls)], tolls, distances)
            self._add(cheaper, self._paths.paths(trees, cheaper))
        raise RoutingFailed

    def basis(self) -> tuple[Ints, Bools, Floats]:
        """The basic columns, which rows are basic, and the matrix of all rows by those columns."""
        count, channels = self._count, len(self._graph.given)
        columns, basic_rows = basis_of(self._highs)
        columns = np.sort(columns).astype(np.int64)
        matrix = np.zeros((len(basic_rows), len(columns)))
        rows = np.concatenate([np.arange(channels) + count, self._elastic, self.owners])
        matrix[rows[columns], np.arange(len(columns))] = np.where(columns < channels, -1.0, 1.0)
        paths = columns >= self._slacks
        matrix[count:, paths] = self.crossed[columns[paths] - self._slacks].toarray().T
        return columns, basic_rows, matrix

    def column_costs(self) -> Floats:
        """Of the overflows, which count as free, the unmet demands and the paths."""
        return np.concatenate(
            [np.zeros(len(self._graph.given)), self._unmet_costs[self._elastic], self.path_costs()]
        )

    def with_values(self, routing: Routing, columns: Ints, values: Floats) -> Routing:
        """A routing with the same duals, and these values of some columns."""
        every, unmet = np.zeros(self._slacks + len(self.owners)), np.zeros(self._count)
        every[columns] = np.maximum(values, 0)
        unmet[self._elastic] = every[len(routing.tolls) : self._slacks]
        return attrs.evolve(routing, flows=every[self._slacks :], unmet=unmet)

    def entries(self, flows: Floats) -> tuple[Floats, Ints, Ints]:
        """Flows on paths as those on edges: the amounts, their commodities and their edges."""
        paths = np.repeat(np.arange(len(flows)), np.diff(self.edges.indptr))
        used = flows[paths] > 0
        return flows[paths[used]], self.owners[paths[used]], self.edges.indices[used]

    def shares(self, routing: Routing) -> Matrix:
        """Commodities by paths: the share of each demand on each. One without flow takes its first path."""
        flows = routing.flows.copy()
        firsts = np.unique(self.owners, return_index=True)[1]
        flows[firsts] += np.bincount(self.owners, flows)[self.owners[firsts]] == 0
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
            self.work += 5e-4 + 2.5e-9 * (iterations_of(highs) + 30) * (highs.getNumNz() + 2000)
            if outcome == Outcome.kOptimal:
                return
            if outcome == Outcome.kTimeLimit:
                raise TimeLimitReached
            highs.clearSolver()
            strategy = _DUAL
        raise RoutingFailed

    def _costs(self, owners: Ints, edges: Matrix) -> Floats:
        rows = np.repeat(np.arange(len(owners)), np.diff(edges.indptr))
        tariffs = self._graph.tariff_of[owners[rows]] if len(self._tariffs) > 1 else 0
        return np.bincount(rows, self._tariffs[tariffs, edges.indices], minlength=len(owners)).astype(
            np.float64
        )

    def _add(self, owners: Ints, edges: Matrix) -> None:
        crossed, count = sparse.csr_array(edges @ self._graph.loads.T), len(owners)
        starts = crossed.indptr[:-1]
        rows = np.insert(crossed.indices + self._count, starts, owners)
        self._highs.addCols(
            count,
            self._costs(owners, edges) / self._cost_scale,
            np.zeros(count),
            np.full(count, np.inf),
            len(rows),
            starts + np.arange(count),
            rows,
            np.insert(crossed.data, starts, 1.0),
        )
        self.owners = np.append(self.owners, owners)
        self.edges = sparse.vstack([self.edges, edges], format="csr")
        self.crossed = sparse.vstack([self.crossed, crossed], format="csr")
        self._last_used = np.append(self._last_used, np.full(count, self._solves))
        self.work += 1e-3

    def _drop_idle_paths(self) -> None:
        """Keep the half that was used last, the basis, and each commodity's first path, so all have one."""
        if len(self.owners) <= _SPARE_PATHS * self._count + 1000:
            return
        idle = self._last_used < np.median(self._last_used)
        idle[np.unique(self.owners, return_index=True)[1]] = False
        basic = np.asarray(self._highs.getBasicVariables()[1]) - self._slacks
        idle[basic[basic >= 0]] = False
        if idle.sum() > len(idle) // 8:
            self._highs.deleteCols(int(idle.sum()), (np.flatnonzero(idle) + self._slacks).astype(np.int32))
            self.owners, self._last_used = self.owners[~idle], self._last_used[~idle]
            self.edges, self.crossed = self.edges[~idle], self.crossed[~idle]


def _typical(values: Floats) -> float:
    positive = values[(values > 0) & np.isfinite(values)]
    return float(np.median(positive)) if positive.size else 1.0
