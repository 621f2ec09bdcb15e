"""A solver that gives up says so, and the next in its chain goes on from its design and bound."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import HandOver, Proximal, Request, Workspace
from hedgerow_plugins.network import Network, generate_network, network_problem
from hedgerow_plugins.network.routing.oracle import Oracle
from hedgerow_plugins.network.routing.path_lp import RoutingFailed
from hedgerow_plugins.solvers.backends.cplex import Cplex
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.benders.master.lp import Master
from hedgerow_plugins.solvers.benders.solver import CutSolver
from hedgerow_plugins.solvers.benders.tree.branch_and_cut import BranchAndCut
from hedgerow_plugins.solvers.capacity import relaxation
from hedgerow_plugins.solvers.capacity.solver import CapacitySolver
from hedgerow_plugins.solvers.lagrangian.solver import LagrangianSolver
from hedgerow_plugins.solvers.units import units_of
from network_reference import reference_cost
from random_models import assert_proved, assignment, forward_sales, optimum, production
from support import solve

NETWORK = generate_network(nodes=6, arcs=18, commodities=4, scenarios=4, seed=3)


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def test_cuts_decline_integer_recourse_on_a_continuous_first_stage(log):
    problem = assignment(0, 4)
    assert_proved(problem, solve(problem, solver="cuts", gap=0), 0)
    assert "'cuts' handed over to 'highs': with integer recourse it needs" in log()


def test_cuts_hand_over_to_their_master(log):
    problem = assignment(0, 4, binary=True)
    assert_proved(problem, solve(problem, solver={"name": "cuts", "master": "highs-tree"}, gap=0), 0)
    assert "'cuts' handed over to 'highs-tree'" in log()


def test_cuts_hand_over_an_unbounded_problem(log):
    problem = forward_sales(0, 5)
    endless = attrs.evolve(problem, first_stage=attrs.evolve(problem.first_stage, cost=[-2, -9]))
    assert solve(endless, solver="cuts").status == "unbounded"
    assert "'cuts' handed over to 'highs': the cost keeps falling" in log()


@pytest.mark.parametrize("hedges", [False, True])
@pytest.mark.parametrize("solver", ["lagrangian", "capacity"])
def test_a_failed_routing_in_a_worker_goes_to_cuts(solver, hedges, log, monkeypatch):
    """Hedging sends a batch of groups, and the whole problem is a lone request."""
    monkeypatch.setattr(Oracle, "costs", failing(RoutingFailed()))
    hedge = {"enabled": hedges, "relaxed": False}
    config = {"solver": solver, "hedge": hedge, "grouper": "single", "guess": False}
    result = solve(network_problem(NETWORK), config=config, gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(reference_cost(NETWORK)))
    assert f"'{solver}' handed over to 'cuts': the network's numbers are too far apart" in log()


def test_a_batch_that_a_solver_cannot_search_is_handed_over(log):
    config = {"solver": "capacity", "hedge": {"enabled": True, "relaxed": True}, "grouper": "single"}
    result = solve(network_problem(NETWORK), config=config, gap=0)
    assert result.objective == pytest.approx(reference_cost(NETWORK))
    assert "'capacity' handed over to 'cuts': it solves no relaxation" in log()


@pytest.mark.parametrize("scale", [1, 1e6])
def test_cuts_hand_over_their_design_and_bound_in_the_problems_units(scale, monkeypatch):
    monkeypatch.setattr(BranchAndCut, "step", failing(HandOver("it is told to")))
    network = Network(NETWORK.arcs, NETWORK.commodities, NETWORK.demands)
    arcs = [
        attrs.evolve(a, fixed_cost=a.fixed_cost * scale, unit_cost=a.unit_cost * scale) for a in network.arcs
    ]
    problem = network_problem(Network(arcs, network.commodities, network.demands))
    request = Request.whole(problem, start=problem.first_stage.upper)
    with pytest.raises(HandOver, match="it is told to") as caught:
        CutSolver().attempt(Workspace(problem), request)
    assert (units_of(problem).cost_scale == 1) == (scale == 1)
    best, exact = caught.value.best, reference_cost(network) * scale
    assert 0.7 * exact < best.bound <= exact
    assert best.objective == pytest.approx(optimum(problem, best.first_stage))


@pytest.mark.parametrize("solver", [LagrangianSolver(), CapacitySolver(), CutSolver()])
@pytest.mark.parametrize("problem", [assignment(0, 4), production(0, 5)])
def test_a_direct_call_answers_any_problem(solver, problem):
    found = solver.solve(problem, Request.whole(problem), Workspace(problem))
    assert (found.status, found.objective) == ("optimal", pytest.approx(optimum(problem), rel=1e-5))


def test_a_direct_call_follows_the_declared_chain(log):
    problem = assignment(0, 4)
    LagrangianSolver().solve(problem, Request.whole(problem), Workspace(problem))
    assert "'lagrangian' handed over to 'cuts': it takes only a network's own model" in log()
    assert "'cuts' handed over to 'highs'" in log()
    assert CutSolver(master="cplex", master_options={"implied": "none"}).successor() == Cplex(implied="none")


@pytest.mark.parametrize("solver", [LagrangianSolver(), CapacitySolver()])
def test_a_direct_call_answers_a_proximal_request_on_a_network(solver, log):
    problem = network_problem(NETWORK)
    centre = np.ones(len(problem.first_stage.names))
    request = Request.whole(problem, proximal=Proximal(centre, 1e6 * centre), gap=1e-4)
    found = solver.solve(problem, request, Workspace(problem))
    assert found.objective == pytest.approx(optimum(problem, centre))
    assert "it takes no proximal term" in log()


def test_a_direct_call_keeps_its_design_if_the_next_solver_finds_none(monkeypatch):
    monkeypatch.setattr(BranchAndCut, "step", failing(HandOver("it is told to")))
    monkeypatch.setattr(Highs, "solve", lambda *_: hedgerow.Solution("no_solution"))
    problem = network_problem(NETWORK)
    found = CutSolver().solve(
        problem, Request.whole(problem, start=problem.first_stage.upper), Workspace(problem)
    )
    assert found.status == "feasible"
    assert found.bound <= reference_cost(NETWORK) <= found.objective


def test_a_false_bound_of_cuts_reaches_the_engine(monkeypatch):
    original = Master._bound
    monkeypatch.setattr(Master, "_bound", lambda *given: (original(*given)[0] + 1e6, original(*given)[1]))
    with pytest.raises(hedgerow.PluginError, match=r"'cuts' gave the bound .* beyond a solution"):
        solve(network_problem(NETWORK), solver="cuts", gap=0)


def test_a_false_bound_of_capacity_is_handed_over_and_never_reported(log, monkeypatch):
    original = relaxation.Relaxation.tighten

    def inflated(self, *arguments, **options):
        done = original(self, *arguments, **options)
        self.bound += 1e6
        return done

    monkeypatch.setattr(relaxation.Relaxation, "tighten", inflated)
    result, exact = solve(network_problem(NETWORK), solver="capacity", gap=0), reference_cost(NETWORK)
    assert result.objective == pytest.approx(exact)
    assert max(step.bound or 0 for step in result.history) <= exact * (1 + 1e-7)
    assert "'capacity' handed over to 'cuts': its master gave the bound" in log()
