"""A design without any LP: shortest paths, then the cheapest modules that carry their load."""

import attrs
import numpy as np

from hedgerow import FirstStage
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.model.decisions import Decisions
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.network.routing.shortest_paths import ShortestPaths

_ROUNDS = 4  # of slope scaling; later ones seldom change the paths
_MOST_DETOURS = 100  # times that full links are closed and the rest is routed anew
_MOST_SCENARIOS = 256  # beyond this, all scenarios are covered by the peaks of this many runs of them


@attrs.frozen(eq=False)
class Routing:
    """One set of paths for all scenarios: the loads by scenario and channel, and the mean routing cost."""

    loads: Floats
    cost: float


def capacity_prices(graph: Graph, first: FirstStage) -> Floats:
    """By channel, the least cost of a unit more capacity; 0 where none is for sale."""
    sizes = graph.sizes.max(axis=0)
    for_sale = (first.upper > first.lower) & (sizes > 0)
    per_unit = np.where(for_sale, first.cost / np.where(for_sale, sizes, 1), np.inf)
    prices = np.array([per_unit[options].min(initial=np.inf) for options in graph.options])
    return np.where(np.isfinite(prices), np.maximum(prices, 0), 0.0)


def first_design(
    graph: Graph, decisions: Decisions, first: FirstStage, probabilities: Floats
) -> Floats | None:
    """Slope scaling (Kim and Pardalos): each round prices a link by what its last load cost per unit."""
    paths, prices = ShortestPaths(graph), capacity_prices(graph, first)
    demands, means = graph.demands, probabilities @ graph.demands
    if len(demands) > _MOST_SCENARIOS and len(graph.sizes) == 1:
        order = np.argsort(demands.sum(axis=1))
        demands = np.array([demands[run].max(axis=0) for run in np.array_split(order, _MOST_SCENARIOS)])
    best, least = None, np.inf
    for _ in range(_ROUNDS):
        if (routing := _route(graph, paths, first, prices, demands, means)) is None:
            break
        design = _equip(graph, decisions, first, routing.loads)
        if design is None:
            break
        if (cost := float(first.cost @ design) + routing.cost) < least:
            best, least = design, cost
        peaks = routing.loads.max(axis=0)
        paid = graph.members @ (first.cost * (design - first.lower))
        prices = np.where(peaks > 0, (prices + paid / np.where(peaks > 0, peaks, 1)) / 2, 2 * prices)
    return best


def _route(
    graph: Graph, paths: ShortestPaths, first: FirstStage, prices: Floats, demands: Floats, means: Floats
) -> Routing | None:
    """Send all demand along shortest paths until a link is as full as it can get, close that, and go on."""
    room = graph.given + (graph.sizes * first.upper) @ graph.members.T
    loads, cost = np.zeros((len(demands), len(graph.given))), 0.0
    left = np.where(demands.any(axis=0), 1.0, 0.0)
    for _ in range(_MOST_DETOURS):
        full = (loads >= room * (1 - 1e-9)).any(axis=0)
        trees = paths.trees(graph.tariffs + graph.on_edges(np.where(full, np.inf, prices)))
        dropped = (trees.distances >= graph.unmet_costs) & (left > 0)
        if (dropped & graph.required).any():
            return None
        cost += float((means * left)[dropped] @ graph.unmet_costs[dropped])
        left[dropped] = 0
        routed = np.flatnonzero(left)
        edges = paths.paths(trees, routed)
        crossed, rows = edges @ graph.crossings, np.repeat(np.arange(len(routed)), np.diff(edges.indptr))
        lengths = np.bincount(rows, graph.tariffs[graph.tariff_of[routed[rows]], edges.indices], len(routed))
        more = (demands[:, routed] * left[routed]) @ crossed
        spare = np.maximum(room - loads, 0)
        fits = np.divide(spare, more, out=np.ones_like(more), where=more > spare).min(axis=0)
        # Each commodity sends the share that its tightest link has room for.
        shares, loading = left[routed], np.diff(crossed.indptr) > 0
        if loading.any():
            shares[loading] *= np.minimum.reduceat(fits[crossed.indices], crossed.indptr[:-1][loading])
        loads += (demands[:, routed] * shares) @ crossed
        cost += float((means[routed] * shares) @ lengths)
        left[routed] -= shares
        if not left.any():
            return Routing(loads, cost)
    return None


def _equip(graph: Graph, decisions: Decisions, first: FirstStage, loads: Floats) -> Floats | None:
    """Buy capacity for the loads, link by link. None if the choices made on the way leave one short."""
    design, upper = first.lower.copy(), first.upper.copy()
    rivals = decisions.rivals
    for variable in np.flatnonzero(design):
        upper[rivals.get(int(variable), [])] = 0
    for channel, options in enumerate(graph.options):
        sizes = graph.sizes[:, options]
        while (
            short := loads[:, channel] * (1 - 1e-9) - graph.given[channel] - sizes @ design[options]
        ).max() > 0:
            worst = int(short.argmax()) if len(sizes) > 1 else 0
            spare = np.where(sizes[worst] > 0, (upper - design)[options], 0)
            if not spare.any():
                return None
            index, count = _purchase(
                short.max(), sizes[worst], first.cost[options], spare, decisions.exclusive[options]
            )
            design[options[index]] += count
            upper[rivals.get(int(options[index]), [])] = 0
    return decisions.with_switches(design)


def _purchase(
    short: float, sizes: Floats, costs: Floats, spare: Floats, exclusive: np.ndarray
) -> tuple[int, float]:
    """The next option to buy, and how many: as many as fit of the best value, or what covers the rest for least."""
    open_: Ints = np.flatnonzero(spare)
    sizes, costs, spare = sizes[open_], costs[open_], spare[open_]
    covering = np.ceil(short / sizes)
    totals = np.where(covering <= spare, covering * costs, np.inf)
    best = int(np.argmin(np.where(exclusive[open_], np.inf, costs / sizes)))
    fitting = min(np.floor(short / sizes[best]), spare[best])
    if np.isfinite(totals).any() and (fitting < 1 or exclusive[open_].all()):
        return int(open_[totals.argmin()]), float(covering[totals.argmin()])
    if exclusive[open_].all():
        best = int(np.argmax(sizes * spare))
    return int(open_[best]), max(float(fitting), 1.0)
