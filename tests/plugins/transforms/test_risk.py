"""The mix of mean and CVaR, against an extensive form that is built in the tests."""

import csv

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import InputError, Result
from hedgerow_plugins.network import generate_network, network_problem
from hedgerow_plugins.solvers.capacity.session import CapacitySession
from hedgerow_plugins.solvers.lagrangian.session import LagrangianSession
from hedgerow_plugins.transforms.cvar import RiskSearch
from random_models import assert_proved, assignment, forward_sales, optimum, probabilities, production
from support import EXAMPLES, command, solve, tiny_network

MODELS = {
    "sides": lambda seed: production(seed, 9),
    "costs": lambda seed: production(seed, 7, "costs", whole=True),
    "yields": lambda seed: production(seed, 6, "yields", complete=False),
    "sales": lambda seed: forward_sales(seed, 8),
    "assignment": lambda seed: assignment(seed, 5),
    "binary": lambda seed: assignment(seed, 5, binary=True),
    "network": lambda seed: network_problem(tiny_network(seed)),
}


def varied(problem, seed):
    """With constants in both stages, and for an odd seed as a maximisation."""
    rng, sign = np.random.default_rng(seed), -1 if seed % 2 else 1
    first, second = problem.first_stage, problem.second_stage
    offsets = rng.uniform(-9, 9, (problem.scenario_count, 1))
    stages = (
        attrs.evolve(first, cost=sign * first.cost),
        attrs.evolve(second, cost=sign * second.cost, offset=offsets),
    )
    return attrs.evolve(
        problem, first_stage=stages[0], second_stage=stages[1], maximize=sign < 0, offset=sign * 17.0
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("seed", "alpha", "weight"), [(0, 0.8, 0.5), (1, 0.65, 1.0), (2, 0.95, 0.3), (3, 0.0, 0.7)]
)
def test_the_mix_is_optimised(model, seed, alpha, weight):
    problem = varied(MODELS[model](seed), seed)
    result = solve(problem, cvar=alpha, cvar_weight=weight, gap=0)
    assert_proved(problem, result, 0, alpha=alpha, weight=weight)
    design = list(result.first_stage.values())
    assert list(result.first_stage) == list(problem.first_stage.names)
    assert result.risk.mean == pytest.approx(optimum(problem, design), rel=1e-6)
    assert result.risk.cvar == pytest.approx(optimum(problem, design, alpha, 1.0), rel=1e-6)


@pytest.mark.parametrize("solver", ["cuts", "dual", "highs", "cplex", "pyomo"])
@pytest.mark.parametrize("model", ["costs", "binary", "network"])
def test_every_general_solver_and_preset(model, solver):
    problem = MODELS[model](2)
    assert_proved(problem, solve(problem, solver=solver, cvar=0.7, gap=0), 0, alpha=0.7, weight=0.5)
    if solver == "highs":
        best = optimum(problem, alpha=0.7, weight=0.5)
        assert solve(problem, preset="extensive", cvar=0.7, gap=0).objective == pytest.approx(best)
        paper = solve(problem, preset="paper", cvar=0.7, config={"stopping": {"iterations": {"limit": 3}}})
        assert paper.bound - 1e-6 <= best <= paper.objective + 1e-6
        assert paper.objective == pytest.approx(optimum(problem, list(paper.first_stage.values()), 0.7, 0.5))


def larger_network(seed):
    network = generate_network(6, 16, 5, 60, seed=seed)
    return network_problem(
        attrs.evolve(network, probabilities=probabilities(np.random.default_rng(seed), 60))
    )


@pytest.mark.parametrize(("seed", "weight", "gap"), [(0, 0.5, 0.005), (1, 1.0, 0.0)])
def test_a_larger_network_is_solved_by_reweighting(seed, weight, gap, monkeypatch):
    if gap:
        monkeypatch.setattr(RiskSearch, "_solve_exactly", None)
    problem = larger_network(seed)
    result = solve(problem, cvar=0.9, cvar_weight=weight, gap=gap)
    assert_proved(problem, result, gap, alpha=0.9, weight=weight)
    assert result.model.probabilities == pytest.approx(problem.probabilities)
    assert result.sums["arc-flow"] == pytest.approx(solve(problem, fix=result.first_stage).sums["arc-flow"])


