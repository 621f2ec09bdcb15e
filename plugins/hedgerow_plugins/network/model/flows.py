"""The second stage of a network: flows on edges, by commodity or summed by origin."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np
from scipy import sparse

from hedgerow import ImpliedBounds, InputError, JointBounds, SecondStage, SideTable
from hedgerow_plugins.arrays import Floats, Ints, Matrix
from hedgerow_plugins.formats.memory import check_memory
from hedgerow_plugins.network.model.decisions import Decisions
from hedgerow_plugins.network.model.graph import Graph

MAX_COLUMNS = 20_000_000  # of one scenario; with their names they take about 4 GB
MAX_ENTRIES = 250_000_000  # of a table with a row per scenario; 2 GB each
_ENTRY_BYTES = 64  # two sides of 8 bytes, here, on their way, and in two workers
_NOISE = 1e-9  # flow below this share of a commodity's demand is a solver's rounding


@attrs.frozen(eq=False)
class Flows:
    """The commodities in *aggregates* that share their flow variables, and the columns that this gives.

    Commodities can share if they have one source and one tariff, and each another sink. The columns are
    each aggregate's flows on the edges that it can use, then the unmet demand of the `elastic` commodities.

    Attributes:
        aggregate_of: of each commodity.
        aggregates, edges: of each flow column.
    """

    graph: Graph
    aggregate_of: Ints
    aggregates: Ints
    edges: Ints

    @classmethod
    def of(cls, graph: Graph, by_origin: bool, **more: Any) -> Self:
        aggregate_of = _origins(graph) if by_origin else np.arange(len(graph.sources))
        usable, count = [], 0
        for members in _members(aggregate_of):
            allowed = np.isfinite(graph.tariffs[graph.tariff_of[members[0]]])
            edges = graph.usable_edges(graph.sources[members[0]], graph.sinks[members])
            usable.append(np.flatnonzero(edges & allowed))
            if (count := count + len(usable[-1])) > MAX_COLUMNS:
                raise InputError(f"a scenario has more flow variables than the limit of {MAX_COLUMNS:,}")
        if not count:  # nothing can flow, but a problem needs a variable in each stage
            usable[0] = np.zeros(1, dtype=np.int64)
        aggregates = np.repeat(np.arange(len(usable)), [len(edges) for edges in usable])
        return cls(graph, aggregate_of, aggregates, np.concatenate(usable), **more)

    @cached_property
    def members(self) -> list[Ints]:
        return _members(self.aggregate_of)

    @cached_property
    def elastic(self) -> Ints:
        return np.flatnonzero(~self.graph.required)

    @property
    def width(self) -> int:
        return len(self.edges) + len(self.elastic)

    @cached_property
    def on_edges(self) -> Matrix:
        """Edges by columns: it sums the aggregates' flows."""
        count = len(self.edges)
        return sparse.csr_array(
            (np.ones(count), (self.edges, np.arange(count))), (len(self.graph.tails), self.width)
        )

    @property
    def carried(self) -> Matrix:
        """Edges by columns: it sums the flows into what counts against an edge's capacity."""
        return self.on_edges

    def second_stage(self, names: Sequence[str]) -> SecondStage:
        """Rows: the aggregates' balances, the channels' capacities, and limits on unmet demand."""
        graph, count = self.graph, len(self.graph.demands)
        balance, sink_rows = self.balance
        # Unmet demand enters at its sink. In an aggregate it could flow on from there, were it not limited.
        limited = np.flatnonzero(np.bincount(self.aggregate_of)[self.aggregate_of[self.elastic]] > 1)
        unmet = sparse.eye_array(self.width, format="csr")[len(self.edges) + limited]
        recourse = sparse.vstack([balance, graph.loads @ self.on_edges, unmet], format="csr")
        check_table("balance and capacity rows", count, recourse.shape[0])
        shared, sunk = np.zeros(recourse.shape[0]), np.flatnonzero(sink_rows >= 0)
        shared[balance.shape[0] :][: len(graph.given)] = graph.given
        rows = np.append(sink_rows[sunk], np.arange(len(shared) - len(limited), len(shared)))
        upper = SideTable(shared, rows, graph.demands, np.append(sunk, self.elastic[limited]))
        is_balance = np.arange(len(shared)) < balance.shape[0]
        lower = SideTable(np.where(is_balance, shared, -np.inf), sink_rows[sunk], graph.demands, sunk)
        above, below = (
            sparse.csr_array((rows, graph.sizes.shape[1])) for rows in (balance.shape[0], len(limited))
        )
        distinct = {sizes.tobytes(): sizes for sizes in graph.sizes}
        technology = {
            key: sparse.vstack([above, graph.members * -sizes, below], format="csr")
            for key, sizes in distinct.items()
        }
        return self._stage(
            [technology[sizes.tobytes()] for sizes in graph.sizes], recourse, lower, upper, names
        )

    def _stage(
        self,
        technology: list[Matrix],
        recourse: Matrix,
        lower: Floats | SideTable,
        upper: Floats | SideTable,
        names: Sequence[str],
    ) -> SecondStage:
        graph, count = self.graph, len(self.graph.demands)
        if graph.cost_changes:
            check_table("flow costs", count, self.width)
        return SecondStage(
            cost=[self.costs(graph.tariffs_in(s)) for s in range(count if graph.cost_changes else 1)],
            lower=np.zeros(self.width),
            upper=np.full(self.width, np.inf),
            integer=np.zeros(self.width, dtype=bool),
            technology=technology,
            recourse=recourse,
            row_lower=lower,
            row_upper=upper,
            names=names,
        )

    def implied_bounds(self, decisions: Decisions) -> tuple[ImpliedBounds, JointBounds | None]:
        """The strong inequalities: an aggregate's flow is at most its demand, and 0 unless its link is built."""
        graph, sizes = self.graph, self.graph.sizes.max(axis=0)
        is_apart = len(self.members) == len(graph.sources)
        demands = graph.demands if is_apart else graph.demands @ _indicator(self.aggregate_of).T
        gated, switches = gates_of(graph, decisions)
        channels = graph.channels[self.edges]

        def bounds(columns: Ints, own: Ints, limits: Floats) -> ImpliedBounds:
            limits = np.minimum(limits, demands.max(axis=0)[self.aggregates[columns]])
            return ImpliedBounds(columns, own, limits, caps=demands, cap_of=self.aggregates[columns])

        plain = np.flatnonzero(np.append(switches, -1)[channels] >= 0)
        own = switches[channels[plain]]
        plain_bounds = bounds(plain, own, np.where(np.isin(own, decisions.setups), np.inf, sizes[own]))
        joint = np.flatnonzero(np.append(gated & (switches < 0), False)[channels])
        if not len(joint):
            return plain_bounds, None
        largest = (graph.members * sizes).max(axis=1).toarray().ravel()
        return plain_bounds, JointBounds(
            graph.members, bounds(joint, channels[joint], largest[channels[joint]])
        )

    def columns(self, by_commodity: Matrix, unmet: Floats) -> Floats:
        """Second-stage values from flows (commodities by edges) and each commodity's unmet demand."""
        by_aggregate = sparse.csr_array(_indicator(self.aggregate_of) @ by_commodity)
        return np.append(by_aggregate[self.aggregates, self.edges], unmet[self.elastic])

    def by_commodity(self, recourse: Floats) -> tuple[Matrix, Floats]:
        """The reverse of `columns`. An aggregate's flow is split into paths, and what only circles is left out."""
        graph, flows = self.graph, np.maximum(recourse[: len(self.edges)], 0)
        unmet = np.zeros(len(graph.sources))
        unmet[self.elastic] = recourse[len(self.edges) :]
        balance, sink_rows = self.balance
        delivered = np.append(balance @ np.append(flows, np.zeros(len(self.elastic))), 0.0)[sink_rows]
        arriving: list[dict[int, dict[int, float]]] = [defaultdict(dict) for _ in self.members]
        used = np.flatnonzero(flows)
        for aggregate, edge, flow in zip(
            self.aggregates[used].tolist(), self.edges[used].tolist(), flows[used].tolist(), strict=True
        ):
            arriving[aggregate][int(graph.heads[edge])][edge] = flow
        tails, entries = graph.tails.tolist(), []
        for commodity in np.argsort(delivered, kind="stable").tolist():
            ends = int(graph.sources[commodity]), int(graph.sinks[commodity])
            for path, flow in _paths(
                arriving[self.aggregate_of[commodity]], tails, *ends, delivered[commodity]
            ):
                entries += [(flow, commodity, edge) for edge in path]
        values, rows, columns = np.array(entries).reshape(-1, 3).T
        shape = len(graph.sources), len(tails)
        return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape), unmet

    def costs(self, tariffs: Floats) -> Floats:
        tariff_of = self.graph.tariff_of[[members[0] for members in self.members]]
        costs = np.nan_to_num(
            tariffs[tariff_of[self.aggregates], self.edges], posinf=0.0
        )  # of an idle column
        return np.append(costs, self.graph.unmet_costs[self.elastic])

    @cached_property
    def balance(self) -> tuple[Matrix, Ints]:
        """Inflow minus outflow by aggregate and node, and the row of each commodity's sink.

        A source needs no row, since the others imply it; a commodity that ends there has the row -1.
        """
        graph, nodes, flows = self.graph, self.graph.node_count, np.arange(len(self.edges))
        sinks = self.aggregate_of * nodes + graph.sinks
        ends = [self.aggregates * nodes + end[self.edges] for end in (graph.heads, graph.tails)]
        keys = np.concatenate([*ends, sinks[self.elastic]])
        columns = np.concatenate([flows, flows, np.arange(len(flows), self.width)])
        values = np.concatenate([np.ones(len(flows)), -np.ones(len(flows)), np.ones(len(self.elastic))])
        sources = self.aggregate_of * nodes + graph.sources
        rows, kept = np.setdiff1d(np.append(keys, sinks), sources), ~np.isin(keys, sources)
        entries = values[kept], (np.searchsorted(rows, keys[kept]), columns[kept])
        sink_rows = np.where(sinks == sources, -1, np.searchsorted(rows, sinks))
        return sparse.csr_array(entries, (len(rows), self.width)), sink_rows


