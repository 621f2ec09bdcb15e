"""Every pair of the features that change a solve, on a network that has a solver of its own."""

import functools
import itertools

import attrs
import numpy as np
import pytest

from hedgerow import InputError
from hedgerow_plugins.derived.subset import subset, with_added
from hedgerow_plugins.network import Forecast, forecast_problem, generate_network
from random_models import optimum
from support import solve

GAP = 0.02
FEATURES = ("cvar", "checkpoint", "holdout", "reliability", "fix", "start", "budget")


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    """A network that the extensive form solves quickly would be too small for the paths that large ones take."""
    monkeypatch.setattr("hedgerow_plugins.solvers.lagrangian.solver.SMALL", 0)
    monkeypatch.setattr("hedgerow_plugins.transforms.cvar._SMALL", 0)


@functools.cache
def network_with(budget):
    network = attrs.evolve(generate_network(5, 13, 3, 1, seed=5), budget=budget)
    demand = network.demands[0]
    return forecast_problem(network, Forecast(demand=demand, std=0.45 * demand), sample=8)


@functools.cache
def plain():
    return solve(network_with(None), gap=0, holdout=0)


def arguments_for(pair, folder):
    unused = "N2->N1"  # building it does not make the design reliable, so that reliability still has work
    assert not plain().first_stage[unused]
    arguments = {
        "cvar": {"cvar": 0.75},
        "checkpoint": {"checkpoint": folder},
        "holdout": {"holdout": 0.25},
        "reliability": {"reliability": 0.95},
        "fix": {"fix": {unused: 1}},
        "start": {"start": dict.fromkeys(plain().first_stage, 1)},
        "budget": {},
    }
    return {"gap": GAP, "config": {"fresh": 0}, **arguments[pair[0]], **arguments[pair[1]]}


def as_it_was_solved(problem, result, fix):
    """The problem with the scenarios that the result speaks of, and with what was fixed."""
    if result.reliability and result.reliability.added:
        problem = with_added(problem, problem.sample, np.array(result.reliability.points))
    problem = subset(problem, np.flatnonzero(np.isin(problem.scenario_names, result.model.scenario_names)))
    lower = [
        fix.get(name, own)
        for name, own in zip(problem.first_stage.names, problem.first_stage.lower, strict=True)
    ]
    return attrs.evolve(problem, first_stage=attrs.evolve(problem.first_stage, lower=lower))


@pytest.mark.parametrize("pair", list(itertools.combinations(FEATURES, 2)), ids="-".join)
def test_a_pair_gives_the_right_answer_on_the_solver_of_each_alone(pair, tmp_path):
    # The budget binds, but leaves room for what reliability and the fixed arc add.
    share = 1.15 if {"reliability", "fix"} & set(pair) else 0.99
    problem = network_with(share * plain().first_stage_cost if "budget" in pair else None)
    arguments = arguments_for(pair, tmp_path)
    if pair == ("holdout", "reliability"):
        with pytest.raises(InputError, match="takes no holdout"):
            solve(problem, **arguments)
        return
    result = solve(problem, **arguments)
    assert (result.status, result.solver, result.handovers) == ("optimal", "lagrangian", [])
    solved = as_it_was_solved(problem, result, arguments.get("fix", {}))
    risk = {"alpha": 0.75, "weight": 0.5} if "cvar" in pair else {}
    assert result.bound <= optimum(solved, **risk) * (1 + 1e-6)
    assert result.objective == pytest.approx(optimum(solved, list(result.first_stage.values()), **risk))
    assert result.gap <= GAP + 1e-6
    assert arguments.get("fix", {}).items() <= result.first_stage.items()
    assert len(solved.probabilities) == 6 if "holdout" in pair else len(solved.probabilities) >= 8
    assert "reliability" not in pair or (result.reliability.reached and result.reliability.added)
    if "checkpoint" in pair:
        without = solve(problem, **arguments | {"checkpoint": None})
        resumed = solve(problem, **arguments)
        for other in (without, resumed):
            assert (other.first_stage, other.reliability) == (result.first_stage, result.reliability)
            assert (other.objective, other.bound) == pytest.approx((result.objective, result.bound))


@pytest.mark.parametrize(
    "asked", [{"cvar": 0.75}, {"reliability": 0.95}, {"cvar": 0.75, "reliability": 0.95}]
)
def test_a_solve_of_several_runs_is_resumed_at_its_latest(asked, tmp_path):
    problem, phases = network_with(None), []

    def interrupt_the_second_run(step):
        phases.append(step.phase)
        if "close" in phases and phases[-1] == "start" and "stop" not in phases:
            phases.append("stop")
            raise KeyboardInterrupt

    arguments = {"gap": 0.002, "config": {"fresh": 0}, "checkpoint": tmp_path, **asked}
    first = solve(problem, progress=interrupt_the_second_run, **arguments)
    assert first.stop_reason == "interrupted"
    steps = []
    resumed = solve(problem, progress=steps.append, **arguments)
    assert steps[0].objective == pytest.approx(first.objective)
    assert resumed.status == "optimal"
    assert first.bound is None or resumed.bound >= first.bound  # a run may be stopped before its first bound
    assert "reliability" not in asked or resumed.reliability.reached
    risk = {"alpha": 0.75, "weight": 0.5} if "cvar" in asked else {}
    assert resumed.objective == pytest.approx(
        optimum(as_it_was_solved(problem, resumed, {}), **risk), rel=0.002
    )


@pytest.mark.parametrize("changed", [{"cvar": 0.5}, {"holdout": 0.5}, {"fix": {}}])
def test_a_checkpoint_of_another_question_is_refused(changed, tmp_path):
    arguments = arguments_for(("checkpoint", "fix"), tmp_path)
    solve(network_with(None), **arguments)
    with pytest.raises(InputError, match=f"another problem: its {next(iter(changed))} was"):
        solve(network_with(None), **arguments | changed)


def test_a_holdout_of_an_edited_problem_keeps_its_solver_and_its_edit():
    problem = network_with(None)
    dearer = attrs.evolve(
        problem, first_stage=attrs.evolve(problem.first_stage, cost=3 * problem.first_stage.cost)
    )
    result = solve(dearer, holdout=0.25, gap=GAP)
    assert result.solver == "lagrangian"
    assert result.first_stage_cost == dearer.first_stage.cost @ list(result.first_stage.values())
