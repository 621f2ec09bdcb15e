"""The solver for wide first stages, against the extensive form."""

import attrs
import numpy as np
import pytest

import hedgerow
from hard_numbers import judge
from hedgerow import Request
from hedgerow_plugins.solvers import sizes
from hedgerow_plugins.solvers.aggregation import search
from hedgerow_plugins.solvers.aggregation.master import Aggregated
from hedgerow_plugins.solvers.aggregation.partition import Partition
from hedgerow_plugins.solvers.backends.highs_model import HighsModel
from hedgerow_plugins.solvers.backends.model import Limits
from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
from random_models import assert_proved, commitment, optimum, production
from support import solve


def with_offsets(problem):
    offsets = np.arange(problem.scenario_count)[:, None] * 3.0
    return attrs.evolve(problem, offset=-7.0, second_stage=attrs.evolve(problem.second_stage, offset=offsets))


@pytest.mark.parametrize("bundles", [3, 50])
def test_each_split_raises_the_masters_bound_until_it_is_the_optimum(bundles):
    problem = with_offsets(commitment(0, 9))
    partition, known, bounds = Partition.whole(9), CutPool(problem, bundles, bundles), []
    while True:
        master = Aggregated.of(partition, Request.whole(problem), known, well_scaled=True)
        bounds.append(HighsModel(master.program(problem)).solve(Limits(hedgerow.Deadline())).objective)
        if len(partition.groups) == 9:
            break
        partition = partition.with_worst_alone(-np.arange(9.0), 1).halved(
            1, problem.second_stage.upper[:, -8:-4]
        )
    assert bounds[0] < 0.99 * bounds[-1] and (np.diff(bounds) >= -1e-6).all()
    assert bounds[-1] == pytest.approx(optimum(problem))


@pytest.mark.parametrize("shedding", [60.0, 0.0])
@pytest.mark.parametrize(("seed", "bundles"), [(0, 50), (1, 50), (2, 4)])
def test_it_proves_a_commitment(seed, bundles, shedding, no_hand_over):
    problem = with_offsets(commitment(seed, 30, shedding=shedding))
    result = solve(problem, solver={"name": "aggregate", "bundles": bundles}, gap=0.002)
    assert_proved(problem, result, 0.002)


@pytest.mark.parametrize("seed", range(3))
def test_a_steep_price_leaves_no_big_m_in_the_master(seed, monkeypatch, no_hand_over):
    """Rounding in a strengthened side once upset the scaling, so that every switch passed for one."""
    monkeypatch.setattr("hedgerow_plugins.solvers.backends.careful.big_m.BigMs.beyond", None)
    problem = with_offsets(commitment(seed, 30, shedding=1e8))
    assert_proved(problem, solve(problem, solver="aggregate", gap=0.002), 0.002)


@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_optimum_by_itself_or_with_the_whole_model(seed):
    for problem in (commitment(seed, 6), production(seed, 12, complete=seed != 1, whole=True)):
        assert_proved(problem, solve(problem, solver="aggregate", gap=0), 0)


def test_a_best_design_that_costs_nothing_ends_the_search_around_it():
    assert judge(146, "aggregate")[0] == "solved"


def test_an_infeasible_problem_is_called_so():
    problem = commitment(0, 12, shedding=0.0)
    few = attrs.evolve(problem.first_stage, upper=np.arange(12) < 2)
    assert solve(attrs.evolve(problem, first_stage=few), solver="aggregate").status == "infeasible"


def test_it_declines_varying_costs_with_the_reason():
    problem = production(0, 12, "costs", whole=True)
    result = solve(problem, solver="aggregate", gap=0)
    assert_proved(problem, result, 0)
    assert "a mean scenario gives no bound" in str(result)


@pytest.mark.parametrize(("count", "solver"), [(7, "highs"), (8, "aggregate")])
def test_the_default_takes_it_for_a_wide_first_stage_with_enough_scenarios(count, solver):
    problem = commitment(0, count, units=20, hours=24)
    assert hedgerow.Runner(problem).record()["solver"]["name"] == solver


@pytest.mark.parametrize("feature", ["cvar", "fix", "start", "hedging", "checkpoint", "holdout"])
def test_it_is_the_default_under_the_other_features(feature, tmp_path, monkeypatch, no_hand_over):
    monkeypatch.setattr(sizes, "_WIDE", 0)
    monkeypatch.setattr("hedgerow_plugins.solvers.backends.highs.SMALL", 0)
    problem, risk = commitment(3, 20), {"alpha": 0.8, "weight": 0.5} if feature == "cvar" else {}
    arguments = {
        "cvar": {"cvar": 0.8},
        "fix": {"fix": {"0": 1, "5": 0}},
        "start": {"start": dict.fromkeys(problem.first_stage.names, 1)},
        "hedging": {"grouper": "critical", "statistic": "recourse-cost"},
        "checkpoint": {"checkpoint": tmp_path},
        "holdout": {"holdout": 0.25},
    }[feature]
    solve(problem, gap=0.3, checkpoint=tmp_path)
    result = solve(problem, gap=0.005, **arguments)
    assert (result.status, result.config["solver"]["name"]) == ("optimal", "aggregate")
    if feature == "fix":
        held = {"lower": np.arange(12) == 0, "upper": np.arange(12) != 5}
        problem = attrs.evolve(problem, first_stage=attrs.evolve(problem.first_stage, **held))
    if feature != "holdout":
        assert_proved(problem, result, 0.005, **risk)


def test_a_worker_that_has_lost_the_relaxation_builds_it_again(monkeypatch, no_hand_over):
    original, calls = search.relax, []

    def forgetful(workspace, *given):
        calls.append(1)
        if len(calls) == 3:
            workspace.cache.clear()
        return original(workspace, *given)

    monkeypatch.setattr(search, "relax", forgetful)
    problem = commitment(0, 30)
    assert_proved(problem, solve(problem, solver="aggregate", gap=0.002), 0.002)
    assert len(calls) > 3


def test_one_and_two_workers_give_one_answer():
    problem = commitment(4, 24, units=4, hours=5)
    results = [hedgerow.solve(problem, solver="aggregate", workers=count, gap=0.002) for count in (1, 2)]
    assert len({(tuple(each.first_stage.values()), each.objective, each.bound) for each in results}) == 1
