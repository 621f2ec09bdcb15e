"""Rows that are tied to their switches keep every design's cost, and tighten the relaxation."""

import itertools

import attrs
import numpy as np
import pytest

from hedgerow import FirstStage, Request, SecondStage, TwoStageProblem, Workspace
from hedgerow_plugins.solvers.benders.scenarios.strengthening import with_switched_rows
from hedgerow_plugins.solvers.benders.solver import CutSolver
from random_models import INF, commitment, optimum


def relaxed(problem):
    first = problem.first_stage
    return attrs.evolve(problem, first_stage=attrs.evolve(first, integer=first.integer & False))


def switched(seed):
    """Columns that two binaries switch on or off, under rows of any kind. Some of the data varies."""
    rng = np.random.default_rng(seed)
    first = FirstStage("abc", rng.normal(size=3), [0] * 3, [1, 1, 2], [True, True, False])
    gates = np.eye(3)[rng.integers(2, size=4)] * rng.choice([-5, -3, 4], (4, 1))
    mixing = rng.choice([-1, 0, 1, 2], (3, 4))
    own = rng.choice([0, 0, 0, 1, -2], (3, 3))
    signs = rng.choice([-2, 1], (4, 1))
    limits = np.maximum(gates.sum(axis=1), 0) + rng.integers(2, size=(2, 4))
    ends = np.where(signs.T > 0, -INF, limits * signs.T), np.where(signs.T > 0, limits * signs.T, INF)
    technology = [np.vstack([gates * signs, own])] * 2
    if seed % 2:
        technology[1] = technology[1] * rng.choice([1, 1, -1, 0], (7, 1))
    second = SecondStage(
        rng.normal(size=4),
        rng.choice([0, 0, -1], (2, 4)),
        [6] * 4,
        [False] * 4,
        technology,
        np.vstack([np.eye(4) * signs, mixing]),
        np.hstack([ends[0], rng.choice([-INF, -2, -4], (2, 3))]),
        np.hstack([ends[1], rng.choice([INF, 3, 4, 7], (2, 3))]),
    )
    return TwoStageProblem(first, second, [0.5, 0.5])


def test_every_design_keeps_its_cost():
    changed = [(old, new) for old in map(switched, range(60)) if (new := with_switched_rows(old)) is not old]
    assert len(changed) >= 15
    for (old, new), design in itertools.product(changed, itertools.product([0, 1], [0, 1], [0, 2])):
        assert optimum(new, design) == pytest.approx(optimum(old, design))


def test_a_unit_that_is_partly_on_gets_only_its_share_of_the_ramp():
    problem = commitment(0, 5)
    stronger = with_switched_rows(problem)
    assert 1.005 * optimum(relaxed(problem)) < optimum(relaxed(stronger)) <= optimum(problem) + 1e-6
    found = CutSolver().solve(problem, Request.whole(problem, relaxed=True, gap=1e-6), Workspace(problem))
    assert found.bound == pytest.approx(optimum(relaxed(stronger)), rel=1e-4)


@pytest.mark.parametrize("value", [0.5, 2.0])
def test_a_design_that_the_first_stage_does_not_allow_is_costed_on_the_rows_as_they_were(value):
    problem = commitment(1, 3, units=2)
    design = np.tile([0, value, 0, 0], 2)
    free = FirstStage(problem.first_stage.names, problem.first_stage.cost, design, design, [False] * 8)
    found = CutSolver().solve(problem, Request.whole(problem, lower=design, upper=design), Workspace(problem))
    assert found.objective == pytest.approx(optimum(attrs.evolve(problem, first_stage=free)))
