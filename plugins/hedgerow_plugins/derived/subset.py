"""A problem on some of its scenarios, on their mean, or with further ones."""

import attrs
import numpy as np

from hedgerow import Sample, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.derived.structure import averaged, carried_over


def subset(problem: TwoStageProblem, positions: Ints) -> TwoStageProblem:
    """The problem on the scenarios at these positions. Their probabilities are rescaled, and must not all be 0."""
    probabilities = problem.probabilities[positions] / problem.probabilities[positions].sum()
    names = [problem.scenario_names[position] for position in positions]
    own: TwoStageProblem | None = problem.structure.formulation.subset(problem, positions)
    if own:
        return attrs.evolve(
            own, probabilities=probabilities, scenario_names=names, offset=problem.offset, name=problem.name
        )
    return attrs.evolve(
        problem,
        second_stage=problem.second_stage.picked(positions),
        probabilities=probabilities,
        scenario_names=names,
        structure=carried_over(problem.structure, scenarios=positions),
    )


def mean_problem(problem: TwoStageProblem) -> TwoStageProblem:
    """The problem with the mean scenario alone."""
    own: TwoStageProblem | None = problem.structure.formulation.mean(problem)
    return own or TwoStageProblem(
        problem.first_stage,
        problem.second_stage.mean(np.arange(problem.scenario_count), problem.probabilities),
        [1.0],
        maximize=problem.maximize,
        offset=problem.offset,
        structure=averaged(problem.structure, problem.probabilities),
    )


def with_added(problem: TwoStageProblem, sample: Sample, points: Floats) -> TwoStageProblem:
    """With the scenarios at further points, which must be served but have no weight in the cost."""
    return attrs.evolve(
        sample.on(np.vstack([sample.points, points]), problem),
        probabilities=np.pad(problem.probabilities, (0, len(points))),
        scenario_names=[*problem.scenario_names, *(f"added {number + 1}" for number in range(len(points)))],
    )
