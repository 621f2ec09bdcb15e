"""The step of the level method: the nearest point at which the cuts promise a given cost."""

import numpy as np
from scipy import sparse

from hedgerow import Rows
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.highs_calls import Outcome, add_rows, leading, new_highs, run
from hedgerow_plugins.solvers.benders.duals import work_of
from hedgerow_plugins.solvers.benders.master.lp import Master

# Where the pieces of a squared distance end, as multiples of the step that is expected. The last goes on for ever.
_ENDS = 2.0 ** np.arange(-4, 3)
_STARTS = np.append(0.0, _ENDS[:-1])
_REFITS = 3  # of the pieces to a step that was far from the one expected
_SLACK = 0.05  # share of the aim by which a point may miss the level
_MOST_PASSES = 500  # a guard against cycling
_ROUNDING = 1e-10  # of a variable, in the master's units


class Projection:
    """Minimises a piecewise-linear squared distance from a centre, under the master's cuts and a level.

    That is an LP, so it restarts from its last basis and stays sparse. Its columns are the first stage, the
    level, and for each variable the pieces of a step up and of a step down. It proves nothing.

    A point need only come near the level. So the LP has no column for each bundle, and gets their deepest cuts
    summed into one row.
    """

    def __init__(self, master: Master, lower: Floats, upper: Floats) -> None:
        self._master, self._width, self._step = master, len(lower), 0.0
        self._lower, self._upper = lower / master.scales, upper / master.scales
        pieces = sparse.kron(sparse.eye_array(self._width), [np.repeat([-1.0, 1.0], len(_ENDS))])
        others = np.zeros(1 + pieces.shape[1])
        self._pieces = np.arange(pieces.shape[1], dtype=np.int32) + self._width + 1
        self._highs = new_highs(
            np.zeros(self._width + len(others)),
            np.append(self._lower, others),
            np.append(self._upper, others),
            threads=1,
            presolve="off",
            simplex_scale_strategy=0,
        )
        steps = sparse.hstack([sparse.eye_array(self._width, self._width + 1), pieces])
        add_rows(self._highs, Rows(steps, np.zeros(self._width), np.zeros(self._width)))

    def nearest(self, centre: Floats, scales: Floats, value: float, aim: float) -> Floats | None:
        """The point that promises to cost `aim` less than the centre's `value`, or None if none is found.

        Distances count in `scales`. From an infinite value, it is the nearest point that keeps the feasibility cuts.
        """
        master, highs = self._master, self._highs
        centre, scales, level = centre / master.scales, scales / master.scales, master.in_units(value - aim)
        highs.changeRowsBounds(*leading(centre), centre, centre)
        highs.changeColBounds(self._width, -np.inf, level)
        point: Floats | None = None
        for _ in range(_REFITS):
            self._fit_pieces(scales)
            if (point := self._solve(level + _SLACK * aim / master.unit)) is None:
                return None
            expected, self._step = self._step, float(np.abs((point - centre) / scales).max())
            if _ENDS[1] * expected <= self._step <= _ENDS[-1] * expected or not self._step:
                break
        idle = self._width + np.flatnonzero(np.array(highs.getSolution().row_dual[self._width :]) == 0)
        highs.deleteRows(len(idle), idle.astype(np.int32))
        return None if point is None else point * master.scales

    def _fit_pieces(self, scales: Floats) -> None:
        both_ways = np.repeat(scales, 2)[:, None]
        lengths = both_ways * self._step * (_ENDS - _STARTS)
        lengths[:, -1] = np.inf
        lengths, costs = lengths.ravel(), ((_STARTS + _ENDS) * np.median(scales) / both_ways).ravel()
        self._highs.changeColsBounds(len(lengths), self._pieces, np.zeros(len(lengths)), lengths)
        self._highs.changeColsCost(len(costs), self._pieces, costs)

    def _solve(self, most: float) -> Floats | None:
        """Add rows until the point keeps the feasibility cuts, and is promised to cost no more than `most`."""
        master, table, highs, last = self._master, self._master.table, self._highs, None
        for _ in range(_MOST_PASSES):
            outcome = run(highs)
            table.work += work_of(highs)
            if outcome != Outcome.kOptimal:
                highs.clearSolver()
                return None
            point = self._within_bounds(np.array(highs.getSolution().col_value[: self._width]))
            if last is not None and np.array_equal(point, last):
                return None
            last, deepest = point, table.deepest(point)
            summed, unmet = deepest[deepest.optimality], deepest[~deepest.optimality]
            slope, constant = master.cost - summed.coefficients.sum(axis=0), summed.rhs.sum()
            too_dear = slope @ point + constant > most
            if not (too_dear or len(unmet)):
                return point
            add_rows(highs, Rows(unmet.coefficients, unmet.rhs, np.full(len(unmet), np.inf)))
            if too_dear:
                add_rows(highs, Rows(np.append(-slope, 1.0)[None], [constant], [np.inf]))
        return None

    def _within_bounds(self, point: Floats) -> Floats:
        """A step to a bound leaves rounding, which would make tiny sides in the scenarios' LPs."""
        point = np.where(point < self._lower + _ROUNDING, self._lower, point)
        return np.where(point > self._upper - _ROUNDING, self._upper, point)
