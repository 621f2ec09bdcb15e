"""Cut-set rows: the capacity opened out of a set of nodes covers the largest demand that must leave it."""

import functools
import itertools

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix
from hedgerow_plugins.network.model.graph import Graph

_MOST_ROWS = 4096  # enough for every set of a dozen nodes; larger networks get their smallest sets
_MOST_PER_SET = 20  # scenarios with a row each, where capacities vary; more would crowd out the sets
_MOST_ENTRIES = 1_000_000  # of the table of rows by variables
_MANY, _HEAVY = 20_000, 30  # scenarios; among more than the first, so many of the heaviest rule others out
_BLOCK = 500_000  # sets x scenarios per block of work, which bounds the memory


@attrs.frozen(eq=False)
class Spared:
    """Scenarios whose `weights` add up to `most` may go unserved. One that may not has an infinite weight."""

    weights: Floats
    most: float

    def hardest(self, demands: Floats) -> Ints:
        """For each row, a scenario whose demand or more must be served, whichever are left out."""
        order = np.argsort(-demands, axis=1)
        left_out = (self.weights[order].cumsum(axis=1) <= self.most).sum(axis=1)
        return np.asarray(order[np.arange(len(order)), np.minimum(left_out, len(self.weights) - 1)])


@attrs.frozen(eq=False)
class CutSets:
    """Rows for small node sets and their complements; in a small network, for all sets.

    Attributes:
        edges: the tail and head of each.
        loads, members, given, sizes: the channels and their capacities, as in `Graph`.
        demands: a row per scenario.
        pairs: the source and sink of each demand; None if the demands are the nodes' net supplies.
        allowances: by scenario, how much demand in all may go unmet.
        spared: where capacities do not vary, the scenarios that need not be served.
    """

    nodes: int
    edges: Ints
    loads: Matrix
    members: Matrix
    given: Floats
    sizes: Floats
    demands: Floats
    pairs: Ints | None = None
    allowances: Floats | None = None
    spared: Spared | None = None

    @property
    def _per_set(self) -> int:
        """With shared capacities the largest demand implies the rest. Otherwise no scenario stands for all."""
        return min(len(self.sizes), _MOST_PER_SET)

    @functools.cached_property
    def sets(self) -> Bools:
        rows = min(_MOST_ROWS, _MOST_ENTRIES // self.sizes.shape[1])
        # Of a set and its complement, only one has a net supply to send.
        return _node_sets(self.nodes, self.edges, rows * (2 if self.pairs is None else 1) // self._per_set)

    def __call__(self, scenarios: Ints) -> Rows:
        coefficients, rhs, _, _ = self.rows(self.sets, scenarios, np.ones(self.sizes.shape[1]), self._per_set)
        return Rows(np.minimum(coefficients, rhs[:, None]), rhs, np.full(len(rhs), np.inf))

    def rows(
        self, sets: Bools, scenarios: Ints, point: Floats, most: int = 1
    ) -> tuple[Floats, Floats, Ints, Ints]:
        """The rows of the scenarios that strain each set most at a point; and each row's set and scenario.

        Where the links out of a set also carry all that enters it, both demands count.
        """
        varying = len(self.sizes) > 1
        if len(scenarios) > _MANY and not varying and self.allowances is None and self.spared is None:
            scenarios = self._undominated(scenarios)
        demands = self.demands[scenarios]
        sizes = self.sizes[scenarios] if varying else self.sizes
        none = np.zeros(0, dtype=np.int64)
        found = [(np.zeros((0, sizes.shape[1])), np.zeros(0), none, none)]
        block = min(max(_BLOCK // len(scenarios), 8), 256)
        for start in range(0, len(sets), block):
            inside = sets[start : start + block]
            leaving, entering = _leaving(inside, self.edges), _leaving(~inside, self.edges)
            crossed = leaving @ self.loads.T > 0
            bounded = ~(leaving & (self.loads.sum(axis=0) == 0)).any(axis=1)
            shared = ~(entering & (crossed @ self.loads == 0)).any(axis=1)
            if self.pairs is None:
                demand = inside @ demands.T
            else:
                demand = (
                    _leaving(inside, self.pairs) | _leaving(~inside, self.pairs) & shared[:, None]
                ) @ demands.T
                mirrored = shared & (crossed == (entering @ self.loads.T > 0)).all(axis=1)
                bounded &= ~mirrored | inside[:, 0]  # the complement has the same row
            demand = demand - (crossed @ self.given)[:, None]
            if self.allowances is not None:
                demand -= self.allowances[scenarios]
            counted = crossed @ self.members
            strain = demand / np.maximum(counted @ (sizes * point).T, 1e-100)
            for worst in np.argsort(-strain, axis=1).T[:most] if varying else [self._hardest(demand, strain)]:
                excess = demand[np.arange(len(inside)), worst]
                wanted = np.flatnonzero(bounded & (excess > 1e-6 * np.abs(demands).max()))
                coefficients = counted[wanted] * (sizes[worst[wanted]] if varying else sizes)
                found.append((coefficients, excess[wanted], start + wanted, scenarios[worst[wanted]]))
        coefficients, rhs, origins, worst = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return coefficients, rhs, origins, worst

    def _undominated(self, scenarios: Ints) -> Ints:
        """Without most of those in which no demand is above that of some heavy scenario. They strain no set most."""
        known = self._fewer.get("all")
        if known is None or not np.array_equal(known, scenarios):
            totals, left = self.demands.sum(axis=1), scenarios
            heavy = scenarios[np.argsort(-totals[scenarios])[:_HEAVY]]
            for scenario in heavy:
                before = len(left)
                left = left[(self.demands[left] > self.demands[scenario]).any(axis=1)]
                if (
                    len(left) > 0.99 * before and len(left) > len(scenarios) / 2
                ):  # among many demands, one is above
                    break
            self._fewer.update(all=scenarios, left=np.union1d(heavy, left))
        return self._fewer["left"]

    @functools.cached_property
    def _fewer(self) -> dict[str, Ints]:
        """The scenarios that were last asked about, and those of them that are left."""
        return {}

    def _hardest(self, demand: Floats, strain: Floats) -> Ints:
        return self.spared.hardest(demand) if self.spared else np.asarray(strain.argmax(axis=1))

    def spare(self, design: Floats, scenario: int) -> tuple[Matrix, float]:
        """Capacity less demand from node to node, which summed out of a set is its slack; and a typical module."""
        assert self.pairs is not None
        sizes, demands = self.sizes[scenario if len(self.sizes) > 1 else 0], self.demands[scenario]
        capacities = self.loads.T @ (self.given + self.members @ (sizes * design))
        capacities[self.loads.sum(axis=0) == 0] = demands.sum()
        ends, values = [self.edges, self.pairs], [capacities, -demands]
        if self.loads.nnz > 1.5 * self.loads.shape[0]:  # most links are two-way, so both directions load them
            ends, values = [*ends, self.pairs[:, ::-1]], [*values, -demands]
        spare = sparse.csr_array((np.concatenate(values), tuple(np.vstack(ends).T)), (self.nodes, self.nodes))
        built = sizes[design > 0]
        return spare, float(np.median(built)) if built.size else 0.0


def cut_sets_of(graph: Graph) -> CutSets:
    edges, pairs = np.column_stack([graph.tails, graph.heads]), np.column_stack([graph.sources, graph.sinks])
    demands = graph.demands if graph.required.all() else graph.demands * graph.required
    return CutSets(
        graph.node_count, edges, graph.loads, graph.members, graph.given, graph.sizes, demands, pairs
    )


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