def _origins(graph: Graph) -> Ints:
    repeats: Counter[tuple[int, int, int]] = Counter()
    numbers: dict[tuple[int, int, int], int] = {}
    aggregate_of = []
    for source, tariff, sink in np.column_stack([graph.sources, graph.tariff_of, graph.sinks]).tolist():
        aggregate_of.append(numbers.setdefault((source, tariff, repeats[source, tariff, sink]), len(numbers)))
        repeats[source, tariff, sink] += 1
    return np.array(aggregate_of)


def _members(aggregate_of: Ints) -> list[Ints]:
    return np.split(np.argsort(aggregate_of, kind="stable"), np.cumsum(np.bincount(aggregate_of))[:-1])


def _indicator(aggregate_of: Ints) -> Matrix:
    return sparse.csr_array((np.ones(len(aggregate_of)), (aggregate_of, np.arange(len(aggregate_of)))))


def check_table(what: str, scenarios: int, each: int, entry_bytes: int = _ENTRY_BYTES) -> None:
    if scenarios * each > MAX_ENTRIES:
        raise InputError(
            f"{scenarios:,} scenarios with {each:,} {what} each are more than the limit of {MAX_ENTRIES:,}"
        )
    check_memory(
        "the model", f"{scenarios:,} scenarios with {each:,} {what} each", scenarios * each * entry_bytes
    )


