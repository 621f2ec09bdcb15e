import attrs
import numpy as np

from hedgerow import Job, Solution, Transform


@attrs.frozen
class Maximize(Transform):
    """Negates the objective of a maximisation, since strategies see only minimisations."""

    name = "maximize"
    scope = "costing"
    position = 110

    def apply(self, job: Job) -> Job:
        return attrs.evolve(job, problem=job.problem.as_minimization())

    def undo(self, solution: Solution, job: Job) -> Solution:
        costs = solution.scenario_costs
        return attrs.evolve(
            solution,
            objective=None if solution.objective is None else 0.0 - solution.objective,
            bound=None if solution.bound is None else 0.0 - solution.bound,
            # Infinity marks a scenario that is not served, in either sense.
            scenario_costs=None if costs is None else np.where(np.isposinf(costs), costs, 0.0 - costs),
        )
