"""The directed graph that flow runs on, and the capacities that limit it.

Users state two-way links, modules, depots and supplies. Here all are edges under capacities, so that the
formulations, the cuts and the heuristics need to know nothing else.
"""

from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix
from hedgerow_plugins.network.data.network import Network
from hedgerow_plugins.network.model.decisions import Decisions, depots_of
from hedgerow_plugins.network.model.tariffs import Tariffs

_BLOCK = 1_000_000  # scenarios x channels that are worked out at a time


@attrs.frozen(eq=False)
class Graph:
    """Edges, the *channels* that they load, and the commodities to route.

    A channel is one capacity constraint: a one-way or two-way link, one direction of a duplex link, a depot
    or a supply. Its capacity is `given + members @ (sizes * first_stage)`.

    Attributes:
        channels: the channel of each edge, or -1 if nothing limits it.
        members: channels by first-stage variables, 1 where a variable adds capacity.
        sizes: the capacity that one of each variable adds, in one row or one per scenario. It is finite:
            no channel ever needs more than all the demand that can reach it.
        peaks: that most, by channel.
        tariffs: the distinct rows of unit costs by edge; `tariff_of` has each commodity's. It is infinite on a lane
            that is for other products.
        weights: of a unit of each commodity. All channels count weight, but those of supplies.
        minimums: by channel, the least load of a depot that is open; in one row or one per scenario.
        cost_changes: by scenario position, the edges whose unit cost differs there, and their costs.
        unmet_costs: infinite for a commodity that must be served.
        edge_arcs: the first of the user's arcs that each edge stands for, or -1.
        edge_supplies: the supply that each edge draws on, or -1.
        places: the position in `network.nodes` of each node; -1 for the source of a set of supplies.
    """

    tails: Ints
    heads: Ints
    channels: Ints
    members: Matrix
    sizes: Floats
    given: Floats
    peaks: Floats
    tariffs: Floats
    cost_changes: dict[int, tuple[Ints, Floats]]
    sources: Ints
    sinks: Ints
    tariff_of: Ints
    unmet_costs: Floats
    demands: Floats
    edge_arcs: Ints
    edge_supplies: Ints
    places: Ints
    weights: Floats
    minimums: Floats

    @property
    def node_count(self) -> int:
        return len(self.places)

    @cached_property
    def loads(self) -> Matrix:
        """Channels by edges: it sums the edges' flows into the channels' loads."""
        edges = np.flatnonzero(self.channels >= 0)
        shape = len(self.given), len(self.tails)
        return sparse.csr_array((np.ones(len(edges)), (self.channels[edges], edges)), shape)

    @cached_property
    def crossings(self) -> Matrix:
        """The transpose of `loads`, by rows."""
        return sparse.csr_array(self.loads.T)

    @cached_property
    def free_routing(self) -> bool:
        """Whether all routings cost nothing, so that a scenario needs only a check of feasibility."""
        changed = any(costs.any() for _, costs in self.cost_changes.values())
        return not (self.tariffs.any() or changed or np.isfinite(self.unmet_costs).any())

    @cached_property
    def options(self) -> list[Ints]:
        """For each channel, the variables that add capacity to it."""
        return np.split(self.members.indices.astype(np.int64), self.members.indptr[1:-1])

    @cached_property
    def required(self) -> Bools:
        """The commodities that must be served."""
        return np.asarray(np.isinf(self.unmet_costs))

    @cached_property
    def depot_edges(self) -> Ints:
        """The edge on which flow passes each depot, in their order."""
        return np.flatnonzero((self.edge_arcs < 0) & (self.edge_supplies < 0) & (self.channels >= 0))

    def on_edges(self, by_channel: Floats) -> Floats:
        """Each edge's value of its channel; 0 if it has none."""
        return np.append(by_channel, 0.0)[self.channels]

    def sizes_in(self, scenario: int) -> Floats:
        sizes: Floats = self.sizes[scenario if len(self.sizes) > 1 else 0]
        return sizes

    def tariffs_in(self, scenario: int) -> Floats:
        if scenario not in self.cost_changes:
            return self.tariffs
        edges, costs = self.cost_changes[scenario]
        tariffs = self.tariffs.copy()
        tariffs[:, edges] = costs
        return tariffs

    def capacities(self, first_stage: Floats, scenario: int) -> Floats:
        return np.asarray(self.given + self.members @ (self.sizes_in(scenario) * first_stage))

    def usable_edges(self, source: int, sinks: Ints) -> Bools:
        """The edges that a path from the source to one of the sinks may have. No flow goes back to its source."""
        usable = (self.heads != source) & (self.heads != self.tails)
        if not self._strongly_connected:
            usable &= _reached(self._successors, [source])[self.tails]
            usable &= _reached(self._predecessors, sinks.tolist())[self.heads]
        return np.asarray(usable & (self.tails != sinks[0]) if len(sinks) == 1 else usable)

    @cached_property
    def _successors(self) -> list[list[int]]:
        return _neighbours(self.node_count, self.tails, self.heads)

    @cached_property
    def _predecessors(self) -> list[list[int]]:
        return _neighbours(self.node_count, self.heads, self.tails)

    @cached_property
    def _strongly_connected(self) -> bool:
        return bool(_reached(self._successors, [0]).all() and _reached(self._predecessors, [0]).all())


