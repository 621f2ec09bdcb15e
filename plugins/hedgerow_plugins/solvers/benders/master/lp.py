"""The master LP: the first stage, a cost column per bundle, and those cuts of a pool that are needed."""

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

_SIZE = 1000.0  # what a typical objective is scaled to, so that the LP's absolute tolerance is 1e-10 of it
_ROW_SIZE = 10.0  # the largest coefficient of a feasibility row, near those of the scaled cost cuts
# Of the pool's coefficients; it is scanned after every LP, and should take less time than that.
_MOST_ENTRIES = 500_000
# Broken feasibility cuts that enter at once; they overlap, so the deepest few mend most.
_FEASIBILITY_PER_PASS = 5


@attrs.frozen(eq=False)
class Relaxation:
    """The master's answer. With no `point`, the bound alone settles the node."""

    bound: float
    point: Floats | None = None
    reduced: Floats | None = None


class Master:
    """The master LP. Its bounds are worked out from the duals and the pool, so an inexact solve only weakens them."""

    def __init__(
        self, request: Request, offset: float, owners: Sequence[int], weights: Floats, size: float
    ) -> None:
        self.work, cost = 0.0, request.cost
        self._width, self._count = len(cost), len(owners)
        self._offset, self.unit = offset, (size or 1.0) / _SIZE
        self._cost, self._weights = cost / self.unit, np.append(weights, 0.0)
        self._columns = {owner: column for column, owner in enumerate(owners)}
        self._lower = self._upper = np.zeros(self._width)
        self._bounded = np.zeros(self._count, dtype=bool)  # which cost columns have had a cut
        zeros = np.zeros(self._width + self._count)
        self._highs = new_highs(
            np.append(self._cost, np.ones(self._count)),
            zeros,
            zeros,
            threads=1,
            presolve="off",
            simplex_scale_strategy=0,
            random_seed=request.seed,
        )
        # The pool, scaled. A row's column is `count` if it has no cost term.
        self._stack, self._rhs = matrices.Stack(matrices.stacked(self._width, [])), np.zeros(0)
        self._owners, self._used = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._clock = 0
        self._next_purge = 0  # the size of the pool at which idle cuts are next looked for
        self._rows = np.zeros(0, dtype=np.int64)  # the pool rows that are in the LP

    @property
    def _coefficients(self) -> Matrix:
        return self._stack.matrix

    def add(self, cuts: Cuts, keep: bool = False) -> None:
        """Put cuts into the pool; with `keep`, for good."""
        columns = np.array([self._columns.get(own, self._count) for own in cuts.owners.tolist()], np.int64)
        columns[~cuts.optimality] = self._count
        largest = matrices.largest(abs(cuts.coefficients))
        sizes = np.where(largest > 0, largest, np.abs(cuts.rhs) + 1e-100)
        factors = np.where(cuts.optimality, self._weights[columns] / self.unit, _ROW_SIZE / sizes)
        self._make_room(len(cuts))
        before = len(self._rhs)
        self._stack.append(matrices.scaled(cuts.coefficients, factors))
        self._rhs, self._owners = np.append(self._rhs, cuts.rhs * factors), np.append(self._owners, columns)
        self._used = np.append(self._used, np.full(len(cuts), np.inf if keep else self._clock))
        first_cuts = []
        for row, column in enumerate(columns.tolist(), before):
            if column < self._count and not self._bounded[column]:
                self._bounded[column] = True
                self._highs.changeColBounds(self._width + column, -np.inf, np.inf)
                first_cuts.append(row)
        if first_cuts:
            self._load(np.array(first_cuts))

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Move to another node, and drop the rows that have gone slack."""
        self._lower, self._upper = lower, upper
        self._highs.changeColsBounds(*leading(lower), lower, upper)
        stale = self._used[self._rows] < self._clock - 1
        if stale.sum() > 10:
            self._highs.deleteRows(int(stale.sum()), np.flatnonzero(stale).astype(np.int32))
            self._rows = self._rows[~stale]

    def solve(
        self, cutoff: float = np.inf, tolerance: float = 1e-6, may_be_unbounded: bool = False
    ) -> Relaxation:
        """Solve until no cut of the pool is broken by more than this share of the objective."""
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
                self._clock += 1
                active = self._rows[duals != 0]
                self._used[active] = np.maximum(self._used[active], self._clock)
                bound, reduced = self._bound(duals)
                return Relaxation(bound, point, reduced)
            self._load(broken)

    def probe(self, column: int, lower: float, upper: float) -> float:
        """An estimate of the bound with one variable restricted, from the rows at hand. It proves nothing."""
        self._highs.changeColBounds(column, lower, upper)
        outcome = run(self._highs)
        self.work += work_of(self._highs)
        value = self._value(self._highs.getObjectiveValue()) if outcome == Outcome.kOptimal else np.inf
        self._highs.changeColBounds(column, self._lower[column], self._upper[column])
        return value

    def value_at(self, point: Floats) -> float:
        """What the pool says that a point costs at least; infinite if it breaks a feasibility cut."""
        owners = self._owners
        costs = np.full(self._count + 1, -np.inf)
        self.work += 5e-10 * self._coefficients.size
        np.maximum.at(costs, owners, self._rhs - self._coefficients @ point)
        return np.inf if costs[-1] > 1e-6 else self._value(self._cost @ point + costs[:-1].sum())

    def estimate(self, centre: Floats, drops: Ints, adds: Ints, limit: float) -> Floats:
        """For moves from a point, costs by the cuts nearest to it; infinite from `limit` on.

        A move lowers one variable by 1 and raises another by 1. The position past the last stands for none.
        """
        owners, coefficients = self._owners, self._coefficients
        rhs = self._rhs - coefficients @ centre
        reach = rhs + matrices.largest(matrices.on_columns(coefficients, 2 * centre - 1))
        cost = np.append(self._cost, 0.0)
        totals = self._cost @ centre + cost[adds] - cost[drops]
        alive = np.arange(len(drops))
        for owner in range(self._count, -1, -1):
            rows = np.flatnonzero(owners == owner)
            rows = rows[np.argsort(-reach[rows], kind="stable")[: 400 if owner == self._count else 60]]
            worst = _worst_after(coefficients[rows], rhs[rows], drops[alive], adds[alive])
            self.work += 3e-9 * len(rows) * len(alive) + 1e-4
            if owner == self._count:
                totals[worst > 1e-6] = np.inf
                alive = alive[worst <= 1e-6]
            else:
                totals[alive] += worst
        values = totals * self.unit + self._offset
        return np.where(values < limit, values, np.inf)

    def binding(self) -> Cuts:
        """The cuts in the LP, scaled by `unit`, with cost columns for owners."""
        return self._scaled(self._rows)

    def broken_at(self, point: Floats, known: Cuts) -> Cuts:
        """The deepest cuts of the pool that a point breaks, if its costs are what `known` cuts make them."""
        costs = np.full(self._count + 1, -np.inf)
        np.maximum.at(costs, known.owners, known.rhs - known.coefficients @ point)
        costs[-1] = 0
        return self._scaled(self._broken(point, costs, 1e-5 / self._count))

    def _scaled(self, rows: Ints) -> Cuts:
        owners = self._owners[rows]
        return Cuts(owners, owners < self._count, self._coefficients[rows], self._rhs[rows])

    def _value(self, scaled: float) -> float:
        return scaled * self.unit + self._offset if self._bounded.all() else -np.inf

    def _run(self) -> Any:
        """Solve to one of optimal, unbounded or infeasible. The last is checked on its dual ray."""
        for _ in range(2):
            outcome = run(self._highs)
            self.work += work_of(self._highs)
            if outcome in (Outcome.kOptimal, Outcome.kUnbounded):
                return outcome
            if outcome == Outcome.kInfeasible and self._proved_infeasible():
                return outcome
            self._highs.clearSolver()
        raise HandOver("HiGHS fails on its master LP")

    def _broken_by_ray(self) -> Ints:
        """The cuts of the pool that end the LP's unbounded direction."""
        _, exists, ray = self._highs.getPrimalRay()
        if not (exists and np.any(ray)):
            return np.setdiff1d(np.arange(len(self._rhs)), self._rows)
        far = np.append(ray, 0.0) * (1e6 * _SIZE / np.abs(ray).max())
        return self._broken(far[: self._width], far[self._width :], 0.0)

    def _proved_infeasible(self) -> bool:
        """Whether the dual ray combines the feasibility cuts into a row that no point of the box meets (Farkas)."""
        rows = self._rows[self._owners[self._rows] == self._count]
        if (self._rhs[rows] > 0)[matrices.largest(abs(self._coefficients[rows])) == 0].any():
            return True
        _, exists, ray = self._highs.getDualRay()
        if not exists:
            return False
        ray = np.maximum(ray, 0)[self._owners[self._rows] == self._count]
        best_case = least(-ray @ self._coefficients[rows], self._lower, self._upper)
        return bool(ray @ self._rhs[rows] + best_case > 0)

    def _bound(self, duals: Floats) -> tuple[float, Floats]:
        """The Lagrangian bound and the reduced costs, with each bundle's multipliers scaled to sum to 1."""
        rows, duals = self._rows[duals > 0], duals[duals > 0]
        totals = np.bincount(self._owners[rows], duals, minlength=self._count + 1).astype(np.float64)
        totals[-1] = 1
        if not totals.all():
            return -np.inf, np.zeros(self._width)
        duals = duals / totals[self._owners[rows]]
        reduced = self._cost - duals @ self._coefficients[rows]
        bound = duals @ self._rhs[rows] + least(reduced, self._lower, self._upper)
        return self._value(float(bound)), reduced * self.unit

    def _broken(self, point: Floats, costs: Floats, tolerance: float) -> Ints:
        """The most broken cut of each bundle, and a few feasibility cuts."""
        owners = self._owners
        excess = self._rhs - self._coefficients @ point - costs[owners]
        excess[self._rows] = 0
        self.work += 5e-10 * self._coefficients.size
        broken = np.flatnonzero(excess > np.where(owners < self._count, tolerance, 1e-6))
        broken = broken[np.argsort(-excess[broken], kind="stable")]
        optimality = broken[owners[broken] < self._count]
        feasibility = broken[owners[broken] == self._count][: max(_FEASIBILITY_PER_PASS, self._width // 16)]
        return np.concatenate([optimality[np.unique(owners[optimality], return_index=True)[1]], feasibility])

    def _load(self, rows: Ints) -> None:
        """Move rows of the pool into the LP."""
        row, column, value = matrices.entries(self._coefficients[rows])
        kept, priced = np.abs(value) > 1e-9, np.flatnonzero(self._owners[rows] < self._count)
        row = np.append(row[kept], priced)
        column = np.append(column[kept], self._width + self._owners[rows[priced]])
        value = np.append(value[kept], np.ones(len(priced)))
        order = np.argsort(row, kind="stable")
        starts, before = np.searchsorted(row[order], np.arange(len(rows))), self._highs.getNumRow()
        sides = self._rhs[rows], np.full(len(rows), np.inf)
        self._highs.addRows(len(rows), *sides, len(row), starts, column[order], value[order])
        if self._highs.getNumRow() != before + len(rows):
            raise HandOver("HiGHS refused one of its cuts")
        self._rows = np.append(self._rows, rows)
        self._used[rows] = np.maximum(self._used[rows], self._clock)

    def _make_room(self, more: int) -> None:
        """Once the pool is full, forget the cuts that have been idle for longest."""
        if len(self._rhs) + more <= self._next_purge:
            return
        recency = self._used.copy()
        capacity = matrices.capacity(
            self._coefficients[np.isfinite(recency)], _MOST_ENTRIES, max(40 * self._count, 1000)
        )
        recency[self._rows] = np.inf
        kept = np.sort(np.argsort(-recency, kind="stable")[: capacity + np.isinf(recency).sum()])
        self._next_purge = len(kept) + more + (np.isfinite(self._used[kept]).sum() + more) // 3 + 64
        self._rows, self._stack = np.searchsorted(kept, self._rows), matrices.Stack(self._coefficients[kept])
        self._rhs, self._owners, self._used = self._rhs[kept], self._owners[kept], self._used[kept]


def _worst_after(coefficients: Matrix, excess: Floats, drops: Ints, adds: Ints) -> Floats:
    """For each move, the most by which it breaks any of these rows, which are broken by `excess` before it."""
    columns, values = matrices.compressed(coefficients)
    places = np.full(coefficients.shape[1] + 1, len(columns))
    places[columns] = np.arange(len(columns))
    by_column = np.pad(values.T, [(0, 1), (0, 0)])
    after = excess + by_column[places[drops]] - by_column[places[adds]]
    return np.asarray(after.max(axis=1, initial=-np.inf))
