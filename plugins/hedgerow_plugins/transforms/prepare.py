"""The one treatment that odd but legal models get, before any solver sees them."""

from collections.abc import Callable
from typing import TypeVar

import attrs
import numpy as np

from hedgerow import (
    FirstStage,
    InputError,
    Job,
    Outcome,
    Scenario,
    Solution,
    Status,
    Transform,
    TwoStageProblem,
)
from hedgerow_plugins.arrays import Bools, Floats
from hedgerow_plugins.formats.sharded import ShardedProblem

T = TypeVar("T")

_WHOLE = 1e-9  # a bound this near a whole number is that number
_ROUNDING = 1e-9  # share of their size by which two sides may cross, as 0.1 + 0.2 and 0.3 do


@attrs.frozen
class Prepare(Transform):
    """Puts an odd but legal model into the form that solvers agree on, and refuses one that contradicts itself."""

    name = "prepare"
    scope = "costing"
    position = 120

    def apply(self, job: Job) -> Job:
        problem = job.problem
        roomy = problem.structure.formulation.widened(problem, problem.first_stage.lower)
        return attrs.evolve(job, problem=prepared(roomy))

    def solve(self, job: Job, inner: Callable[[Job], Outcome]) -> Outcome:
        def unless_contradictory(changed: Job) -> Outcome:
            if cause := contradiction(changed.problem):
                return Outcome(changed.problem, Solution(Status.INFEASIBLE), "infeasible", cause)
            return inner(changed)

        return Transform.solve(self, job, unless_contradictory)


def prepared(problem: TwoStageProblem) -> TwoStageProblem:
    """The same minimisation in the form that solvers agree on; the very same object if it has that form.

    Integers get whole bounds, sides that cross by rounding alone are made equal, a row of fixed variables
    that holds is freed, and a scenario of probability 0 loses costs that have no lower limit.
    """
    first, second = problem.first_stage, problem.second_stage
    lower, upper = _bounds(first.lower, first.upper, first.integer)
    row_lower, row_upper = _freed_rows(attrs.evolve(first, lower=lower, upper=upper))
    rows = _changed(first.rows, lower=row_lower, upper=row_upper)
    first = _changed(first, lower=lower, upper=upper, rows=rows)
    if isinstance(problem, ShardedProblem):
        return _changed(problem, first_stage=first).with_shards(_prepared_shard)
    lower, upper = _bounds(second.lower, second.upper, second.integer)
    second = _changed(second, lower=lower, upper=upper, cost=_costs(problem))
    if _crossed(*second.extreme_sides()).any():
        second = _changed(second, row_lower=_uncrossed(second.row_lower, second.row_upper)[0])
    return _changed(problem, first_stage=first, second_stage=second)


def _prepared_shard(shard: TwoStageProblem) -> TwoStageProblem:
    shard = prepared(shard)
    if cause := contradiction(shard):
        raise InputError(f"the problem is infeasible: {cause}")
    return shard


def contradiction(problem: TwoStageProblem) -> str | None:
    """Why a prepared problem is infeasible on its face, if it is."""
    first, second = problem.first_stage, problem.second_stage
    for column in np.flatnonzero(_crossed(first.lower, first.upper)):
        kind = "whole number" if first.integer[column] else "value"
        return f"no {kind} is within the bounds of '{first.names[column]}'"
    for row in np.flatnonzero(_crossed(first.rows.lower, first.rows.upper)):
        return f"first-stage row {row + 1} has its lower side above its upper side"
    for row in np.flatnonzero(
        _fixed_rows(first) & (np.isfinite(first.rows.lower) | np.isfinite(first.rows.upper))
    ):
        return f"first-stage row {row + 1} has only fixed variables, and they break it"
    if isinstance(problem, ShardedProblem):
        return None
    for scenario, column in np.argwhere(_crossed(second.lower, second.upper)):
        kind = "whole number" if second.integer[column] else "value"
        name = problem.scenario_names[scenario]
        return f"in scenario '{name}', no {kind} is within the bounds of '{second.name_of(column)}'"
    if not _crossed(*second.extreme_sides()).any():
        return None
    for scenario, row in np.argwhere(_crossed(second.row_lower, second.row_upper)):
        name = problem.scenario_names[scenario]
        return f"in scenario '{name}', row {row + 1} has its lower side above its upper side"
    return None


