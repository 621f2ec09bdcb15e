from collections.abc import Callable, Sequence

import attrs

from hedgerow import InputError, ScenarioStatistic, Solution, TwoStageProblem
from hedgerow_plugins.arrays import Floats


@attrs.frozen
class Demand(ScenarioStatistic):
    """The demand of each commodity."""

    name = "demand"

    def compute(self, problem: TwoStageProblem, solve_alone: Callable[[], Sequence[Solution]]) -> Floats:
        if self.name not in problem.structure.features:
            raise InputError("statistic 'demand' needs a model that declares demands; 'data' suits any model")
        return problem.structure.features[self.name]
