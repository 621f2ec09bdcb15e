"""Bounding a box of designs: the ascent, with cuts between its runs, for as long as either pays."""

import attrs
import numpy as np

from hedgerow import HandOver
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.lagrangian.ascent import Ascent, Effort
from hedgerow_plugins.solvers.lagrangian.designs import Designs
from hedgerow_plugins.solvers.lagrangian.relaxation import Iterate, Relaxation

INTEGRALITY = 0.03  # how far from an integer a relaxed count may be and still be taken for one
_ROOT_STEPS = 60  # between rounds of cuts at the root; the point must have moved for new ones to differ
_MOST_ROOT_ROUNDS = 40  # a guard; the test of progress ends the loop long before
_NODE_STEPS = (30, 50, 80, 120, 180, 270)  # each run's mean is of the later half or so of all steps
_CUT_TURNS = 2  # runs of a node after which cuts are looked for; later ones would need runs of their own
_TIGHT = 0.02  # share of the bound that the rows must account for, or looking for more is not worth its time
# Share of the bound; an ascent that still gains this in its last ten rounds is far from its end.
_UNSETTLED = 0.02


def cleaned(point: Floats) -> Floats:
    """A relaxed point with the counts that are all but integral rounded."""
    rounded = np.round(point)
    return np.where(np.abs(point - rounded) < INTEGRALITY / 3, rounded, point) + 0.0


@attrs.frozen(eq=False)
class Root:
    """The relaxation of a whole request on one level.

    Attributes:
        tight: whether cuts raised the bound, and so are worth looking for elsewhere.
    """

    relaxation: Relaxation
    bound: float
    point: Floats
    reduced_costs: Floats
    iterate: Iterate
    tight: bool

    @property
    def prices(self) -> Floats:
        """What one of each variable costs."""
        return np.asarray(self.relaxation.cost[:-1] * self.relaxation.cost_scale)


@attrs.define(eq=False)
class Bounding:
    """What the tree and the heuristics of one worker share."""

    designs: Designs
    effort: Effort
    rng: np.random.Generator

    @property
    def work(self) -> float:
        return self.designs.work + self.effort.work

    def root(self, relaxation: Relaxation, coarser: Root | None, tolerance: float) -> Root:
        """Ascend and cut until three runs together gain less than this share of the bound."""
        upper = self.designs.space.upper
        box = self.designs.rows.propagated(np.zeros(len(upper)), upper)
        start = (coarser and relaxation.lifted(coarser.iterate)) or relaxation.start()
        if box is None:
            return Root(relaxation, np.inf, upper, upper, start, False)
        ascent = Ascent(relaxation, start, *box, self.effort)
        values, best, tight = [], ascent, False
        for turn in range(_MOST_ROOT_ROUNDS):
            ascent.run(_ROOT_STEPS)
            best = ascent if ascent.value >= best.value else best
            values.append(best.value)
            stalled = turn >= 2 and values[-1] - values[-3] <= tolerance * abs(values[-1])
            if stalled or best.value >= self.designs.incumbent.cost:
                break
            iterate = ascent.iterate()
            if turn or coarser:
                point = cleaned(ascent.point)
                priced = relaxation.cost_scale * iterate.duals @ np.abs(iterate.rhs)
                tight = bool(priced > _TIGHT * abs(best.value))
                if tight:
                    self.designs.probe(point)
                iterate = iterate.with_rows(*self.designs.separate(point, self.rng))
            ascent = Ascent(relaxation, iterate, *box, self.effort, best.value)
        else:
            if not values[-1] - values[-10] < _UNSETTLED * abs(values[-1]):
                raise HandOver("its multipliers do not settle, since those that are needed are too far apart")
        return Root(relaxation, best.proved(), ascent.point, best.reduced_costs, ascent.iterate(), tight)

    def begin(
        self,
        root: Root,
        start: Iterate | None,
        lower: Floats,
        upper: Floats,
        cuts: bool,
        floor: float = -np.inf,
    ) -> Ascent | None:
        """An ascent on a box, with the rows that its start breaks; None if the box holds no design.

        With `cuts`, new rows are made by rounding as well.
        """
        if (box := self.designs.rows.propagated(lower, upper)) is None:
            return None
        start = (start and root.relaxation.lifted(start)) or root.iterate
        point = cleaned(np.clip(start.counts[:-1], *box))
        designs = self.designs
        rows = designs.separate(point, None) if cuts else designs.rows.broken(point, 10, INTEGRALITY)
        return Ascent(root.relaxation, start.with_rows(*rows), *box, self.effort, floor)

    def settle(self, root: Root, ascent: Ascent, limit: float, precision: float) -> Ascent:
        """Ascend until the limit is reached, or is out of reach and a run gains less than `precision`."""
        last = -np.inf
        for turn, steps in enumerate(_NODE_STEPS):
            ascent.run(steps)
            gain, last = ascent.value - last, ascent.value
            if last >= limit or (gain < precision and last + gain < limit):
                break
            if root.tight and turn < _CUT_TURNS:
                coefficients, rhs = self.designs.separate(cleaned(ascent.point), None)
                if len(rhs):
                    start = ascent.iterate().with_rows(coefficients, rhs)
                    box = ascent.lower, ascent.upper
                    ascent = Ascent(root.relaxation, start, *box, self.effort, ascent.floor)
        return ascent
