"""The LP over paths against one over arcs, and sums of cut-sets that round to a cut."""

import itertools

import attrs
import numpy as np
import pytest

from hedgerow import Deadline
from hedgerow_plugins.network import generate_network, network_problem
from hedgerow_plugins.network.routing import cutsets, path_lp
from hedgerow_plugins.network.routing.zero_half import odd_sums
from hedgerow_plugins.rounding import mir_cuts
from network_reference import reference_cost


def test_routings_stay_optimal_when_idle_paths_are_dropped_and_keys_change(monkeypatch):
    monkeypatch.setattr(path_lp, "_IDLE", 1)
    monkeypatch.setattr(path_lp, "_LEAST_IDLE", 1)
    monkeypatch.setattr(path_lp, "_MOST_NEW", 3)
    made, rng = generate_network(7, 24, 9, 1, seed=2), np.random.default_rng(0)
    network = attrs.evolve(made, commodities=[attrs.evolve(each, unmet_cost=90) for each in made.commodities])
    problem = network_problem(network)
    graph, keys = problem.structure.formulation.graph, set()
    lp = path_lp.PathLp(graph, graph.tariffs, np.full(24, 1e3), graph.unmet_costs)
    for _ in range(25):
        design = (rng.random(24) < 0.6).astype(float)
        routing = lp.solve(graph.capacities(design, 0), graph.demands[0], Deadline())
        cost = problem.first_stage.cost @ design + lp.path_costs() @ routing.flows
        assert cost == pytest.approx(
            reference_cost(network, dict(zip(network.arc_names, design, strict=True)))
        )
        assert np.bincount(lp.owners, routing.flows) == pytest.approx(graph.demands[0])
        keys.add(lp.edges[lp._keys].indices.tobytes())
    assert len(keys) > 2


def test_the_three_cut_sets_of_a_triangle_round_to_a_fifth_module():
    rows, rhs, point = 1 - np.eye(3), np.full(3, 3.0), np.full(3, 1.5)
    summed, side = odd_sums(rows, rhs, point, 5)
    coefficients, sides = mir_cuts(summed / 2, side / 2, point, np.full(3, 9.0), 5)
    assert (coefficients.tolist(), sides.tolist()) == ([[1, 1, 1]], [5])


@pytest.mark.parametrize("seed", range(5))
def test_odd_sums_hold_wherever_their_rows_do(seed):
    rng, point = np.random.default_rng(seed), np.full(6, 0.5)
    rows = np.array([np.isin(range(6), pair) for pair in itertools.combinations(range(6), 2)], dtype=float)
    rows = rows[rng.random(15) < 0.7] * rng.choice([0.25, 1.0])
    rhs = rows @ point
    summed, sides = odd_sums(rows, rhs, point, 20)
    designs = np.array(list(itertools.product(range(2), repeat=6)))
    assert len(sides)
    assert (sides % 2 == 1).all()
    assert (designs[(designs @ rows.T >= rhs).all(axis=1)] @ summed.T >= sides).all()


def test_dominated_scenarios_change_no_cut_set(monkeypatch):
    graph = network_problem(generate_network(6, 14, 4, 400, seed=1)).structure.formulation.graph
    scenarios = np.arange(5, 400)
    plain = cutsets.cut_sets_of(graph)(scenarios)
    monkeypatch.setattr(cutsets, "_MANY", 10)
    monkeypatch.setattr(cutsets, "_HEAVY", 3)
    thinned = cutsets.cut_sets_of(graph)
    assert thinned(scenarios).lower == pytest.approx(plain.lower)
    assert len(thinned._undominated(scenarios)) < 200
