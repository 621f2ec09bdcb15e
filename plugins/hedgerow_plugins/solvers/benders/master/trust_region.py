"""The continuous relaxation, by cutting planes within a box around the best point (Linderoth and Wright).

It needs neither bounds on the first stage nor a point inside its feasible region.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from hedgerow import HandOver
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.search.incumbent import LP_TOLERANCE, cost_of

_FIRST_RADIUS = 0.2  # share of a variable's size; about how far a mean-value solution is from the optimum
_NEAR_RADIUS = 0.02  # the same, from a sample's optimum, where the rounds are mostly for the bound
# A cost that still falls this far away has no limit, and the extensive form must show that.
_MOST_RADIUS = 1e7
_GOOD = 0.4  # share of the promised gain from which a step doubles the box
_LEAST_PROMISE = 0.25  # share of the gap asked for; a box that promises less is too small to close it
_BOUND_EVERY = 4  # rounds between solves of the master without the box, until the end is near
_ROUNDS = 2000  # a guard against cycling


class TrustRegion:
    """The best point and the box around it, which go on from one depth to the next."""

    def __init__(self, benders: Decomposition, centre: Floats, near: bool = False) -> None:
        """With `near`, the centre is the optimum of a sample of the scenarios."""
        self._benders, self._centre, self._radius = benders, centre, _NEAR_RADIUS if near else _FIRST_RADIUS
        sizes = np.abs(centre)
        self._sizes = np.maximum(sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)

    def relax(self, gap: float, depth: Depth, candidates: bool) -> Iterator[float]:
        """Step until the bound is within the gap of the best point's cost at this depth. Yields each bound.

        With `candidates`, the points that are tried are solutions of the request.
        """
        benders, request, master = self._benders, self._benders.request, self._benders.master
        value, tolerance = self._value(self._centre, depth, candidates), max(gap / 20, LP_TOLERANCE)
        tried, aim = self._centre, attrs.evolve(request, gap=gap)
        for turn in range(_ROUNDS):
            reach = self._radius * self._sizes
            lower = np.maximum(self._centre - reach, request.lower)
            upper = np.minimum(self._centre + reach, request.upper)
            master.restrict(lower, upper)
            boxed = master.solve(tolerance=tolerance)
            allowed = max(value - aim.cutoff(value), benders.incumbent.noise) if value < np.inf else 0.0
            promise = value - boxed.bound if boxed.point is not None else 0.0
            if promise <= allowed or turn % _BOUND_EVERY == 0:
                master.restrict(request.lower, request.upper)
                bound = master.solve(tolerance=tolerance, may_be_unbounded=True).bound
                yield bound
                if bound >= min(value - allowed, np.inf if request.relaxed else benders.incumbent.cutoff):
                    return
            if boxed.point is None or promise <= _LEAST_PROMISE * allowed:
                self._resize(2.0)
                continue
            if np.array_equal(boxed.point, tried) and turn:
                return  # its cuts have not moved the master
            tried, new = boxed.point, self._value(boxed.point, depth, candidates)
            if new < value:
                on_edge = (np.abs(tried - self._centre) >= 0.999 * reach).any()
                good_step = value < np.inf and value - new >= _GOOD * promise
                self._resize(2.0 if on_edge and good_step else 1.0)
                self._centre, value = tried, new
                benders.interior = tried
            elif value < new < np.inf:
                self._resize(0.5)

    def _value(self, point: Floats, depth: Depth, candidates: bool) -> float:
        """A point's cost at this depth; infinite if it is infeasible."""
        benders = self._benders
        if candidates:
            return cost_of(benders.cost(point))
        total = benders.job.total(benders.problem, point, benders.ask(point, depth))
        keeps_rows = benders.problem.first_stage.rows.held(point, np.zeros(len(point), bool)).all()
        return total if keeps_rows else np.inf

    def _resize(self, factor: float) -> None:
        self._radius *= factor
        if self._radius > _MOST_RADIUS:
            raise HandOver("the cost keeps falling as its trust region grows, so it may have no limit")
