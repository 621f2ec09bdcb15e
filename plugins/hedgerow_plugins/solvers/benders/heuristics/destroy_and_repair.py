"""Leaving a local optimum by giving up part of it."""

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.heuristics.diving import BACKTRACKS, dive

# Share of the chosen variables; with more a dive returns to the incumbent, with less it starts anew.
_KEPT = (0.4, 0.75)


def destroy_and_repair(benders: Decomposition, point: Floats) -> None:
    """Give up some of what the incumbent chose, mostly where a relaxed point differs, and complete it."""
    if benders.best and (best := benders.best.first_stage) is not None:
        request = benders.request
        rng = np.random.default_rng([request.seed, len(benders.cut_at)])
        chosen = np.flatnonzero(benders.integers.mask & (best > request.lower))
        doubt = np.abs(point - best)[chosen] + rng.random(len(chosen))
        kept = chosen[np.argsort(doubt)[: int(len(chosen) * rng.uniform(*_KEPT))]]
        lower = request.lower.copy()
        lower[kept] = best[kept]
        dive(benders, lower, request.upper, BACKTRACKS)
