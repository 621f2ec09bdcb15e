"""Every solver and strategy against an answer that owes nothing to hedgerow's model."""

import functools
import itertools
import shutil

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow_plugins.network import generate_network, network_problem
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.benders.cuts.rounding import Rounding
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.scenarios.lps import ScenarioLps
from support import DATA, design_cost, needs_data, network_optimum, solve, tiny_network

BACKENDS = {
    "highs": {"name": "highs"},
    "highs-tree": {"name": "highs-tree"},
    "cplex": {"name": "cplex"},
    "pyomo-highs": {"name": "pyomo"},
    "pyomo-cbc": {"name": "pyomo", "solver": "cbc"},
    "pyomo-glpk": {"name": "pyomo", "solver": "glpk"},
}


@pytest.fixture(params=BACKENDS)
def backend(request):
    program = {"pyomo-cbc": "cbc", "pyomo-glpk": "glpsol"}.get(request.param)
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return BACKENDS[request.param]


@pytest.fixture
def no_fallback(monkeypatch):
    """The extensive form must not stand in for the cuts, or these tests would not test them."""

    def refuse(*_):
        raise AssertionError("the cuts fell back on the extensive form")

    monkeypatch.setattr(Highs, "solve", refuse)


@functools.cache
def case(seed, money=1.0, amount=1.0):
    network = tiny_network(seed, money, amount)
    return network, network_optimum(network)


def verify(result, network, optimum, exact):
    slack = 2e-6 * optimum
    assert result.bound <= optimum + slack <= result.objective + 2 * slack
    assert result.objective == pytest.approx(
        design_cost(network, result.first_stage.values()), rel=1e-6, abs=0
    )
    if exact:
        assert result.status == "optimal"
        assert result.objective <= optimum + slack


@pytest.mark.parametrize("seed", range(12))
def test_the_papers_method_brackets_the_optimum(seed):
    network, optimum = case(seed)
    grouper = ["single", "random", "similar", "dg-repeat", "dissimilar", "cover"][seed % 6]
    verify(solve(network_problem(network), preset="paper", grouper=grouper), network, optimum, exact=False)
    one_group = {"grouper": {"name": "bisect", "groups": 1}, "hedge": {"gap": 0}}
    verify(
        solve(network_problem(network), preset="paper", config=one_group, gap=0), network, optimum, exact=True
    )


@pytest.mark.parametrize(("money", "amount"), [(1, 1), (1e-3, 1e-3), (1e6, 1e6), (1e-3, 1e6), (1e6, 1e-3)])
@pytest.mark.parametrize("seed", range(8))
def test_the_default_finds_the_optimum_at_any_scale(seed, money, amount, no_fallback):
    network, optimum = case(seed, money, amount)
    verify(solve(network_problem(network), gap=0), network, optimum, exact=True)


@pytest.mark.parametrize("scale", [1e-3, 1e6])
def test_the_extensive_form_finds_the_optimum_at_any_scale(scale):
    for seed in range(4):
        network, optimum = case(seed, scale, scale)
        verify(solve(network_problem(network), preset="extensive", gap=0), network, optimum, exact=True)


def test_backends_find_the_optimum_alone_and_as_the_master(backend):
    options = {key: value for key, value in backend.items() if key != "name"}
    master = {"name": "cuts", "master": backend["name"], "master_options": options}
    for seed in range(4):
        network, optimum = case(seed)
        problem = network_problem(network)
        verify(solve(problem, preset="extensive", solver=backend, gap=0), network, optimum, exact=True)
        verify(solve(problem, solver=master, gap=0), network, optimum, exact=True)
        verify(solve(problem, preset="paper", solver=backend), network, optimum, exact=False)


@functools.cache
def medium(seed):
    network = generate_network(6, 20, 5, 12, seed=seed)
    tight = [attrs.evolve(arc, fixed_cost=arc.fixed_cost * 3) for arc in network.arcs]
    problem = network_problem(attrs.evolve(network, arcs=tight))
    return problem, solve(problem, preset="extensive", gap=0).objective


