"""The method's rules, the models that have broken other tools, and plugins that misbehave."""

import json

import attrs
import numpy as np
import pytest
from hypothesis import given, settings

import hedgerow
from hedgerow import FirstStage, Grouping, InputError, PluginError, SecondStage, Solution, TwoStageProblem
from hedgerow.testing import brute_force, problems, true_cost
from hedgerow_plugins.network import Arc, Commodity, Network, network_problem
from hedgerow_plugins.solvers.backends.highs import Highs
from support import CUTS, EXAMPLES, solve

HEDGED = {"preset": "paper", "grouper": "single", "penalty": "multipliers", "close": {"enabled": True}}
strategies = pytest.mark.parametrize(
    "config", [{"preset": "extensive"}, HEDGED, CUTS], ids=["whole", "hedged", "cuts"]
)


def newsvendor(demands=(2, 3, 5, 8), probabilities=(0.7, 0.1, 0.1, 0.1), integer=True, **changes):
    """Buy at 1, or later at 3. A second variable costs nothing, and a third is in no constraint."""
    first = FirstStage(["buy", "free", "idle"], [1, 0, 2], [0] * 3, [8, 1, 1], [integer] * 3)
    demands = np.array(demands)[:, None]
    second = SecondStage([3], [0], [np.inf], [False], np.array([[1, 0.5, 0]]), np.eye(1), demands, [np.inf])
    return TwoStageProblem(first, second, probabilities, **changes)


def parallel(capacities, demands, costs=(10, 25), **more):
    arcs = [
        Arc("a", "b", fixed_cost=c, unit_cost=1, capacity=u) for c, u in zip(costs, capacities, strict=True)
    ]
    return network_problem(
        Network(arcs, [Commodity("a", "b", name="ore", **more)], np.array(demands)[:, None])
    )


class Recording(hedgerow.SubproblemSolver):
    def __init__(self, change=lambda request, solution: solution):
        self.requests, self.change = [], change

    def solve(self, problem, request, workspace):
        self.requests.append(request)
        return self.change(request, Highs().solve(problem, request, workspace))


def test_one_iteration_of_the_paper_by_hand():
    solver = Recording()
    config = {"stopping": {"iterations": {"limit": 1}}}
    problem = parallel([5, 9, 1], [4, 8], costs=(10, 25, 30))
    result = solve(problem, preset="paper", grouper="single", solver=solver, config=config)
    [iteration] = [step for step in result.history if step.iteration]
    assert iteration.objective == 10 + 25 + 6  # the union, at the original costs
    assert iteration.bound == pytest.approx((14 + 33) / 2)
    [restricted] = [request for request in solver.requests if len(request.scenarios) == 2]
    assert (restricted.lower.tolist(), restricted.upper.tolist()) == ([0, 0, 0], [1, 1, 0])
    assert (result.objective, result.bound) == (31, iteration.bound)  # phase 2 proves nothing of the whole
    assert list(result.first_stage) == ["a->b", "a->b#2", "a->b#3"]
    fixed = [(request.lower.tobytes(), request.scenarios) for request in solver.requests if request.fixed]
    assert len(fixed) == len(set(fixed))


def test_variables_that_stay_agreed_are_fixed():
    solver = Recording()
    config = {
        "hedge": {"fix_after": 2},
        "penalty": {"low": 0.8},  # what the groups dispute gets dearer, so that each is solved every time
        "stopping": {"iterations": {"limit": 3}},
        "restrict": {"enabled": False},
    }
    solve(
        parallel([5, 9, 1], [4, 8], costs=(10, 25, 30)),
        preset="paper",
        grouper="single",
        solver=solver,
        config=config,
    )
    assert [request.upper[2] for request in solver.requests if not request.fixed] == [1, 1, 1, 1, 0, 0]


@strategies
@settings(max_examples=12)
@given(problem=problems())
def test_random_problems_against_brute_force(config, problem):
    result, optimum = (
        solve(problem, config={**config, "stopping": ["consensus", "stall"]}, gap=0),
        brute_force(problem),
    )
    assert result.objective == pytest.approx(optimum, abs=1e-4)
    assert result.objective == pytest.approx(
        true_cost(problem, np.array(list(result.first_stage.values()))), abs=1e-4
    )
    assert all(step.bound is None or step.bound <= optimum + 1e-4 for step in result.history)


