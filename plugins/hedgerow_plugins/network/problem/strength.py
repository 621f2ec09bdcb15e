"""Whether a network is better stated with flows per commodity, for their strong inequalities; and what solves it."""

import numpy as np

from hedgerow_plugins.network.model.decisions import Decisions
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.network.model.narrowing import narrowed
from hedgerow_plugins.network.routing.first_design import capacity_prices
from hedgerow_plugins.network.routing.shortest_paths import ShortestPaths

_LEAST_UNPAID = 0.05  # below this share, the strong inequalities have little left to add to the bound
_LEAST_ROUTING = 0.05  # below this share, rounded cut-sets bound the cost as well, on a far smaller model
_MOSTLY_UNPAID = 0.5  # from this share on, no cut-set makes up for the strong inequalities
_MOST_FLOWS = 5_000_000  # edges x commodities, of which the Lagrangian solver holds about ten tables
_MOST_ENTRIES = 50_000_000  # nodes x commodities x scenarios; the balances' sides take 16 bytes each


def shares(graph: Graph, decisions: Decisions) -> tuple[float, float]:
    """For mean demand on shortest paths, the shares of the cost that are unpaid, and that are routing.

    Without strong inequalities, a relaxation pays for a link only in proportion to its load. What is
    *unpaid* is the rest of the price of opening each link that is used.
    """
    first = narrowed(graph, decisions)
    paths, prices, demands = ShortestPaths(graph), capacity_prices(graph, first), graph.demands.mean(axis=0)
    built = graph.given + graph.members @ (graph.sizes.max(axis=0) * first.lower) > 0
    setups = np.append(first.cost, 0.0)[decisions.setups]
    entry = np.where(first.upper > 0, first.cost + setups, np.inf)
    opening = np.array([entry[options].min(initial=np.inf) for options in graph.options])
    shut = ~built & np.isinf(opening)
    trees = paths.trees(graph.tariffs + graph.on_edges(np.where(shut, np.inf, prices)))
    routed = np.flatnonzero(np.isfinite(trees.distances))
    loads = graph.loads @ (demands[routed] @ paths.paths(trees, routed))
    used = (loads > 0) & ~built
    unpaid = np.maximum(opening - prices * loads, 0)[used].sum()
    relaxed = demands[routed] @ trees.distances[routed]
    total = (relaxed + unpaid) or 1.0
    return float(unpaid / total), float((relaxed - prices @ loads) / total)


def strong_inequalities_pay(graph: Graph, decisions: Decisions) -> bool:
    """They do where routing matters, and links are either dear to open or built whole or not at all.

    On the latter, tight capacities force open many more links than shortest paths show. With free routing,
    cut-sets do the same job.
    """
    if graph.free_routing or graph.node_count * graph.demands.size > _MOST_ENTRIES:
        return False
    unpaid, routing = shares(graph, decisions)
    return routing >= _LEAST_ROUTING and (unpaid >= _LEAST_UNPAID or _all_or_nothing(graph, decisions, False))


def suits_multipliers(graph: Graph, decisions: Decisions, by_origin: bool) -> bool:
    """Whether links are built or not, and a bound needs their flows: for the routing, or for what is unpaid."""
    stated = decisions.stated
    if len(decisions.switched) or (stated.upper - stated.lower > 1)[~decisions.free].any():
        return False
    if not by_origin:
        return True
    if graph.free_routing or not _all_or_nothing(graph, decisions, True):
        return False
    unpaid, routing = shares(graph, decisions)
    fits = unpaid < _LEAST_UNPAID or len(graph.tails) * len(graph.sources) <= _MOST_FLOWS
    return fits and (routing >= _LEAST_ROUTING or unpaid >= _MOSTLY_UNPAID)


def needs_commodities(graph: Graph, decisions: Decisions) -> bool:
    """Whether a bound from flows that are summed by origin would be much weaker."""
    return (
        len(graph.tails) * len(graph.sources) <= _MOST_FLOWS and shares(graph, decisions)[0] >= _LEAST_UNPAID
    )


def _all_or_nothing(graph: Graph, decisions: Decisions, upgrades: bool) -> bool:
    """Whether most of what is for sale is bought once, as its link's only option (`upgrades`: but for free ones)."""
    stated = decisions.stated
    for_sale = (stated.cost > 0) & (stated.upper > stated.lower)
    options = graph.members @ for_sale.astype(np.float64) if upgrades else np.diff(graph.members.indptr)
    alone = graph.members.T @ (options == 1) > 0
    return bool((for_sale & alone & (stated.upper == 1)).sum() > for_sale.sum() / 2)
