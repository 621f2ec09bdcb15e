"""Where the map puts each node."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hedgerow_plugins.network.outputs.inventory import Asset, Places, nodes_of, places_of

_MOST_STRESSED = 300  # nodes; the better layout takes the cube of their number


def layout(details: Mapping[str, Any], assets: Sequence[Asset]) -> tuple[Places, str]:
    """Places on a plane, and a sentence on any that are made up."""
    import networkx as nx

    nodes = nodes_of(assets)
    places, geographic = places_of(details, nodes)
    places = _projected(places) if geographic else places
    if len(set(places.values())) < 2:
        places = {}
    if len(places) == len(nodes):
        return places, ""
    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    for asset in sorted(assets, key=lambda asset: asset.status != "unused"):
        if asset.lead.kind == "link":  # what is built pulls closer
            graph.add_edge(
                asset.lead.source, asset.lead.target, weight=2.2 if asset.status == "unused" else 1.0
            )
    if places:
        note = f"{len(nodes) - len(places):,} of the nodes have no coordinates, and are put near their neighbours."
        return _filled(places, {node: list(graph[node]) for node in nodes}), note
    if len(nodes) <= _MOST_STRESSED and nx.is_connected(graph):
        found = nx.kamada_kawai_layout(graph)
    else:
        found = nx.spring_layout(graph, weight=None, seed=0, iterations=max(5, min(50, 50_000 // len(nodes))))
    note = "The nodes have no coordinates, so their positions are schematic."
    return {node: (1.6 * float(x), float(y)) for node, (x, y) in found.items()}, note


def _projected(places: Places) -> Places:
    """Equirectangular, true at the mean latitude, and cut at the widest gap between longitudes."""
    longitudes = np.unique([longitude % 360 for longitude, _ in places.values()])
    west = longitudes[(np.diff(longitudes, append=longitudes[0] + 360).argmax() + 1) % len(longitudes)]
    scale = math.cos(math.radians(np.mean([latitude for _, latitude in places.values()])))
    return {node: (scale * float((x % 360 - west) % 360), y) for node, (x, y) in places.items()}


def _filled(known: Places, neighbours: Mapping[str, Sequence[str]]) -> Places:
    """Each other node a little aside from the middle of its neighbours that have a place."""
    places, rng = dict(known), np.random.default_rng(0)
    reach = 0.06 * np.ptp(list(known.values()), axis=0).max()
    while left := [node for node in neighbours if node not in places]:
        for node in [node for node in left if not places.keys().isdisjoint(neighbours[node])] or left[:1]:
            near = [places[other] for other in neighbours[node] if other in places] or list(known.values())
            turn, (x, y) = rng.uniform(0, 2 * math.pi), np.mean(near, axis=0)
            places[node] = float(x + reach * math.cos(turn)), float(y + reach * math.sin(turn))
    return places
