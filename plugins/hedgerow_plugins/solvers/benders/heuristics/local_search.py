"""Local search around the incumbent."""

from collections.abc import Iterator

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.heuristics.diving import LEAST_GAIN

_BATCH = 8  # neighbours that are tried before the rest are rated again, by the cuts that these gave
_MOST_SWAPS = 20_000  # rated at once; more are thinned out, or rating would take longer than the tree


class FlipAndSwap:
    """Local search over flips and swaps of binaries, around the best solution."""

    def __init__(self, benders: Decomposition) -> None:
        self._benders = benders
        self._centre = b""
        self._neighbours: Iterator[Floats] = iter(())

    def step(self) -> bool:
        """Check the next neighbour that the cuts rate well. False if none can be better."""
        best = self._benders.incumbent.best
        if best is None or best.first_stage is None:
            return False
        if best.first_stage.tobytes() != self._centre:
            self._centre = best.first_stage.tobytes()
            self._neighbours = self._around(best.first_stage, best.recourse)
        for point in self._neighbours:
            if not self._benders.incumbent.known(point) and self._benders.admits(point):
                self._benders.check(point)
                return True
        return False

    def _around(self, centre: Floats, recourse: Floats | None) -> Iterator[Floats]:
        benders, request = self._benders, self._benders.request
        if recourse is not None:
            trimmed = benders.problem.structure.implied_bounds.trim(centre, recourse, request.cost)
            yield np.maximum(trimmed, request.lower)
        free = benders.problem.first_stage.binary & (request.lower < request.upper)
        ones, zeros = np.flatnonzero(free & (centre == 1)), np.flatnonzero(free & (centre == 0))
        none = len(centre)  # a move is a variable to drop and one to add; this stands for neither
        flips = np.append(ones, np.full(len(zeros), none)), np.append(np.full(len(ones), none), zeros)
        pairs = len(ones) * len(zeros)
        dropped, added = np.divmod(np.arange(0, pairs, 1 + pairs // _MOST_SWAPS), max(len(zeros), 1))
        swaps = ones[dropped], zeros[added]
        limit = benders.incumbent.cost - LEAST_GAIN * benders.size
        for drops, adds in (flips, swaps):
            while len(drops):
                estimates = benders.master.estimate(centre, drops, adds, limit)
                order = np.argsort(estimates, kind="stable")[: np.isfinite(estimates).sum()]
                for move in order[:_BATCH]:
                    point = np.append(centre, 0.0)
                    point[drops[move]], point[adds[move]] = 0.0, 1.0
                    if benders.master.value_at(point[:-1]) < limit:  # the cuts found since may rule it out
                        yield point[:-1]
                drops, adds = drops[order[_BATCH:]], adds[order[_BATCH:]]
