"""Which variables of the first stage must be integral. No other module rounds or tests a point itself."""

import attrs
import numpy as np

from hedgerow_plugins.arrays import Bools, Floats, Ints

_INTEGRALITY = 1e-6  # how far from an integer still counts as one: ten times the master's tolerance


@attrs.frozen(eq=False)
class Integers:
    mask: Bools

    @property
    def only(self) -> bool:
        """Whether there are no other variables."""
        return bool(self.mask.all())

    def rounded(self, point: Floats) -> Floats:
        """The point with its integers rounded."""
        return np.where(self.mask, np.round(point), point) + 0.0

    def fractional(self, point: Floats) -> Ints:
        return np.flatnonzero(self.mask & (np.abs(point - np.round(point)) > _INTEGRALITY))

    def open_between(self, lower: Floats, upper: Floats) -> Bools:
        return self.mask & (lower < upper)

    def tightened(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds that are integral where the variables are."""
        lower = np.where(self.mask, np.ceil(lower - 1e-9), lower)
        return lower, np.where(self.mask, np.floor(upper + 1e-9), upper)
