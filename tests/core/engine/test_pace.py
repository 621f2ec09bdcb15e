"""Who has the workers in a race, and how the memory is watched."""

import math
import sys
import time

import attrs
import cloudpickle
import pytest

import hedgerow
from hedgerow import HedgerowWarning, Pool, Session, Solution, Status, SubproblemSolver, Task
from hedgerow.engine import pace, race
from hedgerow.engine.pace import Pace
from hedgerow_plugins.executors import local
from hedgerow_plugins.solvers.backends.highs import Highs
from random_models import assert_proved, assignment, optimum

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # workers cannot import a test
PROBLEM = assignment(0, 4, binary=True)
BEST = optimum(PROBLEM)


def paced(*bounds):
    """A side with a design of 100, that had these bounds after 1, 2, 3... seconds."""
    side = Pace(0.0)
    for second, bound in enumerate(bounds, 1):
        side.record(second, 100.0, bound)
    return side


@pytest.mark.parametrize(
    ("bounds", "gaining", "behind"),
    [
        ((50, 50, 51, 52), False, True),
        ((10, 30, 50, 70), True, False),  # it is far behind, but will catch up
        ((97, 97, 97, 97), False, False),
        ((None, None, None, 20), True, False),
        ((None, None, None, None), False, False),
    ],
)
def test_a_side_is_judged_by_its_gap_and_its_pace(bounds, gaining, behind):
    side = paced(*bounds)
    assert (side.is_gaining(4), side.is_left_behind(paced(99), 4, 100.0)) == (gaining, behind)


def _nap(_):
    time.sleep(0.03)


class _Scripted(Session):
    def solve(self, requests, watch):
        if requests[0].fixed:
            return Session(Highs(), self.problem, self.pool).solve(requests, watch)
        best = Highs().solve(self.problem, requests[0], hedgerow.Workspace(self.problem))
        began = time.monotonic()
        while not (self.solver.until_rival_stops and self.solver.seen[-2:] == [True, False]):
            self.pool.map([Task(None, _nap)])
            self.solver.seen.append(self.pool._beside is not None)
            gap = self.solver.gap * math.exp(-self.solver.speed * (time.monotonic() - began))
            watch(attrs.evolve(best, status=Status.FEASIBLE, bound=BEST * (1 - gap)))
        return [best]


@attrs.frozen(eq=False)
class Scripted(SubproblemSolver):
    """Has the best design at once, and a gap that closes at a given speed. It notes whether the rival runs."""

    name = "scripted"
    gap: float
    speed: float = 0.0
    until_rival_stops: bool = False
    seen: list = attrs.field(factory=list, init=False)

    def solve(self, problem, request, workspace):
        return Highs().solve(problem, request, workspace)

    def session(self, problem, pool, solvers):
        return _Scripted(self, problem, pool)


@attrs.frozen
class Stuck(SubproblemSolver):
    """Stays at a gap of 3%."""

    name = "stuck"

    def solve(self, problem, request, workspace):
        while True:
            workspace.report(Solution(Status.NO_SOLUTION, bound=0.97 * BEST))
            time.sleep(0.05)


@pytest.fixture(autouse=True)
def _short_turns(monkeypatch):
    monkeypatch.setattr(pace, "_FAIR_SECONDS", 0.3)
    monkeypatch.setattr(race, "_LEAST_TURN", 0.5)


def run(solver, rival="stuck", **terms):
    config = {"race": {"solver": rival, **terms}, "workers": 2, "gap": 1e-4, "time_limit": 60}
    result = hedgerow.solve(PROBLEM, solver=solver, config=config, plugins=[Stuck])
    assert_proved(PROBLEM, result, 1e-4)
    return result


def test_a_solver_that_is_left_behind_gives_its_workers_to_the_relief():
    result = run(Scripted(0.5), relief="highs-tree")
    assert "'scripted' handed over to 'highs-tree': 'stuck' has left it behind" in " ".join(
        str(result).split()
    )


def test_a_rival_that_is_left_behind_gives_its_worker_back():
    result = run(Scripted(0.001, until_rival_stops=True), relief="highs-tree")
    assert "handed over" not in str(result)


def test_the_rival_waits_for_as_long_as_the_gap_closes():
    run(solver := Scripted(0.5, speed=3.0), head_start=1.0)
    assert not any(solver.seen)


def test_the_rival_comes_in_once_the_gap_stalls():
    assert run(Scripted(0.5), rival="highs", head_start=0.5).helped_by == "highs"


def test_a_rival_that_would_not_fit_never_starts(monkeypatch, log, caplog):
    monkeypatch.setattr(local, "spare_memory", lambda: 1e6)
    run(solver := Scripted(0.5, speed=20.0))
    assert not any(solver.seen)
    assert "stays out of the race: it needs about" in caplog.text


def test_the_rival_is_stopped_when_memory_runs_short(monkeypatch):
    solver = Scripted(0.02, until_rival_stops=True)
    monkeypatch.setattr(local, "spare_memory", lambda: 1e6 if solver.seen else 1e10)
    with pytest.warns(HedgerowWarning, match="'stuck' has been taken out of the race, as memory is short"):
        run(solver)


def _count(workspace):
    workspace.cache["count"] = workspace.cache.get("count", 0) + 1
    return workspace.cache["count"]


def test_a_key_that_comes_back_to_a_worker_finds_no_outdated_cache():
    workers = local.Local().start(PROBLEM, 2)
    pool, own, other = Pool(workers), Task("own", _count), Task("other", _count)
    try:
        assert pool.map([own, own]) == [1, 2]
        for first, second in ((other, own), (own, other)):
            pool.start_beside(Task(None, _nap), lambda _: None)
            pool.stop_beside()
            counts = pool.map([first, second])
        assert counts[0] == 1
    finally:
        workers.close()
