"""Shortest paths of all commodities at once."""

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix
from hedgerow_plugins.network.model.graph import Graph


@attrs.frozen(eq=False)
class Trees:
    """Shortest-path trees, one per pair of a tariff and a source.

    Attributes:
        distances: of each commodity; infinite if it has no path.
        depths: by tree and node, the distance from its source.
        arrivals: by tree and node, the edge by which the node is reached, or -1.
    """

    distances: Floats
    depths: Floats
    arrivals: Ints


class ShortestPaths:
    """`work` is roughly the seconds spent, but the same on every run."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self.work, nodes = graph, 0.0, graph.node_count
        roots, self._tree_of = np.unique(graph.tariff_of * nodes + graph.sources, return_inverse=True)
        self._root_tariffs, self._roots = np.divmod(roots, nodes)
        self._pairs, self._pair_of = np.unique(graph.tails * nodes + graph.heads, return_inverse=True)
        self._firsts = np.searchsorted(np.sort(self._pair_of), np.arange(len(self._pairs)))
        starts = np.searchsorted(self._pairs // nodes, np.arange(nodes + 1))
        entries = np.ones(len(self._pairs)), (self._pairs % nodes).astype(np.int32), starts.astype(np.int32)
        self._adjacent = sparse.csr_array(entries, (nodes, nodes))

    def trees(self, lengths: Floats, commodities: Ints | None = None) -> Trees:
        """`lengths` has a row of edge lengths per tariff, or one for all. An infinite one closes its edge.

        Given `commodities`, only their trees are grown, and the others reach no node.
        """
        lengths, nodes = np.atleast_2d(lengths), self._graph.node_count
        distances = np.full((len(self._roots), nodes), np.inf)
        arrivals = np.full((len(self._roots), nodes), -1)
        wanted = np.arange(len(self._roots)) if commodities is None else np.unique(self._tree_of[commodities])
        for tariff, own in enumerate(lengths):
            trees = wanted[self._root_tariffs[wanted] == tariff] if len(lengths) > 1 else wanted
            if not len(trees):
                continue
            shortest = np.lexsort((own, self._pair_of))[self._firsts]  # of parallel edges
            self._adjacent.data[:] = own[shortest]
            distances[trees], before = dijkstra(
                self._adjacent, indices=self._roots[trees], return_predecessors=True
            )
            pairs = np.searchsorted(
                self._pairs, np.maximum(before, 0).astype(np.int64) * nodes + np.arange(nodes)
            )
            arrivals[trees] = np.where(before >= 0, shortest[np.minimum(pairs, len(shortest) - 1)], -1)
            self.work += 1e-4 + len(trees) * (1e-8 * len(own) + 8e-8 * nodes)
        return Trees(distances[self._tree_of, self._graph.sinks], distances, arrivals)

    def depths(self, trees: Trees) -> Floats:
        """Commodities by nodes: the distance from each one's source."""
        return np.asarray(trees.depths[self._tree_of])

    def paths(self, trees: Trees, commodities: Ints, wanted: Bools | None = None) -> Matrix:
        """A row for each of these commodities, with 1 on the edges of its path; empty if that is not `wanted`."""
        graph = self._graph
        rows = np.arange(len(commodities)) if wanted is None else np.flatnonzero(wanted)
        nodes = graph.sinks[commodities[rows]]
        found_rows, found_edges = [rows[:0]], [rows[:0]]
        while len(rows):
            edges = trees.arrivals[self._tree_of[commodities[rows]], nodes]
            rows, edges = rows[edges >= 0], edges[edges >= 0]
            found_rows.append(rows)
            found_edges.append(edges)
            nodes = graph.tails[edges]
        entries = np.concatenate(found_rows), np.concatenate(found_edges)
        return sparse.csr_array((np.ones(len(entries[0])), entries), (len(commodities), len(graph.tails)))
