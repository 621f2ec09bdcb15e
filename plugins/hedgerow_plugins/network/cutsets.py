"""Cut-set rows: the capacity opened out of a set of nodes covers the largest demand that must leave it."""

import functools
import itertools

import attrs
import numpy as np

from hedgerow import Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints

_MOST_ROWS = 4096
_MOST_PER_SET = 20
_MOST_ENTRIES = 1_000_000  # of the table of rows by arcs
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

    @property
    def _per_set(self) -> int:
        """With shared capacities the largest demand implies the rest. Otherwise no scenario stands for all."""
        return min(len(self.capacities), _MOST_PER_SET)

    @functools.cached_property
    def _sets(self) -> Bools:
        rows = min(_MOST_ROWS, _MOST_ENTRIES // len(self.arcs))
        # Of a set and its complement, only one has a net supply to send.
        return _node_sets(self.nodes, self.arcs, rows * (2 if self.pairs is None else 1) // self._per_set)

    def __call__(self, scenarios: Ints) -> Rows:
        varying, demands = len(self.capacities) > 1, self.demands[scenarios]
        capacities = self.capacities[scenarios] if varying else self.capacities
        rows, needs = [np.zeros((0, len(self.arcs)))], [np.zeros(0)]
        for start in range(0, len(self._sets), _BLOCK):
            inside = self._sets[start : start + _BLOCK]
            crossing = _leaving(inside, self.arcs)
            demand = (inside if self.pairs is None else _leaving(inside, self.pairs)) @ demands.T
            strain = demand / np.maximum(crossing @ capacities.T, 1e-100)
            for worst in (
                np.argsort(-strain, axis=1).T[: self._per_set] if varying else [strain.argmax(axis=1)]
            ):
                need = demand[np.arange(len(inside)), worst]
                wanted = need > 1e-6 * np.abs(demands).max()
                capacity = capacities[worst] if varying else capacities
                rows.append((crossing * np.minimum(capacity, need[:, None]))[wanted])
                needs.append(need[wanted])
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
