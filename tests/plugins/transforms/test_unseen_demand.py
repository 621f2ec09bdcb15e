"""Held-out scenarios, reliability and the true gap, on distributions whose answers are known."""

import json
import sys

import attrs
import cloudpickle
import numpy as np
import pytest
from scipy import stats

import hedgerow
from hedgerow import Distribution, FirstStage, InputError, Result, SecondStage, TwoStageProblem
from hedgerow_plugins.estimates.totals import Costed
from hedgerow_plugins.network import Arc, Commodity, Forecast, Network, forecast_problem, network_problem
from random_models import optimum, production
from support import command, dask_cluster, solve

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import a test
INLINE = {"executor": "inline"}


class Newsvendor(Distribution):
    """Demand is uniform from 0 to 100. Stock costs 1, and a shortage 4."""

    dimension = 1

    def problem(self, points):
        first = FirstStage(["stock"], [1], [0], [np.inf], [False])
        second = SecondStage([4], [0], [np.inf], [False], np.eye(1), np.eye(1), 100 * points, [np.inf])
        return TwoStageProblem(first, second, np.full(len(points), 1 / len(points)))


def true_cost(stock):
    return stock + 4 * (100 - stock) ** 2 / 200


def one_link(most=None, **forecast):
    """Each module carries 1, at a cost of 1."""
    arcs = [Arc("a", "b", fixed_cost=1, capacity=1, max_count=most)]
    return forecast_problem(Network(arcs, [Commodity("a", "b")], [[0]]), Forecast(**forecast), sample=10)


def test_a_sampled_problem_is_checked_on_fresh_draws(tmp_path):
    result = solve(Newsvendor().sample(20), gap=0)
    check = result.holdout
    assert (check.kind, check.in_sample.scenarios, check.held_out.scenarios) == ("fresh", 20, 500)
    assert check.in_sample.cost == pytest.approx(result.objective)
    assert check.held_out.interval[0] < true_cost(result.first_stage["stock"]) < check.held_out.interval[1]
    result.save(tmp_path / "saved.json")
    assert Result.load(tmp_path / "saved.json").holdout == check
    assert solve(Newsvendor().sample(20), holdout=0).holdout is None


def test_the_share_unserved_has_its_exact_interval():
    result = solve(one_link(low=0, high=1000), gap=0, config={"fresh": 300})
    held = result.holdout.held_out
    failures = sum(total is None for total in result.holdout.totals)
    assert held.unserved_interval == pytest.approx(stats.binomtest(failures, 300).proportion_ci())
    assert held.unserved_interval[0] < 1 - result.first_stage["a->b"] / 1000 < held.unserved_interval[1]
    assert f"unserved with probability {held.unserved_share:.1%}" in str(result)


def test_a_changed_problem_is_not_checked_against_the_old_distribution():
    problem = Newsvendor().sample(20)
    dearer = attrs.evolve(problem, first_stage=attrs.evolve(problem.first_stage, cost=[2]))
    result = solve(dearer, gap=0)
    stock, (low, high) = result.first_stage["stock"], result.holdout.held_out.interval
    assert low < true_cost(stock) + stock < high
    assert (
        solve(attrs.evolve(problem, second_stage=attrs.evolve(problem.second_stage, cost=[9]))).holdout
        is None
    )


@pytest.mark.parametrize("varying", ["sides", "costs", "yields"])
def test_held_out_scenarios_have_no_part_in_the_design(varying):
    problem = production(1, 12, varying)
    result = solve(problem, holdout=0.25, gap=0)
    held, kept = result.holdout.names, result.model.scenario_names
    assert (len(held), sorted([*held, *kept], key=int)) == (3, list(problem.scenario_names))

    def on(names):
        chances = problem.probabilities * np.isin(problem.scenario_names, names)
        return attrs.evolve(problem, probabilities=chances / chances.sum())

    assert result.objective == pytest.approx(optimum(on(kept)))
    assert result.holdout.held_out.cost == pytest.approx(optimum(on(held), list(result.first_stage.values())))


@pytest.mark.parametrize(
    "names",
    [
        ["2031-01-02", "2031-02-01", "2030-12-31", "2031-01-15"],
        ["2.1.2031", "1.2.2031", "31.12.2030", "15.1.2031"],
        ["1/2/2031", "2/1/2031", "12/31/2030", "1/15/2031"],
        ["5/13/2031 9:00 AM", "5/13/2031 1:00 PM", "5/13/2031 12:30 AM", "5/13/2031 12:30 PM"],
        ["week 9", "week 11", "week 2", "week 10"],
    ],
)
def test_a_history_keeps_back_its_latest_whatever_the_files_order(names, tmp_path):
    (tmp_path / "arcs.csv").write_text("from,to,fixed_cost,capacity,max_count\na,b,1,1,unlimited\n")
    rows = [f"{name},a,b,{demand}" for name, demand in zip(names, (6, 9, 4, 7), strict=True)]
    (tmp_path / "history.csv").write_text("\n".join(["scenario,origin,destination,demand", *rows]))
    result = solve(hedgerow.read(tmp_path), holdout=0.25)
    assert (result.holdout.kind, result.holdout.names, result.objective) == ("latest", [names[1]], 7)
    assert result.holdout.held_out.unserved_share == 1