def _changed(original: T, **values: object) -> T:
    new = {name: value for name, value in values.items() if value is not getattr(original, name)}
    return attrs.evolve(original, **new) if new else original  # type: ignore[misc]


def _crossed(lower: Floats, upper: Floats) -> Bools:
    return np.asarray((lower > upper) | np.isposinf(lower) | np.isneginf(upper))


def _uncrossed(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    if not (crossed := lower > upper).any():
        return lower, upper
    with np.errstate(invalid="ignore"):
        barely = crossed & (lower - upper <= _ROUNDING * np.abs(upper)) & np.isfinite(upper)
    return np.where(barely, upper, lower), upper


def _bounds(lower: Floats, upper: Floats, integer: Bools) -> tuple[Floats, Floats]:
    if integer.any():
        raised = np.where(integer, np.ceil(lower - _WHOLE), lower) + 0.0
        lowered = np.where(integer, np.floor(upper + _WHOLE), upper) + 0.0
        lower = lower if np.array_equal(raised, lower) else raised
        upper = upper if np.array_equal(lowered, upper) else lowered
    return _uncrossed(lower, upper)


def _fixed_rows(first: FirstStage) -> Bools:
    return np.asarray(abs(first.rows.matrix) @ (first.lower != first.upper) == 0)


def _freed_rows(first: FirstStage) -> tuple[Floats, Floats]:
    lower, upper = _uncrossed(first.rows.lower, first.rows.upper)
    values = np.where((first.lower == first.upper) & np.isfinite(first.lower), first.lower, 0.0)
    holds = _fixed_rows(first) & first.rows.held(values, first.integer)
    if not holds.any():
        return lower, upper
    return np.where(holds, -np.inf, lower), np.where(holds, np.inf, upper)


def _costs(problem: TwoStageProblem) -> Floats:
    """The recourse costs, with none for a scenario of probability 0 that would make its group look unbounded."""
    costs = problem.second_stage.cost
    idle = np.flatnonzero(problem.probabilities == 0).tolist()
    # An unbounded one among scenarios that differ only in finite sides means that all are, and the problem.
    if not idle or _same_directions(problem):
        return costs
    unbounded = [position for position in idle if _falls_without_limit(problem.scenario(position))]
    if not unbounded:
        return costs
    costs = np.broadcast_to(costs, (problem.scenario_count, costs.shape[1])).copy()
    costs[unbounded] = 0
    return costs


def _same_directions(problem: TwoStageProblem) -> bool:
    second = problem.second_stage
    limits = (np.isfinite(each) for each in (second.lower, second.upper, *second.extreme_sides()))
    return len(second.cost) == len(second.recourse) == 1 and all((each == each[0]).all() for each in limits)


def _falls_without_limit(scenario: Scenario) -> bool:
    from scipy.optimize import Bounds, LinearConstraint, milp

    lower, upper = np.where(np.isinf(scenario.lower), -1.0, 0.0), np.where(np.isinf(scenario.upper), 1.0, 0.0)
    if not (np.minimum(scenario.cost * lower, scenario.cost * upper) < 0).any():
        return False
    sides = (np.where(np.isinf(side), side, 0.0) for side in (scenario.row_lower, scenario.row_upper))
    ray = milp(
        scenario.cost, bounds=Bounds(lower, upper), constraints=LinearConstraint(scenario.recourse, *sides)
    )
    return bool(ray.success and ray.fun < -1e-9 * np.abs(scenario.cost * ray.x).sum())
