"""Types of arrays, and the typical size of their numbers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = Any  # a scipy.sparse array; scipy ships no types


def typical(values: Floats, otherwise: float = 1.0) -> float:
    """The median of the values that are positive and finite, if any is."""
    positive = values[(values > 0) & np.isfinite(values)]
    return float(np.median(positive)) if positive.size else otherwise
