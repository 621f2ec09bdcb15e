"""Diving: from a relaxed point to a design, by building what the relaxation uses most."""

import heapq

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.lagrangian.ascent import Ascent
from hedgerow_plugins.solvers.lagrangian.nodes import INTEGRALITY, Bounding, Root
from hedgerow_plugins.solvers.lagrangian.relaxation import Iterate

_STEPS = 40  # after each decision; the point has then moved enough to tell the next
_SURE = 0.9  # a count with a larger fraction is rounded up at once
_SMALL = 0.15  # if no fraction is larger, the design is tried without them
_SHARE = 0.1  # of the fractional counts that are rounded up together, so that a large network is soon done
_CUT_EVERY = 3  # decisions; a search for cuts takes as long as the steps after one
_HOPELESS = 0.6  # an unused link that would lose this share of its price is shut, which makes steps quicker
_MOST_FAILURES = 12  # designs that fail a scenario; each leaves a row, and a few of those mend most
_BETWEEN_DESIGNS = 2  # backtracks of a dive that recombines two


class Dive:
    """One dive, in which up to `backtracks` of the roundings up are then tried the other way.

    A relaxed value plus `loss` is taken for a true cost.
    """

    def __init__(self, bounding: Bounding, root: Root, loss: float = 0.0, backtracks: int = 0) -> None:
        self._bounding, self._root, self._loss, self._backtracks = bounding, root, loss, backtracks
        self._untried: list[tuple[float, int, Iterate, Floats, Floats]] = []
        self._turn = self._failures = 0

    def run(self, start: Iterate, lower: Floats, upper: Floats) -> bool:
        """Dive within a box, and say whether no branch was left untried."""
        self._descend(start, lower, upper)
        while self._untried and self._backtracks:
            self._backtracks -= 1
            self._descend(*heapq.heappop(self._untried)[2:])
        return not self._untried

    @property
    def _cuts_are_due(self) -> bool:
        return self._root.tight and self._turn % _CUT_EVERY == 1

    def _descend(self, start: Iterate, lower: Floats, upper: Floats) -> None:
        bounding, root, designs = self._bounding, self._root, self._bounding.designs
        while ascent := bounding.begin(root, start, lower, upper, self._cuts_are_due):
            self._turn += 1
            if ascent.run(_STEPS if self._turn > 1 else 2 * _STEPS) + self._loss >= designs.incumbent.cost:
                return
            start, lower, upper = ascent.iterate(), ascent.lower, self._without_hopeless(ascent)
            point = np.clip(ascent.point, lower, upper)
            rounded = np.floor(point + INTEGRALITY)
            fractions = point - rounded
            if fractions.max() < _SMALL and designs.check(rounded) < np.inf:
                return
            if fractions.max() > INTEGRALITY:
                lower = self._rounded_up(ascent, start, rounded, fractions, upper)
            elif self._failures < _MOST_FAILURES:
                self._failures += 1
                lower = self._mended(ascent, rounded, upper)
            else:
                return

    def _without_hopeless(self, ascent: Ascent) -> Floats:
        """Upper bounds that shut the dear, unused links. Until there is a design, any link may be needed."""
        designs = self._bounding.designs
        if designs.best is None or not self._backtracks:
            return ascent.upper
        room = designs.incumbent.cost - self._loss - ascent.value
        too_dear = ascent.reduced_costs > np.minimum(room, _HOPELESS * np.abs(self._root.prices))
        unused = ascent.point < ascent.lower + INTEGRALITY
        return np.where(too_dear & unused, ascent.lower, ascent.upper)

    def _rounded_up(
        self, ascent: Ascent, start: Iterate, rounded: Floats, fractions: Floats, upper: Floats
    ) -> Floats:
        order = np.argsort(-fractions, kind="stable")[: (fractions > INTEGRALITY).sum()]
        chosen, top = order[: max(int(_SHARE * len(order)), (fractions > _SURE).sum(), 1)], order[0]
        if self._backtracks and fractions[top] < _SURE:
            without = np.where(np.arange(len(upper)) == top, rounded, upper)
            guess = ascent.value + fractions[top] * self._root.prices[top]
            heapq.heappush(self._untried, (guess, self._turn, start, ascent.lower, without))
        lower = ascent.lower.copy()
        lower[chosen] = rounded[chosen] + 1
        return lower

    def _mended(self, ascent: Ascent, point: Floats, upper: Floats) -> Floats:
        """Lower bounds with the module that mends a failed design's worst row most cheaply.

        The row may lack too little for the ascent to tell.
        """
        coefficients, rhs = self._bounding.designs.rows.broken(point, 1)
        helps = np.minimum(coefficients, (rhs - coefficients @ point)[:, None]).sum(axis=0) * (point < upper)
        if not (helps > 0).any():
            return ascent.lower
        losses = np.maximum(ascent.reduced_costs, 0) + 0.1 * np.abs(ascent.reduced_costs).mean()
        variable = np.argmax(helps / (losses if losses.all() else 1))
        return np.where(np.arange(len(point)) == variable, point + 1, ascent.lower)


def recombine(bounding: Bounding, root: Root, mate: Floats) -> None:
    """Dive where the best design and another differ, for one that has the better parts of both."""
    designs = bounding.designs
    if (best := designs.best) is not None and (best != mate).any():
        dive = Dive(bounding, root, designs.loss(root.relaxation.aggregates), _BETWEEN_DESIGNS)
        dive.run(root.iterate, np.minimum(best, mate), np.maximum(best, mate))
