"""Small sums that the scenario LPs and the master share."""

from typing import Any

import numpy as np

from hedgerow_plugins.arrays import Floats

_DUAL_TOLERANCE = 1e-6  # ten times HiGHS's own, so that no optimal basis is refused


def least(reduced: Floats, lower: Floats, upper: Floats) -> Any:
    """The minimum of `reduced @ x` over a box, by row. Towards an infinite bound, rounding noise counts as 0."""
    corner = np.where(reduced > 0, lower, upper)
    corner[np.isinf(corner) & (np.abs(reduced) <= _DUAL_TOLERANCE)] = 0.0
    return np.vecdot(reduced, corner)


def work_of(highs: Any) -> float:
    """Roughly the seconds of the last solve, but the same on every run, so searches can be repeated."""
    return float(4e-9 * (highs.getInfoValue("simplex_iteration_count")[1] + 10) * (highs.getNumNz() + 3000))
