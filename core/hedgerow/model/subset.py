"""A problem on some of its scenarios, or on their mean."""

from typing import Any

import attrs
import numpy as np

from hedgerow.base.arrays import Floats, Ints
from hedgerow.model.problem import BY_SCENARIO, TwoStageProblem
from hedgerow.model.structure import Domain, Formulation, ImpliedBounds, Structure


def subset(problem: TwoStageProblem, positions: Ints) -> TwoStageProblem:
    """Their probabilities are rescaled, and must not all be 0."""
    structure, chances = (
        problem.structure,
        problem.probabilities[positions] / problem.probabilities[positions].sum(),
    )
    names = [problem.scenario_names[position] for position in positions]
    own: TwoStageProblem | None = structure.formulation.subset(problem, positions)
    if own:
        return attrs.evolve(
            own, probabilities=chances, scenario_names=names, offset=problem.offset, name=problem.name
        )

    def pick(each: Any) -> Any:
        if len(each) == 1:
            return each
        return [each[position] for position in positions] if isinstance(each, tuple) else each[positions]

    def picked(bounds: ImpliedBounds) -> ImpliedBounds:
        return attrs.evolve(bounds, limits=pick(bounds.limits), caps=pick(bounds.caps))

    second, joint, valid_rows = problem.second_stage, structure.joint_bounds, structure.valid_rows
    return attrs.evolve(
        problem,
        second_stage=attrs.evolve(second, **{name: pick(getattr(second, name)) for name in BY_SCENARIO}),
        probabilities=chances,
        scenario_names=names,
        structure=attrs.evolve(
            structure,
            implied_bounds=picked(structure.implied_bounds),
            joint_bounds=joint and attrs.evolve(joint, bounds=picked(joint.bounds)),
            features={name: pick(table) for name, table in structure.features.items()},
            valid_rows=valid_rows and (lambda chosen: valid_rows(positions[chosen])),
            domain=_Renumbered(structure.domain, positions),
            formulation=Formulation(),
            sample=None,
            chronology=(),
        ),
    )


def mean_problem(problem: TwoStageProblem) -> TwoStageProblem:
    """The problem with the mean scenario alone."""
    structure, chances = problem.structure, problem.probabilities
    own: TwoStageProblem | None = structure.formulation.mean(problem)
    features = {name: (chances @ table)[None] for name, table in structure.features.items()}
    return own or TwoStageProblem(
        problem.first_stage,
        problem.second_stage.mean(np.arange(len(chances)), chances),
        [1.0],
        maximize=problem.maximize,
        offset=problem.offset,
        structure=Structure(monotone=structure.monotone, features=features, sums=structure.sums),
    )


class _Renumbered(Domain):
    """Speaks for the whole problem's domain, in a run."""

    def __init__(self, whole: Domain, positions: Ints) -> None:
        self._whole, self._positions = whole, positions
        self.first_stage_cost, self.recourse_cost = whole.first_stage_cost, whole.recourse_cost
        self.chosen, self.restriction = whole.chosen, whole.restriction

    def describe(self) -> dict[str, Any]:
        return self._whole.describe()

    def apportion(self, first_stage: Floats, sums: dict[str, Floats]) -> dict[str, Floats]:
        return self._whole.apportion(first_stage, sums)

    def shortfall(self, scenario: int, first_stage: Floats) -> dict[str, float]:
        return self._whole.shortfall(int(self._positions[scenario]), first_stage)

    def unmet(self, scenario: int, recourse: Floats) -> dict[str, float]:
        return self._whole.unmet(int(self._positions[scenario]), recourse)

    def usage(self, scenario: int, first_stage: Floats, recourse: Floats) -> dict[str, Floats]:
        return self._whole.usage(int(self._positions[scenario]), first_stage, recourse)

    def reductions(self, first_stage: Floats) -> dict[int, list[Floats]] | None:
        return self._whole.reductions(first_stage)

    def baselines(self) -> dict[str, Floats]:
        return self._whole.baselines()

    def conflict(self, scenario: int, first_stage: Floats | None) -> list[str]:
        return self._whole.conflict(int(self._positions[scenario]), first_stage)
