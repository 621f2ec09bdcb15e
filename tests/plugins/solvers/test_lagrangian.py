"""The solver for networks whose links are built or not, against independent answers."""

import functools
import warnings

import attrs
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import hedgerow
from hedgerow import Deadline, Request
from hedgerow_plugins.network import generate_network, network_problem
from hedgerow_plugins.solvers.lagrangian import search
from hedgerow_plugins.solvers.lagrangian.aggregation import Partition
from hedgerow_plugins.solvers.lagrangian.ascent import Ascent, Effort
from hedgerow_plugins.solvers.lagrangian.relaxation import Relaxation
from hedgerow_plugins.solvers.lagrangian.sums import Sums
from hedgerow_plugins.solvers.search.networks import space_of
from network_reference import FEATURES, random_network, reference_cost
from support import DATA, needs_data, solve

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning", "error::RuntimeWarning")


def tight_network(seed, scenarios=12, unmet_cost=None):
    """Capacities bind, probabilities differ, and one scenario has none."""
    made = generate_network(6, 20, 6, scenarios, seed=seed)
    arcs = [
        attrs.evolve(arc, capacity=arc.capacity * (0.45 if i < 6 and unmet_cost else 1))
        for i, arc in enumerate(made.arcs)
    ]
    weights = np.random.default_rng(seed).integers(1, 9, scenarios) * (np.arange(scenarios) != 1)
    goods = [attrs.evolve(each, unmet_cost=unmet_cost) for each in made.commodities]
    return attrs.evolve(made, arcs=arcs, commodities=goods, probabilities=weights / weights.sum())


@functools.cache
def known(*arguments):
    network = tight_network(*arguments)
    return network, reference_cost(network)


def assert_exact(result, optimum):
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))
    assert max(step.bound or 0 for step in result.history) <= optimum * (1 + 1e-7)


def relaxation_of(problem, labels, earlier=()):
    graph, scenarios = problem.structure.formulation.graph, np.arange(problem.scenario_count)
    sums = Sums.as_in(problem.structure.formulation.flows)
    partition = Partition(graph, sums, scenarios, problem.probabilities, graph.demands, labels, earlier)
    space = space_of(Request.whole(problem))
    return Relaxation(graph, space, problem.first_stage.cost, 0.0, partition.aggregates()), space


def ascended(relaxation, space, compiled, runs=(500, 500, 2000)):
    ascent = Ascent(
        relaxation, relaxation.start(), 0 * space.upper, space.upper, Effort(compiled, Deadline())
    )
    for steps in runs:
        ascent.run(steps)
    return ascent


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("unmet_cost", [None, 150])
def test_the_ascent_reaches_the_lp_with_all_strong_inequalities(unmet_cost, compiled):
    problem = network_problem(tight_network(1, 4, unmet_cost), "commodity")
    program = hedgerow.extensive_form(problem)
    both = program.rows, program.implied
    rows = LinearConstraint(
        sparse.vstack([each.matrix for each in both]),
        np.concatenate([each.lower for each in both]),
        np.concatenate([each.upper for each in both]),
    )
    exact = milp(program.cost, bounds=Bounds(program.lower, program.upper), constraints=rows).fun
    bound = ascended(*relaxation_of(problem, np.arange(4)), compiled).proved()
    assert exact * (1 - 1e-3) <= bound <= exact * (1 + 1e-9)


def test_a_finer_level_starts_no_lower_than_the_coarser_ended():
    problem, halves = network_problem(tight_network(2), "commodity"), np.arange(12) // 6
    coarse, space = relaxation_of(problem, halves)
    fine, _ = relaxation_of(problem, np.arange(12), (halves,))
    iterate, box = ascended(coarse, space, False, [300]).iterate(), (0 * space.upper, space.upper)
    before, after = coarse.bound(iterate, *box, True)[0], fine.bound(fine.lifted(iterate), *box, True)[0]
    assert after >= before * (1 - 1e-6)


@pytest.mark.parametrize("unmet_cost", [None, 150, 1e6])
@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_optimum(seed, unmet_cost, no_hand_over):
    network, optimum = known(seed, 12, unmet_cost)
    assert_exact(solve(network_problem(network), solver="lagrangian", gap=0), optimum)


