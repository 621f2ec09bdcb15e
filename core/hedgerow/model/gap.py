"""The one test of whether a bound proves a design, for the engine and for every solver."""

import math

_CLOSEST = 1e-7  # what a search takes a gap of 0 for, since the tolerance of its LPs allows no less
_TOLERANCE = 1e-6  # by which a search may miss its gap, for the same reason


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if objective == 0:
        return 0.0 if abs(bound) < 1e-9 else None
    return abs(objective - bound) / abs(objective)


def cutoff(objective: float, gap: float, absolute_gap: float) -> float:
    """The bound that a search aims at, once it has a design of this cost. Without a design it is infinite."""
    if objective == math.inf:
        return objective
    return objective - max(max(gap, _CLOSEST) * abs(objective), absolute_gap)


def proves(objective: float | None, bound: float | None, gap: float, absolute_gap: float) -> bool:
    """Whether a bound on a minimisation is within either gap of a design's cost."""
    if objective is None or bound is None or objective == math.inf:
        return False
    return bound >= cutoff(objective, gap + _TOLERANCE, absolute_gap)
