"""Bundles whose scenarios go through one shared LP, and the cut that each bundle gets from them."""

from collections.abc import Callable, Container, Sequence

import attrs
import numpy as np

from hedgerow import Deadline, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.scenarios.batches import SharedLp
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation


class BatchedBundles:
    """Solves bundles through the shared LP.

    `plainly` solves a bundle's LPs one by one. `suspects` has the bundles in which one failed lately.
    """

    def __init__(
        self,
        problem: TwoStageProblem,
        plainly: Callable[[Floats, Bundle, Depth, Deadline], Separation],
        suspects: Container[int],
    ) -> None:
        self._problem, self._plainly, self._suspects = problem, plainly, suspects
        self._lp, self._transposed = SharedLp(problem), problem.second_stage.technology[0].T
        self._tables: dict[tuple[int, bool], tuple[Floats, Floats, Floats, Floats]] = {}

    def separate(
        self, point: Floats, bundles: Sequence[Bundle], depth: Depth, deadline: Deadline
    ) -> Separation:
        """A bundle with an infeasible LP goes the plain way, which gives the cut and finds suspects."""
        lp = self._lp
        means = [depth is Depth.MEANS and bundle.has_means for bundle in bundles]
        tables = [self._table(*pair) for pair in zip(bundles, means, strict=True)]
        lower, upper, offsets, weights = map(np.concatenate, zip(*tables, strict=True))
        groups = np.repeat(np.arange(len(bundles)), [len(table[3]) for table in tables])
        keys = np.concatenate([_basis_keys(*pair) for pair in zip(bundles, means, strict=True)])
        found = lp.solve(point, (lower, upper), keys, groups, weights, depth is Depth.RECOURSE, deadline)
        parts = []
        for index, own in enumerate(np.split(np.arange(len(groups)), np.flatnonzero(np.diff(groups)) + 1)):
            bundle, costs = bundles[index], found.costs[own] + offsets[own]
            if not np.isfinite(costs).all() or (means[index] and bundle.number in self._suspects):
                parts.append(self._plainly(point, bundle, depth, deadline))
                continue
            coefficients = self._transposed @ (weights[own] @ found.duals[found.duals_of[own]])
            rhs = weights[own] @ (found.rhs[own] + offsets[own])
            if means[index]:
                costs = np.repeat(costs, np.diff([0, *bundle.blocks, len(bundle.scenarios)]))
            recourse = [found.recourse[index]] if depth is Depth.RECOURSE else []
            cut = Cuts.of(coefficients, rhs, bundle.number, optimality=True)
            parts.append(Separation(cut, [costs], recourse, 0.0))
        joined = Separation.join(parts)
        return attrs.evolve(joined, work=joined.work + found.work)

    def _table(self, bundle: Bundle, means: bool) -> tuple[Floats, Floats, Floats, Floats]:
        """The varying rows' lower and upper sides, the offsets and the weights; of the scenarios or their blocks."""
        if (bundle.number, means) not in self._tables:
            second, scenarios, weights = self._problem.second_stage, bundle.scenarios, bundle.weights
            lower = second.row_lower[scenarios % len(second.row_lower)][:, self._lp.varying]
            upper = second.row_upper[scenarios % len(second.row_upper)][:, self._lp.varying]
            offsets = second.offset[scenarios % len(second.offset), 0]
            if means:
                lower, upper, offsets = (_block_means(bundle, table) for table in (lower, upper, offsets))
                weights = np.array([weights[block].sum() for block in bundle.block_members])
            self._tables[bundle.number, means] = lower, upper, offsets, weights
        return self._tables[bundle.number, means]


def _block_means(bundle: Bundle, table: Floats) -> Floats:
    """The weighted mean of each block's rows. Rows of weight 0 are left out, since they may be infinite."""
    means = []
    for block in bundle.block_members:
        rows, weights = table[block], bundle.weights[block]
        used = weights > 0
        means.append(np.average(rows[used], 0, weights[used]) if used.any() else rows.mean(axis=0))
    return np.array(means)


def _basis_keys(bundle: Bundle, means: bool) -> Ints:
    """What each LP's basis is kept under: its scenario, or for a block a negative number."""
    return -1 - bundle.scenarios[np.append(0, bundle.blocks)] if means else bundle.scenarios
