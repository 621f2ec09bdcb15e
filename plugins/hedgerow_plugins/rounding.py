"""Mixed-integer rounding of rows on integer variables, such as cut-sets and feasibility cuts.

From `a @ y >= b`, complement the variables near their upper bound, divide by one of the coefficients, and
round (Marchand and Wolsey's c-MIR). Covers, cardinality rows and rounded cut-sets are special cases.
"""

import numpy as np

from hedgerow_plugins.arrays import Floats

_DIVISORS = 40  # per row, the largest first
_LEAST_DEPTH = 0.03  # shallower cuts cost more in the LP than they move its bound
_SAFETY = 1e-7  # what each row is loosened by first, so that one that is just met is not rounded past
_LEAST_FRACTION = 1e-4  # a smaller remainder would magnify the error in the coefficients
_NEAR_UPPER = (0.5, 0.01, -np.inf)  # each in turn: complement the variables this near their upper bound


def mir_cuts(
    coefficients: Floats, rhs: Floats, point: Floats, upper: Floats, most: int
) -> tuple[Floats, Floats]:
    """The deepest cuts that the point violates, at most one per row, as coefficients and right-hand sides.

    The variables are integers from 0 to `upper`, and each row's largest coefficient is about 1.
    """
    fractional = np.abs(point - np.round(point)) > 1e-4
    divisors = -np.sort(-np.abs(coefficients[:, fractional]), axis=1)
    divisors[:, 1:][divisors[:, 1:] == divisors[:, :-1]] = 0
    divisors = np.column_stack([-np.sort(-divisors, axis=1)[:, :_DIVISORS], np.full(len(rhs), 1.0001)])
    origins, positions = np.nonzero(divisors > 1e-3)
    divisor = divisors[origins, positions]
    # A complemented variable is measured from `upper`, and any other from 0.
    anchors = np.unique([np.where(upper - point < near, upper, 0.0) for near in _NEAR_UPPER], axis=0)
    signs = np.where(anchors > 0, -1.0, 1.0)
    scaled_rhs = (rhs - _SAFETY - anchors @ coefficients.T)[:, origins] / divisor
    depths = np.zeros(scaled_rhs.shape)
    for depth, anchor, sign, side in zip(depths, anchors, signs, scaled_rhs, strict=True):
        moved = np.abs(point - anchor) > 1e-9  # only these columns bear on how far the point is cut off
        useful = (side % 1 > _LEAST_FRACTION) & (side % 1 < 0.999)
        cuts = _round((coefficients * sign)[:, moved][origins[useful]] / divisor[useful, None], side[useful])
        length = np.sqrt((cuts[:, fractional[moved]] ** 2).sum(axis=1) + 1e-3)
        depth[useful] = (np.ceil(side[useful]) - cuts @ np.abs(point - anchor)[moved]) / length
    order = np.argsort(-depths, axis=None, kind="stable")[: (depths > _LEAST_DEPTH).sum()]
    ways, tries = np.unravel_index(order, depths.shape)
    best = np.sort(np.unique(origins[tries], return_index=True)[1])[:most]
    ways, tries = ways[best], tries[best]
    side = scaled_rhs[ways, tries]
    cuts = _round(coefficients[origins[tries]] * signs[ways] / divisor[tries, None], side) * signs[ways]
    return cuts, np.ceil(side) + (cuts * anchors[ways]).sum(axis=1)


def _round(coefficients: Floats, rhs: Floats) -> Floats:
    """The MIR function `floor(a) + min(frac(a) / frac(b), 1)`."""
    floors = np.floor(coefficients)
    return np.asarray(floors + np.minimum((coefficients - floors) / (rhs % 1)[:, None], 1))
