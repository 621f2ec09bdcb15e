"""Finding good solutions early. Both heuristics steer by the cuts, and solve scenarios only to check."""

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.cuts.decomposition import Decomposition

_DIVE_CHECKS = 4
_GAIN = 1e-5  # share of the cost by which a neighbour must promise to be better


def dive(work: Decomposition, lower: Floats, upper: Floats) -> None:
    """Round the master's variables up one by one, and cost the whole points that this leads to."""
    integer, lower, checks = work.problem.first_stage.integer, lower.copy(), _DIVE_CHECKS
    steps = 0
    while checks:
        work.master.restrict(lower.copy(), upper)
        point = work.master.solve(work.upper_bound, 1e-4).point
        if point is None:
            return
        parts = np.where(integer & (np.abs(point - np.round(point)) > 1e-6), point % 1, 0)
        if parts.any():
            steps += 1
            if not work.round_off(point) or steps % 2:
                chosen = parts >= min(parts.max(), 0.9)
                lower[chosen] = np.ceil(point[chosen])
            continue
        point = np.where(integer, np.round(point), point) + 0.0
        if point.tobytes() in work.costed:
            work.cost(point)
            return
        work.check(point)
        checks -= 1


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
