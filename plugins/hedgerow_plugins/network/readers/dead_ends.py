"""Nodes that no flow can use, which usually come from a misspelt name."""

from collections import defaultdict
from collections.abc import Collection

from hedgerow_plugins.network.data.network import Network


def dead_ends(network: Network, listed: Collection[str]) -> list[str]:
    """The nodes where flow neither starts nor ends, and which it can leave only the way it came, if at all.

    A depot is no source by itself. The end of a two-way spur that is `listed` as a node is taken as meant.
    """
    before: dict[str, set[str]] = defaultdict(set)
    after: dict[str, set[str]] = defaultdict(set)
    spurs = set()
    for arc in network.arcs:
        after[arc.source].add(arc.target)
        before[arc.target].add(arc.source)
        if arc.direction != "one-way":
            after[arc.target].add(arc.source)
            before[arc.source].add(arc.target)
            spurs |= {arc.source, arc.target}
    spurs = {node for node in spurs if len(before[node] | after[node]) == 1}
    spurs -= set(listed)
    used = {end for each in network.commodities for end in (each.origin, each.destination)}
    used |= {supply.node for supply in network.supplies}
    return sorted(
        node
        for node in network.nodes
        if node not in used and (node in spurs or not (before[node] and after[node]))
    )
