"""Every feature of a network, under every strategy, against an independent model."""

import csv
import functools
import json
import shutil
import tracemalloc
from collections import Counter

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import InputError, Status
from hedgerow_plugins.export.design import Routed
from hedgerow_plugins.export.tables import scenario_tables
from hedgerow_plugins.network import (
    Arc,
    Change,
    Commodity,
    Network,
    Node,
    Supply,
    generate_network,
    network_problem,
)
from network_reference import FEATURES, random_network, reference_cost
from support import EXAMPLES, FIXTURES, command, solve

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning", "error::RuntimeWarning")

SEEDS = (3, 4)  # one with free routing and one without
CASES = [(seed, (feature,)) for feature in FEATURES for seed in SEEDS] + [
    (seed, FEATURES) for seed in range(6)
]
each_case = pytest.mark.parametrize(
    ("seed", "features"), CASES, ids=[f"{f[0] if len(f) == 1 else 'all'}-{seed}" for seed, f in CASES]
)
EXACT = [
    ("origin", {}),
    ("commodity", {}),
    ("origin", {"preset": "extensive"}),
    ("commodity", {"preset": "extensive"}),
    ("origin", {"solver": "cuts"}),
    ("commodity", {"solver": "capacity"}),
]


@functools.cache
def known(seed, features):
    network = random_network(seed, features)
    return network, reference_cost(network)


def check_exact(seed, features):
    network, optimum = known(seed, features)
    for flows, settings in EXACT:
        result = solve(network_problem(network, flows), gap=0, **settings)
        assert result.status == (Status.OPTIMAL if optimum < np.inf else Status.INFEASIBLE), (flows, settings)
        if optimum < np.inf:
            assert result.objective == pytest.approx(optimum, rel=2e-6, abs=1e-9), (flows, settings)
            assert max(step.bound or 0 for step in result.history) <= optimum * (1 + 1e-6) + 1e-9


def check_paper(seed, features):
    network, optimum = known(seed, features)
    result = solve(
        network_problem(network), preset="paper", config={"stopping": {"iterations": {"limit": 3}}}
    )
    if optimum == np.inf:
        assert result.objective is None
    else:
        assert result.objective == pytest.approx(reference_cost(network, result.first_stage))
        assert (result.bound or 0) - 1e-6 <= optimum <= result.objective + 1e-6


def check_use(seed, features):
    """The design on other demand, and its exported flows."""
    network, optimum = known(seed, features)
    if optimum == np.inf:
        return
    flows = ("origin", "commodity")[seed % 2]
    problem = network_problem(network, flows)
    result, inline = solve(problem, gap=0), {"executor": "inline"}
    for factor in (0.01, 1.3):
        other = attrs.evolve(network, demands=network.demands * factor)
        evaluation = hedgerow.evaluate(network_problem(other, flows), result, config=inline)
        cost = reference_cost(other, result.first_stage)
        assert evaluation.objective == (pytest.approx(cost) if cost < np.inf else None)
        assert all(set(each.shortfall) <= set(network.commodity_names) for each in evaluation.unserved)

    responses = hedgerow.recourse(problem, result, config=inline)
    rows = list(scenario_tables(problem, responses, Routed(problem, result.first_stage))[1].rows)
    arcs = dict(zip(network.arc_names, network.arcs, strict=True))
    routing = 0.0
    for name, weight, demands in zip(
        network.scenario_names, network.probabilities, network.demands, strict=True
    ):
        changed = {c.arc: c for c in network.changes if c.scenario == name}
        net, loads = Counter(), Counter()
        for _, commodity, arc, start, end, flow in (row for row in rows if row[0] == name):
            net[commodity, end] += flow
            net[commodity, start] -= flow
            if arc in arcs:
                loads[arc, start if arcs[arc].direction == "duplex" else ""] += flow
                cost = changed[arc].unit_cost if arc in changed else None
                routing += weight * flow * (arcs[arc].unit_cost if cost is None else cost)
            elif arc == "(unmet)":
                routing += weight * flow * network.commodities[int(commodity[1])].unmet_cost
        expected = Counter()
        for commodity, demand in zip(network.commodities, demands, strict=True):
            expected[commodity.name, commodity.destination] += demand
            expected[commodity.name, commodity.origin] -= demand
        assert all(net[key] == pytest.approx(expected[key], abs=1e-6) for key in {*net, *expected})
        for (arc, _), load in loads.items():
            size = changed[arc].capacity if arc in changed else None
            assert result.first_stage[arc] > 0
            assert load <= (arcs[arc].capacity if size is None else size) * result.first_stage[arc] + 1e-6
    if not network.supplies:  # the export does not say which of a node's supplies was drawn on
        assert routing == pytest.approx(result.objective - result.first_stage_cost, abs=1e-6)


