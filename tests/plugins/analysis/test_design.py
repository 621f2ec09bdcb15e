"""`evaluate`."""

import json

import attrs
import numpy as np
import pytest
from scipy import stats

import hedgerow
from hedgerow import Domain, InputError
from hedgerow_plugins.network import Arc, Commodity, Network, network_problem
from support import EXAMPLES, command, solve

INLINE = {"executor": "inline", "gap": 0}


def link(*demands):
    arcs = [Arc("a", "b", fixed_cost=cost, unit_cost=1, capacity=size) for cost, size in [(10, 6), (25, 9)]]
    return network_problem(Network(arcs, [Commodity("a", "b", name="ore")], np.array(demands)[:, None]))


def test_it_reproduces_the_objective(small):
    result = solve(small)
    evaluation = hedgerow.evaluate(small, result, config=INLINE)
    assert evaluation.objective == pytest.approx(result.objective, rel=1e-9)
    totals = np.array(result.scenario_costs) + result.first_stage_cost
    assert evaluation.interval == pytest.approx(stats.ttest_1samp(totals, 0).confidence_interval())


def test_new_scenarios_that_cannot_be_served():
    problem, design = link(2, 8, 4, 7), {"a->b": 1, "a->b#2": 0}
    evaluation = hedgerow.evaluate(problem, design, config=INLINE)
    assert (evaluation.objective, evaluation.served_objective, evaluation.unserved_share) == (None, 13, 0.5)
    assert [(each.scenario, each.shortfall) for each in evaluation.unserved] == [
        ("2", {"ore": 2}),
        ("4", {"ore": pytest.approx(1)}),
    ]
    assert (evaluation.worst[0], evaluation.quantiles["0.05"], evaluation.scenario_totals) == (
        ("3", 14),
        12,
        [12, None, 14, None],
    )
    general = attrs.evolve(problem, structure=attrs.evolve(problem.structure, domain=Domain()))
    assert hedgerow.evaluate(general, design, config=INLINE).unserved[0].shortfall == {
        "constraint violation": 2
    }


def test_a_design_for_another_problem_is_refused(small):
    with pytest.raises(InputError, match="has no variable"):
        hedgerow.evaluate(small, {"a->b": 1})


def test_a_mean_demand_design_that_fails_is_reported_as_that():
    values = hedgerow.evaluate(link(2, 8), {"a->b": 0, "a->b#2": 1}, values=True, config=INLINE).values
    assert values.stochastic_solution is None
    assert "cannot serve every scenario" in values.note
    assert values.perfect_information == pytest.approx((7.5, 7.5))


def test_inexact_solves_give_intervals_around_the_exact_value(small):
    design = solve(small)
    exact, rough = (
        hedgerow.evaluate(small, design, values=True, config={**INLINE, "gap": gap}).values
        for gap in (0, 0.1)
    )
    assert rough.perfect_information[0] < exact.perfect_information[0] + 1e-6 < rough.perfect_information[1]


def test_the_textbook_farmer(tmp_path):
    command("solve", EXAMPLES / "farmer.py", "--output", tmp_path / "r.json")
    found = json.loads(
        command("evaluate", tmp_path / "r.json", EXAMPLES / "farmer.py", "--values", "--json").stdout
    )
    assert found["values"]["stochastic_solution"] == pytest.approx([1150, 1150])
    assert found["values"]["perfect_information"] == pytest.approx([7016, 7016], abs=0.5)
    assert found["worst"][0] == ["poor", pytest.approx(48820)]
