"""Which solver runs, what happens when it gives up, and that the log, the summary and the result agree on it."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import Claim, Formulation, HandOver, Solution, Status, SubproblemSolver, Transfer, option
from hedgerow_plugins.solvers.backends.highs import Highs
from random_models import assert_proved, assignment, optimum, production
from support import EXAMPLES, command, solve


@attrs.frozen
class Continuous(SubproblemSolver):
    """Claims the problems that have no integers."""

    name = "continuous"
    tries: int = option(1, "an option that no other solver has")

    def claim(self, problem):
        if problem.first_stage.integer.any():
            raise HandOver("it takes no integers")
        return Claim(100, "it is made for LPs", {"seed": 7, "solver": {"tries": 3}})

    def solve(self, problem, request, workspace):
        return Highs().solve(problem, request, workspace)


@attrs.frozen
class Quitter(SubproblemSolver):
    """Gives up every search, with the optimum's own bound and a poor design."""

    name = "quitter"
    fallback = "idler"

    def solve(self, problem, request, workspace):
        if request.fixed:
            return Highs().solve(problem, request, workspace)
        design = np.ones(3)
        raise HandOver(
            "it is tired", Solution(Status.FEASIBLE, design, optimum(problem, design), optimum(problem))
        )


@attrs.frozen
class Idler(SubproblemSolver):
    """Returns the design that it is started from, and proves nothing."""

    name = "idler"

    def solve(self, problem, request, workspace):
        return Solution(Status.FEASIBLE, request.start, optimum(problem, request.start) + 1)


def test_the_default_takes_a_strangers_claim_with_its_settings(log):
    problem = production(0, 5)
    result = solve(problem, plugins=[Continuous], gap=0)
    assert_proved(problem, result, 0)
    assert (result.solver, result.config["seed"], result.config["solver"]["tries"]) == ("continuous", 7, 3)
    assert "solver 'continuous': it is made for LPs" in log()
    assert solve(problem, plugins=[Continuous], seed=1).config["seed"] == 1
    assert solve(problem, solver=Continuous(tries=2)).config["solver"]["tries"] == 2
    assert solve(production(0, 5, whole=True), plugins=[Continuous]).solver == "highs"


def test_a_solver_that_makes_no_claim_runs_only_when_named_or_meant():
    problem = assignment(0, 4, binary=True)
    assert solve(problem, plugins=[Quitter, Idler]).solver == "highs"
    assert solve(problem, config={"solver": {"bundles": 2}}).solver == "cuts"


def test_a_formulation_may_name_its_solver():
    class Own(Formulation):
        def solver(self, problem):
            return "cuts"

    assert (
        solve(attrs.evolve(production(0, 5), structure=hedgerow.Structure(formulation=Own()))).solver
        == "cuts"
    )


def test_a_claim_that_fails_is_passed_over():
    class Broken(Idler):
        def claim(self, problem):
            return 1 / 0

    with pytest.warns(hedgerow.HedgerowWarning, match="'Broken' failed: ZeroDivisionError.*passed over"):
        assert solve(production(0, 5), plugins=[Broken]).solver == "highs"


def test_a_hand_over_carries_the_design_and_the_bound(log):
    problem = assignment(0, 4, binary=True)
    result = solve(problem, solver="quitter", plugins=[Quitter, Idler], gap=0)
    assert (result.objective, result.bound) == pytest.approx((optimum(problem, np.ones(3)), optimum(problem)))
    assert (result.solver, result.handovers) == ("idler", [Transfer("quitter", "idler", "it is tired")])
    for text in (log(), str(result)):
        assert "'quitter' handed over to 'idler': it is tired" in text
    assert "solver 'idler'" in dict(result.facts())["method"]


def test_a_solver_that_declines_and_declares_no_fallback_yields_to_the_best_claim():
    result = solve(production(0, 5, whole=True), solver="continuous", plugins=[Continuous])
    assert result.handovers == [Transfer("continuous", "highs", "it takes no integers")]
    assert (result.solver, result.status) == ("highs", "optimal")


def test_the_command_names_the_solver_that_ran_and_saves_it(tmp_path):
    done = command(
        "solve", EXAMPLES / "farmer.py", "--solver", "lagrangian", "--output", tmp_path / "result.json"
    )
    result = hedgerow.Result.load(tmp_path / "result.json")
    assert (result.solver, result.config["solver"]["name"]) == ("cuts", "lagrangian")
    assert str(result.handovers[0]) in done.stderr
    assert "solver 'cuts'" in done.stdout


def test_a_further_run_on_another_solver_is_told(small, monkeypatch):
    monkeypatch.setattr("hedgerow_plugins.solvers.lagrangian.solver.SMALL", 0)
    monkeypatch.setattr("hedgerow_plugins.transforms.cvar._SMALL", 0)
    monkeypatch.setattr("hedgerow_plugins.transforms.cvar._TURNS", 1)
    result = solve(small, cvar=0.8, gap=0)
    assert [(each.solver, each.successor) for each in result.handovers] == [("lagrangian", "cuts")]
    assert result.solver == "cuts"


class Unlicensed(Idler):
    def __init__(self):
        raise RuntimeError("no licence")


class UnlicensedClaimant(Unlicensed):
    def claim(self, problem):
        return Claim(100)


def test_a_solver_that_cannot_be_made_stops_no_run_that_does_not_ask_for_it():
    with pytest.warns(hedgerow.HedgerowWarning, match="'UnlicensedClaimant' failed: RuntimeError") as told:
        assert solve(production(0, 5), plugins=[Unlicensed, UnlicensedClaimant]).solver == "highs"
    assert len(told) == 1


def test_a_preset_that_builds_on_the_default_keeps_its_own_settings():
    class Mine(hedgerow.Preset):
        def settings(self, problem):
            settings, note = hedgerow.create_plugin(hedgerow.Preset, "default").settings(problem)
            assert settings["solver"]["name"] == "dual"
            return {**settings, "grouper": "random"}, note

    result = solve(assignment(0, 192), preset="Mine", plugins=[Mine], time_limit=0)
    assert [result.config[role]["name"] for role in ("solver", "grouper", "penalty")] == [
        "dual",
        "random",
        "bundle",
    ]


def test_rules_that_never_fire_do_not_keep_a_small_model_from_its_solver():
    class Never(hedgerow.StoppingRule):
        def check(self, history):
            assert len(history.steps) <= 10

    problem = production(0, 3)
    result = solve(problem, stopping=[Never()], grouper="single", gap=0)
    assert result.iterations == 10
    assert_proved(problem, result, 0)