@pytest.mark.parametrize(
    "config",
    [
        {},
        {"solver": {"bundles": 2, "blocks": 3}},
        {"solver": {"master": "highs"}},
        {"grouper": "cover", "statistic": "arc-flow", "solver": {"bundles": 3}},
        {
            "grouper": "regroup",
            "penalty": "multipliers",
            "stopping": {"rules": ["iterations"], "iterations": {"limit": 5}},
        },
        {"grouper": "single", "hedge": {"relaxed": False}, "stopping": {"iterations": {"limit": 3}}},
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_cuts_combine_with_any_strategy(seed, config):
    problem, optimum = medium(seed)
    result = solve(problem, config=config, gap=0)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=2e-6)
    assert max(step.bound or 0 for step in result.history) <= optimum * (1 + 1e-7)


def test_no_design_is_costed_twice(monkeypatch):
    seen, original = [], ScenarioLps._linear

    def spy(self, point, bundle, depth, deadline):
        if depth.name == "RECOURSE" and (point == point.round()).all():
            seen.append((point.tobytes(), bundle.number))
        return original(self, point, bundle, depth, deadline)

    monkeypatch.setattr(ScenarioLps, "_linear", spy)
    solve(medium(0)[0], solver="cuts", config={"guess": False})
    assert len(seen) == len(set(seen)) > 0


def test_a_groups_model_is_built_once(small, monkeypatch):
    built, original = [], Highs.model
    monkeypatch.setattr(Highs, "model", lambda self, program: built.append(1) or original(self, program))
    stopping = {"rules": ["iterations"], "iterations": {"limit": 4}}
    result = solve(
        small, preset="paper", grouper="single", config={"stopping": stopping, "restrict": {"enabled": False}}
    )
    assert result.iterations == 4
    assert len(built) == small.scenario_count + 2  # and one for each half of the costing


@pytest.mark.parametrize("seed", range(30))
def test_rounding_cuts_off_no_feasible_whole_point(seed):
    rng = np.random.default_rng(seed)
    lower, upper = (np.zeros(8), np.ones(8)) if seed % 2 else (rng.integers(-1, 2, 6), rng.integers(2, 4, 6))
    width = len(lower)
    coefficients = rng.integers(-3, 12, (5, width)).astype(float)
    rows = Cuts.of(coefficients, coefficients @ lower + rng.integers(3, 25, 5))
    knapsacks = Rounding(hedgerow.FirstStage(range(width), np.ones(width), lower, upper, [True] * width))
    knapsacks.add(rows)
    tried = lower + (upper - lower) * rng.random((20, width)) ** 2 * (rng.random((20, width)) < 0.7)
    cuts = Cuts.join(width, map(knapsacks.separate, tried))
    points = np.array(
        list(itertools.product(*(range(int(a), int(b) + 1) for a, b in zip(lower, upper, strict=True))))
    )
    feasible = points[(points @ rows.coefficients.T >= rows.rhs).all(axis=1)]
    assert len(cuts)
    assert (feasible @ cuts.coefficients.T >= cuts.rhs - 1e-9).all()


@needs_data
@pytest.mark.parametrize(
    ("paths", "optimum"),
    [
        (["canad/r04.5.dow", "canad/r04-0-16"], 44681.65),
        (["canad/r05.9.dow", "canad/r05-0-16"], 496805.69),
        (["netdes/network-10-10-L-01.dat"], 88557.3),
        (["netdes/network-10-20-H-01.dat"], 26070.0),
        (["smps/farmer"], -108389.9994),
        (["smps/lands"], 381.853333),
        (["smps/lands-blocks/lands-blocks.cor"], 381.853333),
        (["smps/airlift"], 249101.672072),
        (["smps/sslp_5_25_50"], -121.6),
    ],
)
def test_public_instances(paths, optimum):
    result = solve(hedgerow.read(*(DATA / path for path in paths)), gap=0)
    assert result.objective == pytest.approx(optimum, rel=2e-6)
    assert result.bound <= optimum + 1e-6 * abs(optimum)
