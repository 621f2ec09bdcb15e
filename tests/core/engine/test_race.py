"""Two solvers side by side, of which one is made to lose."""

import sys
import time
import warnings

import attrs
import cloudpickle
import numpy as np
import pytest

import hedgerow
from hedgerow import HedgerowWarning, Request, Session, Solution, Status, SubproblemSolver, Task, Workspace
from hedgerow_plugins.solvers.backends.highs import Highs, HighsTree
from random_models import assert_proved, assignment, optimum
from support import dask_cluster

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import a test
RACE = {"race": {"solver": "highs", "always": True}, "workers": 2, "gap": 0}


def _idle(_):
    time.sleep(0.05)


class _Idling(Session):
    def solve(self, requests, watch):
        if requests[0].fixed or len(requests) > 1:
            return Session(Highs(), self.problem, self.pool).solve(requests, watch)
        if self.solver.design:
            point = np.array(self.solver.design)
            watch(Solution(Status.FEASIBLE, point, optimum(self.problem, point)))
        while not requests[0].deadline.passed:
            self.pool.map([Task(None, _idle)])
        return [Solution(Status.NO_SOLUTION)]


@attrs.frozen
class Idle(SubproblemSolver):
    """Offers at most one design, and never proves anything."""

    name = "idle"
    design: tuple[float, ...] = ()

    def solve(self, problem, request, workspace):
        return Highs().solve(problem, request, workspace)

    def session(self, problem, pool, solvers):
        return _Idling(self, problem, pool)


@attrs.frozen
class Listener(SubproblemSolver):
    """Waits to hear of a design, and then proves it."""

    name = "listener"

    def solve(self, problem, request, workspace):
        while (heard := workspace.news()) is None:
            time.sleep(0.01)
        return Solution(Status.NO_SOLUTION, bound=heard.objective)


@attrs.frozen
class Broken(SubproblemSolver):
    """Raises."""

    name = "broken"

    def solve(self, problem, request, workspace):
        raise RuntimeError("no licence")


def test_the_rival_alone_can_end_the_run():
    problem = assignment(0, 6)
    result = hedgerow.solve(problem, solver=Idle(), config=RACE, time_limit=60)
    assert_proved(problem, result, 0)
    assert result.stop_reason == "gap"
    assert "helped by 'highs'" in str(result)


def test_the_rival_can_prove_infeasibility():
    strict = assignment(0, 6, complete=False)
    shut = attrs.evolve(strict, first_stage=attrs.evolve(strict.first_stage, upper=[1, 0, 0, 0.2, 9, 9]))
    assert hedgerow.solve(shut, solver=Idle(), config=RACE, time_limit=60).status == "infeasible"


@pytest.mark.parametrize("on_dask", [False, True])
def test_one_sides_design_reaches_the_other(on_dask, request):
    config = {**RACE, "race": {"solver": "listener"}}
    if on_dask:
        cluster = dask_cluster()
        config["executor"] = {"name": "dask", "address": cluster.__enter__()[0]}
        request.addfinalizer(lambda: cluster.__exit__(None, None, None))
    problem = assignment(0, 4, binary=True)
    result = hedgerow.solve(problem, solver=Idle((1, 1, 1)), config=config, plugins=[Listener], time_limit=60)
    assert (result.status, result.helped_by) == ("optimal", "listener")
    assert result.objective == pytest.approx(optimum(problem, np.ones(3)))


def test_highs_takes_a_design_that_it_is_told_of():
    problem = assignment(3, 30)
    best = Highs().solve(problem, Request.whole(problem, gap=0.003), Workspace(problem))
    hasty, news = Request.whole(problem, gap=0.9), [best]
    alone = Highs().solve(problem, hasty, Workspace(problem))
    told = Highs().solve(problem, hasty, Workspace(problem, news=lambda: news.pop() if news else None))
    assert told.objective <= best.objective + 1e-6 < alone.objective


def test_a_rival_that_fails_only_drops_out():
    problem, config = assignment(0, 12), {**RACE, "race": {"solver": "broken", "always": True}}
    with pytest.warns(HedgerowWarning, match="dropped out.*no licence"):
        assert_proved(problem, hedgerow.solve(problem, solver="dual", config=config, plugins=[Broken]), 0)


@pytest.mark.parametrize("change", [{"workers": 1, "time_limit": 60}, {"workers": 2}])
def test_no_race_on_one_worker_or_without_a_time_limit(change):
    config = {"race": {"solver": "broken"}, **change}
    with warnings.catch_warnings(action="error", category=HedgerowWarning):
        result = hedgerow.solve(assignment(0, 6), solver="dual", config=config, plugins=[Broken])
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(4))
def test_the_tree_search_reports_no_bound_of_its_roundings(seed):
    problem, reports = assignment(seed, 6), []
    last = HighsTree().solve(problem, Request.whole(problem), Workspace(problem, report=reports.append))
    assert last.objective == pytest.approx(best := optimum(problem))
    assert reports
    assert all(each.bound is None or each.bound <= best + 1e-6 for each in reports)
