"""Costing designs against a clock. What there is no time for stays unknown."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from hedgerow import Alternative, Costing, Deadline, Solution, Status, TwoStageProblem
from hedgerow_plugins.arrays import Floats

_MOST_VALUES = 5_000_000  # of the second stage, in one batch of scenarios


@attrs.frozen(eq=False)
class TimedCosting:
    """Totals are in the problem's own sense, and infinite where a design fails."""

    problem: TwoStageProblem
    costing: Costing

    def screened(self, other: Alternative, deadline: Deadline) -> Alternative:
        """With all its totals if it serves every scenario; else with the first failures, which is much quicker."""
        if other.first_stage is None or other.first_stage_cost is None or deadline.passed:
            return other
        costs = self.costing.cost(other.first_stage, deadline).scenario_costs
        return other if costs is None else attrs.evolve(other, totals=other.first_stage_cost + costs)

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
        done, size = 0, max(self.costing.workers, 2)
        most = max(size, _MOST_VALUES // len(self.problem.second_stage.integer))
        while done < len(order) and not deadline.passed:
            batch = order[done : done + size]
            solutions = self.costing.alone(batch, design=design, deadline=deadline)
            for position, own in zip(batch, solutions, strict=True):
                if own.status is Status.INFEASIBLE:
                    yield position, np.inf, own
                elif own.status is Status.OPTIMAL and own.objective is not None:
                    yield position, own.objective, own
            done, size = done + size, min(2 * size, most)
