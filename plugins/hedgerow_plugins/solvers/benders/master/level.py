"""The continuous relaxation, by the level method (Lemaréchal, Nemirovskii and Nesterov, 1995).

Each step goes to the nearest point at which the cuts promise a share of the open gap. Short steps keep the
scenarios' bases nearly optimal. The method needs no bounds on the first stage, and no feasible point to begin at.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from hedgerow import HandOver
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.master.projection import Projection
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.search.incumbent import LP_TOLERANCE, cost_of

_SHARE = 0.6  # of the open gap, that a step aims to gain
_FIRST_AIM = 0.05  # the most that it aims for at first, as a share of the objective's terms
_NEAR_AIM = 0.01  # the same, from a sample's optimum
# A cost that falls by this many times its first size has no limit, and the extensive form must show that.
_MOST_AIM = 1e7
_GOOD, _BAD = 0.3, -0.5  # gains, as shares of the aim, from which the next aim may double, and must halve
_HIDDEN_SHARE = 0.3  # of what the means hide of a point's cost; rounds on them gain little below that gap
_LEAST_SPENDING = 0.1  # share of the mean spending, as which a variable with less still counts
_ROUNDS = 2000  # a guard against cycling


class LevelMethod:
    """The best point and the most that a step aims for, which go on from one depth to the next."""

    def __init__(self, benders: Decomposition, centre: Floats, near: bool = False) -> None:
        """With `near`, the centre is the optimum of a sample of the scenarios."""
        request = benders.request
        self._benders, self._centre = benders, centre
        self._most_aim = (_NEAR_AIM if near else _FIRST_AIM) * benders.size
        self._projection = Projection(benders.master, request.lower, request.upper)
        prices = np.abs(request.cost)
        self._prices = np.where(prices > 0, prices, np.median(prices[prices > 0]) if prices.any() else 1.0)

    def relax(self, gap: float, depth: Depth, candidates: bool) -> Iterator[float]:
        """Step until the bound is within the gap of the best point's cost at this depth. Yields each bound.

        With `candidates`, the points that are tried are solutions of the request.
        """
        benders, request, master = self._benders, self._benders.request, self._benders.master
        # On wide numbers a candidate is costed with care, which is slow. So only some of the best points are.
        confirms, unconfirmed_gap = candidates and benders.depths.confirming is not None, benders.size
        candidates = candidates and not confirms
        value, tolerance = self._value(self._centre, depth, candidates), max(gap / 20, LP_TOLERANCE)
        tried, asked = self._centre, attrs.evolve(request, gap=gap)
        true_cost = cost_of(benders.incumbent.known(self._centre))
        hidden = true_cost - value if depth is Depth.MEANS and true_cost < np.inf else 0.0
        close_enough = max(benders.incumbent.noise, _HIDDEN_SHARE * hidden)
        for _ in range(_ROUNDS):
            master.restrict(request.lower, request.upper)
            lowest = master.solve(tolerance=tolerance, may_be_unbounded=True)
            target = min(asked.cutoff(value), value - close_enough) if value < np.inf else np.inf
            open_gap = value - lowest.bound if value < np.inf else np.inf
            if confirms and value < np.inf and (lowest.bound >= target or open_gap < unconfirmed_gap / 4):
                benders.cost(self._centre)
                unconfirmed_gap = open_gap
            yield lowest.bound
            if lowest.bound >= min(target, np.inf if request.relaxed else benders.incumbent.cutoff):
                return
            aim = min(_SHARE * open_gap, self._most_aim)
            point = self._projection.nearest(self._centre, self._scales(), value, aim)
            if point is None or np.array_equal(point, tried):
                point = lowest.point
            if point is None or np.array_equal(point, tried):
                return  # its cuts have not moved the master
            tried, new = point, self._value(point, depth, candidates)
            if value < np.inf and new < np.inf:
                self._adapt_aim(aim, value - new)
            if new < value:
                self._centre = benders.interior = point
                value = new

    def _adapt_aim(self, aim: float, gain: float) -> None:
        if gain >= _GOOD * aim:
            self._most_aim = max(self._most_aim, 2 * aim)
        elif gain < _BAD * aim:
            self._most_aim = aim / 2
        if self._most_aim > _MOST_AIM * self._benders.size:
            raise HandOver("the cost keeps falling as its steps grow, so it may have no limit")

    def _scales(self) -> Floats:
        """Steps are measured in money, and may be longer where more is spent."""
        spent = self._prices * np.abs(self._centre)
        shares = np.maximum(spent / spent.mean(), _LEAST_SPENDING) if spent.any() else 1.0
        return np.asarray(np.sqrt(shares) / self._prices)

    def _value(self, point: Floats, depth: Depth, candidates: bool) -> float:
        """A point's cost at this depth; infinite if it is infeasible."""
        benders = self._benders
        if candidates:
            return cost_of(benders.cost(point))
        total = benders.job.total(benders.problem, point, benders.ask(point, depth))
        keeps_rows = benders.problem.first_stage.rows.held(point, np.zeros(len(point), bool)).all()
        return total if keeps_rows else np.inf
