"""A request in the solver's terms."""

from typing import Self

import attrs
import numpy as np

from hedgerow import Request, Solution, Status, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depths
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation


@attrs.frozen(eq=False)
class Job:
    """A request with its bundles, their weights, and the cuts that are known for them.

    Unless the problem's numbers are `well_scaled`, what the scenario LPs say of a design is confirmed with care.
    """

    request: Request
    bundles: list[Bundle]
    weights: Floats
    cuts: Cuts
    well_scaled: bool

    def with_cuts(self, more: Cuts) -> Self:
        return attrs.evolve(self, cuts=Cuts.join(len(self.request.cost), [self.cuts, more]))

    def depths(self, problem: TwoStageProblem) -> Depths:
        return Depths.of(problem, self.request, self.bundles, self.well_scaled)

    def widest(self, problem: TwoStageProblem) -> Floats | None:
        """The first stage that is feasible if any is, where there is such a one."""
        upper = self.request.upper
        return upper if problem.structure.monotone and np.isfinite(upper).all() else None

    def total(self, problem: TwoStageProblem, point: Floats, found: Separation) -> float:
        """The request's objective at a point, with the costs that the scenarios gave there."""
        if not found.feasible:
            return np.inf
        means = [bundle.weights @ costs for bundle, costs in zip(self.bundles, found.costs, strict=True)]
        linear = float(problem.offset + self.request.cost @ point + self.weights @ means)
        return linear + self.proximal_term(point)

    def proximal_term(self, point: Floats) -> float:
        proximal = self.request.proximal
        return float(proximal.weight @ (point - proximal.center) ** 2 / 2) if proximal else 0.0

    def solution(self, problem: TwoStageProblem, point: Floats, found: Separation) -> Solution:
        """The answer for a fixed first stage."""
        by_position = np.zeros(problem.scenario_count)
        scenarios = np.concatenate([bundle.scenarios for bundle in self.bundles])
        by_position[scenarios] = np.concatenate(found.costs)
        costs = by_position[list(self.request.scenarios)]
        if not found.feasible:
            return Solution(Status.INFEASIBLE, scenario_costs=costs)
        total = self.total(problem, point, found)
        recourse = self.weights @ np.array(found.recourse) if found.recourse else None
        return Solution(Status.OPTIMAL, point, total, total, recourse, costs)


def is_enumerable(problem: TwoStageProblem, request: Request) -> bool:
    """Whether the first stage has only bounded integers, so that a tree can get through all designs."""
    return bool(problem.first_stage.integer.all() and np.isfinite(request.upper - request.lower).all())
