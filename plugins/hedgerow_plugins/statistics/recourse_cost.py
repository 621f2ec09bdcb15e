from collections.abc import Callable, Sequence

import attrs
import numpy as np

from hedgerow import Program, Request, ScenarioStatistic, Solution, TwoStageProblem, extensive_form
from hedgerow_plugins.arrays import Floats


@attrs.frozen
class RecourseCost(ScenarioStatistic):
    """What the scenario costs under the plan for the mean scenario, both without integrality.

    That takes an LP for each scenario, and shows which are hard. One that the plan fails counts as the hardest.
    """

    name = "recourse-cost"

    def compute(self, problem: TwoStageProblem, solve_alone: Callable[[], Sequence[Solution]]) -> Floats:
        first, costs = problem.first_stage, np.full(problem.scenario_count, np.nan)
        mean = problem.second_stage.mean(np.arange(problem.scenario_count), problem.probabilities)
        _, values = _relaxed_optimum(extensive_form(TwoStageProblem(first, mean, [1.0])))
        if values is not None:
            plan = values[: len(first.names)]
            for scenario in range(problem.scenario_count):
                request = Request([scenario], [1.0], np.zeros(len(plan)), plan, plan)
                costs[scenario], _ = _relaxed_optimum(extensive_form(problem, request))
        known = costs[~np.isnan(costs)]
        beyond_all = known.max() + np.ptp(known) + 1 if len(known) else 0.0
        return np.where(np.isnan(costs), beyond_all, costs)[:, None]


def _relaxed_optimum(program: Program) -> tuple[float, Floats | None]:
    """The LP's cost and values; NaN and None if it has no optimum."""
    from hedgerow_plugins.highs_calls import Outcome, add_rows, new_highs, run

    highs = new_highs(program.cost, program.lower, program.upper, threads=1)
    add_rows(highs, program.rows)
    if run(highs) != Outcome.kOptimal:
        return np.nan, None
    return highs.getObjectiveValue() + program.offset, np.array(highs.getSolution().col_value)
