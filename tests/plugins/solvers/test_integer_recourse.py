"""The dual solver, and costing by LPs before MIPs."""

from collections import Counter

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.backends.highs_model import HighsModel
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.dual.session import DualSession
from random_models import assert_proved, assignment, optimum
from support import DATA, needs_data, solve

APART = {"solver": {"name": "dual", "merge": False}, "hedge": {"enabled": False}}


@pytest.mark.parametrize(
    ("seed", "grouper"), [(0, "stratified"), (1, "stratified"), (2, "single"), (1, "cover")]
)
def test_merging_ends_at_the_optimum(seed, grouper):
    problem = assignment(seed, 9, complete=seed != 1)
    config = {"solver": "dual", "grouper": grouper, "hedge": {"enabled": False}}
    assert_proved(problem, solve(problem, config=config, gap=0), 0)


def test_the_default_needs_no_whole_model(monkeypatch):
    original = Highs.solve

    def only_costing(self, problem, request, workspace):
        assert request.fixed
        return original(self, problem, request, workspace)

    monkeypatch.setattr(Highs, "solve", only_costing)
    problem = assignment(2, 192)
    result = solve(problem, gap=0.03)
    assert (result.status, result.config["solver"]["name"]) == ("optimal", "dual")
    assert result.objective == pytest.approx(optimum(problem, list(result.first_stage.values())))


@pytest.mark.parametrize("seed", range(2))
def test_multipliers_raise_the_bound_and_keep_it_valid(seed):
    problem = assignment(seed, 8)
    result = solve(problem, config=APART, grouper="single", gap=0)
    each = [attrs.evolve(problem.second_stage, recourse=own) for own in problem.second_stage.recourse]
    foresight = problem.probabilities @ [
        optimum(hedgerow.TwoStageProblem(problem.first_stage, s, [1])) for s in each
    ]
    best = optimum(problem)
    assert foresight + 0.3 * (best - foresight) < result.bound <= best * (1 + 1e-6)
    assert result.status == "optimal" or result.stop_reason == "slow-bound"


class Scaled(hedgerow.PenaltyUpdate):
    """A stranger's penalty: plain subgradient steps."""

    def update(self, problem, iteration, state):
        steps = iteration.grouping.to_scenarios(iteration.first_stages - iteration.mean)
        weights = state.get("weights", 0) + steps
        return hedgerow.Penalties(
            problem.first_stage.cost + iteration.grouping.to_groups(weights), state={"weights": weights}
        )


class Thirds(hedgerow.Grouper):
    def group(self, vectors, probabilities, rng):
        return hedgerow.Grouping.from_labels(np.arange(len(vectors)) % 3, probabilities)


def course(result):
    return [(step.groups, step.bound) for step in result.history if step.iteration]


def test_the_default_is_the_engines_loop_with_plugins_that_can_be_replaced(monkeypatch):
    monkeypatch.setattr("hedgerow_plugins.solvers.backends.highs.SMALL", 0)
    problem = assignment(2, 8)
    plain, steered, grouped = (
        solve(problem, gap=0, **own) for own in ({}, {"penalty": Scaled()}, {"grouper": Thirds()})
    )
    assert (plain.config["solver"]["name"], plain.config["penalty"]["name"]) == ("dual", "bundle")
    assert sorted({groups for groups, _ in course(plain)}) == [2, 4, 8]
    assert {"hedge", "restrict"} <= plain.phase_seconds.keys()
    assert course(steered)[0] == course(plain)[0]
    assert course(steered)[1] != course(plain)[1]
    assert course(grouped)[0][0] == 3
    for result in (plain, steered, grouped):
        assert_proved(problem, result, 0)


def test_a_design_that_cannot_win_is_not_costed_in_every_group(monkeypatch):
    costed, original = Counter(), DualSession._cost

    def counting(self, requests):
        costed[requests[0].lower.tobytes()] += sum(len(request.scenarios) for request in requests)
        return original(self, requests)

    monkeypatch.setattr(DualSession, "_cost", counting)
    solve(assignment(2, 16), solver="dual", grouper="single", gap=0.03)
    assert min(costed.values()) < max(costed.values()) == 16


def test_a_resumed_run_goes_on_hedging(tmp_path):
    problem = assignment(2, 8)
    coarse = solve(problem, solver="dual", gap=0.2, checkpoint=tmp_path)
    resumed = solve(problem, solver="dual", gap=0, checkpoint=tmp_path)
    assert course(resumed)[: coarse.iterations] == course(coarse)
    assert resumed.iterations > coarse.iterations > 0
    assert_proved(problem, resumed, 0)


def test_a_resumed_run_may_hedge_for_longer_than_the_first(tmp_path):
    problem = assignment(2, 4)
    for limit in (1, 2):
        config = {"solver": {"name": "dual", "merge": False}, "stopping": {"iterations": {"limit": limit}}}
        assert solve(problem, config=config, gap=0, checkpoint=tmp_path).iterations == limit


def test_a_maximum_and_an_infeasible_problem():
    problem = assignment(0, 6)
    first, second = problem.first_stage, problem.second_stage
    stages = attrs.evolve(first, cost=-first.cost), attrs.evolve(second, cost=-second.cost)
    turned = hedgerow.TwoStageProblem(*stages, problem.probabilities, maximize=True, offset=500)
    assert_proved(turned, solve(turned, solver="dual", gap=0), 0)
    strict = assignment(0, 6, complete=False)
    shut = attrs.evolve(strict, first_stage=attrs.evolve(strict.first_stage, upper=[1, 0, 0, 0.2, 9, 9]))
    assert solve(shut, solver="dual").status == "infeasible"


def test_one_seed_gives_one_answer_on_one_or_two_workers(used_workers):
    one, two = (hedgerow.solve(assignment(1, 24), solver="dual", gap=0.02, workers=count) for count in (1, 2))
    assert used_workers == {0, 1}
    assert (one.first_stage, one.bound) == (two.first_stage, two.bound)


@pytest.mark.parametrize("seed", range(4))
def test_a_binary_first_stage_is_solved_by_cuts(seed):
    problem = assignment(seed, 10, binary=True, complete=seed != 3)
    assert_proved(problem, solve(problem, solver="cuts", gap=0), 0)


def test_mips_are_spared_where_the_lp_is_whole_or_the_design_cannot_win(monkeypatch):
    mips, costings, run, cost = [], [], HighsModel._set_search, Decomposition._cost_by_mips
    monkeypatch.setattr(HighsModel, "_set_search", lambda *given: mips.append(1) or run(*given))
    monkeypatch.setattr(
        Decomposition, "_cost_by_mips", lambda *given: costings.append(cost(*given)) or costings[-1]
    )
    problem = assignment(0, 40, binary=True)
    solve(problem, solver="cuts", gap=0)
    assert any(each.objective is None and each.bound for each in costings)
    del mips[:]
    roomy = attrs.evolve(problem.second_stage, technology=[10 * problem.second_stage.technology[0]])
    wide = attrs.evolve(problem, second_stage=roomy)
    evaluation = hedgerow.evaluate(wide, dict.fromkeys("abc", 1), config={"executor": "inline"})
    assert evaluation.objective == pytest.approx(optimum(wide, np.ones(3)))
    assert not mips


@needs_data
def test_a_public_instance():
    result = solve(hedgerow.read(DATA / "smps/dcap233_200"), gap=0.003)
    assert result.status == "optimal"
    assert result.bound <= 1834.5654 <= result.objective + 1e-3