@strategies
def test_maximisation_mirrors_the_negated_minimisation(config):
    low = newsvendor(offset=7)
    first, second = (
        attrs.evolve(low.first_stage, cost=-low.first_stage.cost),
        attrs.evolve(low.second_stage, cost=[-3]),
    )
    high = attrs.evolve(low, first_stage=first, second_stage=second, offset=-7, maximize=True)
    least, most = (solve(problem, config=config, gap=0.2) for problem in (low, high))
    assert (most.objective, most.bound, most.gap) == (-least.objective, -least.bound, least.gap)
    assert most.first_stage == least.first_stage
    assert most.bound >= brute_force(high) - 1e-9
    assert most.scenario_costs == [-cost for cost in least.scenario_costs]


@strategies
@pytest.mark.parametrize(
    "problem",
    [
        newsvendor(),
        newsvendor(offset=-1000),
        newsvendor(probabilities=(0.5, 0.5, 0, 0)),
        newsvendor(probabilities=(0.6999, 0.1, 0.1, 0.1)),
        newsvendor(probabilities=(0.7000000000000002, 0.1, 0.1, 0.1)),
    ],
    ids=["free and idle variables", "constant", "probability 0", "0.9999", "1.0000000000000002"],
)
def test_awkward_models(config, problem):
    result = solve(problem, config=config, gap=0)
    assert problem.probabilities.sum() == pytest.approx(1, abs=1e-15)
    assert (result.objective, result.bound) == pytest.approx((brute_force(problem),) * 2)


def test_probabilities_that_sum_to_a_half_are_refused():
    with pytest.raises(InputError, match=r"sum to 0\.5"):
        newsvendor(probabilities=(0.2, 0.1, 0.1, 0.1))


@strategies
def test_a_scenario_of_probability_zero_must_still_be_served(config):
    problem = attrs.evolve(parallel([5, 9], [4, 8]), probabilities=[1, 0])
    assert solve(problem, config=config, gap=0).objective == 25 + 4


def test_unequal_probabilities_weigh_the_groups():
    class Halves(hedgerow.Grouper):
        def group(self, vectors, probabilities, rng):
            return Grouping([[0, 1], [2, 3]], probabilities)

    problem = newsvendor()
    result = solve(problem, preset="paper", grouper=Halves(), config={"hedge": {"gap": 0}})
    halves = [
        hedgerow.Request.whole(problem, scenarios=s, weights=w)
        for s, w in [([0, 1], [7 / 8, 1 / 8]), ([2, 3], [0.5, 0.5])]
    ]
    first_bound = next(step.bound for step in result.history if step.iteration)
    assert first_bound == pytest.approx(
        0.8 * brute_force(problem, halves[0]) + 0.2 * brute_force(problem, halves[1])
    )


@strategies
def test_scenarios_whose_own_solutions_fail_each_other(config):
    """One needs a or c, the other b or c, and only one may be chosen: the union is no solution."""
    first = FirstStage(
        "abc", [1, 1, 5], [0] * 3, [1] * 3, [True] * 3, hedgerow.Rows(np.ones((1, 3)), [0], [1])
    )
    needs = [np.array([[1, 0, 1]]), np.array([[0, 1, 1]])]
    problem = TwoStageProblem(
        first, SecondStage([1], [0], [0], [False], needs, np.eye(1), [1], [np.inf]), [0.5, 0.5]
    )
    assert solve(problem, config=config).first_stage == {"a": 0, "b": 0, "c": 1}


def test_no_stale_bound_enters_the_sum():
    solves = []

    def forget(request, solution):
        solves.append(request)
        return (
            attrs.evolve(solution, bound=None) if request.scenarios == (3,) and len(solves) > 6 else solution
        )

    stopping = {"rules": ["iterations"], "iterations": {"limit": 6}}
    config = {
        **HEDGED,
        "penalty": {"name": "multipliers", "bound_every": 1},
        "stopping": stopping,
        "close": {"enabled": False},
    }
    bounds = [
        {step.bound for step in solve(newsvendor(), config=config, solver=s).history if step.iteration}
        for s in (Recording(), Recording(forget))
    ]
    assert len(bounds[0]) > 1
    assert bounds[1] == {min(bounds[0])}


@strategies
@pytest.mark.parametrize(("excess", "costs"), [(0, {10}), (1e-9, {10, 25}), (1e-6, {10, 25}), (1e-4, {25})])
def test_capacity_that_is_tight_to_within_tolerance(config, excess, costs):
    result = solve(parallel([5, 9], [4, 5 + excess]), config=config, gap=0)
    assert result.first_stage_cost in costs
    assert result.bound <= result.objective == pytest.approx(result.first_stage_cost + 4.5, abs=1e-3)


