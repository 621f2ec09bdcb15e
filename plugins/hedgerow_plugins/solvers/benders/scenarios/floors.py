"""A floor under each bundle's cost, so that the master has a bound before its cuts surround the optimum."""

from collections.abc import Sequence

import numpy as np

from hedgerow import SecondStage, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.derived.singleton_rows import SingletonRows
from hedgerow_plugins.solvers.benders.cuts import matrices
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle


def floors_of(problem: TwoStageProblem, bundles: Sequence[Bundle]) -> Cuts:
    """Cuts that hold each bundle at or above its least cost; none for a bundle where that is infinite."""
    least = least_costs(problem)
    finite = [own for own in bundles if np.isfinite(least[own.scenarios]).all()]
    return Cuts(
        np.array([own.number for own in finite], dtype=np.int64),
        np.ones(len(finite), dtype=bool),
        matrices.zeros(len(finite), len(problem.first_stage.names)),
        np.array([own.weights @ least[own.scenarios] for own in finite]),
    )


def least_costs(problem: TwoStageProblem) -> Floats:
    """What each scenario costs with every recourse variable at its cheaper bound."""
    second = problem.second_stage
    lower, upper = _loosest_bounds(second)
    cheaper = np.where(second.cost > 0, lower, np.where(second.cost < 0, upper, 0.0))
    return np.broadcast_to(np.vecdot(second.cost, cheaper) + second.offset[:, 0], problem.scenario_count)


def _loosest_bounds(second: SecondStage) -> tuple[Floats, Floats]:
    """Bounds that hold in all scenarios: the columns' own, and singleton rows with no first-stage term."""
    lower, upper = second.lower.min(axis=0), second.upper.max(axis=0)
    if len(second.recourse) > 1:
        return lower, upper
    linked = np.any([np.diff(matrix.indptr) > 0 for matrix in second.technology], axis=0)
    sides = second.row_lower.min(axis=0), second.row_upper.max(axis=0)
    bounds = SingletonRows(second.recourse[0], spared=linked).bounds(lower, upper, *sides)
    return bounds.lower, bounds.upper
