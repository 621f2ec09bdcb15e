"""Scenario LPs whose bounds are written as rows, in any units, with the odd tiny coefficient."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import Deadline, Request
from hedgerow_plugins.solvers.benders import search
from hedgerow_plugins.solvers.benders.scenarios import lps, reduced_lp
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundler
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.transforms.row_bounds import with_row_bounds
from random_models import INF, assert_proved, expansion, optimum
from support import DATA, needs_data, solve

pytestmark = pytest.mark.usefixtures("no_hand_over")


def with_second(problem, **changes):
    return attrs.evolve(problem, second_stage=attrs.evolve(problem.second_stage, **changes))


def without_limits(problem):
    rows = attrs.evolve(problem.first_stage.rows, upper=[INF] * 6)
    return attrs.evolve(problem, first_stage=attrs.evolve(problem.first_stage, rows=rows))


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("shedding", [True, False])
def test_cuts_are_exact_at_their_point_and_hold_at_all_others(shedding, batched, monkeypatch):
    monkeypatch.setattr(lps, "_MOST_MODELS", 0 if batched else 256)
    problem = expansion(1, 40, shedding=shedding, fuel_varies=not batched)
    free = attrs.evolve(problem.first_stage, cost=[0] * 3, rows=hedgerow.Rows(np.zeros((0, 3)), (), ()))
    problem, scenarios = attrs.evolve(problem, first_stage=free), lps.ScenarioLps(problem, True)
    bundles, _ = Bundler(problem, 1, 1).bundles(Request.whole(problem))
    points = np.array([[0, 0, 0], [30, 14, 0], [9, -1, 4], [60, 9, 30], [0, 15, 2], [20, 5, 5.0]])
    costs = np.array([optimum(problem, point) for point in points])
    assert 0 < np.isinf(costs).sum() < 5
    for point, cost in zip(points, costs, strict=True):
        cut = scenarios.separate(point, bundles, Depth.SCENARIOS, Deadline()).cuts
        promised = cut.rhs - points @ cut.coefficients[0]
        if cost < INF:
            assert cut.rhs - cut.coefficients @ point == pytest.approx(cost)
            assert (promised <= costs + 1e-6).all()
        else:
            assert not cut.optimality[0] and cut.rhs > cut.coefficients @ point
            assert (promised[costs < INF] <= 1e-6).all()


def test_rows_on_one_column_never_reach_highs(monkeypatch):
    heights, original = set(), reduced_lp.add_rows
    monkeypatch.setattr(
        reduced_lp, "add_rows", lambda highs, rows: heights.add(len(rows.lower)) or original(highs, rows)
    )
    problem = expansion(0, 12)
    assert_proved(problem, solve(problem, solver="cuts", gap=1e-5), 1e-5)
    assert heights == {6}


@pytest.mark.parametrize(("count", "shedding"), [(3, True), (24, True), (24, False), (90, True)])
def test_large_scenarios_begin_with_a_few_and_have_a_bound_after_one_round(count, shedding, monkeypatch):
    monkeypatch.setattr(search, "_LARGE_SCENARIO", 0)
    rounds, bounded, original = [], [], search.Search._ask

    def ask(self, job, point, depth):
        rounds.append(len(job.request.scenarios))
        return original(self, job, point, depth)

    monkeypatch.setattr(search.Search, "_ask", ask)
    monkeypatch.setattr(search.Search, "_from_the_mean", None)
    problem = without_limits(expansion(2, count, shedding=shedding))
    result = solve(problem, solver={"name": "cuts", "bundles": count}, gap=1e-4, progress=bounded.append)
    assert_proved(problem, result, 1e-4)
    assert rounds[0] == (3 if count == 3 else 2)
    if shedding:
        assert len({step.objective for step in bounded if step.bound is None} - {None}) <= 1


@pytest.mark.parametrize("unit", [1e4, 1e7])
def test_capacities_in_watts_give_no_false_bound(unit):
    """Their costs were once below the master's tolerance, so that it saw no gain in building."""
    problem = without_limits(expansion(3, 12))
    first, second = problem.first_stage, problem.second_stage
    best = optimum(problem)
    in_watts = with_second(
        attrs.evolve(problem, first_stage=attrs.evolve(first, cost=first.cost / unit)),
        cost=second.cost / unit,
        row_lower=second.row_lower * unit,
        row_upper=second.row_upper * unit,
    )
    result = solve(in_watts, solver="cuts", gap=1e-4, start=dict.fromkeys(first.names, 0))
    assert result.status == "optimal"
    assert result.bound <= best * (1 + 1e-6) <= result.objective * (1 + 2e-6)


@pytest.mark.parametrize("size", [1e-8, 1e-11])
@pytest.mark.parametrize("where", ["technology", "recourse"])
def test_one_tiny_coefficient_leaves_the_cuts_at_work(where, size):
    problem = expansion(4, 12)
    matrices = [matrix.tolil() for matrix in getattr(problem.second_stage, where)]
    matrices[0][(7, 0) if where == "technology" else (2, 7)] = -size
    problem = with_second(problem, **{where: matrices})
    assert_proved(problem, solve(problem, solver="cuts", gap=1e-4), 1e-4)


def test_first_stage_rows_on_one_variable_become_bounds():
    first = with_row_bounds(expansion(0, 3)).first_stage
    assert (first.lower.tolist(), first.upper.tolist(), len(first.rows.lower)) == ([0] * 3, [200, 15, 45], 0)


@pytest.mark.parametrize("sides", [(3.0, 2.0), (0.2, 0.8), (0.0, 2 - 5e-7)])
def test_rows_that_no_bound_can_stand_for_stay_rows(sides):
    problem = expansion(0, 3)
    rows = hedgerow.Rows(np.eye(3)[[0, 0]], [sides[0], -INF], [INF, sides[1]])
    first = attrs.evolve(problem.first_stage, rows=rows, integer=[True] * 3)
    problem = attrs.evolve(problem, first_stage=first)
    assert with_row_bounds(problem) is problem


@needs_data
def test_a_public_capacity_expansion():
    result = solve(hedgerow.read(DATA / "energy/one-node-10"), gap=1e-3)
    assert result.status == "optimal"
    assert result.bound <= 6.5357900e9 and result.objective >= 6.5357899e9
