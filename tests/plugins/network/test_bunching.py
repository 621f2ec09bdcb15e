"""Costing many scenarios with few LPs."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow_plugins.network import generate_network, network_problem
from hedgerow_plugins.network.routing.feasibility import Shortage
from hedgerow_plugins.network.routing.oracle import Oracle
from hedgerow_plugins.network.routing.path_lp import PathLp


def congested(seed, unmet_cost):
    """Some demands are 0, which leaves their commodities unpriced in an LP."""
    made, rng = generate_network(6, 18, 5, 300, seed=seed), np.random.default_rng(seed)
    arcs = [
        arc if i < 6 and not unmet_cost else attrs.evolve(arc, capacity=arc.capacity / 4)
        for i, arc in enumerate(made.arcs)
    ]
    goods = [attrs.evolve(each, unmet_cost=unmet_cost) for each in made.commodities]
    return attrs.evolve(
        made, arcs=arcs, commodities=goods, demands=made.demands * (rng.random((300, 5)) > 0.05)
    )


@pytest.mark.parametrize("unmet_cost", [None, 70])
@pytest.mark.parametrize("seed", range(3))
def test_bunches_cost_what_single_lps_do(seed, unmet_cost, monkeypatch):
    problem = network_problem(congested(seed, unmet_cost), "commodity")
    design, scenarios, solved, solve = np.ones(18), np.arange(300), [], PathLp.solve
    monkeypatch.setattr(PathLp, "solve", lambda *given, **named: solved.append(1) or solve(*given, **named))
    oracle = Oracle(problem.structure.formulation.flows, np.ones(18))
    found = oracle.costs(design, scenarios, problem.probabilities, scenarios)
    assert 0 < len(solved) < 150

    named = dict.fromkeys(problem.first_stage.names, 1.0)
    each = hedgerow.recourse(problem, named, config={"solver": "highs", "executor": "inline"})
    expected = np.array([solution.objective for solution in each]) - problem.first_stage.cost.sum()
    assert found.each == pytest.approx(expected)
    assert problem.second_stage.cost[0] @ found.recourse == pytest.approx(expected.mean())
    assert found.cut.rhs - found.cut.coefficients @ design == pytest.approx(expected.mean())


def test_one_failing_scenario_among_many_is_found():
    network = congested(0, None)
    demands = network.demands.copy()
    demands[123, 0] = 1e4
    problem, scenarios = network_problem(attrs.evolve(network, demands=demands)), np.arange(300)
    oracle = Oracle(problem.structure.formulation.flows, np.ones(18))
    found = oracle.costs(np.ones(18), scenarios, problem.probabilities, scenarios, cuts=False)
    assert isinstance(found, Shortage)
    assert found.scenario == 123
