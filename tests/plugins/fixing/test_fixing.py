"""Watson and Woodruff's rho, fixing and slamming: worked cases, and whole runs against the extensive form."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import FirstStage, Grouping, Iteration, Proximal, Request, Rows, SecondStage, TwoStageProblem
from hedgerow.engine.state import RunState
from hedgerow.testing import brute_force, parametrize_with_checks
from hedgerow_plugins.fixing.agreed import Agreed
from hedgerow_plugins.fixing.slam import Slam
from hedgerow_plugins.penalties.multipliers import Multipliers
from random_models import assignment, optimum
from support import solve

NAN = np.nan
HALVES = Grouping([[0], [1]], [0.5, 0.5])


def buying(costs, upper, integer, demands=((1,), (3,)), **rows):
    """Each variable serves one unit of a demand that must be met."""
    width = len(costs)
    first = FirstStage([f"x{n}" for n in range(width)], costs, [0] * width, upper, integer, **rows)
    second = SecondStage([0], [0], [0], [False], np.ones((1, width)), np.eye(1), demands, [np.inf])
    return TwoStageProblem(first, second, [0.5, 0.5])


@parametrize_with_checks([Agreed(), Slam(), Slam(to="min", after=1), Slam(to="nearest", share=1)])
def test_conformance(plugin, check):
    check(plugin)


@pytest.mark.parametrize(("rule", "rho"), [("cost", [10, 12]), ("spread", [5, 4]), ("sep", [2, 4])])
def test_each_rule_for_rho(rule, rho):
    problem = buying([10, 12], [9, 9], [True, False])
    update = Multipliers(rho=1, rule=rule).update(problem, Iteration(1, HALVES, [[0, 0], [4, 6]]), {})
    assert update.proximal.weight == pytest.approx(rho)


def test_the_lag_depends_on_where_the_groups_agree():
    problem = buying([1] * 5, [4] * 5, [True] * 4 + [False])
    iteration = Iteration(3, HALVES, [[0, 4, 2, 1, 2], [0, 4, 2, 3, 2]], steady=[2, 2, 3, 0, 3])
    fixed, _ = Agreed(at_lower=1, at_upper=0).fix(problem, iteration, np.full(5, NAN), {})
    assert fixed == pytest.approx([0, NAN, 2, NAN, NAN], nan_ok=True)


def test_the_cheapest_is_slammed_and_one_that_was_taken_back_waits():
    problem, free = buying([0, 5, 1], [4] * 3, [True] * 3), np.full(3, NAN)
    iteration, rule = Iteration(1, HALVES, [[0, 0, 3], [1, 1, 1]]), Slam(after=1)
    fixed, state = rule.fix(problem, iteration, free, {})
    assert fixed == pytest.approx([NAN, NAN, 3], nan_ok=True)
    assert rule.fix(problem, iteration, free, state)[0] == pytest.approx([NAN, 1, NAN], nan_ok=True)


def run(problem, fixing, limit=12, **more):
    config = {
        "fixing": fixing,
        "penalty": {"name": "multipliers", "rho": 0.01, "bound_every": 2},
        "stopping": {
            "rules": ["consensus", "iterations"],
            "consensus": {"share": 0},
            "iterations": {"limit": limit},
        },
        "restrict": {"enabled": False},
    }
    return solve(problem, preset="paper", grouper="single", config=config, **more)


def test_a_slam_that_a_group_cannot_bear_is_taken_back():
    problem = buying([1, 2], [3, 3], [True, True], rows=Rows(np.ones((1, 2)), [0], [3]))
    result = run(problem, {"rules": ["agreed", "slam"], "slam": {"after": 2, "to": "min"}}, limit=5)
    assert result.hedge_stop_reason == "iterations"
    assert result.bound <= result.objective == brute_force(problem)


def test_slamming_forces_agreement_keeps_bounds_valid_and_resumes(tmp_path):
    problem, fixing = (
        assignment(7, 5, binary=True),
        {"rules": ["agreed", "slam"], "slam": {"after": 1, "every": 1}},
    )
    assert run(problem, [], limit=6).hedge_stop_reason == "iterations"
    whole = run(problem, fixing, limit=6)
    assert whole.hedge_stop_reason == "consensus" and whole.iterations > 2
    assert whole.bound <= optimum(problem) + 1e-6 <= whole.objective + 2e-6
    run(problem, fixing, limit=2, checkpoint=tmp_path)
    resumed = solve(problem, config=whole.config, checkpoint=tmp_path)
    assert [step.mean for step in resumed.history if step.mean] == [
        step.mean for step in whole.history if step.mean
    ]


def test_a_value_outside_the_bounds_is_blamed_on_the_rule():
    @attrs.frozen
    class Half(hedgerow.FixingRule):
        def fix(self, problem, iteration, fixed, state):
            return np.array([NAN, 0.5]), state

    with pytest.raises(hedgerow.PluginError, match=r"fixing 'Half'.* fixes 'x1'"):
        run(buying([1, 2], [3, 3], [True, True]), [Half()])


def test_a_proximal_term_has_no_columns_beyond_the_bounds():
    problem = buying([1, 2], [1, 0], [False, False])
    program = hedgerow.extensive_form(problem, Request.whole(problem, proximal=Proximal([0, 0], [1, 1])))
    assert len(program.cost) == 2 + 2 + 8


def test_the_history_of_a_wide_first_stage_stays_small():
    state = RunState("solver", 0.0)
    for number in range(1, 60):
        state.record(Iteration(number, HALVES, np.zeros((2, 20_000))))
    kept = [step.iteration for step in state.steps if step.mean]
    assert len(kept) < 20 and kept[0] == 1 and kept[-4:] == [56, 57, 58, 59]
