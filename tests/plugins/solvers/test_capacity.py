"""The solver for networks with modules: when it is chosen, and that it runs the same everywhere."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow_plugins.network import Arc, Commodity, Network, generate_network, network_problem
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.mip import solve_mip
from network_reference import reference_cost
from support import DATA, needs_data, solve

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")


def backbone(seed, toll):
    """Two-way links in two sizes of module, a few of which each link needs."""
    made = generate_network(nodes=5, arcs=7, commodities=6, scenarios=4, seed=seed)
    arcs = [
        attrs.evolve(
            arc,
            direction="two-way",
            max_count=None,
            capacity=size,
            fixed_cost=cost * arc.unit_cost,
            unit_cost=toll,
        )
        for arc in made.arcs
        for size, cost in ((15, 10), (55, 27))
    ]
    return Network(arcs, made.commodities, made.demands)


@pytest.mark.parametrize("toll", [0, 3])
def test_it_is_chosen_for_modules_and_finds_the_optimum(toll, no_hand_over):
    network = backbone(1, toll)
    result = solve(network_problem(network), gap=0)
    assert result.config["solver"]["name"] == "capacity"
    assert (result.status, result.objective) == ("optimal", pytest.approx(reference_cost(network)))


@pytest.mark.parametrize("price", [1, 0.01])
def test_links_that_are_built_whole_keep_their_strong_inequalities(price):
    made = generate_network(scenarios=2)
    arcs = [attrs.evolve(arc, fixed_cost=arc.fixed_cost * price) for arc in made.arcs]
    assert (
        solve(network_problem(Network(arcs, made.commodities, made.demands)), gap=1).config["solver"]["name"]
        == "cuts"
    )


def test_one_worker_and_two_give_one_answer(used_workers, monkeypatch, no_hand_over):
    monkeypatch.setattr("hedgerow_plugins.solvers.capacity.mip_rounds.SMALL", 0)  # or one part does it all
    problem = network_problem(backbone(2, 0))
    here, there = solve(problem), hedgerow.solve(problem, workers=2)
    assert used_workers == {0, 1}
    assert (here.first_stage, here.objective, here.bound) == (there.first_stage, there.objective, there.bound)


def test_a_named_grouper_takes_effect():
    problem = network_problem(backbone(3, 3))
    plain, grouped = solve(problem, gap=0), solve(problem, grouper="single", gap=0)
    assert (plain.iterations, len(grouped.groups)) == (0, 4)
    assert grouped.iterations
    assert grouped.objective == pytest.approx(plain.objective)


def test_the_values_of_information_hold_the_independent_ones(no_hand_over):
    network = backbone(4, 3)
    problem = network_problem(network)
    result = solve(problem, gap=0)
    alone = [
        reference_cost(Network(network.arcs, network.commodities, demands)) for demands in network.demands
    ]
    values = hedgerow.evaluate(problem, result, values=True, config={"executor": "inline", "gap": 0}).values
    assert values.perfect_information == pytest.approx([result.objective - np.mean(alone)] * 2, rel=1e-4)


@needs_data
@pytest.mark.parametrize(("links", "optimum", "gap"), [("undirected", 23619, 0.01), ("bidirected", 15717, 0)])
def test_polska(links, optimum, gap, no_hand_over):
    with pytest.warns(hedgerow.HedgerowWarning):  # of its setup costs and paths
        problem = hedgerow.read(DATA / "sndlib/polska.txt", options={"links": links})
    result = solve(problem, gap=gap)
    assert result.status == "optimal" and result.bound - 1e-6 <= optimum <= result.objective <= optimum / (
        1 - gap
    )


def test_an_infeasible_network_with_setups_names_its_scenario(no_hand_over):
    arcs = [Arc("a", "b", fixed_cost=1, capacity=10, max_count=2, setup_cost=3)]
    result = solve(network_problem(Network(arcs, [Commodity("a", "b")], [[15], [35]])), time_limit=20)
    assert result.status == "infeasible"
    assert "scenario '2'" in result.message


def test_a_neighbourhood_whose_centre_is_ruled_out_is_empty_and_no_reason_to_hand_over():
    problem = network_problem(backbone(0, 0.0))
    master = Master(hedgerow.Workspace(problem, {}, lambda _: None), hedgerow.Request.whole(problem), [])
    nothing = np.zeros(len(master.space.open))
    answer = solve_mip(master, [], nothing, np.arange(len(nothing)) == 0, nothing, 0.0, 1.0)
    assert (answer.points, answer.bound) == ([], np.inf)