def gates_of(graph: Graph, decisions: Decisions) -> tuple[np.ndarray, Ints]:
    """By channel: whether it is shut until something is bought; and the one variable that opens it, or -1."""
    gated, switches = np.zeros(len(graph.given), dtype=bool), np.full(len(graph.given), -1)
    for channel, options in enumerate(graph.options):
        if len(options) and not (decisions.free | (decisions.stated.lower > 0))[options].any():
            gated[channel] = True
            if (decisions.setups[options] >= 0).all():
                switches[channel] = decisions.setups[options[0]]
            elif len(options) == 1:
                switches[channel] = options[0]
    return gated, switches


def _paths(
    arriving: dict[int, dict[int, float]], tails: list[int], source: int, sink: int, demand: float
) -> Iterator[tuple[list[int], float]]:
    """Take paths out of a flow, backwards from the sink along the fullest edges, until the demand is met."""
    left = demand
    while left > _NOISE * demand and demand > 0:
        nodes, path = [sink], []
        while nodes[-1] != source and nodes[-1] not in nodes[:-1] and (into := arriving[nodes[-1]]):
            path.append(max(into, key=into.__getitem__))
            nodes.append(tails[path[-1]])
        if not path:
            return
        complete = nodes[-1] == source
        # A cycle is cancelled, and so is the last edge before a node that rounding has left dry.
        start = 0 if complete else min(nodes.index(nodes[-1]), len(path) - 1)
        steps = list(zip(nodes[start:], path[start:], strict=False))
        flow = min(left if complete else np.inf, *(arriving[node][edge] for node, edge in steps))
        for node, edge in steps:
            arriving[node][edge] -= flow
            if arriving[node][edge] <= 0:
                del arriving[node][edge]
        if complete:
            left -= flow
            yield path, flow