@each_case
def test_every_exact_strategy_finds_the_optimum(seed, features):
    check_exact(seed, features)


@each_case
def test_the_papers_method_brackets_the_optimum(seed, features):
    check_paper(seed, features)


@each_case
def test_a_design_is_evaluated_and_exported(seed, features):
    check_use(seed, features)


@pytest.mark.parametrize("feature", FEATURES)
def test_the_cases_have_solutions(feature):
    assert any(known(seed, (feature,))[1] < np.inf for seed in SEEDS)


def one_link(*arcs, demands=((10,),), **more):
    return Network(arcs, [Commodity("a", "b")], demands, **more)


@pytest.mark.parametrize("preset", ["default", "paper", "extensive"])
def test_what_costs_nothing_stays_open(preset):
    made = generate_network(6, 16, 3, 4, seed=1)
    arcs = [attrs.evolve(arc, fixed_cost=0) if index % 2 else arc for index, arc in enumerate(made.arcs)]
    problem = network_problem(Network(arcs, made.commodities, made.demands))
    design = solve(problem, preset=preset).first_stage
    assert all(list(design.values())[1::2])
    closed = dict.fromkeys(design, 0.0)  # a design that closes them can still be costed
    assert hedgerow.evaluate(problem, closed, config={"executor": "inline"}).unserved_share == 1


@pytest.mark.parametrize("seed", range(20))
def test_dropping_dominated_modules_keeps_the_cheapest_cover(seed):
    rng = np.random.default_rng(seed)
    sizes, demand = rng.integers(1, 14, 5), int(rng.integers(1, 60))
    costs = np.maximum(sizes + rng.integers(-2, 5, 5), 1)
    cheapest = [0]
    for need in range(1, demand + 1):
        cheapest.append(
            min(cost + cheapest[max(need - size, 0)] for size, cost in zip(sizes, costs, strict=True))
        )
    arcs = [
        Arc("a", "b", fixed_cost=c, capacity=s, max_count=None) for s, c in zip(sizes, costs, strict=True)
    ]
    assert solve(network_problem(one_link(*arcs, demands=[[demand]])), gap=0).objective == cheapest[-1]


def test_a_budget_that_is_too_small_is_named():
    result = solve(network_problem(one_link(Arc("a", "b", fixed_cost=50), budget=49)))
    assert result.status == Status.INFEASIBLE
    assert "within the budget of 49" in result.message


def test_the_budget_flag_trades_fixed_cost_for_routing():
    free = json.loads(command("solve", EXAMPLES / "depots", "--json", "--gap", 0).stdout)
    budget = free["first_stage_cost"] - 1
    held = json.loads(command("solve", EXAMPLES / "depots", "--json", "--gap", 0, "--budget", budget).stdout)
    assert held["first_stage_cost"] <= budget
    assert held["objective"] > free["objective"]


def test_parallel_arcs_share_their_flows_and_split_them_by_capacity():
    arcs = [
        Arc("a", "b", fixed_cost=cost, unit_cost=1, capacity=size) for cost, size in [(1, 4), (2, 8), (9, 8)]
    ]
    problem = network_problem(one_link(*arcs, demands=[[9]]))
    assert len(problem.second_stage.integer) == 1
    result = solve(problem, gap=0)
    assert list(result.first_stage) == ["a->b", "a->b#2", "a->b#3"]
    assert result.sums["arc-flow"] == pytest.approx([3, 6, 0])


