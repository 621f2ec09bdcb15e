"""Cut-set rows: the capacity opened out of a set of nodes covers the largest demand that must leave it."""

import functools
import itertools

import attrs
import numpy as np

from hedgerow import Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints

_MOST_SETS = 4096
_MOST_ENTRIES = 1_000_000  # of the table of sets by arcs
_BLOCK = 256  # sets per block of work, which bounds the memory for many scenarios


@attrs.frozen(eq=False)
class CutSets:
    """Rows for small node sets and their complements; in a small network, for all sets.

    Attributes:
        arcs: the source and target position of each arc.
        capacities: of each arc, in one row or one per scenario.
        demands: a row per scenario.
        pairs: the origin and destination of each demand; None if the demands are the nodes' net supplies.
    """

    nodes: int
    arcs: Ints
    capacities: Floats
    demands: Floats
    pairs: Ints | None = None

    @functools.cached_property
    def _sets(self) -> Bools:
        return _node_sets(self.nodes, self.arcs, min(_MOST_SETS, _MOST_ENTRIES // len(self.arcs)))

    def __call__(self, scenarios: Ints) -> Rows:
        varying = len(self.capacities) > 1
        demands, capacities = (
            self.demands[scenarios],
            self.capacities[scenarios] if varying else self.capacities,
        )
        rows, needs = [np.zeros((0, len(self.arcs)))], [np.zeros(0)]
        for start in range(0, len(self._sets), _BLOCK):
            inside = self._sets[start : start + _BLOCK]
            crossing = _leaving(inside, self.arcs)
            demand = (inside if self.pairs is None else _leaving(inside, self.pairs)) @ demands.T
            worst = np.argmax(demand / np.maximum(crossing @ capacities.T, 1e-100), axis=1, keepdims=True)
            need = np.take_along_axis(demand, worst, axis=1)
            wanted = need[:, 0] > 1e-6 * np.abs(demands).max()
            rows.append(
                (crossing * np.minimum(capacities[worst[:, 0]] if varying else capacities, need))[wanted]
            )
            needs.append(need[wanted, 0])
        lower = np.concatenate(needs)
        return Rows(np.vstack(rows), lower, np.full(len(lower), np.inf))


def _leaving(inside: Bools, pairs: Ints) -> Bools:
    return inside[:, pairs[:, 0]] & ~inside[:, pairs[:, 1]]


def _node_sets(nodes: int, arcs: Ints, most: int) -> Bools:
    """Connected sets by growing size, each with its complement."""
    neighbours: list[set[int]] = [set() for _ in range(nodes)]
    for source, target in arcs.tolist():
        neighbours[source].add(target)
        neighbours[target].add(source)
    found: list[tuple[int, ...]] = []
    level: list[tuple[int, ...]] = [(node,) for node in range(nodes)]
    while level and len(found) < most // 2 and len(level[0]) <= max(nodes // 2, 1):
        found += level
        grown = (
            tuple(sorted((*members, other)))
            for members in level
            for other in sorted(set().union(*(neighbours[node] for node in members)).difference(members))
        )
        level = list(dict.fromkeys(itertools.islice(grown, 8 * most)))
    found = found[: most // 2]
    sets = np.zeros((len(found), nodes), dtype=bool)
    for row, members in zip(sets, found, strict=True):
        row[list(members)] = True
    return np.unique(np.vstack([sets, ~sets]), axis=0)
