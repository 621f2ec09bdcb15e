"""Large neighbourhood search by branch and cut, which sees all rows, and so can take on larger ones than a MIP."""

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.capacity.branching import Branching
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.neighbourhoods import around_a_node, far_from, variables_of
from hedgerow_plugins.solvers.search.tree import Node, Tree
from hedgerow_plugins.work import Shares

_AROUND, _FAR, _BETWEEN = range(3)  # the kinds of neighbourhood
_FIRST_SIZES = (12.0, 12.0, 36.0)  # channels; each then follows what can be solved within the work allowed
_WORK, _PATIENCE = 0.12, 30  # for one neighbourhood; and the failures in a row after which that has doubled
_COSTINGS = 4  # that a neighbourhood may take besides, where each point that is checked takes one
_LEAST_SHARE = 0.3  # of the best kind's work, for one that gains nothing
_REACH = 0.7  # share of a neighbourhood's gap within which its tree goes depth first
_NEAR = 0.05  # a guide's count that is this near a whole number is taken for it


class Explorer:
    """It frees the links around a node, or those that are far from a *guide*, or moves those towards the guide.

    A guide is a relaxation's fractional point. While no neighbourhood gains, each gets more work, and so they grow.
    """

    def __init__(self, master: Master, branching: Branching) -> None:
        self._master, self._branching = master, branching
        self._members = master.oracle.graph.members[:, master.space.open]
        self._sizes, self._shares = np.array(_FIRST_SIZES), Shares(len(_FIRST_SIZES), _LEAST_SHARE)
        self._gains = np.zeros((2, 2, len(master.space.open)))  # the pseudo-costs of all its trees
        self._failures = 0

    def run(self, work: float, guide: Floats) -> None:
        master, stop = self._master, self._master.work + work
        while master.work < stop:
            kind, began, before = self._shares.next(), master.work, master.incumbent.cost
            is_finished = self._search(self._box(kind, guide))
            self._shares.record(kind, master.work - began, before - master.incumbent.cost)
            if master.incumbent.cost < before:
                self._failures //= 2
            else:
                self._failures += 1
                size = self._sizes[kind] * (1.1 if is_finished else 0.9)
                self._sizes[kind] = np.clip(size, 3, self._members.shape[0] + 3)

    def recombine(self, mate: Floats) -> None:
        """Search the designs that lie between the incumbent and another."""
        self._search(_between(self._centre, mate))

    @property
    def _centre(self) -> Floats:
        design = self._master.incumbent.design
        assert design is not None
        return self._master.space.point(design)

    def _box(self, kind: int, guide: Floats) -> Node:
        master, centre = self._master, self._centre
        graph = master.oracle.graph
        ranks = around_a_node(graph, master.rng) if kind == _AROUND else far_from(master, centre - guide)
        free = variables_of(self._members, ranks, int(self._sizes[kind]))
        if kind == _BETWEEN:
            return _between(centre, np.where(free, guide, centre))
        return Node(-np.inf, np.where(free, 0.0, centre), np.where(free, master.space.upper, centre))

    def _search(self, box: Node) -> bool:
        """Look for better designs in a box, and say whether none is left there."""
        master, tree = self._master, Tree([box], self._gains)
        work = _WORK * (1 + self._failures / _PATIENCE) + _COSTINGS * master.costing_work * master.routes_all
        self._branching.run(tree, work, _REACH, for_designs=True)
        master.solver_work += 2e-3
        return not tree.open


def _between(centre: Floats, other: Floats) -> Node:
    return Node(
        -np.inf, np.minimum(centre, np.floor(other + _NEAR)), np.maximum(centre, np.ceil(other - _NEAR))
    )
