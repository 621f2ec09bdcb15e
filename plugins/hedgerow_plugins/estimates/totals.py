"""A design's total in each scenario: its first-stage cost, and that scenario's recourse."""

from typing import NamedTuple

import attrs
import numpy as np

from hedgerow import Costing, Deadline, HedgerowError, Runner, Solution, Status, TwoStageProblem, Unmet
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.estimates.unmet import unmet_in, unmet_of


class Costed(NamedTuple):
    """A design's `totals` are in the problem's own sense, and NaN where it cannot serve a scenario."""

    totals: Floats
    unmet: Unmet | None


def totals_of(problem: TwoStageProblem, solution: Solution) -> Floats | None:
    """The totals of a solution that has a design and its scenario costs."""
    if solution.first_stage is None or solution.scenario_costs is None:
        return None
    return problem.first_stage_cost(solution.first_stage) + solution.scenario_costs


def with_scenario_costs(problem: TwoStageProblem, solution: Solution, costing: Costing) -> Solution:
    """A costed design with its scenario costs, which a solver need not give with the mean."""
    if solution.first_stage is None or solution.scenario_costs is not None:
        return solution
    totals = _objectives(costing.alone(design=solution.first_stage))
    return attrs.evolve(solution, scenario_costs=totals - problem.first_stage_cost(solution.first_stage))


def costed(runner: Runner, design: Floats) -> Costed:
    """A design on the runner's problem, however long that takes."""
    with runner.costing() as costing:
        found = costed_by(costing, runner.problem, design, None)
    if found is None:
        raise HedgerowError(f"{runner.problem.name}: not every scenario could be solved for this design")
    return found


def costed_by(
    costing: Costing, problem: TwoStageProblem, design: Floats, deadline: Deadline | None
) -> Costed | None:
    """None if some scenario was not solved."""
    whole = costing.cost(design, deadline)
    if (totals := totals_of(problem, whole)) is not None:
        return Costed(totals, unmet_of(problem, whole))
    if deadline and deadline.passed:
        return None
    each = costing.alone(design=design, deadline=deadline)
    if any(own.status is Status.NO_SOLUTION for own in each):
        return None
    return Costed(_objectives(each), _unmet_where_served(problem, each))


def _objectives(solutions: list[Solution]) -> Floats:
    return np.array([solution.objective for solution in solutions], dtype=np.float64)


def _unmet_where_served(problem: TwoStageProblem, each: list[Solution]) -> Unmet | None:
    weights = problem.probabilities * [own.recourse is not None for own in each]
    if not weights.any():
        return None
    weights /= weights.sum()
    recourse = sum(weight * own.recourse for weight, own in zip(weights, each, strict=True) if weight)
    return unmet_in(problem, np.asarray(recourse), weights)
