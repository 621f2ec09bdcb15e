"""A start, a held decision or a checkpoint changes where a search begins, and never what is true."""

import json

import numpy as np
import pytest

import hedgerow
from hard_numbers import STRATEGIES, WAYS, judge
from hedgerow import Request, Solution, Status, Workspace
from hedgerow_plugins.network import Arc, Commodity, Network, network_problem
from slow_recourse import enumerated_optimum, packing
from support import solve


@pytest.mark.parametrize("way", WAYS[1:])
@pytest.mark.parametrize("strategy", ["default", "cuts", "dual"])
def test_a_slice_of_the_differential_test(strategy, way):
    verdicts = {seed: judge(seed, strategy, way) for seed in range(6)}
    verdicts["slow"] = judge(1, strategy, way, slow=True)
    assert not {seed: detail for seed, (verdict, detail) in verdicts.items() if verdict != "solved"}


@pytest.mark.parametrize("name", ["highs", "highs-tree", "cplex"])
@pytest.mark.parametrize("start", [[0, 0], [0, 0.5]])
def test_bounds_under_a_start_hold_for_every_design(name, start, monkeypatch):
    monkeypatch.setattr("hedgerow_plugins.solvers.backends.model.BOUND_PAUSE", -1.0)
    problem, reports = packing(1), []
    best = enumerated_optimum(problem)
    assert enumerated_optimum(problem, (0, 0)) > 1.05 * best
    solver = hedgerow.create_plugin(hedgerow.SubproblemSolver, name)
    last = solver.solve(
        problem, Request.whole(problem, start=start), Workspace(problem, report=reports.append)
    )
    assert last.objective == pytest.approx(best)
    assert max(each.bound for each in [*reports, last] if each.bound is not None) <= best + 1e-3


class Boaster(hedgerow.SubproblemSolver):
    """Finds a design that it never gets to cost, and claims a bound far above it."""

    def solve(self, problem, request, workspace):
        if request.fixed:
            return Solution(Status.NO_SOLUTION)
        return Solution(Status.FEASIBLE, [1, 1], objective=9000.0, bound=14000.0)


def test_a_bound_beyond_an_uncosted_design_is_a_contradiction():
    with pytest.raises(
        hedgerow.PluginError, match="gave the bound 14000, beyond a solution of 9000"
    ) as caught:
        solve(packing(1), solver=Boaster())
    result = caught.value.result
    assert (result.status, result.objective, result.bound) == ("feasible", 9000, None)
    assert all(step.bound is None for step in result.history)


def test_a_released_checkpoints_bound_on_integer_recourse_is_proved_again(tmp_path):
    problem, path = packing(1), tmp_path / "checkpoint.npz"
    solve(problem, start={"a": 0, "b": 0}, time_limit=0, checkpoint=tmp_path)
    first = solve(problem, fix={"a": 0, "b": 0})
    arrays = dict(np.load(path))
    meta = json.loads(arrays["meta"].tobytes())
    del meta["solve"]
    meta |= {"objective": first.objective, "bound": first.objective}
    arrays |= {"incumbent.first_stage": np.zeros(2), "incumbent.scenario_costs": first.scenario_costs}
    np.savez(path, **arrays | {"meta": np.frombuffer(json.dumps(meta).encode(), np.uint8)})
    assert solve(problem, checkpoint=tmp_path, gap=0).objective == pytest.approx(enumerated_optimum(problem))


@pytest.fixture(scope="module")
def modules():
    """A link with a setup cost of 10 and any number of modules at 1, beside a dear one. Routing costs 9.5."""
    arcs = [
        Arc("A", "B", name="a", fixed_cost=1, unit_cost=1, capacity=5, max_count=np.inf, setup_cost=10),
        Arc("A", "B", name="b", fixed_cost=30, unit_cost=1, capacity=20, max_count=np.inf, link="x"),
    ]
    return network_problem(Network(arcs, [Commodity("A", "B")], [[12], [7]], [0.5, 0.5]))


@pytest.mark.parametrize("strategy", ["default", "extensive", "cuts"])
@pytest.mark.parametrize(
    ("more", "cost"),
    [({}, 5019.5), ({"start": {"b": 2}}, 5019.5), ({"cvar": 0.5}, 5020.75), ({"holdout": 0.5}, None)],
)
def test_any_number_of_modules_may_be_held(modules, strategy, more, cost):
    result = solve(modules, fix={"a": 5000}, gap=0, **STRATEGIES[strategy], **more)
    if result.holdout:
        assert {result.objective, result.holdout.held_out.cost} == {5022, 5017}
    else:
        assert result.objective == pytest.approx(cost)


def test_a_design_of_any_number_of_modules_is_evaluated(modules):
    design = {"a": 5000.0000002, "b": 0, "A->B:setup": 1}
    assert hedgerow.evaluate(modules, design, config={"executor": "inline"}).objective == pytest.approx(
        5019.5
    )
    review = hedgerow.review(modules, design, config={"executor": "inline"})
    assert review.reductions[0][-1].objective == pytest.approx(5018.5)


def test_a_start_of_any_number_of_modules_is_costed(modules):
    steps = []
    result = solve(modules, start={"a": 5000, "A->B:setup": 1}, gap=0, progress=steps.append)
    assert (steps[0].objective, result.objective) == (5019.5, 22.5)


@pytest.mark.parametrize("value", [3.0000002, 2.999999])
def test_an_integer_held_within_a_solvers_tolerance_is_whole(modules, value):
    assert solve(modules, fix={"a": value}).first_stage["a"] == 3
    with pytest.raises(hedgerow.InputError, match="must be whole"):
        solve(modules, fix={"a": value + 0.01})