@pytest.mark.parametrize("integer", [True, False])
def test_multipliers_bring_a_general_first_stage_together(integer):
    problem = newsvendor(probabilities=[0.25] * 4, integer=integer)
    stopping = {"rules": ["iterations"], "iterations": {"limit": 40}}
    result = solve(
        problem,
        config={**HEDGED, "stopping": stopping, "restrict": {"enabled": False}, "close": {"enabled": False}},
    )
    optimum = solve(problem, preset="extensive", gap=0).objective
    assert result.objective == pytest.approx(optimum, rel=0.01)
    assert 0.95 * optimum <= result.bound <= optimum + 1e-7


@strategies
def test_the_farmer(config):
    assert solve(hedgerow.read(EXAMPLES / "farmer.py"), config=config, gap=0).objective == pytest.approx(
        108390
    )


@strategies
def test_an_infeasible_network_is_named_before_any_search(config):
    result = solve(parallel([5, 9], [4, 20, 3]), config=config)
    assert (result.status, result.iterations, result.objective, result.bound) == ("infeasible", 0, None, None)
    assert "scenario '2'" in result.message
    assert "6 of 'ore'" in result.message
    assert json.loads(result.to_json())["first_stage"] is None


def test_a_priced_shortfall_is_part_of_the_model_and_its_cost():
    assert solve(parallel([5, 9], [4, 20], unmet_cost=100), gap=0).objective == pytest.approx(
        35 + (4 + 14 + 600) / 2
    )


@strategies
def test_other_infeasible_and_unbounded_models(config):
    problem = newsvendor(demands=(2, 3, 50, 8))
    result = solve(
        attrs.evolve(problem, second_stage=attrs.evolve(problem.second_stage, upper=[1])), config=config
    )
    assert result.status == "infeasible"
    assert "scenario '3'" in result.message
    endless = attrs.evolve(problem, second_stage=attrs.evolve(problem.second_stage, cost=[-1]))
    assert solve(endless, config=config).status == "unbounded"


class Dropping(hedgerow.Grouper):
    def group(self, vectors, probabilities, rng):
        return Grouping([range(1, len(vectors))], probabilities)


class NotANumber(hedgerow.ScenarioStatistic):
    def compute(self, problem, solve_alone):
        return np.full((problem.scenario_count, 2), np.nan)


class Dividing(hedgerow.PenaltyUpdate):
    def update(self, problem, iteration, state):
        return 1 / 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grouper": Dropping()}, "grouper 'Dropping'.*position 0 is in no group"),
        ({"statistic": NotANumber()}, "statistic 'NotANumber'.*NaN"),
        ({"penalty": Dividing(), "grouper": "single"}, "penalty 'Dividing'.*ZeroDivisionError"),
        ({"solver": Recording(lambda r, s: s if r.fixed else None)}, "solver 'Recording'.*not a Solution"),
        (
            {"solver": Recording(lambda r, s: s if r.fixed else Solution("infeasible"))},
            "'Recording' calls the problem infeasible",
        ),
        (
            {"solver": Recording(lambda r, s: s if r.fixed else attrs.evolve(s, bound=1e9))},
            "'Recording' gave the bound",
        ),
    ],
)
def test_a_faulty_plugin_is_blamed_and_the_best_so_far_is_kept(small, arguments, message):
    with pytest.raises(PluginError, match=message) as caught:
        solve(small, preset="paper", **arguments)
    result = caught.value.result
    assert (result.status, result.stop_reason) == ("feasible", "error")
    assert result.bound is None or result.bound <= result.objective


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_one_seed_gives_one_answer_for_one_and_two_workers(small, preset, used_workers):
    config = {"preset": preset, "grouper": "random", "stopping": {"iterations": {"limit": 2}}}
    one, two = (hedgerow.solve(small, config=config, workers=count, seed=5) for count in (1, 2))
    assert used_workers == {0, 1}
    assert (one.first_stage, one.objective, one.bound, one.groups) == (
        two.first_stage,
        two.objective,
        two.bound,
        two.groups,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": [np.nan]}, "must be finite"),
        ({"cost": [1, 2]}, "shape"),
        ({"row_lower": [[1], [2]]}, "2 of 4 scenarios"),
    ],
)
def test_a_malformed_problem_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        attrs.evolve(newsvendor(), second_stage=attrs.evolve(newsvendor().second_stage, **changes))
