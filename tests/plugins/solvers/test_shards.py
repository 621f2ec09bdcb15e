"""Problems in shards: the answers are those of the whole model, and no worker has more than its own scenarios."""

import json
import os
import pickle
import signal
import sys
from functools import partial
from pathlib import Path

import attrs
import cloudpickle
import numpy as np
import pytest

import hedgerow
from hedgerow import InputError, Rows, TwoStageProblem
from hedgerow_plugins.executors.inline import Inline
from hedgerow_plugins.formats import sharded_problem
from hedgerow_plugins.network import network_problem
from random_models import assert_proved, assignment, expansion, forward_sales, optimum, production
from support import EXAMPLES, command, dask_cluster, network_optimum, solve, tiny_network

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import this file

MODELS = {
    "sides": partial(production, 0, 40),
    "costs": partial(production, 1, 13, "costs"),
    "yields": partial(production, 2, 70, "yields", whole=True),
    "incomplete": partial(production, 3, 90, complete=False, whole=True),
    "unbounded master": partial(forward_sales, 4, 12),
    "integer recourse": partial(assignment, 5, 7, binary=True),
    "power": partial(expansion, 6, 9),
}


def piece(problem, positions):
    second = problem.second_stage.picked(np.array(positions))
    equal = np.full(len(positions), 1 / len(positions))
    return TwoStageProblem(
        problem.first_stage, second, equal, maximize=problem.maximize, offset=problem.offset
    )


def in_shards(problem, shards=3, build=piece):
    return sharded_problem(partial(build, problem), problem.probabilities, shards)


def scaled(problem, factor):
    first, second = problem.first_stage, problem.second_stage
    return attrs.evolve(
        problem,
        first_stage=attrs.evolve(first, cost=first.cost * factor),
        second_stage=attrs.evolve(second, cost=second.cost * factor, offset=second.offset * factor),
        maximize=factor < 0,
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("built", [True, False], ids=["built by workers", "sent by the leader"])
def test_shards_prove_the_optimum(model, built):
    problem = MODELS[model]()
    given, solver = (in_shards(problem), None) if built else (problem, {"name": "shards", "shards": 3})
    result = solve(given, solver=solver, gap=1e-6)
    assert result.solver == "shards"
    assert_proved(problem, result, 1e-6)


@pytest.mark.parametrize("factor", [-1, 1e6, 1e-5])
def test_a_maximisation_and_other_units(factor):
    problem = production(7, 30, "costs", whole=True)
    result = solve(in_shards(scaled(problem, factor)), gap=1e-7)
    assert result.objective == pytest.approx(factor * optimum(problem), rel=1e-6)
    assert result.bound == pytest.approx(result.objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_network_in_shards_against_brute_force(seed):
    network = tiny_network(seed, amount=1e5)
    result = solve(network_problem(network), solver="shards", gap=0)
    assert (np.inf if result.objective is None else result.objective) == pytest.approx(
        network_optimum(network)
    )


def test_an_evaluation_names_the_scenarios_that_are_not_served():
    problem, design = production(3, 12, complete=False), dict.fromkeys("abcd", 8.0)
    whole, sharded = (
        hedgerow.evaluate(own, design, config={"executor": "inline"}) for own in (problem, in_shards(problem))
    )
    assert 0 < sharded.unserved_share < 1
    assert {own.scenario for own in sharded.unserved} == {own.scenario for own in whole.unserved}
    assert sharded.served_objective == pytest.approx(whole.served_objective)


def test_fixing_and_evaluating():
    problem = production(8, 20)
    result = solve(in_shards(problem), fix={"a": 30}, gap=1e-6)
    assert result.first_stage["a"] == 30
    cost = optimum(problem, np.array(list(result.first_stage.values())))
    evaluation = hedgerow.evaluate(in_shards(problem, 4), result.first_stage, config={"executor": "inline"})
    assert (result.objective, evaluation.objective) == pytest.approx((cost, cost))


def test_an_infeasible_problem_is_told_so():
    problem = production(3, 12, complete=False)
    tight = attrs.evolve(problem, first_stage=attrs.evolve(problem.first_stage, upper=np.ones(4)))
    result = solve(in_shards(tight))
    assert result.status == "infeasible"
    assert "cannot be served" in result.message


def test_a_problem_that_was_read_whole_keeps_risk_and_checkpoints(tmp_path):
    problem = production(9, 24)
    assert_proved(problem, solve(problem, solver="shards", cvar=0.8, gap=1e-6), 1e-6, alpha=0.8, weight=0.5)
    for shards, gap in ((2, 0.2), (2, 0.01), (5, 1e-6)):
        solver = {"name": "shards", "shards": shards, "bundles": 4}
        assert_proved(problem, solve(problem, solver=solver, gap=gap, checkpoint=tmp_path), gap)


def test_a_worker_is_sent_only_its_own_scenarios():
    sent, held = [], []

    class Watched(Inline):
        def start(self, problem, count):
            held.append(problem)
            workers = Inline.start(self, problem, count)
            submit = workers.submit
            workers.submit = lambda worker, task: (sent.append(cloudpickle.dumps(task)), submit(worker, task))
            return workers

    problem = production(1, 2000, "costs")
    solve(problem, solver={"name": "shards", "shards": 10}, executor=Watched(), gap=0.5)
    assert held == [None]
    assert max(map(len, sent)) < len(pickle.dumps(problem)) / 5


@pytest.mark.parametrize(
    "use",
    [
        lambda problem, _: solve(problem, cvar=0.9),
        lambda problem, _: solve(problem, holdout=0.3),
        lambda problem, _: solve(problem, solver="highs"),
        lambda problem, _: solve(problem, preset="paper"),
        lambda problem, folder: solve(problem, checkpoint=folder),
        lambda problem, folder: hedgerow.write(problem, folder / "whole.mps"),
    ],
)
def test_what_needs_all_scenarios_is_refused(use, tmp_path):
    with pytest.raises(InputError, match="needs all scenarios in one process"):
        use(in_shards(production(0, 12)), tmp_path)


def with_first(**changes):
    def build(problem, positions):
        own = piece(problem, positions)
        return (
            attrs.evolve(own, first_stage=attrs.evolve(own.first_stage, **changes))
            if positions.start
            else own
        )

    return build


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (with_first(cost=np.ones(4)), "scenarios 5 to 8 differs .* in its first-stage costs"),
        (with_first(upper=np.ones(4)), "in its first-stage bounds"),
        (with_first(rows=Rows(np.ones((1, 4)), [0], [9])), "in its first-stage rows"),
        (lambda problem, _: piece(problem, range(1)), "has 1 scenarios, not 4"),
        (
            lambda problem, own: attrs.evolve(piece(problem, own), probabilities=np.eye(len(own))[0]),
            "of its own",
        ),
        (lambda *_: None, "must be a TwoStageProblem"),
    ],
)
def test_shards_that_disagree_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        solve(in_shards(production(0, 12), build=build))