@pytest.mark.parametrize("grouper", ["bisect", "random", "single", "cover"])
def test_it_finds_the_optimum_from_any_groups(grouper, monkeypatch, no_hand_over):
    """With room for three aggregates at first, so that levels, lifted nodes and lost iterates all occur."""
    monkeypatch.setattr("hedgerow_plugins.solvers.lagrangian.aggregation.QUICK_ENTRIES", 1)
    monkeypatch.setattr(search, "_MOST_BYTES", 20_000)
    network, optimum = known(0, 12, None)
    config = {"solver": {"name": "lagrangian", "flows": 360}, "grouper": grouper, "hedge": {"enabled": False}}
    result = solve(network_problem(network), config=config, gap=0)
    assert_exact(result, optimum)
    assert result.groups
    assert f"solver 'lagrangian', grouper '{grouper}'; no hedging" in str(result)


@pytest.mark.parametrize("relaxed", [False, True])
def test_it_serves_hedging_as_the_groups_heuristic(relaxed, no_hand_over):
    network, optimum = known(1, 12, None)
    config = {"solver": "lagrangian", "penalty": "multipliers", "hedge": {"relaxed": relaxed}}
    result = solve(network_problem(network), config=config, gap=0)
    assert_exact(result, optimum)
    assert result.iterations >= 1


@pytest.mark.parametrize("flows", ["commodity", "origin"])
@pytest.mark.parametrize(
    ("seed", "features"), [*((4, (f,)) for f in FEATURES), *((s, FEATURES) for s in range(4))]
)
def test_it_honours_every_feature_of_a_network(seed, features, flows, log):
    network = random_network(seed, features)
    optimum, result = (
        reference_cost(network),
        solve(network_problem(network, flows), solver="lagrangian", gap=0),
    )
    if optimum == np.inf:
        assert result.status == "infeasible"
    else:
        assert_exact(result, optimum)
        assert "handed over" not in log()


def test_a_steep_penalty_that_must_be_paid_goes_to_cuts(log):
    network = tight_network(0, 4, 1e8)
    network = attrs.evolve(
        network, arcs=[attrs.evolve(arc, capacity=arc.capacity / 5) for arc in network.arcs]
    )
    optimum = reference_cost(network)
    assert_exact(solve(network_problem(network, "commodity"), solver="lagrangian", gap=0), optimum)
    assert "'lagrangian' handed over to 'cuts'" in log()


@pytest.mark.parametrize(("money", "amount"), [(1e-6, 1), (1e6, 1e-4), (1, 1e7)])
def test_units_do_not_matter(money, amount, no_hand_over):
    network, optimum = known(2, 12, None)
    arcs = [
        attrs.evolve(
            a,
            fixed_cost=a.fixed_cost * money * amount,
            unit_cost=a.unit_cost * money,
            capacity=a.capacity * amount,
        )
        for a in network.arcs
    ]
    scaled = type(network)(arcs, network.commodities, network.demands * amount, network.probabilities)
    assert_exact(solve(network_problem(scaled), solver="lagrangian", gap=0), optimum * money * amount)


def test_the_default_takes_it_unless_an_option_of_cuts_is_set():
    problem = network_problem(generate_network(10, 40, 10, 20))
    plain, bundled = solve(problem, gap=0.2), solve(problem, gap=0.2, config={"solver": {"bundles": 4}})
    assert (plain.config["solver"]["name"], plain.iterations) == ("lagrangian", 0)
    assert bundled.config["solver"]["name"] == "cuts"


def test_one_worker_and_two_give_one_answer(monkeypatch, no_hand_over):
    monkeypatch.setattr(search, "_ALONE", 0)
    problem = network_problem(generate_network(14, 70, 20, 10, seed=1))
    here, there = solve(problem, gap=0.003), hedgerow.solve(problem, gap=0.003, workers=2)
    assert (here.first_stage, here.objective, here.bound) == (there.first_stage, there.objective, there.bound)


def test_an_interrupt_leaves_a_design_and_a_bound(no_hand_over):
    problem = network_problem(generate_network(40, 240, 60, 8))
    steps = []

    def stop_once_bounded(step):
        steps.append(step)
        if step.bound is not None and step.objective < steps[0].objective:
            raise KeyboardInterrupt

    result = hedgerow.solve(problem, gap=0, workers=2, progress=stop_once_bounded)
    assert result.stop_reason == "interrupted"
    assert result.bound < result.objective
    assert hedgerow.evaluate(problem, result, config={"solver": "highs"}).objective == pytest.approx(
        result.objective
    )


@needs_data
def test_a_public_instance_gets_the_optimum_that_cuts_prove(no_hand_over):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its slightly negative demands
        problem = hedgerow.read(DATA / "canad/r04.5.dow", DATA / "canad/r04-0-16")
    assert_exact(solve(problem, gap=0), solve(problem, solver="cuts", gap=0).objective)
