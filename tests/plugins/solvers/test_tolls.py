"""The solver for networks with very many commodities, against an independent model."""

import itertools
import time
from unittest import mock

import numpy as np
import pytest

import hedgerow
from hedgerow import HandOver, HedgerowWarning, Pool, Request, Solution, Status
from hedgerow_plugins.executors.inline import Inline
from hedgerow_plugins.network import Arc, Commodity, Forecast, Network, forecast_problem, network_problem
from hedgerow_plugins.solvers.tolls.session import TollSession
from hedgerow_plugins.solvers.tolls.solver import TollSolver
from network_reference import FEATURES, random_network, reference_cost
from support import solve


def town(side, seed=0, unmet_cost=60.0, scenarios=3):
    """A grid of roads that may each be widened, with trips between all pairs of corners."""
    rng, corners = np.random.default_rng(seed), list(itertools.product(range(side), repeat=2))
    arcs = []
    for one, other in itertools.permutations(corners, 2):
        if np.abs(np.subtract(one, other)).sum() == 1:
            road = {"source": str(one), "target": str(other), "unit_cost": rng.uniform(1, 2)}
            arcs.append(Arc(**road, capacity=side**3 / 3, fixed_cost=0, status="existing"))
            arcs.append(Arc(**road, capacity=side**3 / 6, fixed_cost=side**3 / 10, max_count=6))
    trips = [Commodity(str(a), str(b), unmet_cost=unmet_cost) for a, b in itertools.permutations(corners, 2)]
    demands = rng.uniform(0.5, 1.5, (scenarios, 1)) * rng.uniform(0, 3, (scenarios, len(trips)))
    return Network(arcs, trips, demands, np.full(scenarios, 1 / scenarios))


def finds(problem):
    """All that the solver reports before it routes a design exactly; nothing if it declines."""
    found, solver = [], TollSolver()
    with mock.patch.object(TollSession, "_route_exactly"), pytest.raises(HandOver):
        solver.claim(problem)
        session = solver.session(problem, Pool(Inline().start(problem, 1)), None)
        session.solve([Request.whole(problem, gap=0.0)], found.append)
        raise HandOver("it has proved the optimum")
    return found


def true_cost(network, problem, design):
    return reference_cost(network, dict(zip(problem.first_stage.names, design, strict=True)))


def test_no_bound_is_too_high_and_no_cost_too_low():
    searched = 0
    for seed in range(90):
        chosen = np.random.default_rng(seed).random(len(FEATURES)) < 0.25
        network = random_network(seed, list(itertools.compress(FEATURES, chosen)))
        problem = network_problem(network, "origin")
        problem = problem.structure.formulation.narrowed(problem)
        if found := finds(problem):
            searched += 1
            last = found[-1]
            assert last.bound <= reference_cost(network) + 1e-6, seed
            if last.first_stage is not None:
                assert true_cost(network, problem, last.first_stage) <= last.objective + 1e-6, seed
    assert searched > 20


@pytest.mark.parametrize("unmet_cost", [60.0, 3.0, None])
def test_a_congested_town_gets_a_close_design_and_bound(unmet_cost):
    network = town(3, unmet_cost=unmet_cost)
    problem = network_problem(network, "origin")
    last, optimum = finds(problem)[-1], solve(problem, preset="extensive", gap=2e-3).objective
    assert true_cost(network, problem, last.first_stage) <= last.objective + 1e-6
    assert 0.96 * optimum <= last.bound <= optimum
    assert last.objective <= 1.03 * optimum


def test_it_hands_over_its_design_to_close_the_gap():
    network = town(2)
    result = solve(network_problem(network, "origin"), solver="tolls", gap=0)
    assert [(own.solver, own.successor) for own in result.handovers] == [("tolls", "capacity")]
    assert (result.objective, result.bound) == pytest.approx([reference_cost(network)] * 2)


def test_no_draws_are_built_for_a_design_that_there_was_no_time_to_route(monkeypatch):
    network = town(3, scenarios=1)
    problem = forecast_problem(network, Forecast(demand=network.demands[0], std=0.2), sample=2)

    def out_of_time(workspace, request):
        time.sleep(request.deadline.remaining)
        return Solution(Status.NO_SOLUTION)

    monkeypatch.setattr("hedgerow_plugins.solvers.search.routed_session.cost_design", out_of_time)
    monkeypatch.setattr("hedgerow_plugins.transforms.holdout.costed_on_draws", pytest.fail)
    finds(network_problem(town(2), "origin"))  # which compiles, outside the time limit
    with pytest.warns(HedgerowWarning, match="no time left to check"):
        result = solve(problem, solver="tolls", gap=0.5, time_limit=1)
    assert "may be better than stated" in result.message


def test_the_default_takes_it_for_very_many_commodities_alone():
    chosen = [hedgerow.Runner(network_problem(town(side, scenarios=1))).record() for side in (3, 11)]
    assert [own["solver"]["name"] for own in chosen] == ["capacity", "tolls"]
