"""The cost of a fixed first stage, scenario by scenario."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np
from scipy import sparse

from hedgerow import ImpliedBounds, Program, Request, Rows, Scenario, Solution, Status, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.backends.careful.model import CarefulModel
from hedgerow_plugins.solvers.backends.careful.scaling import sides_after
from hedgerow_plugins.solvers.backends.model import Answer, Limits, Model, Untrusted, round_integers

_INTEGRALITY = 1e-12  # of an LP's solution; anything more than rounding could hide a big M
# Fractional LPs in a row for each one that is then skipped; an LP takes a tenth of a MIP's time.
_PATIENCE = 10


def is_integral(problem: TwoStageProblem, first_stage: Floats) -> bool:
    return bool((first_stage == np.round(first_stage))[problem.first_stage.integer].all())


def implied_at(
    problem: TwoStageProblem, scenario: Scenario, first_stage: Floats
) -> list[tuple[ImpliedBounds, Floats, Floats]]:
    """The plain implied bounds and any joint ones, each with its limits and the values of its switches."""
    plain, joint = problem.structure.implied_bounds, problem.structure.joint_bounds
    kinds = [(plain, scenario.limits, first_stage)]
    return [*kinds, (joint.bounds, scenario.joint_limits, joint.gates @ first_stage)] if joint else kinds


def column_limits(problem: TwoStageProblem, scenario: Scenario, first_stage: Floats) -> Floats:
    """Upper bounds of the recourse. With the first stage given, the implied bounds need no rows."""
    upper = scenario.upper.copy()
    for bounds, limits, switches in implied_at(problem, scenario, first_stage):
        upper[bounds.columns] = np.minimum(upper[bounds.columns], limits * switches[bounds.switches])
    return upper


def recourse_program(problem: TwoStageProblem, scenario: Scenario) -> Program:
    rows = Rows(scenario.recourse, scenario.row_lower, scenario.row_upper)
    no_rows = Rows(sparse.csr_array((0, len(scenario.cost))), (), ())
    integer = problem.second_stage.integer
    return Program(scenario.cost, scenario.lower, scenario.upper, integer, rows, no_rows, 0.0)


def _breaks(activity: Floats, lower: Floats, upper: Floats) -> bool:
    """Whether a row is violated by more than any usual tolerance explains. Some presolvers round off far more."""
    return bool((np.maximum(lower - activity, activity - upper) > 1e-5 + 1e-6 * np.abs(activity)).any())


class Costing:
    """Costs designs. One model serves all scenarios that share a matrix, each solve starting from the last basis."""

    def __init__(self, build: Callable[[Program], Model], well_scaled: bool) -> None:
        self._build, self._well_scaled = build, well_scaled
        self._model: Model | None = None
        self._failures = self._wait = 0

    def solve(self, problem: TwoStageProblem, request: Request) -> Solution:
        """The cost of a fixed first stage. It is only `feasible` if some scenario's search ended early."""
        first_stage, limits = request.lower, Limits(request.begin(), relaxed=request.relaxed)
        costs, mean = np.full(len(request.scenarios), np.nan), np.zeros(len(problem.second_stage.integer))
        unbounded, status = False, Status.OPTIMAL
        for index, position in enumerate(request.scenarios):
            scenario = problem.scenario(position)
            answer = self.answer(problem, position, first_stage, limits)
            if answer.status is Status.UNBOUNDED:
                unbounded |= request.weights[index] > 0
                costs[index] = 0.0
            elif answer.values is not None:
                costs[index] = scenario.cost @ answer.values + scenario.offset
                mean += request.weights[index] * answer.values
                status = status if answer.status is Status.OPTIMAL else Status.FEASIBLE
            elif answer.status is Status.INFEASIBLE:
                costs[index] = np.inf
                return Solution(Status.INFEASIBLE, scenario_costs=costs)
            else:
                return Solution(Status.NO_SOLUTION, note=answer.note)
        if unbounded:
            return Solution(Status.UNBOUNDED)
        objective = float(problem.offset + request.cost @ first_stage + request.weights @ costs)
        if status is Status.FEASIBLE:
            return Solution(status, first_stage, objective, recourse=mean)
        return Solution(status, first_stage, objective, objective, mean, costs)

    def answer(self, problem: TwoStageProblem, position: int, first_stage: Floats, limits: Limits) -> Answer:
        """One scenario's best recourse."""
        scenario = problem.scenario(position)
        sides = sides_after(scenario.row_lower, scenario.row_upper, scenario.technology @ first_stage)
        upper = column_limits(problem, scenario, first_stage)
        if (sides[0] > sides[1]).any() or (scenario.lower > upper).any():
            return Answer(Status.INFEASIBLE)
        if not self._well_scaled:
            # A first stage that a solver found meets a row only to its last digits, which a steep price or a
            # strict tolerance would hold against it.
            continuous = np.where(problem.first_stage.integer, 0, np.abs(first_stage))
            slack = 1e-12 * (abs(scenario.technology) @ continuous)
            for side in sides:
                side[np.abs(side) <= slack] = 0.0
        try:
            if self._model is None or len(problem.second_stage.recourse) > 1:
                program = recourse_program(problem, scenario)
                build = self._build if self._well_scaled else partial(CarefulModel, self._build)
                self._model = build(program)
            self._model.change_costs(scenario.cost)
            self._model.change_bounds(scenario.lower, upper)
            self._model.change_row_bounds(*sides)
            answer = self._integral_relaxation(self._model, limits) or self._model.solve(limits)
            values = answer.values
            if self._well_scaled and values is not None and _breaks(scenario.recourse @ values, *sides):
                raise Untrusted("its recourse breaks a row")
            return answer
        except Untrusted:
            if not self._well_scaled:
                raise
            self._well_scaled, self._model = False, None
            return self.answer(problem, position, first_stage, limits)

    def _integral_relaxation(self, model: Model, limits: Limits) -> Answer | None:
        """The LP's answer, if that settles the MIP. While it does not, it is tried ever more seldom."""
        if limits.relaxed or not self._well_scaled or not model.integer.any():
            return None
        self._wait -= 1
        if self._wait > 0:
            return None
        answer = model.solve(attrs.evolve(limits, relaxed=True))
        if answer.status is Status.OPTIMAL and answer.values is not None:
            values = round_integers(answer.values, model.integer)
            if np.abs(values - answer.values).max() <= _INTEGRALITY:
                self._failures = 0
                return attrs.evolve(answer, values=values)
        self._failures += 1
        self._wait = self._failures // _PATIENCE
        return None
