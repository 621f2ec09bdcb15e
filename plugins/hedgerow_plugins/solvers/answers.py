"""What a design and a bound prove together."""

import sys

import attrs
import numpy as np

from hedgerow import Request, Solution, Status

CLOSEST_GAP = 1e-7  # what a gap of 0 is taken for, since the LPs' tolerance allows no less


def target(bound: float, gap: float, absolute_gap: float = 0.0) -> float:
    """The cost up to which a design is proved by this bound."""
    gap = max(gap, CLOSEST_GAP)
    if np.isinf(bound):
        return bound
    if bound >= 0 and gap >= 1:
        return sys.float_info.max  # any design, but not none
    return max(bound / (1 + gap if bound < 0 else 1 - gap), bound + absolute_gap)


def cutoff(cost: float, request: Request) -> float:
    """The bound from which a design of this cost is proved."""
    if cost == np.inf:
        return cost
    return cost - max(max(request.gap, CLOSEST_GAP) * abs(cost), request.absolute_gap)


def answer(best: Solution | None, bound: float, request: Request) -> Solution:
    if best is None or best.objective is None:
        status = Status.INFEASIBLE if bound == np.inf else Status.NO_SOLUTION
        return Solution(status, bound=bound if np.isfinite(bound) else None)
    proved = best.objective <= target(bound, request.gap + 5 * CLOSEST_GAP, request.absolute_gap)
    return attrs.evolve(
        best,
        status=Status.OPTIMAL if proved else Status.FEASIBLE,
        bound=min(bound, best.objective) if bound > -np.inf else None,
    )
