"""The cuts of one request in the master's units."""

from collections.abc import Sequence

import numpy as np

from hedgerow_plugins.arrays import Floats, Ints, Matrix
from hedgerow_plugins.solvers.benders.cuts import matrices
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts

_ROW_SIZE = 10.0  # the largest coefficient of a feasibility row, near those of the scaled cost cuts
# Of the table's coefficients; it is scanned after every LP, and should take less time than that.
_MOST_ENTRIES = 500_000
# Broken feasibility cuts that enter at once; they overlap, so the deepest few mend most.
_FEASIBILITY_PER_PASS = 5


class CutTable:
    """Rows `coefficients @ first_stage + costs[owners] >= rhs`, where a bundle's cost includes its weight.

    Attributes:
        count: the number of cost columns. It is also the owner of the rows that have no cost term.
        used: the `clock` at which each row last mattered; infinite for one that is kept for good.
        held: the rows that are in the master LP, in its order. None of them is forgotten.
    """

    def __init__(self, width: int, owners: Sequence[int], weights: Floats, unit: float) -> None:
        """`owners` are the bundles' numbers, and `unit` is the cost that counts as 1."""
        self.width, self.count, self.work, self.clock = width, len(owners), 0.0, 0
        self._factors = np.append(weights, 0.0) / unit
        self._columns = {owner: column for column, owner in enumerate(owners)}
        self._stack, self.rhs = matrices.Stack(matrices.stacked(width, [])), np.zeros(0)
        self.owners, self.used = np.zeros(0, dtype=np.int64), np.zeros(0)
        self.held = np.zeros(0, dtype=np.int64)
        self._next_purge = 0  # the size of the table at which idle cuts are next looked for

    @property
    def coefficients(self) -> Matrix:
        return self._stack.matrix

    def add(self, cuts: Cuts, keep: bool) -> Ints:
        """The positions of the new rows."""
        columns = np.array([self._columns.get(own, self.count) for own in cuts.owners.tolist()], np.int64)
        columns[~cuts.optimality] = self.count
        largest = matrices.largest(abs(cuts.coefficients))
        sizes = np.where(largest > 0, largest, np.abs(cuts.rhs) + 1e-100)
        factors = np.where(cuts.optimality, self._factors[columns], _ROW_SIZE / sizes)
        self._make_room(len(cuts))
        self._stack.append(matrices.scaled(cuts.coefficients, factors))
        self.rhs, self.owners = np.append(self.rhs, cuts.rhs * factors), np.append(self.owners, columns)
        self.used = np.append(self.used, np.full(len(cuts), np.inf if keep else self.clock))
        return np.arange(len(self.rhs) - len(cuts), len(self.rhs))

    def touch(self, rows: Ints) -> None:
        self.used[rows] = np.maximum(self.used[rows], self.clock)

    def costs_at(self, point: Floats) -> Floats:
        """The least cost of each bundle by its cuts; and last, the most by which any other row is broken."""
        costs = np.full(self.count + 1, -np.inf)
        self.work += 5e-10 * self.coefficients.size
        np.maximum.at(costs, self.owners, self.rhs - self.coefficients @ point)
        return costs

    def broken(self, point: Floats, costs: Floats, tolerance: float, held: Ints) -> Ints:
        """The most broken cut of each bundle and a few feasibility cuts, other than those that are `held`."""
        owners = self.owners
        excess = self.rhs - self.coefficients @ point - costs[owners]
        excess[held] = 0
        self.work += 5e-10 * self.coefficients.size
        broken = np.flatnonzero(excess > np.where(owners < self.count, tolerance, 1e-6))
        broken = broken[np.argsort(-excess[broken], kind="stable")]
        optimality = broken[owners[broken] < self.count]
        feasibility = broken[owners[broken] == self.count][: max(_FEASIBILITY_PER_PASS, self.width // 16)]
        return np.concatenate([optimality[np.unique(owners[optimality], return_index=True)[1]], feasibility])

    def deepest(self, point: Floats) -> Cuts:
        """Each bundle's highest cut at a point, and a few feasibility cuts that the point breaks."""
        return self.cuts(self.broken(point, np.zeros(self.count + 1), -np.inf, self.held[:0]))

    def cuts(self, rows: Ints) -> Cuts:
        """These rows as they are, with cost columns for owners."""
        owners = self.owners[rows]
        return Cuts(owners, owners < self.count, self.coefficients[rows], self.rhs[rows])

    def _make_room(self, more: int) -> None:
        """Once the table is full, forget the cuts that have been idle for longest."""
        if len(self.rhs) + more <= self._next_purge:
            return
        recency = self.used.copy()
        wanted = max(40 * self.count, 1000)
        capacity = matrices.capacity(self.coefficients[np.isfinite(recency)], _MOST_ENTRIES, wanted)
        recency[self.held] = np.inf
        kept = np.sort(np.argsort(-recency, kind="stable")[: capacity + np.isinf(recency).sum()])
        self._next_purge = len(kept) + more + (np.isfinite(self.used[kept]).sum() + more) // 3 + 64
        self.held = np.searchsorted(kept, self.held)
        self._stack = matrices.Stack(self.coefficients[kept])
        self.rhs, self.owners, self.used = self.rhs[kept], self.owners[kept], self.used[kept]