@pytest.mark.parametrize("flows", ["commodity", "origin"])
def test_memory_does_not_grow_as_arcs_by_commodities_by_scenarios(flows):
    network = generate_network(nodes=15, arcs=200, commodities=100, scenarios=400)
    network_problem(generate_network())  # so that no import is counted
    tracemalloc.start()
    network_problem(network, flows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 100 * 400 * 8 / 2


def test_a_changed_problem_is_solved_as_it_is_now():
    arcs = [
        Arc("a", "b", fixed_cost=0, unit_cost=1),
        Arc("a", "c", fixed_cost=3),
        Arc("c", "b", fixed_cost=20),
    ]
    problem = network_problem(one_link(*arcs), "origin")
    dearer = attrs.evolve(problem, first_stage=attrs.evolve(problem.first_stage, cost=[30, 3, 20]))
    slower = attrs.evolve(
        problem, second_stage=attrs.evolve(problem.second_stage, cost=problem.second_stage.cost * 2)
    )
    assert [solve(each, gap=0).objective for each in (problem, dearer, slower)] == pytest.approx([10, 23, 20])


def test_a_checkpoint_of_the_first_formulation_resumes_with_its_design_and_bound(tmp_path):
    folder = FIXTURES / "version-1-parallel-arcs"
    saved = hedgerow.Result.load(folder / "result.json")
    for flows in ("origin", "commodity"):
        shutil.copytree(folder / "checkpoint", tmp_path / flows)
        problem = hedgerow.read(folder / "network", options={"flows": flows})
        resumed = solve(problem, checkpoint=tmp_path / flows, gap=0.9)
        assert (resumed.first_stage, resumed.objective, resumed.bound) == (
            saved.first_stage,
            saved.objective,
            saved.bound,
        )
        assert sum(resumed.sums["arc-flow"]) > 0
        finished = solve(problem, checkpoint=tmp_path / flows, gap=0)
        assert finished.objective == pytest.approx(solve(problem, preset="extensive", gap=0).objective)


def test_a_saved_design_is_exported_under_the_model_it_was_found_for(tmp_path):
    source, saved = tmp_path / "pair.txt", tmp_path / "plan.json"
    source.write_text(
        "?SNDlib native format; type: network; version: 1.0\nNODES (\n a\n b\n)\n"
        "LINKS (\n L ( a b ) 0 0 0 0 ( 10 3 )\n)\n"
        "DEMANDS (\n D ( a b ) 1 8 UNLIMITED\n E ( b a ) 1 8 UNLIMITED\n)\n"
    )
    command("solve", source, "--set", "format.links=bidirected", "--output", saved)
    evaluation = json.loads(command("evaluate", saved, source, "--json").stdout)
    assert evaluation["objective"] == pytest.approx(hedgerow.Result.load(saved).objective)
    command("export", source, "--result", saved, "--output", tmp_path / "plan.csv")
    with (tmp_path / "plan-scenarios.csv").open(encoding="utf-8-sig") as file:
        assert [row["served"] for row in csv.DictReader(file)] == ["yes"]
    shared = command("evaluate", saved, source, "--json", "--set", "format.links=undirected")
    assert json.loads(shared.stdout)["objective"] is None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Arc("a", "b", fixed_cost=1, direction="both"), "one-way, two-way or duplex"),
        (lambda: Arc("a", "b", fixed_cost=1, max_count=1.5), "whole number"),
        (lambda: Arc("a", "b", fixed_cost=1, status="existing", max_count=None), "unlimited"),
        (lambda: Node("a", x=1), "one coordinate of two"),
        (
            lambda: one_link(*(Arc("a", "b", fixed_cost=1, setup_cost=c) for c in (1, 2))),
            "another on its link",
        ),
        (
            lambda: one_link(*[Arc("a", "b", fixed_cost=1, choice="c", status="required")] * 2),
            "allows one arc",
        ),
        (lambda: one_link(Arc("a", "b", fixed_cost=1), sites=[Node("z", fixed_cost=1)]), "no arc or supply"),
        (lambda: one_link(Arc("a", "b", fixed_cost=1), supplies=[Supply("a")]), "serves nothing"),
        (
            lambda: one_link(Arc("a", "b", fixed_cost=1), changes=[Change("9", "a->b", capacity=0)]),
            "no scenario",
        ),
        (lambda: Network([Arc("a", "b", fixed_cost=1)], [Commodity(None, "b")], [[1]]), "no supply serves"),
    ],
)
def test_faults_in_a_network_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