@pytest.mark.parametrize("seed", range(2))
def test_reliability_is_reached_and_priced(seed):
    problem = one_link(demand=100, std=30)
    plain, result = solve(problem, gap=0, holdout=0), solve(problem, reliability=0.97, gap=0, seed=seed)
    law = stats.lognorm(np.sqrt(np.log(1.09)), scale=100 / np.sqrt(1.09))
    assert (
        law.cdf(plain.objective)
        < 0.97
        <= result.reliability.served
        <= law.cdf(result.first_stage["a->b"]) + 0.002
    )
    assert result.reliability.reached
    assert result.reliability.extra_cost == result.objective - plain.objective
    assert sum(result.model.probabilities[10:]) == 0 < result.reliability.added


def test_reliability_leaves_out_the_few_draws_that_nothing_serves():
    result = solve(one_link(985, low=0, high=1000, demand=0), reliability=0.9, gap=0)
    assert result.reliability.reached
    assert result.first_stage["a->b"] <= 985


def test_reliability_that_is_out_of_reach_says_so_and_keeps_a_design():
    problem = one_link(150, demand=100, std=25)
    result = solve(problem, reliability=0.99, gap=0)
    assert not result.reliability.reached
    assert "out of reach" in result.message
    assert "NOT shown" in str(result)
    assert result.objective <= 150


def test_a_test_that_had_no_time_shows_no_reliability(monkeypatch):
    batches = iter([np.ones(100), np.zeros(0)])  # a clean screening, and then the time is up
    monkeypatch.setattr(
        "hedgerow_plugins.transforms.reliability.costed_on_draws", lambda *_: Costed(next(batches), None)
    )
    result = solve(one_link(demand=100, std=30), reliability=0.9)
    assert (result.reliability.reached, result.reliability.served) == (False, None)


def test_the_gap_interval_covers_the_true_gap():
    gap, ends = true_cost(60) - true_cost(75), []
    for seed in range(12):
        problem = Newsvendor().sample(12, seed, "random")
        found = hedgerow.evaluate(
            problem, {"stock": 60}, replications=6, config={**INLINE, "seed": seed, "gap": 0}
        )
        ends.append(found.optimality_gap.interval[1])
    assert sum(end >= gap for end in ends) >= 10
    assert np.median(ends) < 6 * gap


def test_replications_give_one_answer_on_any_workers():
    problem = Newsvendor().sample(10)
    with dask_cluster() as (address, _):
        found = [
            hedgerow.evaluate(
                problem, {"stock": 60}, replications=4, config={"executor": executor}
            ).optimality_gap
            for executor in ("inline", "local", {"name": "dask", "address": address})
        ]
    assert found[0] == found[1] == found[2]
    assert len(set(found[0].gaps)) == 4


def test_a_design_that_fails_a_sample_has_no_gap():
    found = hedgerow.evaluate(one_link(demand=100, std=30), {"a->b": 110}, replications=3, config=INLINE)
    assert found.optimality_gap.interval is None
    assert "cannot serve" in str(found)


def test_what_cannot_apply_is_refused():
    listed = production(0, 4)
    for call, cause in [
        (lambda: solve(listed, reliability=0.9), "needs a distribution"),
        (lambda: solve(Newsvendor().sample(5), reliability=0.9, holdout=0.2), "no holdout"),
        (lambda: solve(Newsvendor().sample(5), reliability=99), "reliability"),
        (
            lambda: solve(
                network_problem(Network([Arc(1, 2, fixed_cost=1)], [Commodity(1, 2)], [[1]])), holdout=0.5
            ),
            "one scenario",
        ),
        (lambda: hedgerow.evaluate(listed, dict.fromkeys("abcd", 1), replications=5), "need a distribution"),
        (lambda: hedgerow.evaluate(Newsvendor().sample(5), {"stock": 1}, replications=1), "at least 2"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()


def test_later_commands_draw_the_saved_sample_unless_told_otherwise(tmp_path):
    plan, saved = tmp_path / "plan", tmp_path / "plan.json"
    command("generate", plan, "--forecast", "--nodes", 5, "--commodities", 3)
    command("solve", plan, "--sample", 15, "--seed", 4, "--output", saved, "--set", "fresh=40")
    same = json.loads(command("evaluate", saved, plan, "--json").stdout)
    assert same["objective"] == pytest.approx(Result.load(saved).objective)
    other = json.loads(command("evaluate", saved, plan, "--seed", 5, "--json").stdout)
    assert len(other["scenario_totals"]) == 15
    assert other["scenario_totals"] != same["scenario_totals"]
