"""A scenario's LP in HiGHS, without the rows that are mere bounds once the first stage is given."""

from typing import Any

import attrs
import numpy as np

from hedgerow import Deadline, Rows, Scenario
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.derived.singleton_rows import SingletonRows
from hedgerow_plugins.highs_calls import add_rows, leading, new_highs, solve_lp
from hedgerow_plugins.solvers.benders.duals import work_of

_FEASIBLE = 1e-7  # HiGHS's own tolerance; bounds that cross by no more are taken to meet
_SMALLEST_KEPT = 1e-12  # the least value of HiGHS's option for the coefficients that it drops


class ReducedLp:
    """Serves the scenarios that share a recourse matrix. Duals and rays are given for all of its rows.

    Attributes:
        highs: the LP on the rows that are left.
        bounds, sides: those of its columns and its rows, as they were last loaded.
        work: that of the last solve.
    """

    def __init__(self, scenario: Scenario, singletons: SingletonRows) -> None:
        self.recourse, self.singletons, self.work = scenario.recourse, singletons, 0.0
        options = {"threads": 1, "presolve": "off", "small_matrix_value": _SMALLEST_KEPT}
        self.highs: Any = new_highs(scenario.cost, scenario.lower, scenario.upper, **options)
        kept = singletons.others
        add_rows(self.highs, Rows(singletons.matrix, scenario.row_lower[kept], scenario.row_upper[kept]))
        self._cost = scenario.cost

    def load(self, scenario: Scenario, used: Floats, upper: Floats) -> None:
        """Take a scenario's data, with what the first stage has `used` of each row, and the columns' limits."""
        highs, kept = self.highs, self.singletons.others
        if not np.array_equal(self._cost, scenario.cost):
            highs.changeColsCost(*leading(scenario.cost), scenario.cost)
            self._cost = scenario.cost
        row_lower, row_upper = scenario.row_lower - used, scenario.row_upper - used
        self.sides = row_lower[kept], row_upper[kept]
        bounds = self.singletons.bounds(scenario.lower, upper, row_lower, row_upper)
        crossing = bounds.lower - bounds.upper
        self._crossed = int(crossing.argmax()) if crossing.max() > _FEASIBLE else None
        self.bounds = attrs.evolve(bounds, upper=np.maximum(bounds.lower, bounds.upper))
        highs.changeRowsBounds(*leading(self.sides[0]), *self.sides)
        highs.changeColsBounds(*leading(upper), self.bounds.lower, self.bounds.upper)

    def borrow_basis(self, other: "ReducedLp") -> bool:
        """Start from the basis of an LP with the same matrix, if it has one."""
        basis = other.highs.getBasis()
        if basis.valid:
            self.highs.setBasis(basis)
        return bool(basis.valid)

    def solve(self, deadline: Deadline) -> bool:
        """Whether the LP is feasible."""
        feasible = self._crossed is None and solve_lp(self.highs, deadline, "a scenario's LP")
        self.work = work_of(self.highs) if self._crossed is None else 0.0
        return feasible

    def duals(self, of_kept_rows: Any) -> Floats:
        return self.singletons.duals(self.bounds, self._cost, np.array(of_kept_rows))

    def ray(self) -> Floats:
        """A dual ray of the infeasible LP; zeros if there is none."""
        if self._crossed is not None:
            return self.singletons.crossing_ray(self.bounds, self._crossed)
        _, exists, ray = self.highs.getDualRay()
        if not (exists and np.any(ray)):
            ray = self._ray_of_an_empty_row()
        return self.singletons.duals(self.bounds, 0.0, np.asarray(ray))

    def _ray_of_an_empty_row(self) -> Floats:
        """HiGHS gives no ray for a broken row that has no recourse variable."""
        short, over = self.sides[0], -self.sides[1]
        broken_by = np.where(np.diff(self.singletons.matrix.indptr) == 0, np.maximum(short, over), 0)
        ray = np.zeros(len(short))
        if broken_by.max(initial=0) > 0:
            worst = broken_by.argmax()
            ray[worst] = 1.0 if short[worst] > 0 else -1.0
        return ray
