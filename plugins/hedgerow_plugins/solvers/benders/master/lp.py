"""The master LP: the first stage, a cost column per bundle, and those cuts of a table that are needed."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow import HandOver, Request
from hedgerow_plugins.arrays import Floats, Ints, Matrix
from hedgerow_plugins.highs_calls import Outcome, leading, new_highs, run
from hedgerow_plugins.solvers.benders.cuts import matrices
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.duals import least, work_of
from hedgerow_plugins.solvers.benders.master.table import CutTable

_SIZE = 1000.0  # what a typical objective is scaled to, so that the LP's absolute tolerance is 1e-10 of it


@attrs.frozen(eq=False)
class Relaxation:
    """The master's answer. With no `point`, the bound alone settles the node."""

    bound: float
    point: Floats | None = None
    reduced: Floats | None = None


class Master:
    """The master LP. Its bounds are worked out from the duals and the table, so an inexact solve only weakens them.

    Attributes:
        unit, scales: the cost that counts as 1 in the LP and the table, and the amount of each variable that does.
        cost: the first stage's costs in those units.
    """

    def __init__(
        self,
        request: Request,
        offset: float,
        owners: Sequence[int],
        weights: Floats,
        size: float,
        rates: Floats,
    ) -> None:
        """`rates` says what a unit of each continuous variable is worth, and is infinite for an integer."""
        self._width, self._count = len(request.cost), len(owners)
        self._offset, self.unit = offset, (size or 1.0) / _SIZE
        # Per watt, a power plant's cost would be within the LP's tolerance of 0, and the bound false.
        self.scales: Floats = np.exp2(np.round(np.log2(np.maximum(self.unit / rates, 1.0))))
        self.cost = request.cost * self.scales / self.unit
        self.table = CutTable(self._width, owners, weights, self.unit)
        self._lower = self._upper = np.zeros(self._width)
        self._bounded = np.zeros(self._count, dtype=bool)  # which cost columns have had a cut
        zeros = np.zeros(self._width + self._count)
        self._highs = new_highs(
            np.append(self.cost, np.ones(self._count)),
            zeros,
            zeros,
            threads=1,
            presolve="off",
            simplex_scale_strategy=0,
            random_seed=request.seed,
        )

    @property
    def work(self) -> float:
        return self.table.work

    def add(self, cuts: Cuts, keep: bool = False) -> None:
        """Put cuts into the table; with `keep`, for good."""
        scaled = attrs.evolve(cuts, coefficients=matrices.on_columns(cuts.coefficients, self.scales))
        rows, first_cuts = self.table.add(scaled, keep), []
        for row, column in zip(rows.tolist(), self.table.owners[rows].tolist(), strict=True):
            if column < self._count and not self._bounded[column]:
                self._bounded[column] = True
                self._highs.changeColBounds(self._width + column, -np.inf, np.inf)
                first_cuts.append(row)
        if first_cuts:
            self._load(np.array(first_cuts))

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Move to another node, and drop the rows that have gone slack."""
        self._lower, self._upper = lower / self.scales, upper / self.scales
        self._highs.changeColsBounds(*leading(lower), self._lower, self._upper)
        table = self.table
        stale = table.used[table.held] < table.clock - 1
        if stale.sum() > 10:
            self._highs.deleteRows(int(stale.sum()), np.flatnonzero(stale).astype(np.int32))
            table.held = table.held[~stale]

    def solve(
        self, cutoff: float = np.inf, tolerance: float = 1e-6, may_be_unbounded: bool = False
    ) -> Relaxation:
        """Solve until no cut of the table is broken by more than this share of the objective."""
        while True:
            if (outcome := self._run()) == Outcome.kInfeasible:
                return Relaxation(np.inf)
            if outcome == Outcome.kUnbounded:
                if len(broken := self._broken_by_ray()):
                    self._load(broken)
                    continue
                if may_be_unbounded:
                    return Relaxation(-np.inf)
                raise HandOver("its master LP is unbounded")
            solution = self._highs.getSolution()
            duals = np.array(solution.row_dual)
            reaches_cutoff = self._value(self._highs.getObjectiveValue()) >= cutoff
            if reaches_cutoff and (bound := self._bound(duals)[0]) >= cutoff:
                return Relaxation(bound)
            values = np.append(solution.col_value, 0.0)
            point = np.clip(values[: self._width], self._lower, self._upper)
            broken = self._broken(point, values[self._width :], tolerance * _SIZE / self._count)
            if not len(broken):
                self.table.clock += 1
                self.table.touch(self.table.held[duals != 0])
                bound, reduced = self._bound(duals)
                return Relaxation(bound, point * self.scales, reduced / self.scales)
            self._load(broken)

    def probe(self, column: int, lower: float, upper: float) -> float:
        """An estimate of the bound with one integer restricted, from the rows at hand. It proves nothing."""
        self._highs.changeColBounds(column, lower, upper)
        outcome = run(self._highs)
        self.table.work += work_of(self._highs)
        value = self._value(self._highs.getObjectiveValue()) if outcome == Outcome.kOptimal else np.inf
        self._highs.changeColBounds(column, self._lower[column], self._upper[column])
        return value

    def value_at(self, point: Floats) -> float:
        """What the table says that a point costs at least; infinite if it breaks a feasibility cut."""
        point = point / self.scales
        costs = self.table.costs_at(point)
        return np.inf if costs[-1] > 1e-6 else self._value(self.cost @ point + costs[:-1].sum())

    def estimate(self, centre: Floats, drops: Ints, adds: Ints, limit: float) -> Floats:
        """For moves from a point, costs by the cuts nearest to it; infinite from `limit` on.

        A move lowers one integer by 1 and raises another by 1. The position past the last stands for none.
        """
        owners, coefficients, centre = self.table.owners, self.table.coefficients, centre / self.scales
        rhs = self.table.rhs - coefficients @ centre
        reach = rhs + matrices.largest(matrices.on_columns(coefficients, 2 * centre - 1))
        cost = np.append(self.cost, 0.0)
        totals = self.cost @ centre + cost[adds] - cost[drops]
        alive = np.arange(len(drops))
        for owner in range(self._count, -1, -1):
            rows = np.flatnonzero(owners == owner)
            rows = rows[np.argsort(-reach[rows], kind="stable")[: 400 if owner == self._count else 60]]
            worst = _worst_after(coefficients[rows], rhs[rows], drops[alive], adds[alive])
            self.table.work += 3e-9 * len(rows) * len(alive) + 1e-4
            if owner == self._count:
                totals[worst > 1e-6] = np.inf
                alive = alive[worst <= 1e-6]
            else:
                totals[alive] += worst
        values = totals * self.unit + self._offset
        return np.where(values < limit, values, np.inf)

    def binding(self) -> Cuts:
        """The cuts in the LP, scaled by `unit`, with cost columns for owners."""
        return self._unscaled(self.table.held)

    def broken_at(self, point: Floats, known: Cuts) -> Cuts:
        """The deepest cuts of the table that a point breaks, if its costs are what `known` cuts make them."""
        costs = np.full(self._count + 1, -np.inf)
        np.maximum.at(costs, known.owners, known.rhs - known.coefficients @ point)
        costs[-1] = 0
        return self._unscaled(self._broken(point / self.scales, costs, 1e-5 / self._count))

    def in_units(self, value: float) -> float:
        """An objective as the LP has it."""
        return (value - self._offset) / self.unit

    def _load(self, rows: Ints) -> None:
        """Move rows of the table into the LP."""
        table, highs = self.table, self._highs
        row, column, value = matrices.entries(table.coefficients[rows])
        kept, priced = np.abs(value) > 1e-9, np.flatnonzero(table.owners[rows] < table.count)
        row = np.append(row[kept], priced)
        column = np.append(column[kept], table.width + table.owners[rows[priced]])
        value = np.append(value[kept], np.ones(len(priced)))
        order = np.argsort(row, kind="stable")
        starts = np.searchsorted(row[order], np.arange(len(rows)))
        sides = table.rhs[rows], np.full(len(rows), np.inf)
        highs.addRows(len(rows), *sides, len(row), starts, column[order], value[order])
        table.held = np.append(table.held, rows)
        if highs.getNumRow() != len(table.held):
            raise HandOver("HiGHS refused one of its cuts")
        table.touch(rows)

    def _unscaled(self, rows: Ints) -> Cuts:
        cuts = self.table.cuts(rows)
        return attrs.evolve(cuts, coefficients=matrices.on_columns(cuts.coefficients, 1 / self.scales))

    def _broken(self, point: Floats, costs: Floats, tolerance: float) -> Ints:
        return self.table.broken(point, costs, tolerance, self.table.held)

    def _value(self, scaled: float) -> float:
        return scaled * self.unit + self._offset if self._bounded.all() else -np.inf

    def _run(self) -> Any:
        """Solve to one of optimal, unbounded or infeasible. The last is checked on its dual ray."""
        for _ in range(2):
            outcome = run(self._highs)
            self.table.work += work_of(self._highs)
            if outcome in (Outcome.kOptimal, Outcome.kUnbounded):
                return outcome
            if outcome == Outcome.kInfeasible and self._proved_infeasible():
                return outcome
            self._highs.clearSolver()
        raise HandOver("HiGHS fails on its master LP")

    def _broken_by_ray(self) -> Ints:
        """The cuts of the table that end the LP's unbounded direction."""
        _, exists, ray = self._highs.getPrimalRay()
        if not (exists and np.any(ray)):
            return np.setdiff1d(np.arange(len(self.table.rhs)), self.table.held)
        far = np.append(ray, 0.0) * (1e6 * _SIZE / np.abs(ray).max())
        return self._broken(far[: self._width], far[self._width :], 0.0)

    def _proved_infeasible(self) -> bool:
        """Whether the dual ray combines the feasibility cuts into a row that no point of the box meets (Farkas)."""
        rows = self.table.held[self.table.owners[self.table.held] == self._count]
        if (self.table.rhs[rows] > 0)[matrices.largest(abs(self.table.coefficients[rows])) == 0].any():
            return True
        _, exists, ray = self._highs.getDualRay()
        if not exists:
            return False
        ray = np.maximum(ray, 0)[self.table.owners[self.table.held] == self._count]
        best_case = least(-ray @ self.table.coefficients[rows], self._lower, self._upper)
        return bool(ray @ self.table.rhs[rows] + best_case > 0)

    def _bound(self, duals: Floats) -> tuple[float, Floats]:
        """The Lagrangian bound and the reduced costs, with each bundle's multipliers scaled to sum to 1."""
        rows, duals = self.table.held[duals > 0], duals[duals > 0]
        totals = np.bincount(self.table.owners[rows], duals, minlength=self._count + 1).astype(np.float64)
        totals[-1] = 1
        if not totals.all():
            return -np.inf, np.zeros(self._width)
        duals = duals / totals[self.table.owners[rows]]
        reduced = self.cost - duals @ self.table.coefficients[rows]
        bound = duals @ self.table.rhs[rows] + least(reduced, self._lower, self._upper)
        return self._value(float(bound)), reduced * self.unit


def _worst_after(coefficients: Matrix, excess: Floats, drops: Ints, adds: Ints) -> Floats:
    """For each move, the most by which it breaks any of these rows, which are broken by `excess` before it."""
    columns, values = matrices.compressed(coefficients)
    places = np.full(coefficients.shape[1] + 1, len(columns))
    places[columns] = np.arange(len(columns))
    by_column = np.pad(values.T, [(0, 1), (0, 0)])
    after = excess + by_column[places[drops]] - by_column[places[adds]]
    return np.asarray(after.max(axis=1, initial=-np.inf))