@pytest.mark.parametrize(
    ("solver", "session"), [("lagrangian", LagrangianSession), ("capacity", CapacitySession)]
)
def test_the_network_solvers_search_under_the_mix(solver, session, monkeypatch):
    searches, original = [], session.solve

    def noting(self, requests, watch):
        searches.extend(request for request in requests if not request.fixed)
        return original(self, requests, watch)

    monkeypatch.setattr(session, "solve", noting)
    monkeypatch.setattr("hedgerow_plugins.transforms.cvar._SMALL", 0)
    problem = network_problem(generate_network(5, 12, 3, 6, seed=1))
    assert_proved(problem, solve(problem, solver=solver, cvar=0.7, gap=0.02), 0.02, alpha=0.7, weight=0.5)
    assert any(not np.allclose(request.weights, problem.probabilities) for request in searches)


def test_the_exact_model_closes_what_no_weights_can():
    """Each extreme design is best under some weights, and the even one under none."""
    rows = hedgerow.Rows(np.ones((1, 3)), [1], [1])
    first = hedgerow.FirstStage(["left", "even", "right"], [0] * 3, [0] * 3, [1] * 3, [True] * 3, rows)
    idle, costs = 1600, [[-10, -6, 0], [0, -6, -10]]
    second = hedgerow.SecondStage(
        np.ones(idle),
        np.zeros(idle),
        np.full(idle, np.inf),
        [False] * idle,
        [np.array([own]) for own in costs],
        np.eye(1, idle),
        [0],
        [0],
    )
    result = solve(hedgerow.TwoStageProblem(first, second, [0.5, 0.5]), cvar=0.5, cvar_weight=1, gap=0)
    assert (result.status, result.objective, result.first_stage["even"]) == ("optimal", pytest.approx(6), 1)


def test_the_command_saves_resumes_evaluates_and_reports(tmp_path):
    valley, saved = EXAMPLES / "valley", tmp_path / "risk.json"
    flags = ["--cvar", 0.75, "--cvar-weight", 0.8, "--checkpoint", tmp_path / "saved", "--output", saved]
    assert "risk-weighted" in command("solve", valley, *flags, "--gap", 0.2).stdout
    command("solve", valley, *flags, "--gap", 0, "--report", tmp_path / "page.html")
    result = Result.load(saved)
    assert result.objective == pytest.approx(optimum(hedgerow.read(valley), alpha=0.75, weight=0.8), rel=1e-6)
    assert f"{result.risk.cvar:,.2f}" in command("evaluate", saved, valley).stdout
    assert f"{result.objective:,.2f}" in command("solve", valley, "--config", saved).stdout


def test_a_study_sweeps_the_weight(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        f"instances = [{{input = '{EXAMPLES / 'farmer.py'}'}}]\n[settings]\ncvar = 0.7\ngap = 0\nexecutor = 'inline'\n"
        "[matrix]\ncvar_weight = [0, 1]\n"
    )
    assert "CVaR" in command("compare", study).stdout
    assert "2 already" in command("compare", study).stderr
    with study.with_suffix(".csv").open(encoding="utf-8-sig") as file:
        neutral, averse = sorted(csv.DictReader(file), key=lambda row: row["strategy"])
    sign = -1 if neutral["sense"] == "max" else 1
    assert sign * float(neutral["mean"]) < sign * float(averse["mean"])
    assert sign * float(neutral["cvar"]) > sign * float(averse["cvar"])


@pytest.mark.parametrize(
    ("given", "cause"), [({"cvar_weight": 0.5}, "needs cvar"), ({"cvar": 95}, "cvar"), ({"cvar": 1}, "cvar")]
)
def test_what_cannot_apply_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        solve(production(0, 3), **given)


def test_an_interrupt_while_the_last_design_is_costed_loses_nothing(monkeypatch):
    original, calls = RiskSearch._cost_once, []

    def interrupted_once(self, design):
        calls.append(design)
        if len(calls) == 1:
            raise KeyboardInterrupt
        return original(self, design)

    monkeypatch.setattr(RiskSearch, "_cost_once", interrupted_once)
    problem = production(0, 6)
    result = solve(problem, cvar=0.8, gap=0)
    assert result.stop_reason == "interrupted"
    assert result.objective == pytest.approx(optimum(problem, alpha=0.8, weight=0.5))


def test_a_saved_result_is_evaluated_under_its_own_mix(tmp_path):
    problem = MODELS["sides"](0)
    result = solve(problem, cvar=0.8, cvar_weight=0.3)
    result.save(tmp_path / "result.json")
    risk = hedgerow.evaluate(problem, tmp_path / "result.json", config={"executor": "inline"}).risk
    assert (risk.alpha, risk.weight, risk.cvar) == pytest.approx((0.8, 0.3, result.risk.cvar))
