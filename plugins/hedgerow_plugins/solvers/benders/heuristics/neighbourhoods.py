"""Large-neighbourhood search: dives with most variables held at the incumbent's values."""

import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.heuristics.diving import dive

_AGREED = 0.02  # a relaxed value this near the incumbent's would round to it in any dive
_KEPT = 0.4, 0.75  # share of what is chosen; with more a dive returns to the incumbent
_BACKTRACKS = 15  # the LPs of such a dive are quick, so it can be a small search


def rins(benders: Decomposition, best: Floats, point: Floats) -> None:
    """Search where a relaxed point and the incumbent differ (RINS; Danna, Rothberg and Le Pape)."""
    request = benders.request
    agreed = benders.integers.mask & (np.abs(point - best) < _AGREED)
    dive(benders, np.where(agreed, best, request.lower), np.where(agreed, best, request.upper), _BACKTRACKS)


def destroy_and_repair(benders: Decomposition, best: Floats, point: Floats) -> None:
    """Give up some of what the incumbent chose, mostly where a relaxed point differs, and complete it."""
    request = benders.request
    rng = np.random.default_rng([request.seed, len(benders.cut_at)])
    chosen = np.flatnonzero(benders.integers.mask & (best > request.lower))
    doubt = np.abs(point - best)[chosen] + rng.random(len(chosen))
    kept = chosen[np.argsort(doubt)[: int(len(chosen) * rng.uniform(*_KEPT))]]
    lower = request.lower.copy()
    lower[kept] = best[kept]
    dive(benders, lower, request.upper, _BACKTRACKS)
