"""The compiled simplex method of the `capacity` solver's tree, against HiGHS."""

import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

from hedgerow_plugins.solvers.capacity import node_lp
from hedgerow_plugins.solvers.capacity.node_lp import NodeLp

WIDTH, CUTOFF = 12, 1e4


def rows_of(rng, count):
    """Mostly covering rows with few distinct numbers, so that many bases tie."""
    coefficients = rng.choice([0, 0, 1, 1, 2, -1], (count, WIDTH), p=[0.25, 0.25, 0.2, 0.15, 0.1, 0.05])
    return coefficients.astype(float), rng.integers(1, 7, count).astype(float)


def box_of(rng):
    lower = rng.integers(0, 3, WIDTH).astype(float)
    return lower, lower + rng.choice([0, 1, 5], WIDTH)


def optimum(cost, coefficients, rhs, lower, upper):
    found = linprog(cost, -coefficients, -rhs, bounds=np.column_stack([lower, upper]))
    return found.fun if found.success else None


@pytest.mark.parametrize("seed", range(4))
def test_any_earlier_basis_leads_to_the_optimum_of_any_box(seed):
    rng = np.random.default_rng(seed)
    cost, (coefficients, rhs) = rng.choice([-1.0, 0, 2, 2, 3, 7], WIDTH), rows_of(rng, 25)
    lp, starts, outcomes = NodeLp(cost), [None], set()
    lp.add(coefficients, rhs)
    for _ in range(40):
        lower, upper = box_of(rng)
        solved = lp.solve(lower, upper, CUTOFF, starts[rng.integers(len(starts))], 1000)
        starts.append(lp.warm_start())
        expected = optimum(cost, coefficients, rhs, lower, upper)
        outcomes.add(expected is None)
        if expected is None:
            assert solved.bound > CUTOFF
        else:
            assert solved.bound == pytest.approx(expected, abs=1e-5) == cost @ solved.point
            assert (coefficients @ solved.point >= rhs - 1e-6).all()
    assert outcomes == {True, False}


def test_a_solve_that_is_cut_short_still_gives_a_bound():
    rng = np.random.default_rng(0)
    cost, (coefficients, rhs), box = (
        1 + rng.random(WIDTH),
        rows_of(rng, 25),
        (np.zeros(WIDTH), np.full(WIDTH, 9.0)),
    )
    lp = NodeLp(cost)
    lp.add(coefficients, rhs)
    bounds = [lp.solve(*box, CUTOFF, None, 1).bound for _ in range(60)]
    assert bounds[0] < bounds[-1] - 1
    assert max(bounds) == pytest.approx(bounds[-1]) == optimum(cost, coefficients, rhs, *box)


def test_a_basis_takes_its_rows_to_another_worker_and_outlives_their_dropping(monkeypatch):
    monkeypatch.setattr(node_lp, "_MOST_ENTRIES", -100 * WIDTH)
    rng = np.random.default_rng(1)
    cost, (coefficients, rhs), box = (
        1 + rng.random(WIDTH),
        rows_of(rng, 25),
        (np.zeros(WIDTH), np.full(WIDTH, 9.0)),
    )
    first, second = NodeLp(cost), NodeLp(cost)
    first.add(coefficients, rhs)
    bound, start = first.solve(*box, CUTOFF, None, 1000).bound, first.warm_start()
    assert bound > 0
    assert second.solve(*box, CUTOFF, pickle.loads(pickle.dumps(start)), 0).bound == pytest.approx(bound)
    assert [first.solve(*box, CUTOFF, None, 0).bound for _ in range(5)] == pytest.approx([bound] * 5)