def incidence(nodes: int, arcs: Ints) -> Matrix:
    """Outflow minus inflow of each node, by arc."""
    columns = np.repeat(np.arange(len(arcs)), 2)
    matrix = sparse.csr_array((np.tile([1.0, -1.0], len(arcs)), (arcs.ravel(), columns)), (nodes, len(arcs)))
    matrix.eliminate_zeros()
    return matrix


def _neighbours(nodes: int, starts: Ints, ends: Ints) -> list[list[int]]:
    lists: list[list[int]] = [[] for _ in range(nodes)]
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        lists[start].append(end)
    return lists


def _reached(neighbours: list[list[int]], starts: list[int]) -> Bools:
    """A plain search: importing scipy's would add a tenth of a second to the start of every run."""
    seen, waiting = set(starts), list(starts)
    while waiting:
        new = set(neighbours[waiting.pop()]) - seen
        seen |= new
        waiting += new
    reached = np.zeros(len(neighbours), dtype=bool)
    reached[list(seen)] = True
    return reached


class _Builder:
    """Collects nodes, edges and channels."""

    def __init__(self, places: int) -> None:
        self.places = list(range(places))
        self.edges: list[tuple[int, int, int, int, int]] = []  # tail, head, channel, arc, supply
        self.handling: list[float] = []
        self.members: list[list[int]] = []
        self.given: list[float] = []

    def node(self, place: int) -> int:
        self.places.append(place)
        return len(self.places) - 1

    def channel(self, variables: list[int], given: float = 0.0) -> int:
        self.members.append(variables)
        self.given.append(given)
        return len(self.given) - 1

    def edge(
        self, tail: int, head: int, channel: int = -1, arc: int = -1, supply: int = -1, handling: float = 0.0
    ) -> None:
        self.edges.append((tail, head, channel, arc, supply))
        self.handling.append(handling)


def graph_of(network: Network, decisions: Decisions) -> Graph:
    position = {name: index for index, name in enumerate(network.nodes)}
    built, width, prices = _Builder(len(position)), len(decisions.stated.names), Tariffs(network)
    sizes = stated_sizes(network, decisions)
    # A depot is a channel between the node where flow starts or arrives, and a new one that its arcs leave.
    exits, entries, depots = dict(position), dict(position), depots_of(network)
    for depot in depots:
        exits[depot.name] = built.node(position[depot.name])
    for options in prices.shared_flows():
        arc, channel = network.arcs[options[0]], built.channel(options)
        built.edge(exits[arc.source], position[arc.target], channel, options[0])
        if arc.direction != "one-way":
            back = channel if arc.direction == "two-way" else built.channel(options)
            built.edge(exits[arc.target], position[arc.source], back, options[0])
    local = {each.destination for each in network.commodities} & {each.node for each in network.supplies}
    passes: dict[str, int] = {}
    for variable, depot in enumerate(depots, len(network.arcs)):
        own = position[depot.name]
        if depot.name in local:  # its own customers' supply must pass the depot as well
            entries[depot.name] = built.node(own)
            built.edge(own, entries[depot.name])
            built.edge(exits[depot.name], own)
        channel = built.channel(decisions.sizes.get(variable, [variable]))
        built.edge(entries[depot.name], exits[depot.name], channel, handling=depot.handling_cost)
        passes[depot.name] = channel
    sources = _sources(network, built, position, entries)

    tails, heads, channels, edge_arcs, edge_supplies = np.array(built.edges, dtype=np.int64).T
    rows = np.repeat(np.arange(len(built.members)), [len(each) for each in built.members])
    columns = [variable for each in built.members for variable in each]
    graph = Graph(
        tails=tails,
        heads=heads,
        channels=channels,
        members=sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(built.members), width)),
        sizes=sizes,
        given=np.array(built.given),
        peaks=np.full(len(built.given), np.inf),
        tariffs=prices.on_edges(edge_arcs, edge_supplies, np.array(built.handling)),
        cost_changes=prices.changes_on(edge_arcs),
        sources=sources,
        sinks=np.array([position[each.destination] for each in network.commodities]),
        tariff_of=prices.tariff_of,
        unmet_costs=np.array([np.inf if c.unmet_cost is None else c.unmet_cost for c in network.commodities]),
        demands=network.demands,
        edge_arcs=edge_arcs,
        edge_supplies=edge_supplies,
        places=np.array(built.places),
        weights=np.array([each.weight for each in network.commodities], dtype=np.float64),
        minimums=_minimums(network, passes, len(built.given)),
    )
    return _with_finite_capacities(graph, decisions.stated.integer)


