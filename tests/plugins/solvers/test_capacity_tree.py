"""The long search of the `capacity` solver, brought on early for networks that are small enough to check."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow_plugins.network import Network, generate_network, network_problem
from hedgerow_plugins.solvers.capacity import session
from hedgerow_plugins.solvers.capacity.branching import Branching
from hedgerow_plugins.solvers.capacity.part import ModuleSearch
from hedgerow_plugins.solvers.capacity.search import Search
from network_reference import FEATURES, random_network, reference_cost
from support import DATA, needs_data, solve

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning", "error::RuntimeWarning")


@pytest.fixture
def trees(monkeypatch):
    """No round of MIPs comes first. The list gets, for each run of a tree, whether it is one for designs."""
    runs, run = [], Branching.run
    monkeypatch.setattr(session, "first_rounds", lambda *_: (-np.inf, True))
    monkeypatch.setattr(
        Branching, "run", lambda *given, **named: runs.append(bool(named)) or run(*given, **named)
    )
    return runs


def modular(seed, toll, unmet_cost=None):
    made = generate_network(nodes=5, arcs=8, commodities=7, scenarios=6, seed=seed)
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
        for size, cost in ((20, 10), (75, 27))
    ]
    return Network(
        arcs, [attrs.evolve(each, unmet_cost=unmet_cost) for each in made.commodities], made.demands
    )


def assert_exact(result, optimum):
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))
    assert max(step.bound or 0 for step in result.history) <= optimum * (1 + 1e-7)
    assert not result.handovers


@pytest.mark.parametrize(("toll", "unmet_cost"), [(0, None), (3, None), (3, 25)])
def test_the_tree_proves_the_optimum(toll, unmet_cost, trees, monkeypatch):
    """With no heuristics, so that a false bound would cut the optimum off."""

    def idle(search, work, *_):
        search.master.solver_work += work

    monkeypatch.setattr(Search, "explore", idle)
    monkeypatch.setattr(Search, "_dive", lambda _: None)
    network = modular(1, toll, unmet_cost)
    assert_exact(solve(network_problem(network, "origin"), solver="capacity", gap=0), reference_cost(network))
    assert False in trees


@pytest.mark.parametrize("feature", sorted(FEATURES))
def test_the_tree_keeps_each_rule_of_a_network(feature, trees):
    network = random_network(3, [feature])
    result, optimum = (
        solve(network_problem(network, "origin"), solver="capacity", gap=0),
        reference_cost(network),
    )
    if optimum == np.inf:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))


def test_multipliers_take_over_the_bound_where_theirs_is_stronger(trees, monkeypatch):
    steps, step = [], ModuleSearch.step
    monkeypatch.setattr(ModuleSearch, "step", lambda *given: steps.append(1) or step(*given))
    monkeypatch.setattr(session, "_is_stronger", lambda *_: True)
    network = modular(2, 3)
    assert_exact(solve(network_problem(network, "origin"), solver="capacity", gap=0), reference_cost(network))
    assert steps


def test_workers_in_step_repeat_one_worker_and_those_that_do_not_wait_prove_the_same(trees, used_workers):
    network = modular(3, 0)
    problem = network_problem(network)
    here, there = solve(problem, gap=0.02), hedgerow.solve(problem, gap=0.02, workers=2)
    assert (here.first_stage, here.bound) == (there.first_stage, there.bound)
    assert_exact(hedgerow.solve(problem, gap=0, workers=2, time_limit=100), reference_cost(network))
    assert used_workers == {0, 1}


@needs_data
def test_the_tree_proves_polska(trees):
    with pytest.warns(hedgerow.HedgerowWarning):
        problem = hedgerow.read(DATA / "sndlib/polska.txt")
    assert_exact(solve(problem, gap=0), 23_619)
