"""The master as an LP: cutting planes for its bound, and a dive for a first good design."""

import numpy as np

from hedgerow import HandOver, Rows
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.highs_calls import add_rows, iterations_of, leading, new_highs, solve_lp
from hedgerow_plugins.network.routing.rows import stacked
from hedgerow_plugins.solvers.capacity.master import Master, covering

_PER_ROUND = 30  # rows of each kind; more slow the LP by more than they save in rounds
_FEW = 10  # with fewer new rows than this, it is time for the dearer ways to find some
_PATIENCE = 10  # rounds over which progress is measured, since single ones often gain nothing
_SLACK = 0.3  # modules; rows with more to spare leave the LP
_SHORTEST_STEP, _LONGEST_STEP = 0.25, 0.5  # share of the way from the feasible point to the LP's
_MOST_STEPS = 5000  # a guard against cycling; the loops end on their own tests long before


class Relaxation:
    """The master's LP, with the rows that have mattered lately.

    Attributes:
        point, bound: the last solution at the root. The bound is infinite if no design is left.
    """

    def __init__(self, master: Master) -> None:
        self._master, width = master, len(master.space.open)
        upper = np.append(master.space.upper, np.full(len(master.groups), np.inf))
        self._highs = new_highs(master.cost, np.zeros(len(upper)), upper, threads=1, presolve="off")
        add_rows(self._highs, master.first_stage_rows)
        self._rows, self._rhs = np.zeros((0, len(upper))), np.zeros(0)
        self._solves = 0
        self.point, self.bound = np.zeros(width), -np.inf
        self.tight = self._rows[:, :width], self._rhs
        self._inner: Floats | None = None

    def tighten(self, inner: Floats, tolerance: float, work: float, exact: bool = False) -> bool:
        """Cut between the LP's point and the best feasible one (Ben-Ameur and Neto), until the bound stalls.

        With `exact` the cuts come from all scenarios, and otherwise from the critical ones and the means.
        False if the work ran out first.
        """
        master, stop = self._master, self._master.work + work
        inner = inner if self._inner is None else self._inner
        bounds, step = [], _LONGEST_STEP
        self._restrict(np.zeros(len(inner)), master.space.upper)
        for turn in range(_MOST_STEPS):
            if (found := self._solve()) is None:
                self.bound = np.inf
                return True
            self.point, value = found
            self.bound = max(self.bound, value)
            bounds.append(value)
            stalled = len(bounds) > _PATIENCE and value - bounds[-1 - _PATIENCE] <= tolerance * abs(value)
            if stalled or master.work > stop or self.bound >= master.incumbent.cost:
                break
            master.rows.thin_out(self.point)
            added = self._separate(self.point, search=True)
            if added >= _FEW and turn % 3:
                continue
            apart = added or np.abs(self.point - inner).max(initial=0) > 0.01
            between = inner + step * (self.point - inner) if apart else self.point
            if master.serves_critical(between, 2) and (not exact or master.cut_scenarios(between)):
                if not exact:
                    master.cut_means(between)
                # Where the LP's point is dear to route, it is a poor guide, so the steps towards it shrink.
                is_better = master.value(between) <= master.value(inner)
                step = min(1.5 * step, _LONGEST_STEP) if is_better else max(0.8 * step, _SHORTEST_STEP)
                self._inner = inner = between if is_better else inner
                if not added and master.value(between) - value <= tolerance * abs(value):
                    break
        near = self._rows[:, : len(inner)] @ self.point - self._rhs < _SLACK
        near &= ~self._rows[:, len(inner) :].any(axis=1)
        self.tight = self._rows[near, : len(inner)], self._rhs[near]
        return master.work <= stop

    def dive(self, lower: Floats) -> Floats | None:
        """Round up what is nearest to integral and cut again, until an integer point passes the cheap tests."""
        master, failed = self._master, set()
        for step in range(_MOST_STEPS):
            self._restrict(lower, master.space.upper)
            if (found := self._solve()) is None:
                return None
            point, rounded = found[0], np.round(found[0]) + 0.0
            fractions = np.where(np.abs(point - rounded) > 1e-6, point % 1, 0)
            if not fractions.any():
                if master.screen(rounded, np.inf):
                    return rounded
                if rounded.tobytes() in failed:
                    return None
                failed.add(rounded.tobytes())
                self._add(covering(*master.rows.broken(rounded, _PER_ROUND), len(master.groups)))
            elif step % 3 == 2 or not self._separate(point, search=step % 3 == 0):
                lower = np.where(fractions >= min(fractions.max(), 0.9), np.ceil(point), lower)
        return None

    def _separate(self, point: Floats, search: bool) -> int:
        """Add rows of the pool that the point breaks, and their roundings; how many."""
        master = self._master
        found = [master.rows.broken(point, _PER_ROUND), master.rows.roundings(point, _PER_ROUND)]
        if search and len(found[0][1]) < _FEW:
            master.find_sets(point)
            found = [master.rows.broken(point, _PER_ROUND), found[1], master.rows.roundings(point, _FEW)]
        coefficients, rhs = stacked(found)
        self._add(covering(coefficients, rhs, len(master.groups)))
        return len(rhs)

    def _restrict(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(*leading(lower), lower, upper)

    def _add(self, rows: Rows) -> None:
        add_rows(self._highs, rows)
        self._rows = np.vstack([self._rows, rows.matrix.toarray()])
        self._rhs = np.append(self._rhs, rows.lower)

    def _solve(self) -> tuple[Floats, float] | None:
        """The point and its value, with every cut on the routing cost met; None if there is no point."""
        master, highs, width = self._master, self._highs, len(self.point)
        for _ in range(_MOST_STEPS):
            if not solve_lp(highs, master.oracle.deadline, "the master LP", self._count_work):
                return None
            values = np.array(highs.getSolution().col_value)
            point = np.clip(values[:width], 0, master.space.upper)
            broken = master.broken_cuts(point, values[width:], _FEW)
            if not len(broken):
                value = master.offset + master.cost_scale * highs.getObjectiveValue()
                self._drop_slack_rows(values)
                return point, value
            self._add(master.cost_rows(broken))
        raise HandOver("the cuts on the routing cost no longer move its master")

    def _count_work(self) -> None:
        highs = self._highs
        self._master.solver_work += 1e-3 + 4e-9 * (iterations_of(highs) + 20) * (highs.getNumNz() + 2000)

    def _drop_slack_rows(self, values: Floats) -> None:
        self._solves += 1
        if self._solves % 10 == 0:
            slack = np.flatnonzero(self._rows @ values - self._rhs > _SLACK)
            positions = slack + len(self._master.first_stage_rows.lower)
            self._highs.deleteRows(len(slack), positions.astype(np.int32))
            self._rows, self._rhs = np.delete(self._rows, slack, axis=0), np.delete(self._rhs, slack)
