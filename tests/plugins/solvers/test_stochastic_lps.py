"""The cut solver on first stages that it cannot enumerate."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import Proximal, Request, Workspace
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.benders import search
from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.scenarios import batches
from hedgerow_plugins.solvers.benders.session import job_for
from hedgerow_plugins.solvers.benders.solver import CutSolver
from random_models import assert_proved, forward_sales, optimum, production
from support import DATA, needs_data, solve


@pytest.fixture
def no_whole_model(monkeypatch):
    original = Highs.solve

    def only_the_mean(self, problem, request, workspace):
        assert len(request.scenarios) == 1, "the cuts fell back on the extensive form"
        return original(self, problem, request, workspace)

    monkeypatch.setattr(Highs, "solve", only_the_mean)


@pytest.mark.parametrize("complete", [True, False])
@pytest.mark.parametrize("varying", ["sides", "costs", "yields"])
@pytest.mark.parametrize("seed", range(2))
def test_the_default_proves_a_stochastic_lp(seed, varying, complete, no_whole_model):
    problem = production(seed, 300 if varying == "sides" else 210, varying, complete)
    assert_proved(problem, solve(problem, gap=1e-4), 1e-4)


@pytest.mark.parametrize(("varying", "complete"), [("sides", True), ("sides", False), ("costs", True)])
def test_a_pilot_leads_to_the_optimum_of_all_scenarios(varying, complete, no_whole_model, monkeypatch):
    sizes, original = set(), search.Search.run
    monkeypatch.setattr(search, "_LONG_ROUND", 0.0)
    monkeypatch.setattr(
        search.Search, "run", lambda self, job: sizes.add(len(job.request.scenarios)) or original(self, job)
    )
    problem = production(0, 200, varying, complete)
    assert_proved(problem, solve(problem, gap=1e-4, solver={"name": "cuts", "bundles": 8}), 1e-4)
    assert min(sizes) <= 50


@pytest.mark.parametrize("seed", range(3))
def test_a_first_stage_with_integers_and_no_limits(seed, no_whole_model):
    problem = production(seed, 40, complete=seed != 1, whole=True)
    assert_proved(problem, solve(problem, solver="cuts", gap=0), 0)


@pytest.mark.parametrize("seed", range(3))
def test_an_unbounded_master_stays_with_the_cuts(seed, no_whole_model):
    problem = forward_sales(seed, 800)
    assert_proved(problem, solve(problem, gap=0), 0)


def test_an_unbounded_problem_is_still_called_so():
    problem = forward_sales(0, 20)
    endless = attrs.evolve(problem, first_stage=attrs.evolve(problem.first_stage, cost=[-2, -9]))
    assert solve(endless, solver="cuts").status == "unbounded"


def test_a_proximal_term_stays_with_the_cuts(no_whole_model):
    problem, centre, weight = production(0, 12), np.array([3.0, 20, 9, 1]), np.full(4, 0.5)
    request = Request.whole(problem, proximal=Proximal(centre, weight), gap=1e-5)
    found = CutSolver().solve(problem, request, Workspace(problem))

    def objective(point):
        return optimum(problem, point) + weight @ (point - centre) ** 2 / 2

    assert found.objective == pytest.approx(objective(found.first_stage), rel=1e-6)
    for step in (*np.eye(4), *-np.eye(4)):
        assert objective(np.maximum(found.first_stage + 0.3 * step, 0)) >= found.bound


def test_the_mean_gives_no_bound_where_costs_vary():
    """Each scenario takes its cheaper source, so the mean scenario costs more than any."""
    first = hedgerow.FirstStage("a", [1], [0], [np.inf], [False])
    second = hedgerow.SecondStage(
        [[0.1, 9], [9, 0.1]], [0, 0], [9, 9], [False] * 2, np.eye(1), np.ones((1, 2)), [5], [9]
    )
    problem = hedgerow.TwoStageProblem(first, second, [0.5, 0.5])
    assert_proved(problem, solve(problem, solver="cuts", gap=0), 0)


def test_one_basis_serves_many_scenarios(monkeypatch):
    solved, original = [], batches.SharedLp._run
    monkeypatch.setattr(batches.SharedLp, "_run", lambda *given: solved.append(1) or original(*given))
    problem, design = production(1, 2000), {"a": 9, "b": 14, "c": 3, "d": 20}
    cost = hedgerow.evaluate(problem, design, config={"executor": "inline"}).objective
    assert cost == pytest.approx(optimum(problem, list(design.values())), rel=1e-7)
    assert 0 < len(solved) < 400


def test_rounding_in_a_cut_does_not_scale_a_variable_that_costs_nothing():
    problem = production(0, 12)
    request = Request.whole(problem, cost=np.zeros(4))
    job = job_for(problem, request, CutPool(problem, 4, 4), None)
    job = job.with_cuts(Cuts.of(np.array([5.0, 1e-16, 0, 3]), 1.0, owner=0, optimality=True))
    assert Decomposition(problem, job, None, size=100.0).master.scales.max() <= 4


@needs_data
def test_a_public_lp_with_many_scenarios(no_whole_model):
    result = solve(hedgerow.read(DATA / "smps/phone"), gap=1e-3)
    assert result.status == "optimal"
    assert result.bound - 1e-6 <= 36.9 <= result.objective + 1e-6
