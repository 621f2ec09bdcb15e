"""The one test of whether a bound proves a design, for the engine and for every solver."""

import math
from typing import Any

import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.model.problem import TwoStageProblem

_CLOSEST = 1e-7  # what a search takes a gap of 0 for, since the tolerance of its LPs allows no less
_TOLERANCE = 1e-6  # by which a search may miss its gap, for the same reason
_EXCESS = 1e-5  # by which a bound may pass a known cost: the loosest tolerance that solvers use by default
_ROUNDING = 1e-9  # share of the objective's terms that their sum may be off by, where they cancel


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if objective == 0:
        return 0.0 if abs(bound) < 1e-9 else None
    return abs(objective - bound) / abs(objective)


def cutoff(objective: float, gap: float, absolute_gap: float) -> float:
    """The bound that a search aims at, once it has a design of this cost. Without a design it is infinite."""
    if objective == math.inf:
        return objective
    return objective - max(max(gap, _CLOSEST) * abs(objective), absolute_gap)


def proves(objective: float | None, bound: float | None, gap: float, absolute_gap: float) -> bool:
    """Whether a bound on a minimisation is within either gap of a design's cost."""
    if objective is None or bound is None or objective == math.inf:
        return False
    return bound >= cutoff(objective, gap + _TOLERANCE, absolute_gap)


def bound_holds(
    bound: float, objective: float, scenario_costs: Floats | None = None, offset: float = 0.0
) -> bool:
    """Whether a bound is below a known cost, but for rounding in a sum of these terms."""
    size = abs(offset) + (0.0 if scenario_costs is None else float(abs(scenario_costs).mean()))
    return bound <= objective + _EXCESS * max(abs(objective), size) + 1e-12


def rounding_in(problem: TwoStageProblem, solution: Any) -> float:
    """How far rounding alone can move a `Solution`'s objective. Within this, an optimum of 0 counts as proved."""
    if solution is None or solution.first_stage is None or solution.objective is None:
        return 0.0
    first, costs = problem.first_stage, solution.scenario_costs
    size = abs(problem.offset) + np.abs(first.cost) @ np.abs(solution.first_stage) + abs(solution.objective)
    size += 0.0 if costs is None else problem.probabilities @ np.abs(costs)
    prices = np.abs(np.append(first.cost, problem.second_stage.typical_cost))
    return _ROUNDING * float(size or (prices[prices > 0].min() if prices.any() else 1.0))
