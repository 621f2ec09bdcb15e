"""Many scenarios that differ only in their right-hand sides: one LP serves all, and their cuts are made at once."""

from typing import Any

import attrs
import numpy as np

from hedgerow import Deadline, HandOver, TwoStageProblem
from hedgerow_plugins.arrays import Bools, Floats, Ints
from hedgerow_plugins.derived.singleton_rows import SingletonRows
from hedgerow_plugins.solvers.benders.duals import least
from hedgerow_plugins.solvers.benders.scenarios.bunching import Basis
from hedgerow_plugins.solvers.benders.scenarios.reduced_lp import ReducedLp
from hedgerow_plugins.work import Backoff

_OVERHEAD = 1e-4  # work per LP that no simplex iteration accounts for
# For trying a basis on other scenarios; larger LPs seldom share one, and its inverse is dense.
_MOST_ROWS = 300
_MOST_STATUSES = 50_000_000  # of all kept bases, a byte each; later scenarios start from their neighbour's


def only_sides_vary(problem: TwoStageProblem) -> bool:
    second, structure = problem.second_stage, problem.structure
    shared = (second.cost, second.lower, second.upper, second.recourse, second.technology)
    plain = not len(structure.implied_bounds.columns) and structure.joint_bounds is None
    return plain and all(len(each) == 1 for each in shared)


@attrs.frozen(eq=False)
class Batch:
    """What some LPs gave. Scenario `s` costs at least `rhs[s] - duals[duals_of[s]] @ technology @ first_stage`.

    Attributes:
        costs: without the scenarios' offsets; infinite if infeasible, NaN if not tried.
        recourse: by group, the second-stage values summed by weight, if asked for.
    """

    costs: Floats
    rhs: Floats
    duals: Floats
    duals_of: Ints
    recourse: Floats
    work: float


class SharedLp:
    """The second stage in HiGHS. Its singleton rows are bounds, unless their sides vary.

    Attributes:
        varying: the rows whose sides differ between scenarios.
    """

    def __init__(self, problem: TwoStageProblem) -> None:
        second, self._base = problem.second_stage, problem.scenario(0)
        differs = [(table != table[0]).any(axis=0) for table in (second.row_lower, second.row_upper)]
        base, varies = self._base, differs[0] | differs[1]
        singletons = SingletonRows(base.recourse, spared=varies)
        self.varying = np.flatnonzero(varies)
        self._varying_in_lp = np.flatnonzero(varies[singletons.others]).astype(np.int32)
        self._lp = ReducedLp(base, singletons)
        self._dense = singletons.matrix.toarray() if len(singletons.others) <= _MOST_ROWS else None
        self._bases: dict[int, Any] = {}
        self._most_bases = _MOST_STATUSES // (len(base.cost) + len(singletons.others) + 500)

    def solve(
        self,
        point: Floats,
        sides: tuple[Floats, Floats],
        keys: Ints,
        groups: Ints,
        weights: Floats,
        values: bool,
        deadline: Deadline,
    ) -> Batch:
        """`sides` has a row per LP, and a column per varying row. A group is left at its first infeasible LP.

        An LP starts from the basis that its key last had.
        """
        base, lp, highs, varying = self._base, self._lp, self._lp.highs, self._varying_in_lp
        used = base.technology @ point
        lp.load(base, used, base.upper)
        lower, upper = sides[0] - used[self.varying], sides[1] - used[self.varying]
        costs = np.full(len(keys), np.nan)
        duals_of = np.zeros(len(keys), np.int64)
        left = np.ones(len(keys), bool)
        recourse, duals = np.zeros((groups.max() + 1, len(base.cost) * values)), list[Floats]()
        work, backoff = 0.0, Backoff()
        for index, key in enumerate(keys.tolist()):
            if not left[index]:
                continue
            highs.changeRowsBounds(len(varying), varying, lower[index], upper[index])
            feasible, left[index] = self._run(key, deadline), False
            work += (solving := lp.work + _OVERHEAD)
            if not feasible:
                costs[index], left[groups == groups[index]] = np.inf, False
                continue
            solution = highs.getSolution()
            costs[index], duals_of[index] = highs.getObjectiveValue(), len(duals)
            duals.append(np.array(solution.row_dual))
            if values:
                recourse[groups[index]] += weights[index] * np.array(solution.col_value)
            if self._dense is None or not backoff.is_due() or not len(others := np.flatnonzero(left)):
                continue
            moved = Basis(lp, self._dense, varying, (lower[index], upper[index]))
            kept, changes = moved.kept(lower[others], upper[others])
            trying = 2 * _OVERHEAD + moved.work(len(others))
            work, others = work + trying, others[kept]
            backoff.record(repaid=len(others) * solving > trying)
            costs[others] = costs[index] + changes @ base.cost[moved.columns]
            duals_of[others], left[others] = duals_of[index], False
            if values and len(others):
                shares = (groups[others] == np.arange(len(recourse))[:, None]) * weights[others]
                recourse += np.outer(shares.sum(axis=1), moved.values)
                recourse[:, moved.columns] += shares @ changes
        of_all_rows = lp.duals(duals) if duals else np.zeros((1, len(used)))
        rhs, multipliers = self._cuts(of_all_rows, duals_of, sides, np.isfinite(costs))
        return Batch(costs, rhs, multipliers, duals_of, recourse, work)

    def _run(self, key: int, deadline: Deadline) -> bool:
        highs = self._lp.highs
        if key in self._bases:
            highs.setBasis(self._bases[key])
        feasible = self._lp.solve(deadline)
        if feasible and (key in self._bases or len(self._bases) < self._most_bases):
            self._bases[key] = highs.getBasis()
        return feasible

    def _cuts(
        self, duals: Floats, duals_of: Ints, sides: tuple[Floats, Floats], solved: Bools
    ) -> tuple[Floats, Floats]:
        """The Lagrangian bounds that any row multipliers give, however inexact, and those multipliers."""
        base, varying = self._base, self.varying
        fixed = np.where(duals > 0, base.row_lower, base.row_upper)
        fixed[:, varying] = 0
        own = np.where(duals[:, varying][duals_of] > 0, *sides)
        endless = ~np.isfinite(fixed)
        np.logical_or.at(endless, (duals_of[solved, None], varying), ~np.isfinite(own[solved]))
        duals = np.where(endless, 0.0, duals)
        shared = (duals * np.where(endless, 0.0, fixed)).sum(axis=1)
        shared += least(base.cost - duals @ base.recourse, base.lower, base.upper)
        varied = duals[:, varying][duals_of] * np.where(np.isfinite(own), own, 0.0)
        rhs = shared[duals_of] + varied.sum(axis=1)
        if not np.isfinite(rhs[solved]).all():
            raise HandOver("the duals of a scenario's LP give no finite cut")
        return rhs, duals
