"""Large-neighbourhood search: give up part of the best design, and dive again."""

from collections.abc import Sequence

import numpy as np

from hedgerow import Workspace
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.lagrangian.ascent import Ascent
from hedgerow_plugins.solvers.lagrangian.diving import Dive
from hedgerow_plugins.solvers.lagrangian.nodes import INTEGRALITY, Bounding, Root
from hedgerow_plugins.solvers.lagrangian.relaxation import Iterate

# Links that are given up. The number grows while dives end with nothing left to try, and else shrinks.
_FIRST_SIZE, _LEAST_SIZE, _GROWTH = 8.0, 4.0, 1.1
_BACKTRACKS = 2  # per dive; after those, a new neighbourhood is the better use of the time
_FIXED_STEPS = 150  # for the best design alone, whose flows are soon found
_CORE = 0.5  # a link that loses more than this share of its price at the root is never offered
_LEAST_WORK = 1e-3  # of a neighbourhood, also one that the rows rule out at once
_AGREED = 0.1  # a link of the best design stays if a node's relaxation lacks no more of it than this
_HOPS = 6  # a neighbourhood is filled long before it reaches this far from its node


class Neighbourhoods:
    """One worker's search around the best design."""

    def __init__(self, _: Workspace, bounding: Bounding) -> None:
        self._bounding = bounding
        self._kinds = (self._around_a_node, self._sharing_traffic, self._in_doubt)
        self._sizes = np.full(len(self._kinds), _FIRST_SIZE)
        self._last: tuple[bytes, Iterate] | None = None
        self._cost, self._stuck = np.inf, 0.0  # work without a gain near this best design, less that at nodes

    def _flows_of(self, root: Root, best: Floats) -> Iterate:
        """The best design's flows in the relaxation."""
        key, start = self._last or (b"", root.iterate)
        if key != best.tobytes() or start.level != root.iterate.level:
            start = start if start.level == root.iterate.level else root.iterate
            ascent = Ascent(root.relaxation, start, best, best, self._bounding.effort)
            ascent.run(_FIXED_STEPS)
            self._last = best.tobytes(), ascent.iterate()
        assert self._last
        return self._last[1]

    def step(self, root: Root, guides: Sequence[Floats]) -> None:
        """Search one neighbourhood. Once the incumbent's own give nothing, the open nodes get half of the work."""
        bounding, began = self._bounding, self._bounding.work
        if bounding.designs.incumbent.cost < self._cost:
            self._cost, self._stuck = bounding.designs.incumbent.cost, min(self._stuck, 0.0)
        if self._stuck > 0 and guides and bounding.designs.best is not None:
            self._towards(root, *guides[int(bounding.rng.integers(len(guides)))])
            self._stuck -= bounding.work - began
        else:
            self._near_the_best(root)
            self._stuck += bounding.work - began

    def _towards(self, root: Root, least: Floats, point: Floats, most: Floats) -> None:
        """Dive within a box, where a point and the best design differ."""
        designs = self._bounding.designs
        assert designs.best is not None
        lower = np.clip(np.minimum(designs.best, np.floor(point + _AGREED)), least, most)
        upper = np.clip(np.maximum(designs.best, np.ceil(point - INTEGRALITY)), lower, most)
        loss = designs.loss(root.relaxation.aggregates)
        Dive(self._bounding, root, loss, _BACKTRACKS).run(root.iterate, lower, upper)
        self._bounding.effort.work += _LEAST_WORK

    def _near_the_best(self, root: Root) -> None:
        designs, rng = self._bounding.designs, self._bounding.rng
        best, upper = designs.best, designs.space.upper
        if best is None or not best.any():
            Dive(self._bounding, root, backtracks=_BACKTRACKS).run(root.iterate, np.zeros(len(upper)), upper)
            self._bounding.effort.work += _LEAST_WORK
            return
        start = self._flows_of(root, best)
        built = np.flatnonzero(best)
        kind = int(rng.integers(len(self._kinds)))
        count = int(self._sizes[kind] * rng.uniform(0.7, 1.4)) + 1
        lower = best.copy()
        lower[built[np.argsort(self._kinds[kind](root, start, built), kind="stable")[:count]]] = 0
        cheap = root.reduced_costs < _CORE * rng.random(len(best)) * root.prices
        offered = cheap | (root.point > INTEGRALITY / 3)
        dive = Dive(self._bounding, root, designs.loss(root.relaxation.aggregates), _BACKTRACKS)
        before = designs.incumbent.cost
        ended = dive.run(start, lower, np.where(offered, upper, best))
        self._bounding.effort.work += _LEAST_WORK
        if designs.incumbent.cost == before:
            size = self._sizes[kind] * (_GROWTH if ended else 1 / _GROWTH)
            self._sizes[kind] = min(max(size, _LEAST_SIZE), len(built))

    def _around_a_node(self, root: Root, _: Iterate, built: Ints) -> Floats:
        """How far each variable is from a node, by hops over what is built."""
        data, rng = root.relaxation, self._bounding.rng
        owners = data.owners[data.capacities]
        used = np.isin(owners, built) | (owners == len(root.point))
        tails, heads, hops = data.tails[used], data.heads[used], np.full(data.graph.node_count, np.inf)
        if not len(tails):
            return rng.random(len(built))
        hops[rng.choice(tails)], lengths = 0, rng.uniform(0.5, 1.5, len(tails))
        for _hop in range(_HOPS):
            np.minimum.at(hops, heads, hops[tails] + lengths)
            np.minimum.at(hops, tails, hops[heads] + lengths)
        distances = np.full(len(root.point) + 1, np.inf)
        np.minimum.at(distances, owners[used], np.minimum(hops[tails], hops[heads]) + 0.1 * lengths)
        return distances[built]

    def _sharing_traffic(self, root: Root, start: Iterate, built: Ints) -> Floats:
        """How little each variable's traffic has in common with that of one of them."""
        data, rng = root.relaxation, self._bounding.rng
        flows = np.zeros((len(root.point) + 1, start.flows.shape[1]))
        np.add.at(flows, data.owners[data.capacities[start.arcs]], np.maximum(start.flows, 0))
        flows = flows[built] * np.sqrt(data.weights)
        flows /= np.linalg.norm(flows, axis=1, keepdims=True) + 1e-9
        near = flows @ flows[rng.integers(len(built))]
        near += 0.3 * flows @ (near @ flows) / max(near.sum(), 1e-9)  # and with its neighbours
        return np.asarray(-near * rng.uniform(0.5, 1, len(built)))

    def _in_doubt(self, root: Root, _: Iterate, built: Ints) -> Floats:
        """A random order of the variables, in which those that the relaxation does not want come sooner."""
        best = self._bounding.designs.best
        assert best is not None
        return self._bounding.rng.random(len(built)) - np.clip(best - root.point, 0, 1)[built]
