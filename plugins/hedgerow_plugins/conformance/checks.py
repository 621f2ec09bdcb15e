"""The properties of the light interfaces. Each is named for what it checks, and draws its own data."""

import copy
import pickle
from collections.abc import Callable
from typing import Any

import attrs
import cloudpickle
import numpy as np
from hypothesis import strategies as st

from hedgerow import (
    FixingRule,
    Grouper,
    Iteration,
    Penalties,
    PenaltyUpdate,
    Plugin,
    Request,
    ScenarioStatistic,
    Solution,
    State,
    Status,
    StoppingRule,
    TwoStageProblem,
)
from hedgerow.testing import checked
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.conformance.reference import reference_solution
from hedgerow_plugins.conformance.strategies import histories, iterations, problems, scenario_sets

Draw = Callable[[st.SearchStrategy[Any]], Any]


def reaches_workers(plugin: Plugin, draw: Draw) -> None:
    assert pickle.loads(cloudpickle.dumps(plugin)).name == plugin.name


def _vectors(statistic: ScenarioStatistic, problem: TwoStageProblem, unsolved: bool = False) -> Floats:
    def solve_alone() -> list[Solution]:
        each = [Request.whole(problem, scenarios=[s], weights=[1.0]) for s in range(problem.scenario_count)]
        solutions = [reference_solution(problem, request) for request in each]
        return [Solution(Status.NO_SOLUTION), *solutions[1:]] if unsolved else solutions

    return checked.vectors(statistic, problem, solve_alone)


def gives_a_finite_vector_per_scenario(statistic: ScenarioStatistic, draw: Draw) -> None:
    """Also when a scenario was not solved in time."""
    _vectors(statistic, draw(problems()), draw(st.booleans()))


def gives_the_same_vectors_again(statistic: ScenarioStatistic, draw: Draw) -> None:
    problem = draw(problems())
    assert np.array_equal(_vectors(statistic, problem), _vectors(statistic, problem)), "two calls differ"


def covers_every_scenario(grouper: Grouper, draw: Draw) -> None:
    """With no empty group; `Grouping` itself refuses anything else."""
    vectors, probabilities = draw(scenario_sets())
    checked.grouping(grouper, vectors, probabilities, 0)


def gives_the_same_groups_for_a_seed(grouper: Grouper, draw: Draw) -> None:
    (vectors, probabilities), seed = draw(scenario_sets()), draw(st.integers(0, 99))
    once, again = (checked.grouping(grouper, vectors, probabilities, seed) for _ in range(2))
    assert once.groups == again.groups, "two calls differ"


def leaves_its_inputs_untouched(grouper: Grouper, draw: Draw) -> None:
    given = draw(scenario_sets())
    vectors, probabilities = (np.array(values) for values in given)
    grouper.group(vectors, probabilities, np.random.default_rng(0))
    assert np.array_equal(vectors, given[0]) and np.array_equal(probabilities, given[1]), "it changed them"


def regroups_validly(grouper: Grouper, draw: Draw) -> None:
    vectors, probabilities = draw(scenario_sets())
    state: State = {}
    for iteration in draw(iterations(probabilities, 3)):
        state = checked.regrouping(grouper, vectors, iteration, state)[1]


def _updates(penalty: PenaltyUpdate, problem: TwoStageProblem, steps: list[Iteration]) -> list[Penalties]:
    updates: list[Penalties] = []
    for iteration in steps:
        updates.append(checked.penalties(penalty, problem, iteration, updates[-1].state if updates else {}))
    return updates


def gives_valid_objectives(penalty: PenaltyUpdate, draw: Draw) -> None:
    """Finite costs per group, bound costs that average to the original, and a state of plain arrays."""
    problem = draw(problems())
    _updates(penalty, problem, draw(iterations(problem.probabilities, len(problem.first_stage.names))))


def remembers_only_through_its_state(penalty: PenaltyUpdate, draw: Draw) -> None:
    problem = draw(problems())
    steps = draw(iterations(problem.probabilities, len(problem.first_stage.names)))
    once, again = (_updates(penalty, problem, steps)[-1] for _ in range(2))
    assert np.array_equal(once.costs, again.costs), "the same iterations gave other costs"


def _fixings(rule: FixingRule, problem: TwoStageProblem, steps: list[Iteration]) -> Floats:
    fixed = np.full(len(problem.first_stage.names), np.nan)
    state: State = {}
    for iteration in steps:
        fixed, state = checked.fixings(rule, problem, iteration, fixed, state)
    return fixed


def fixes_at_allowed_values(rule: FixingRule, draw: Draw) -> None:
    """Within the bounds and whole for an integer, with a state of plain arrays; and the same ones again."""
    problem, late = draw(problems()), draw(st.integers(0, 30))
    steps = draw(iterations(problem.probabilities, len(problem.first_stage.names)))
    steps = [attrs.evolve(step, number=step.number + late, steady=step.steady * (1 + late)) for step in steps]
    once, again = (_fixings(rule, problem, steps) for _ in range(2))
    assert np.array_equal(once, again, equal_nan=True), "the same iterations gave other values"


def gives_a_reason_or_none(rule: StoppingRule, draw: Draw) -> None:
    checked.stop_reason([rule], draw(histories()))


def decides_by_the_history_alone(rule: StoppingRule, draw: Draw) -> None:
    history, rule = draw(histories()), copy.deepcopy(rule)
    assert len({rule.check(history) for _ in range(200)}) == 1, "the same history gave another answer"
