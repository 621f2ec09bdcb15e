"""All demand on its cheapest paths under some tolls. The workers share the origins."""

from typing import Self

import attrs
import numpy as np

from hedgerow import HandOver, Pool, Task, Workspace
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.solvers.claims import formulation_of
from hedgerow_plugins.solvers.search.rounds import run_round


@attrs.frozen(eq=False)
class Traffic:
    """A routing that heeds no capacity: its loads by scenario and channel, and each scenario's cost without tolls."""

    loads: Floats
    costs: Floats

    def towards(self, other: Self, step: float) -> Self:
        """The mix with this share of the other routing."""
        return type(self)(
            self.loads + step * (other.loads - self.loads), self.costs + step * (other.costs - self.costs)
        )


def cheapest_traffic(pool: Pool, parts: int, scenarios: Ints, tolls: Floats) -> Traffic:
    """`tolls` has a row for each of the scenarios."""
    tasks = [
        Task(("origins", part), _assign, (part, parts, scenarios, tolls), "solver 'tolls'")
        for part in range(parts)
    ]
    found = run_round(pool, tasks)
    return Traffic(np.sum([own.loads for own in found], axis=0), np.sum([own.costs for own in found], axis=0))


def _assign(workspace: Workspace, part: int, parts: int, scenarios: Ints, tolls: Floats) -> Traffic:
    if (part, parts) not in workspace.cache:
        workspace.cache[part, parts] = _Origins(formulation_of(workspace.problem).graph, part, parts)
    origins: _Origins = workspace.cache[part, parts]
    loads, costs = zip(*map(origins.assign, scenarios.tolist(), tolls), strict=True)
    return Traffic(np.array(loads), np.array(costs))


class _Origins:
    """One part of a network's origins, with their commodities."""

    def __init__(self, graph: Graph, part: int, parts: int) -> None:
        from hedgerow_plugins.solvers.tolls import trees  # which loads Numba, so only workers import it

        self._graph, self._trees = graph, trees
        origins = np.unique(graph.sources)[part::parts]
        by_origin = np.argsort(graph.sources, kind="stable")
        self._commodities = own = by_origin[np.isin(graph.sources[by_origin], origins)]
        leaving = np.argsort(graph.tails, kind="stable")
        nodes, places = graph.node_count, len(graph.tails) + 1
        self._roads = trees.Roads(
            np.searchsorted(graph.tails[leaving], np.arange(nodes + 1)),
            leaving,
            graph.tails.astype(np.int64),
            graph.heads.astype(np.int64),
            origins.astype(np.int64),
            np.append(np.searchsorted(graph.sources[own], origins), len(own)),
            graph.sinks[own].astype(np.int64),
            np.minimum(graph.unmet_costs[own], trees.NEVER),
        )
        self._room = trees.Room(
            heap_keys=np.zeros(places),
            heap_nodes=np.zeros(places, np.int64),
            distances=np.zeros(nodes),
            arrivals=np.zeros(nodes, np.int64),
            settled=np.zeros(nodes, np.int64),
            passing=np.zeros(nodes),
        )

    def assign(self, scenario: int, tolls: Floats) -> tuple[Floats, float]:
        """The loads by channel, and the cost."""
        graph, never = self._graph, self._trees.NEVER
        tariffs = np.minimum(graph.tariffs_in(scenario)[0], never)
        demands = graph.demands[scenario, self._commodities]
        flows, unmet = np.zeros(len(tariffs)), np.zeros(1)
        self._trees.assign(self._roads, self._room, tariffs + graph.on_edges(tolls), demands, flows, unmet)
        if unmet[0] >= never * demands[demands > 0].min(initial=np.inf):
            raise HandOver("some demand that must be served has no path")
        return graph.loads @ flows, float(tariffs @ flows + unmet[0])
