"""Finding good solutions early. The heuristics steer by the cuts, and solve scenarios only to check."""

import heapq
import itertools

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.cuts.decomposition import Decomposition

_DIVE_CHECKS = 4.0
_BACKTRACKS = 15
_GAIN = 1e-5  # share of the cost by which a neighbour must promise to be better


def dive(work: Decomposition, lower: Floats, upper: Floats, backtracks: int = 0) -> None:
    """Round the master's variables up one by one, and check the whole points that this leads to."""
    integer, checks = work.problem.first_stage.integer, _DIVE_CHECKS + backtracks // 3
    untried: list[tuple[float, int, Floats, Floats]] = []
    for step in itertools.count(1):
        if checks <= 0 or work.deadline.passed:
            return
        work.master.restrict(lower, upper)
        relaxed = work.master.solve(work.upper_bound - _GAIN * work.size, 1e-4)
        if (point := relaxed.point) is not None:
            whole = np.where(integer, np.round(point), point) + 0.0
            parts = np.where(np.abs(point - whole) > 1e-6, point % 1, 0)
            if parts.any():
                if not work.round_off(point) or step % 2:
                    chosen = parts >= min(parts.max(), 0.9)
                    other = np.where(np.arange(len(point)) == parts.argmax(), np.floor(point), upper)
                    heapq.heappush(untried, (relaxed.bound, step, lower, other))
                    lower = np.where(chosen, np.ceil(point), lower)
                continue
            if whole.tobytes() not in work.costed:
                work.check(whole)
                checks -= 1 if work.master.value_at(whole) < np.inf else 0.25  # infeasibility shows quickly
                continue
            work.cost(whole)
        if not (backtracks and untried):
            return
        backtracks -= 1
        _, _, lower, upper = heapq.heappop(untried)


def recombine(work: Decomposition, point: Floats) -> None:
    """Search among the variables on which a relaxed point and the best solution differ (RINS)."""
    if work.best and (best := work.best.first_stage) is not None:
        agreed = work.problem.first_stage.integer & (np.abs(point - best) < 0.02)
        request = work.request
        dive(work, np.where(agreed, best, request.lower), np.where(agreed, best, request.upper), _BACKTRACKS)


class Polisher:
    """Local search over flips and swaps of binaries, around the best solution."""

    def __init__(self, work: Decomposition) -> None:
        self._work = work
        self._exhausted: Floats | None = None

    def step(self) -> bool:
        """Check the neighbour that the cuts rate best. False if none can be better."""
        work, best = self._work, self._work.best
        if best is None or best.first_stage is None or best.first_stage is self._exhausted:
            return False
        centre, request = best.first_stage, work.request
        if best.recourse is not None:
            trimmed = work.problem.structure.implied_bounds.trim(centre, best.recourse, request.cost)
            trimmed = np.maximum(trimmed, request.lower)
            if trimmed.tobytes() not in work.costed and work.admits(trimmed):
                work.cost(trimmed)
                return True
        free = work.problem.first_stage.binary & (request.lower < request.upper)
        ones, zeros = np.flatnonzero(free & (centre == 1)), np.flatnonzero(free & (centre == 0))
        none = len(centre)  # a move is a variable to drop and one to add; this stands for neither
        flips = np.append(ones, np.full(len(zeros), none)), np.append(np.full(len(ones), none), zeros)
        swaps = np.repeat(ones, len(zeros)), np.tile(zeros, len(ones))
        for drops, adds in (flips, swaps):
            estimates = work.master.estimate(centre, drops, adds, work.upper_bound - _GAIN * work.size)
            for move in np.argsort(estimates, kind="stable")[: np.isfinite(estimates).sum()]:
                point = np.append(centre, 0.0)
                point[drops[move]], point[adds[move]] = 0.0, 1.0
                if point[:-1].tobytes() not in work.costed and work.admits(point[:-1]):
                    work.check(point[:-1])
                    return True
        self._exhausted = centre
        return False
