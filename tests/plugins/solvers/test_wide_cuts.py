"""The cut solver on first stages that are too wide for dense rows."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import hedgerow
from hedgerow import Request, Workspace
from hedgerow_plugins.solvers.benders.cuts import matrices
from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.solver import CutSolver
from random_models import assert_proved, production
from support import solve


def covering(width, whole):
    """Of any two neighbours one is chosen. The scenarios' needs touch only the first few."""
    rng, few = np.random.default_rng(0), 5
    neighbours = sparse.eye_array(width - 1, width) + sparse.eye_array(width - 1, width, k=1)
    rows = hedgerow.Rows(neighbours, np.ones(width - 1), np.full(width - 1, np.inf))
    zeros, ones = np.zeros(width), np.ones(width)
    first = hedgerow.FirstStage(range(width), rng.uniform(1, 2, width), zeros, ones, ones * whole, rows)
    endless, needs = np.full(few, np.inf), rng.random((4, few))
    technology, recourse = sparse.eye_array(few, width), np.eye(few)
    second = hedgerow.SecondStage(
        3 * ones[:few], zeros[:few], endless, zeros[:few], technology, recourse, needs, endless
    )
    return hedgerow.TwoStageProblem(first, second, [0.25] * 4)


@pytest.mark.parametrize("whole", [False, True])
def test_memory_follows_the_entries_of_a_wide_first_stage(whole):
    problem = covering(3000, whole)
    tracemalloc.start()
    found = CutSolver().attempt(Workspace(problem), Request.whole(problem, gap=0.01))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.status == "optimal"
    assert peak < 20e6  # the rows alone would take 72 MB as a dense array


@pytest.mark.parametrize(("complete", "whole"), [(True, False), (False, False), (False, True)])
def test_sparse_cuts_reach_the_optimum(complete, whole, monkeypatch):
    monkeypatch.setattr(matrices, "_NARROW", 0)
    problem = production(1, 40, complete=complete, whole=whole)
    assert_proved(problem, solve(problem, solver="cuts", gap=0), 0)


def test_sparse_cuts_come_back_from_a_checkpoint():
    problem = covering(300, True)
    pool, restored = CutPool(problem, 16, 64), CutPool(problem, 16, 64)
    bundles, _ = pool.bundler.bundles(Request.whole(problem))
    coefficients = sparse.random_array((3, 300), density=0.02, rng=0)
    pool.add(Cuts.of(coefficients, [1.0, 2.0, 3.0], bundles[1].number, optimality=True))
    restored.restore(pool.save(), cost_factor=2.0)
    assert np.array_equal(restored.cuts(bundles).coefficients.toarray(), 2 * coefficients.toarray())