def test_integer_recourse_needs_a_first_stage_of_integers():
    with pytest.raises(InputError, match="first stage of bounded integers"):
        solve(in_shards(assignment(0, 6)))


def logged(log, drifts, problem, positions):
    """Notes which process builds which scenarios. If it `drifts`, every build has other costs."""
    with Path(log).open("a") as file:
        file.write(json.dumps([os.getpid(), list(positions)]) + "\n")
    own = piece(problem, positions)
    offset = own.second_stage.offset + drifts * Path(log).stat().st_size
    return attrs.evolve(own, second_stage=attrs.evolve(own.second_stage, offset=offset))


@pytest.mark.filterwarnings("ignore::hedgerow.HedgerowWarning")
@pytest.mark.parametrize("drifts", [False, True])
def test_a_lost_workers_shards_are_built_again(drifts, tmp_path):
    problem, log, killed = production(2, 40, "yields"), tmp_path / "log", []

    def kill_a_worker(step):
        if step.objective is not None and not killed:
            killed.append(json.loads(log.read_text().splitlines()[-1])[0])
            os.kill(killed[0], signal.SIGKILL)

    sharded = in_shards(problem, 4, partial(logged, log, drifts))
    run = partial(hedgerow.solve, sharded, workers=2, gap=1e-6, progress=kill_a_worker)
    if drifts:
        with pytest.raises(InputError, match="other numbers when it is built again"):
            run()
    else:
        assert_proved(problem, run(), 1e-6)
        assert len(log.read_text().splitlines()) == 1 + 4 + 2


MODEL = """
import os
import random
import pyomo.environ as pyo

scenario_names = range(24)
first_stage = ["order"]

def scenario_creator(name, log=None, unequal=False, seeded=True):
    if log:
        with open(log, "a") as file:
            print(os.getpid(), name, file=file)
    model = pyo.ConcreteModel()
    model.order = pyo.Var(bounds=(0, 100))
    model.sold = pyo.Var(bounds=(0, (random.Random(name) if seeded else random).uniform(10, 90)))
    model.stock = pyo.Constraint(expr=model.sold <= model.order)
    model.profit = pyo.Objective(expr=5 * model.sold - 2 * model.order, sense=pyo.maximize)
    if unequal:
        model._mpisppy_probability = (name + 1) / 300
    if name % 5 == 4:
        model.spare = pyo.Var(bounds=(1, 2))
        model.profit.expr += model.spare
    return model
"""


@pytest.fixture
def vendor(tmp_path):
    (tmp_path / "vendor.py").write_text(MODEL)
    return tmp_path / "vendor.py"


@pytest.mark.parametrize("arguments", [[], ["unequal"]])
def test_a_pyomo_file_in_shards(vendor, arguments):
    whole = solve(hedgerow.read(vendor, options={"arguments": arguments}), preset="extensive", gap=0)
    result = solve(hedgerow.read(vendor, options={"arguments": arguments, "shards": 6}), gap=1e-7)
    assert (result.objective, result.bound) == pytest.approx((whole.objective, whole.objective))
    assert result.model.probabilities == pytest.approx(whole.model.probabilities)


def test_a_pyomo_file_that_draws_in_turn_is_refused(vendor):
    with pytest.raises(InputError, match="seed its draws"):
        hedgerow.read(vendor, options={"arguments": ["seeded=False"], "shards": 2})


def test_a_report_is_refused_before_the_solve(tmp_path):
    words = ["solve", EXAMPLES / "farmer.py", "--set", "format.shards=2", "--report", tmp_path / "r.html"]
    done = command(*words, status=2)
    assert "needs all scenarios in one process" in done.stderr
    assert "best" not in done.stderr


def test_on_dask_no_process_builds_all_scenarios(vendor):
    log = vendor.with_name("log")
    with dask_cluster() as (address, _):
        flags = ["--set", "format.shards=4", "--model-arg", f"log={log}", "--gap", "1e-7", "--json"]
        result = json.loads(command("solve", vendor, "--scheduler", address, *flags).stdout)
    assert result["objective"] == pytest.approx(solve(hedgerow.read(vendor), preset="extensive").objective)
    built = {}
    for process, name in map(str.split, log.read_text().splitlines()):
        built.setdefault(process, set()).add(name)
    assert sorted(map(len, built.values())) == [2, 12, 12]
