"""Bundles whose scenarios go through one shared LP, and the cut that each bundle gets from them."""

from collections.abc import Callable, Container, Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow import Deadline, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.scenarios.batches import SharedLp
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation


class BatchedBundles:
    """`plainly` solves a bundle's LPs one by one. `suspects` has the bundles in which one failed lately."""

    def __init__(
        self,
        problem: TwoStageProblem,
        plainly: Callable[[Floats, Bundle, Depth, Deadline], Separation],
        suspects: Container[int],
    ) -> None:
        self._problem, self._plainly, self._suspects = problem, plainly, suspects
        self._lp = SharedLp(problem)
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
        keys = np.concatenate(
            [
                -1 - b.scenarios[np.append(0, b.blocks)] if mean else b.scenarios
                for b, mean in zip(bundles, means, strict=True)
            ]
        )
        found = lp.solve(point, (lower, upper), keys, groups, weights, depth is Depth.RECOURSE, deadline)
        parts = []
        for index, own in enumerate(np.split(np.arange(len(groups)), np.flatnonzero(np.diff(groups)) + 1)):
            bundle, costs = bundles[index], found.costs[own] + offsets[own]
            if not np.isfinite(costs).all() or (means[index] and bundle.number in self._suspects):
                parts.append(self._plainly(point, bundle, depth, deadline))
                continue
            coefficients = weights[own] @ found.coefficients[found.duals_of[own]]
            rhs = weights[own] @ (found.rhs[own] + offsets[own])
            if means[index]:
                costs = np.repeat(costs, np.diff([0, *bundle.blocks, len(bundle.scenarios)]))
            recourse = [found.recourse[index]] if depth is Depth.RECOURSE else []
            parts.append(
                Separation(Cuts.of(coefficients, rhs, bundle.number, optimality=True), [costs], recourse, 0.0)
            )
        joined = Separation.join(parts)
        return attrs.evolve(joined, work=joined.work + found.work)

    def _table(self, bundle: Bundle, means: bool) -> tuple[Floats, Floats, Floats, Floats]:
        """The varying rows' lower and upper sides, the offsets and the weights; of the scenarios or their blocks."""
        if (bundle.number, means) not in self._tables:
            second, weights = self._problem.second_stage, bundle.weights
            lower, upper, offsets = (
                table[bundle.scenarios % len(table)][:, columns]
                for table, columns in (
                    (second.row_lower, self._lp.varying),
                    (second.row_upper, self._lp.varying),
                    (second.offset, 0),
                )
            )
            if means:
                runs = np.split(np.arange(len(weights)), bundle.blocks)
                lower, upper, offsets = (
                    np.array([_averaged(t[r], weights[r]) for r in runs]) for t in (lower, upper, offsets)
                )
                weights = np.array([weights[r].sum() for r in runs])
            self._tables[bundle.number, means] = lower, upper, offsets, weights
        return self._tables[bundle.number, means]


def _averaged(rows: Floats, weights: Floats) -> Any:
    """Rows of weight 0 are left out, since they may be infinite."""
    return (
        np.average(rows[weights > 0], axis=0, weights=weights[weights > 0])
        if weights.any()
        else rows.mean(axis=0)
    )
