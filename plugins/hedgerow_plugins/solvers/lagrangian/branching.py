"""Solving the nodes of the tree, lowest bound first, and choosing where to branch."""

from typing import Self

import attrs
import numpy as np

from hedgerow_plugins.arrays import Bools, Floats
from hedgerow_plugins.solvers.lagrangian.ascent import Ascent
from hedgerow_plugins.solvers.lagrangian.nodes import INTEGRALITY, Bounding, Root
from hedgerow_plugins.solvers.lagrangian.relaxation import Iterate, Table
from hedgerow_plugins.solvers.search.tree import Node, Tree

_PRIOR = 0.5  # in a pseudo-cost, the weight of the variable's price against one observed branching
_LEAST_FLOW = 0.003  # share of a demand; less is within the error of an iterate
_SMALL = 0.2  # fractions that are all below this may be the ascent's error, and are not rounded up
_CANDIDATES, _TRIALS = 30, 8  # of the variables with the best scores, so many are tried at one node
_TRIAL_STEPS = (30, 50)  # with fewer, the gains are mostly noise
_MOST_FRACTIONAL = 4  # variables, up to which a node's point is rounded and tried


@attrs.frozen(eq=False)
class WarmStart:
    """An iterate that waits in a node, compressed: most flows are 0, and the others need not be exact."""

    rest: Iterate
    positions: Table
    flows: Table

    @classmethod
    def of(cls, iterate: Iterate) -> Self:
        positions = np.flatnonzero(iterate.flows > _LEAST_FLOW).astype(np.int32)
        flows = iterate.flows.ravel()[positions].astype(np.float16)
        return cls(attrs.evolve(iterate, flows=np.zeros(0)), positions, flows)

    @property
    def nbytes(self) -> int:
        tables = self.positions, self.flows, self.rest.potentials, self.rest.tolls, self.rest.coefficients
        return sum(table.nbytes for table in tables)

    def iterate(self) -> Iterate:
        flows = np.zeros((len(self.rest.arcs), self.rest.potentials.shape[1]), dtype=np.float32)
        flows.ravel()[self.positions] = self.flows
        return attrs.evolve(self.rest, flows=flows)


class Branching:
    """Works on one share of the tree, with the relaxation of one level. A `strong` search tries variables first."""

    def __init__(self, bounding: Bounding, root: Root, tree: Tree, strong: bool = False) -> None:
        self._bounding, self._root, self._tree, self._strong = bounding, root, tree, strong
        self._incumbent = bounding.designs.incumbent
        prices = np.abs(root.prices)
        self._prices = prices + 0.01 * (prices.mean() or root.relaxation.cost_scale)

    def step(self) -> None:
        """Solve the lowest node. If time runs out in it, it stays open."""
        children = self._expand(self._tree.open[0])
        self._tree.pop()
        self._tree.push(*children)

    def _expand(self, node: Node) -> list[Node]:
        bounding, root, tree, incumbent = self._bounding, self._root, self._tree, self._incumbent
        bound = max(node.bound, root.bound)
        if bound >= incumbent.cutoff:
            tree.close(bound)
            return []
        tree.nodes += 1
        start = node.start.iterate() if node.start else None
        ascent = bounding.begin(root, start, node.lower, node.upper, cuts=False, floor=root.bound)
        if ascent is None:
            self._observe(node, incumbent.cutoff)
            return []
        if (ascent.lower == ascent.upper).all():
            tree.close(bounding.designs.check(ascent.lower, thorough=True))
            return []
        typical = self._pseudo_costs().min(axis=0)[np.abs(root.point % 1 - 0.5) < 0.4]
        # While a run of steps gains more than a branching does, it is the cheaper way.
        precision = float(np.median(typical)) * (1.5 if self._strong else 0.5) if len(typical) else 0.0
        ascent = bounding.settle(root, ascent, incumbent.cutoff, precision)
        bound = max(bound, ascent.proved())
        self._observe(node, min(bound, incumbent.cutoff))
        if bound < incumbent.cutoff:
            self._try_rounding(ascent.point, bound)
        if bound >= incumbent.cutoff:
            tree.close(bound)
            return []
        return self._branch(ascent, bound)

    def _try_rounding(self, point: Floats, bound: float) -> None:
        """Check a nearly integral point. What rounding up costs is about half made up for by cheaper routing."""
        fractions = np.abs(point - np.round(point))
        if (fractions > INTEGRALITY).sum() <= _MOST_FRACTIONAL:
            rounded = np.round(point) if fractions.max() < _SMALL else np.ceil(point - INTEGRALITY)
            if bound + self._prices @ np.maximum(rounded - point, 0) / 2 < self._incumbent.cost:
                self._bounding.designs.check(rounded)

    def _branch(self, ascent: Ascent, bound: float) -> list[Node]:
        """The children for the variable with the largest product of its two estimated gains."""
        box, free = Node(ascent.value, ascent.lower, ascent.upper), ascent.lower < ascent.upper
        lower, upper = self._tree.fix_by_reduced_cost(box, ascent.reduced_costs, self._incumbent.cutoff, free)
        if (lower == upper).all():
            return [Node(bound, lower, upper)]
        point = np.clip(ascent.point, lower, upper)
        below = np.minimum(np.floor(point), upper - 1)
        fractions = np.clip(point - below, 1e-3, 1 - 1e-3)
        iterate, free = ascent.iterate(), lower < upper
        parent = Node(bound, lower, upper, start=WarmStart.of(iterate))
        for variable in self._unknown(fractions, free) if self._strong else ():
            for child in parent.split(variable, below[variable], fractions[variable]):
                self._try(child, iterate)
        variable = int(self._scores(fractions, free).argmax())
        return parent.split(variable, below[variable], fractions[variable])

    def _scores(self, fractions: Floats, free: Bools) -> Floats:
        return np.where(free, (self._pseudo_costs() * [fractions, 1 - fractions]).prod(axis=0), -1)

    def _unknown(self, fractions: Floats, free: Bools) -> list[int]:
        """The likeliest of the variables to branch on that have not yet been seen on both sides."""
        order = np.argsort(-self._scores(fractions, free), kind="stable")[:_CANDIDATES]
        unseen = free & (self._tree.gains[1].min(axis=0) == 0) & (np.abs(fractions - 0.5) < 0.4)
        return [int(variable) for variable in order[unseen[order]][:_TRIALS]]

    def _try(self, child: Node, start: Iterate) -> None:
        """Strong branching: a few steps on a child give its variable a pseudo-cost."""
        trial = Ascent(self._root.relaxation, start, child.lower, child.upper, self._bounding.effort)
        for steps in _TRIAL_STEPS:
            trial.run(steps)
        self._observe(child, min(trial.value, self._incumbent.cutoff))

    def _pseudo_costs(self) -> Floats:
        """The gain per unit by side and variable. One never branched on gains in proportion to its price."""
        sums, counts = self._tree.gains
        ratios = ((sums / self._prices).sum(axis=1) + 0.5) / (counts.sum(axis=1) + 1)
        return np.asarray((sums + _PRIOR * ratios[:, None] * self._prices) / (counts + _PRIOR))

    def _observe(self, node: Node, bound: float) -> None:
        """A gain is the branching's own only if the parent had the same level, and the variable really moved."""
        same_level = node.start and node.start.rest.level == self._root.iterate.level
        if same_level and node.branch and node.branch[2] > INTEGRALITY:
            self._tree.observe(node, bound)
