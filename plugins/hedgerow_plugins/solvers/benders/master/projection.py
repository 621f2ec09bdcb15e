"""The step of the level method: the nearest point at which the cuts promise a given cost."""

import numpy as np
from scipy import sparse

from hedgerow import Rows
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.highs_calls import Outcome, add_rows, leading, new_highs, run
from hedgerow_plugins.solvers.benders.duals import work_of
from hedgerow_plugins.solvers.benders.master.lp import Master
from hedgerow_plugins.solvers.benders.master.table import HeldRows

# Where the pieces of a squared distance end, as multiples of the step that is expected. The last goes on for ever.
_ENDS = 2.0 ** np.arange(-4, 3)
_STARTS = np.append(0.0, _ENDS[:-1])
_REFITS = 3  # of the pieces to a step that was far from the one expected
_SLACK = 0.3  # share of the aim that cuts outside the LP may take back
_IDLE_ROUNDS = 2  # after which a cut leaves the LP
_ROUNDING = 1e-10  # of a variable, in the master's units
_DEVEX = 1  # HiGHS's number for that pricing; exact weights for each new dense row take longer than the solve


class Projection:
    """Minimises a piecewise-linear squared distance from a centre, under the master's cuts and a level.

    That is an LP, so it restarts from its last basis and stays sparse. Its columns are the first stage, the
    bundles' costs, and for each variable the pieces of a step up and of a step down. It proves nothing.
    """

    def __init__(self, master: Master, lower: Floats, upper: Floats) -> None:
        table = self._table = master.table
        lower, upper = lower / master.scales, upper / master.scales
        self._master, self._lower, self._upper = master, lower, upper
        self._step = 0.0
        pieces = sparse.kron(sparse.eye_array(table.width), [np.repeat([-1.0, 1.0], len(_ENDS))])
        free, none = np.full(table.count, np.inf), np.zeros(pieces.shape[1])
        self._pieces = np.arange(len(none), dtype=np.int32) + table.width + table.count
        self._highs = new_highs(
            np.zeros(table.width + table.count + len(none)),
            np.concatenate([lower, -free, none]),
            np.concatenate([upper, free, none]),
            threads=1,
            presolve="off",
            simplex_scale_strategy=0,
            simplex_dual_edge_weight_strategy=_DEVEX,
        )
        blocks = [
            [sparse.eye_array(table.width), None, pieces],
            [master.cost[None], np.ones((1, table.count)), None],
        ]
        sides = np.zeros(table.width + 1)
        add_rows(self._highs, Rows(sparse.block_array(blocks), sides, sides))
        self._held = HeldRows(table, self._highs)

    def nearest(self, centre: Floats, scales: Floats, value: float, aim: float) -> Floats | None:
        """The point that promises to cost `aim` less than the centre's `value`, or None if none is found.

        Distances count in `scales`. From an infinite value, it is the nearest point that keeps the feasibility cuts.
        """
        centre, scales = centre / self._master.scales, scales / self._master.scales
        lower, upper = np.append(centre, -np.inf), np.append(centre, self._master.in_units(value - aim))
        self._highs.changeRowsBounds(*leading(lower), lower, upper)
        self._held.drop_stale(_IDLE_ROUNDS)
        point: Floats | None = None
        for _ in range(_REFITS):
            self._fit_pieces(scales)
            if (point := self._solve(value - aim, _SLACK * aim)) is None:
                return None
            expected, self._step = self._step, float(np.abs((point - centre) / scales).max())
            if _ENDS[1] * expected <= self._step <= _ENDS[-1] * expected or not self._step:
                break
        return None if point is None else point * self._master.scales

    def _fit_pieces(self, scales: Floats) -> None:
        both_ways = np.repeat(scales, 2)[:, None]
        lengths = both_ways * self._step * (_ENDS - _STARTS)
        lengths[:, -1] = np.inf
        lengths, costs = lengths.ravel(), ((_STARTS + _ENDS) * np.median(scales) / both_ways).ravel()
        self._highs.changeColsBounds(len(lengths), self._pieces, np.zeros(len(lengths)), lengths)
        self._highs.changeColsCost(len(costs), self._pieces, costs)

    def _solve(self, level: float, slack: float) -> Floats | None:
        """Load cuts until the point keeps the feasibility cuts, and costs little more than the level."""
        table, highs, held = self._table, self._highs, self._held
        tolerance = slack / self._master.unit / table.count / 10 if level < np.inf else np.inf
        while True:
            outcome = run(highs)
            table.work += work_of(highs)
            if outcome != Outcome.kOptimal:
                highs.clearSolver()
                return None
            solution = highs.getSolution()
            values = np.array(solution.col_value[: table.width + table.count])
            point: Floats = np.clip(values[: table.width], self._lower, self._upper)
            # A step to a bound leaves rounding, which would make tiny sides in the scenarios' LPs.
            for end in (self._lower, self._upper):
                point = np.where(np.abs(point - end) <= _ROUNDING, end, point)
            broken = table.broken(point, np.append(values[table.width :], 0.0), tolerance, held.rows)
            if not len(broken) or self._master.value_at(point * self._master.scales) < level + slack:
                table.touch(held.rows[np.array(solution.row_dual[table.width + 1 :]) != 0])
                return point
            held.load(broken)
