"""Large neighbourhood search: free the modules of some links of a good design, and solve for those alone."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from hedgerow_plugins.arrays import Bools, Floats, Matrix
from hedgerow_plugins.network.model.graph import Graph
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.mip import solve_mip
from hedgerow_plugins.solvers.capacity.relaxation import Relaxation

_FIRST_SIZE = 12.0  # channels; it then follows what can be solved within the work allowed
_WORK = 0.2  # for one MIP; many small ones gain more than a few large ones
_ROUNDS = 6  # of cuts in one neighbourhood, before another is tried
_GAIN = 1e-6  # share of the cost by which a design must be better
_BETWEEN_COSTINGS = 3  # times the work of routing all scenarios, so that this takes at most a quarter


class NeighbourhoodSearch:
    """The search moves on designs that serve the critical scenarios, and routes all only now and then."""

    def __init__(self, master: Master, relaxation: Relaxation) -> None:
        self._master, self._relaxation = master, relaxation
        graph = master.oracle.graph
        self._members = graph.members[:, master.space.open]
        self._channels = np.flatnonzero(np.diff(self._members.indptr))
        self._size = _FIRST_SIZE

    def run(self, work: float, good_enough: Callable[[], bool]) -> None:
        """Improve the incumbent for so much work, or until it is good enough."""
        master, incumbent = self._master, self._master.incumbent
        stop, costed_at = master.work + work, master.work
        current: Floats | None = None  # a design that promises to beat the incumbent, not yet costed
        while incumbent.design is not None and len(self._channels):
            over = master.work >= stop or good_enough()
            hurry = master.oracle.deadline.remaining < 3 * master.costing_work + 2 * _WORK
            costing_due = master.work - costed_at >= _BETWEEN_COSTINGS * master.costing_work
            if current is not None and (over or hurry or costing_due):
                current = self._cost_or_repair(current)
                costed_at = master.work
            elif over:
                return
            elif current is None:
                current = self._step(master.space.point(incumbent.design), incumbent.cost)
            else:
                is_refuted = master.rows.cuts_off(current)  # then a dearer design that mends it will do
                better = self._step(current, incumbent.cost if is_refuted else master.value(current))
                current = current if better is None else better

    def _cost_or_repair(self, point: Floats) -> Floats | None:
        """Cost a point in all scenarios. If it fails one, give a repair that may still beat the incumbent."""
        master = self._master
        repaired = self._relaxation.dive(point) if master.true_cost(point) == np.inf else None
        return repaired if repaired is not None and master.value(repaired) < master.incumbent.cost else None

    def _step(self, centre: Floats, value: float) -> Floats | None:
        """A design in a random neighbourhood of the centre that promises to cost less than its `value`."""
        master, free = self._master, self._free(centre)
        limit, known = value - _GAIN * abs(value), len(master.needed)
        for turn in range(_ROUNDS):
            answer = solve_mip(master, master.needed[known:], centre, free, centre, 100 * _GAIN, _WORK)
            if not turn:
                factor = 1.03 if answer.finished else 0.92
                self._size = float(np.clip(self._size * factor, 3, len(self._channels) + 3))
            promising = [point for point in answer.points[:2] if master.value(point) < limit]
            for point in promising:
                if master.screen(point, limit):
                    return point
            if not promising:
                break
        return None

    def _free(self, centre: Floats) -> Bools:
        """The variables of the channels around a random node, or of those farthest from the relaxation."""
        master = self._master
        if master.rng.random() < 1 / 3:
            ranks = far_from(master, centre - self._relaxation.point)
        else:
            ranks = around_a_node(master.oracle.graph, master.rng)
        return variables_of(self._members, ranks, int(self._size))


def far_from(master: Master, difference: Floats) -> Floats:
    """For each channel, a rank that is low if a difference between two points changes its capacity much."""
    graph, open_ = master.oracle.graph, master.space.open
    members, sizes = graph.members[:, open_], graph.sizes.max(axis=0)[open_]
    apart = np.abs(members @ (sizes * difference))
    largest = (members * sizes).max(axis=1).toarray().ravel()
    return np.asarray(-apart / np.maximum(largest, 1e-300) - 0.7 * master.rng.random(len(apart)))


def around_a_node(graph: Graph, rng: np.random.Generator) -> Floats:
    """For each channel, about how far it is from a random node."""
    noisy = 0.2 + rng.random(len(graph.tails))
    lengths = sparse.csr_array((noisy, (graph.tails, graph.heads)), (graph.node_count,) * 2)
    away = dijkstra(lengths, directed=False, indices=rng.integers(graph.node_count))
    ends = np.sort([away[graph.tails], away[graph.heads]], axis=0)
    ranks = np.full(len(graph.given) + 1, np.inf)
    ranks[graph.channels] = ends[1] + 0.3 * ends[0]
    return ranks


def variables_of(members: Matrix, ranks: Floats, count: int) -> Bools:
    """Those of so many channels of the lowest rank. Setups and other switches have no channel, and are always free."""
    channels = np.flatnonzero(np.diff(members.indptr))
    chosen = channels[np.argsort(ranks[channels], kind="stable")[:count]]
    return np.asarray((members[chosen].sum(axis=0) > 0) | (members.sum(axis=0) == 0))
