"""The solves behind a report, against answers from independent models."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import InputError
from hedgerow_plugins.network import Arc, Commodity, Forecast, Network, forecast_problem, network_problem
from random_models import assignment, forward_sales, optimum, production
from support import EXAMPLES, design_cost, network_optimum, solve, three_parallel_arcs, tiny_network

INLINE = {"executor": "inline"}


def review(problem, design, **arguments):
    return hedgerow.review(problem, design, config=INLINE, **arguments)


def alone(network, demands):
    return attrs.evolve(network, demands=[demands], probabilities=[1], scenario_names=["one"])


@pytest.mark.parametrize("seed", range(6))
def test_going_without_a_link_costs_what_a_separate_lp_says(seed):
    network = tiny_network(seed)
    problem = network_problem(network)
    found = review(problem, solve(problem, gap=0))
    assert found.reductions
    for other in (*(each for own in found.reductions.values() for each in own), *found.against):
        totals = [design_cost(alone(network, demands), other.first_stage) for demands in network.demands]
        assert other.totals == pytest.approx(totals)
        assert other.objective == (
            None if len(other.failed) else pytest.approx(network.probabilities @ totals)
        )
    mean = alone(network, network.probabilities @ network.demands)
    for plan in found.against:
        assert design_cost(mean, plan.first_stage) == pytest.approx(network_optimum(mean), rel=0.011)


@pytest.mark.parametrize("problem", [production(1, 5), assignment(2, 4, binary=True), forward_sales(0, 4)])
def test_other_models_are_reviewed_by_variable(problem):
    found = review(problem, solve(problem))
    tried = [own[0] for own in found.reductions.values() if own[0].objective is not None]
    assert tried
    for other in (found.design, *tried):
        assert other.objective == pytest.approx(optimum(problem, other.first_stage))


def test_the_farmers_plan_for_mean_yields_is_worth_1150_less():
    problem = hedgerow.read(EXAMPLES / "farmer.py")
    found = review(problem, solve(problem, gap=0))
    assert abs(found.against[-1].objective - found.design.objective) == pytest.approx(1150)


def test_held_out_scenarios_are_reviewed_apart():
    problem = hedgerow.read(EXAMPLES / "valley")
    result = solve(problem, holdout=0.25)
    found = review(problem, result)
    assert [each.name for each in found.held_out] == result.holdout.names
    assert all(each.shortfall is not None for each in found.held_out)
    assert found.design.objective == pytest.approx(result.objective)


def test_scenarios_that_were_added_for_reliability_give_reasons_too(tmp_path):
    arcs = [Arc("a", "b", fixed_cost=4, capacity=5, max_count=None)]
    problem = forecast_problem(
        Network(arcs, [Commodity("a", "b")], [[100]]), Forecast(demand=100, std=25), sample=4
    )
    solve(problem, reliability=0.9, gap=0).save(tmp_path / "result.json")
    found = review(problem, tmp_path / "result.json")
    [[_, smaller]] = found.reductions.values()
    assert len(smaller.failed)
    assert all(found.scenarios[position].name.startswith("added") for position in smaller.failed)


def test_risk_is_weighed_as_in_the_result():
    problem = network_problem(tiny_network(3))
    result = solve(problem, cvar=0.7, cvar_weight=0.6)
    assert result.objective > result.risk.mean
    assert review(problem, result, against=[result]).against[0].objective == pytest.approx(result.objective)


def test_a_design_over_the_budget_is_compared_and_marked():
    network = three_parallel_arcs().structure.formulation.network
    problem = network_problem(attrs.evolve(network, budget=25))
    found = review(problem, solve(problem), against={"all": dict.fromkeys(problem.first_stage.names, 1)})
    assert (found.against[0].objective, found.against[0].note) == (
        pytest.approx(64.4),
        "it is not within the budget of 25",
    )
    with pytest.raises(InputError, match="it has 'elsewhere'"):
        review(problem, solve(problem), against=[{"elsewhere": 1}])


def test_a_result_of_other_data_is_refused_but_its_design_is_not():
    problem = three_parallel_arcs()
    result, network = solve(problem), problem.structure.formulation.network
    grown = network_problem(attrs.evolve(network, demands=[[5], [12]]))
    with pytest.raises(InputError, match="was not solved for"):
        review(grown, result)
    found = review(grown, result.first_stage)
    assert (found.result.bound, found.estimate.unserved_share) == (None, pytest.approx(0.1))
    assert np.isinf(found.scenarios[1].total)
    assert list(found.scenarios[1].shortfall.values()) == pytest.approx([3])