def stated_sizes(network: Network, decisions: Decisions) -> Floats:
    """Each variable's capacity, in one row or one per scenario. A depot with sizes has none of its own."""
    arcs = {name: position for position, name in enumerate(network.arc_names)}
    changes = [change for change in network.changes if change.capacity is not None]
    sizes = np.zeros((len(network.demands) if changes else 1, len(decisions.stated.names)))
    sizes[:, : len(arcs)] = [arc.capacity for arc in network.arcs]
    depots = {}
    for variable, depot in enumerate(depots_of(network), len(arcs)):
        depots[depot.name] = decisions.sizes.get(variable, [variable])
        sizes[:, depots[depot.name]] = [size.capacity for size in depot.sizes] or depot.capacity
    for change in changes:
        columns = depots[change.node] if change.node else [arcs[change.arc]]
        sizes[network.scenario_positions[change.scenario], columns] = change.capacity
    return sizes


def _minimums(network: Network, channels: dict[str, int], count: int) -> Floats:
    """`channels` has each depot's. One whose capacity a scenario cuts need not pass more than is left."""
    depots = [depot for depot in depots_of(network) if depot.min_throughput]
    changes = [change for change in network.changes if change.node and change.capacity is not None]
    varies = bool(depots and (changes or network.emergencies))
    minimums = np.zeros((len(network.demands) if varies else 1, count))
    minimums[:, [channels[depot.name] for depot in depots]] = [depot.min_throughput for depot in depots]
    if varies:
        scenarios = network.scenario_positions
        minimums[[scenarios[name] for name in network.emergencies if name in scenarios]] = 0
        for change in changes:
            cell = scenarios[change.scenario], channels[change.node]
            minimums[cell] = min(minimums[cell], change.capacity or 0.0)
    return minimums


def _sources(network: Network, built: _Builder, position: dict[str, int], entries: dict[str, int]) -> Ints:
    """Each commodity's first node. Those with the same supplies get a new one, with an edge to each supply."""
    channels = [
        built.channel([], each.capacity) if each.capacity < np.inf else -1 for each in network.supplies
    ]
    serving = network.supplies_of()
    nodes = {own: built.node(-1) for own in dict.fromkeys(serving) if own}
    for own, node in nodes.items():
        for supply in own:
            built.edge(node, entries[network.supplies[supply].node], channels[supply], supply=supply)
    pairs = zip(network.commodities, serving, strict=True)
    return np.array([nodes[own] if own else position[commodity.origin] for commodity, own in pairs])


def _with_finite_capacities(graph: Graph, whole: Bools) -> Graph:
    """Cap each capacity at the most that can pass: a path crosses a channel once, and few may reach it.

    That holds only for the variables that are `whole`, since a fraction of a large module would lose by it.
    """
    reaching: dict[bytes, Bools] = {}  # by the channels that they reach, the commodities
    for source in np.unique(graph.sources):
        own = graph.sources == source
        reached = (graph.loads @ graph.usable_edges(source, np.unique(graph.sinks[own])) > 0).tobytes()
        reaching[reached] = reaching.get(reached, False) | own
    reach = np.array([np.frombuffer(reached, dtype=bool) for reached in reaching], dtype=np.float64)
    totals = graph.demands @ (np.array(list(reaching.values())) * np.maximum(graph.weights, 1)).T
    blocks = np.array_split(totals, 1 + len(totals) * reach.shape[1] // _BLOCK)
    most = np.max([(block @ reach).max(axis=0, initial=0) for block in blocks], axis=0)
    peak = most + graph.minimums.max(axis=0).sum()  # flow may go round to meet a minimum
    by_variable = (graph.members * peak[:, None]).max(axis=0).toarray().ravel()
    sizes, given = (
        np.minimum(graph.sizes, np.where(whole, by_variable, np.inf)),
        np.minimum(graph.given, peak),
    )
    return attrs.evolve(graph, sizes=sizes, given=given, peaks=peak)
