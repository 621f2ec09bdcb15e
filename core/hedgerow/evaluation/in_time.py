"""Costing designs against a clock. What there is no time for stays unknown."""

import contextlib
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.engine.subproblems import Subproblems
from hedgerow.interfaces.workers import OutOfTime
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Deadline, Solution, Status
from hedgerow.model.review import Alternative

_OVERRUN = 0.5  # seconds past a deadline after which busy workers are stopped
_MOST_VALUES = 5_000_000  # of the second stage, in one batch of scenarios


@attrs.frozen(eq=False)
class TimedCosting:
    """`solve` works on the minimisation of `problem`. Totals are in the problem's own sense."""

    problem: TwoStageProblem
    solve: Subproblems

    def screened(self, other: Alternative, deadline: Deadline) -> Alternative:
        """With all its totals if it serves every scenario; else with the first failures, which is much quicker."""
        if other.first_stage is None or other.first_stage_cost is None or deadline.passed:
            return other
        with self._until(deadline):
            if (costs := self.solve.cost(other.first_stage, offered=False).scenario_costs) is not None:
                totals = other.first_stage_cost + self._sign * costs
                return attrs.evolve(other, totals=np.where(np.isposinf(costs), np.inf, totals))
        return other

    def completed(self, other: Alternative, deadline: Deadline) -> Alternative:
        """With the totals that it still lacks."""
        if other.first_stage is None or other.complete or deadline.passed:
            return other
        totals, unknown = other.totals.copy(), np.flatnonzero(np.isnan(other.totals)).tolist()
        for position, total, _ in self.responses(other.first_stage, unknown, deadline):
            totals[position] = total
        return attrs.evolve(other, totals=totals)

    def responses(
        self, design: Floats, order: Sequence[int], deadline: Deadline
    ) -> Iterator[tuple[int, float, Solution]]:
        """Scenarios' positions, totals and recourse. Batches grow, so that little is lost at the deadline."""
        done, size = 0, self.solve.session.parts
        most = max(size, _MOST_VALUES // len(self.problem.second_stage.integer))
        with self._until(deadline):
            while done < len(order) and not deadline.passed:
                batch = order[done : done + size]
                for position, own in zip(batch, self.solve.each_with(design, batch, deadline), strict=True):
                    if own.status is Status.INFEASIBLE:
                        yield position, np.inf, own
                    elif own.status is Status.OPTIMAL and own.objective is not None:
                        yield position, self._sign * own.objective, own
                done, size = done + size, min(2 * size, most)

    @property
    def _sign(self) -> float:
        return -1.0 if self.problem.maximize else 1.0

    @contextlib.contextmanager
    def _until(self, deadline: Deadline) -> Iterator[None]:
        self.solve.session.pool.deadline = Deadline(deadline.remaining + _OVERRUN)
        with contextlib.suppress(OutOfTime):
            yield
