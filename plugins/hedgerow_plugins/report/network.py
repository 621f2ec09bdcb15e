"""The picture of a design."""

import networkx as nx
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.patches import FancyArrowPatch

from hedgerow import Result
from hedgerow_plugins.report.canvas import GREEN, Figure, drawing, short

_MOST_LABELS = 80
_MOST_NODES = 400  # above this, a layout takes minutes and shows nothing
_LOADS = LinearSegmentedColormap.from_list("load", ["#5aa9c9", GREEN, "#e0a92a", "#b8321f"])


def network_figure(result: Result) -> Figure | None:
    arcs = result.model.details.get("arcs")
    if not arcs or not result.first_stage:
        return None
    opened = [value > 0.5 for value in result.first_stage.values()]
    flows = result.sums.get("arc-flow", [0.0] * len(arcs))
    graph = nx.Graph()
    for (source, target, _), is_open in sorted(zip(arcs, opened, strict=True), key=lambda pair: pair[1]):
        graph.add_edge(source, target, weight=1.0 if is_open else 2.2)  # a length: opened arcs pull closer
    if len(graph) > _MOST_NODES:
        return None
    places = nx.kamada_kawai_layout(graph) if nx.is_connected(graph) else nx.circular_layout(graph)
    caption = (
        "Opened arcs are arrows: the wider, the more flow; colour is the mean flow as a share of capacity."
    )
    figure = Figure("The design", f"{caption} Closed arcs are faint. Positions are schematic.", wide=True)
    with drawing(figure, 4.6 if len(graph) <= 15 else 7.5) as axes:
        closed = [
            (places[a], places[b]) for (a, b, _), is_open in zip(arcs, opened, strict=True) if not is_open
        ]
        axes.add_collection(LineCollection(closed, colors="#e4e8e6", linewidths=0.7, zorder=0))
        drawn: dict[tuple[str, str], int] = {}
        for (source, target, capacity), is_open, flow in zip(arcs, opened, flows, strict=True):
            if is_open and source != target:
                drawn[source, target] = drawn.get((source, target), 0) + 1
                arrow = FancyArrowPatch(
                    places[source],
                    places[target],
                    arrowstyle="-|>",
                    mutation_scale=13,
                    connectionstyle=f"arc3,rad={0.09 * drawn[source, target]}",
                    linewidth=1 + 3.5 * flow / (max(flows) or 1),
                    color=_LOADS(flow / capacity if capacity else 0.0),
                    shrinkA=9,
                    shrinkB=13,
                )
                axes.add_patch(arrow)
        axes.scatter(*np.array(list(places.values())).T, s=14, color="#1d2723", zorder=3)
        box = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": "#55635c", "linewidth": 0.7}
        for node, place in places.items() if len(graph) <= _MOST_LABELS else ():
            axes.text(
                *place,
                short(node, 16),
                ha="center",
                va="center",
                bbox=box,
                fontsize=9 if len(graph) < 30 else 7,
            )
        axes.margins(0.06)
        axes.set_axis_off()
        axes.figure.colorbar(ScalarMappable(Normalize(0, 100), _LOADS), ax=axes, shrink=0.6, label="load, %")
    return figure
