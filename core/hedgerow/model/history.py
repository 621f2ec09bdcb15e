"""The read-only views of a run that plugins get."""

import attrs
import numpy as np

from hedgerow.base import arrays
from hedgerow.base.arrays import Bools, Floats
from hedgerow.model.gap import proves, relative_gap
from hedgerow.model.grouping import Grouping


@attrs.frozen(eq=False)
class Iteration:
    """One round of hedging.

    Attributes:
        number: counts from 1.
        first_stages: a row per group.
        tolerance: how far apart two groups' values may be and still agree.
    """

    number: int
    grouping: Grouping
    first_stages: Floats = attrs.field(converter=arrays.floats)
    tolerance: float = 1e-6

    @property
    def mean(self) -> Floats:
        """The groups' first stages, averaged by group weight."""
        return self.grouping.weights @ self.first_stages

    @property
    def consensus(self) -> Bools:
        """The variables on which all groups agree."""
        spread: Floats = np.ptp(self.first_stages, axis=0)
        return spread <= self.tolerance * np.maximum(np.abs(self.mean), 1)


@attrs.frozen
class Step:
    """The best objective and bound at one moment. Steps that end an iteration also describe it.

    Attributes:
        phase: `start`, `hedge`, `restrict` or `close`.
        disagreement: the share of first-stage variables out of consensus.
        mean: the groups' first stages, averaged.
    """

    phase: str
    seconds: float
    objective: float | None
    bound: float | None
    iteration: int | None = None
    disagreement: float | None = None
    mean: tuple[float, ...] | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@attrs.frozen
class History:
    """A step per finished iteration (at least one), for the minimisation, and the gaps that were asked for."""

    steps: tuple[Step, ...]
    target_gap: float
    absolute_gap: float = 0.0

    @property
    def last(self) -> Step:
        return self.steps[-1]

    @property
    def proved(self) -> bool:
        return proves(self.last.objective, self.last.bound, self.target_gap, self.absolute_gap)
