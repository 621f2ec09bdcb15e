"""Diving: from a relaxed point to an integer one, without a tree."""

import bisect
import itertools

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import Decomposition

# Share of the cost by which a point must promise to be better, to be worth its scenario LPs.
LEAST_GAIN = 1e-5
_DIVE_CHECKS = 4.0  # integer points whose scenarios a dive solves; each costs as much as many of its steps


def dive(benders: Decomposition, lower: Floats, upper: Floats, backtracks: int = 0) -> None:
    """Round the master's variables up one by one, and check the integer points that this leads to."""
    checks = _DIVE_CHECKS + backtracks // 3
    untried: list[tuple[float, int, Floats, Floats]] = []
    for step in itertools.count(1):
        if checks <= 0 or benders.deadline.passed:
            return
        benders.master.restrict(lower, upper)
        relaxed = benders.master.solve(benders.incumbent.cost - LEAST_GAIN * benders.size, 1e-4)
        if (point := relaxed.point) is not None:
            rounded = benders.integers.rounded(point)
            fractions = np.where(np.abs(point - rounded) > 1e-6, point % 1, 0)
            if fractions.any():
                if not benders.separate(point) or step % 2:
                    chosen = fractions >= min(fractions.max(), 0.9)
                    other = np.where(np.arange(len(point)) == fractions.argmax(), np.floor(point), upper)
                    bisect.insort(untried, (relaxed.bound, step, lower, other))
                    del untried[backtracks:]  # the others would never get their turn
                    lower = np.where(chosen, np.ceil(point), lower)
                continue
            if not benders.is_checked(rounded):
                benders.check(rounded)
                feasible = benders.master.value_at(rounded) < np.inf
                checks -= 1 if feasible else 0.25  # infeasibility shows quickly
                continue
            if benders.incumbent.known(rounded):
                benders.cost(rounded)
        if not (backtracks and untried):
            return
        backtracks -= 1
        _, _, lower, upper = untried.pop(0)
