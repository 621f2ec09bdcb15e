"""Small sums that the scenario LPs and the master share."""

from typing import Any

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.highs_calls import iterations_of

_DUAL_TOLERANCE = 1e-6  # ten times HiGHS's own, so that no optimal basis is refused


def least(reduced: Floats, lower: Floats, upper: Floats) -> Any:
    """The minimum of `reduced @ x` over a box, by row. Towards an infinite bound, rounding noise counts as 0."""
    corner = np.where(reduced > 0, lower, upper)
    corner[np.isinf(corner) & (np.abs(reduced) <= _DUAL_TOLERANCE)] = 0.0
    return np.vecdot(reduced, corner)


def work_of(highs: Any) -> float:
    """The counted work of the last solve."""
    return float(4e-9 * (iterations_of(highs) + 10) * (highs.getNumNz() + 3000))
