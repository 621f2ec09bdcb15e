"""Signals, limits, checkpoints, lost workers and clusters. Waits are generous: they catch hangs, not slowness."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import attrs
import cloudpickle
import numpy as np
import psutil
import pytest

import hedgerow
from hedgerow import HedgerowError, HedgerowWarning, InputError
from hedgerow.base.files import write_file
from hedgerow_plugins.network import generate_network, network_problem
from hedgerow_plugins.solvers.backends.highs import Highs
from support import EXAMPLES, FIXTURES, HEDGEROW, assert_kept, command, dask_cluster, solve, wait_for


def running(hard, *flags):
    """A run that has found its first design, and its workers."""
    words = [*HEDGEROW, "solve", hard, "--gap", "0", "--json", "--workers", "2", *flags]
    process = psutil.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    next(line for line in process.stderr if "best" in line)
    wait_for(process.children)
    time.sleep(0.5)
    return process, process.children(recursive=True)


def gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


@pytest.mark.parametrize(("number", "preset"), [(signal.SIGINT, "default"), (signal.SIGTERM, "extensive")])
def test_a_signal_ends_a_solve_with_the_best_design(hard, tmp_path, number, preset):
    process, workers = running(hard, "--preset", preset, "--output", tmp_path / "result.json")
    process.send_signal(number)
    result = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, result["stop_reason"], result["status"]) == (130, "interrupted", "feasible")
    assert result == json.loads((tmp_path / "result.json").read_text())
    assert workers and gone(workers)


def test_workers_exit_when_the_parent_is_killed_and_the_checkpoint_resumes(hard, tmp_path):
    process, workers = running(hard, "--preset", "extensive", "--checkpoint", tmp_path)
    process.kill()
    wait_for(lambda: workers and gone(workers), 20)
    assert json.loads(command("solve", hard, "--checkpoint", tmp_path, "--time-limit", 0, "--json").stdout)[
        "objective"
    ]


class Moody(hedgerow.SubproblemSolver):
    """Costs designs properly, and does something else first with any other request."""

    def __init__(self, act):
        self.act = act

    def solve(self, problem, request, workspace):
        if not request.fixed:
            self.act()
        return Highs().solve(problem, request, workspace)


@pytest.fixture(autouse=True)
def _by_value():
    """Workers cannot import this module."""
    cloudpickle.register_pickle_by_value(sys.modules[__name__])


def test_the_time_limit_holds_against_a_solver_that_ignores_it(small):
    result = hedgerow.solve(small, solver=Moody(lambda: time.sleep(3600)), time_limit=8)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")


def test_the_time_limit_holds_against_a_slow_grouper():
    script = f"""
import time, hedgerow
class Slow(hedgerow.Grouper):
    def group(self, *_):
        time.sleep(3600)
problem = hedgerow.read({str(EXAMPLES / "valley")!r})
print(hedgerow.solve(problem, grouper=Slow(), time_limit=2, executor="inline").stop_reason)"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=100) == "time_limit\n"


def test_a_killed_worker_is_replaced(small, tmp_path):
    def die_once():
        try:
            (tmp_path / "died").mkdir()
        except FileExistsError:
            return
        os.kill(os.getpid(), signal.SIGKILL)

    with pytest.warns(HedgerowWarning, match="a worker was lost"):
        result = hedgerow.solve(small, solver=Moody(die_once), gap=0)
    assert result.objective == pytest.approx(solve(small, gap=0).objective)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("act", "message"),
    [(lambda: os._exit(9), "took down its worker 3 times"), (lambda: 1 / 0, "ZeroDivision")],
)
def test_a_solver_that_keeps_failing_ends_the_run_with_the_best_so_far(small, act, message):
    with pytest.raises(HedgerowError, match=f"solver 'Moody'.*{message}") as caught:
        hedgerow.solve(small, solver=Moody(act), preset="extensive")
    assert caught.value.result.status == "feasible"


@pytest.fixture(scope="module")
def branching():
    """A problem whose tree is big enough to be shared out."""
    network = generate_network(9, 50, 10, 8, seed=1)
    return network_problem(
        attrs.evolve(network, arcs=[attrs.evolve(a, fixed_cost=4 * a.fixed_cost) for a in network.arcs])
    )


def killing(victims):
    """A progress callback that kills processes once the closing phase is under way, and there are some."""

    def progress(step):
        if step.phase == "close" and not progress.fired:
            for victim in victims():
                progress.fired = True
                victim.kill()

    progress.fired = False
    return progress


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("solver", ["cuts", "lagrangian"])
def test_the_tree_survives_the_loss_of_its_workers(branching, solver, monkeypatch):
    monkeypatch.setattr("hedgerow_plugins.solvers.lagrangian.search._ALONE", 0)
    monkeypatch.setattr("hedgerow.engine.state._PAUSE", 0)
    progress, calm = killing(lambda: psutil.Process().children()), solve(branching, gap=0)
    result = hedgerow.solve(branching, solver=solver, gap=0, progress=progress)
    assert progress.fired
    assert (result.status, result.objective) == ("optimal", pytest.approx(calm.objective))


def interrupt_at(iteration):
    def progress(step):
        if step.iteration == iteration:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(
    "strategy", [{"grouper": "single"}, {"grouper": "regroup", "penalty": "multipliers"}]
)
def test_a_resumed_run_goes_on_as_if_never_stopped(small, tmp_path, strategy):
    stopping = {"rules": ["iterations"], "iterations": {"limit": 6}}
    config = {"preset": "paper", "stopping": stopping, "hedge": {"gap": 0}, **strategy}
    stopped = solve(small, config=config, checkpoint=tmp_path, progress=interrupt_at(3))
    assert (stopped.stop_reason, stopped.iterations) == ("interrupted", 3)
    resumed, whole = solve(small, config=config, checkpoint=tmp_path), solve(small, config=config)
    assert [s.mean for s in resumed.history if s.mean] == [s.mean for s in whole.history if s.mean]
    assert resumed.objective == pytest.approx(whole.objective)


def test_a_checkpoint_keeps_its_cuts_and_takes_a_tighter_gap(branching, tmp_path):
    loose = solve(branching, solver="cuts", gap=0.1, checkpoint=tmp_path)
    with np.load(tmp_path / "checkpoint.npz") as saved:
        cuts = saved["solver.cut_values"]
    tight = solve(branching, solver="cuts", gap=0, checkpoint=tmp_path)
    with np.load(tmp_path / "checkpoint.npz") as saved:
        assert np.array_equal(saved["solver.cut_values"][:500], cuts[:500])
    assert tight.history[: len(loose.history)] == loose.history
    assert (tight.status, tight.objective) == ("optimal", pytest.approx(solve(branching, gap=0).objective))


def test_a_foreign_or_damaged_checkpoint_is_refused_and_left(small, tmp_path):
    solve(small, checkpoint=tmp_path)
    file = tmp_path / "checkpoint.npz"
    good = file.read_bytes()
    flipped = good[:300] + bytes([good[300] ^ 1]) + good[301:]
    for content, problem, message in [
        (good, attrs.evolve(small, offset=1.0), "another problem"),
        *((bad, small, "damaged") for bad in (good[:-40], flipped, b"", b"text")),
    ]:
        file.write_bytes(content)
        with pytest.raises(InputError, match=f"checkpoint.npz.*{message}"):
            solve(problem, checkpoint=tmp_path)
        assert file.read_bytes() == content


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_file(tmp_path / "result", b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_file(tmp_path / "result", b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_files_of_format_version_1_open(tmp_path):
    old = shutil.copytree(FIXTURES / "version-1", tmp_path / "old")
    problem, result = hedgerow.read(old / "network"), hedgerow.Result.load(old / "result.json")
    saved, again = json.loads((old / "result.json").read_text()), json.loads(result.to_json())
    assert_kept(saved, again)
    assert hedgerow.evaluate(problem, result).objective == pytest.approx(result.objective)
    assert solve(problem, config=old / "result.json").objective == pytest.approx(result.objective, rel=0.05)
    resumed = solve(problem, config=old / "config.toml", checkpoint=old / "checkpoint", gap=0)
    assert resumed.history[: len(result.history)] == result.history
    assert (resumed.groups, resumed.status) == (result.groups, "optimal")


@pytest.mark.filterwarnings("ignore")
def test_dask_gives_the_local_answer_and_survives_a_killed_worker(branching, tmp_path):
    import distributed

    local = solve(branching, gap=0)
    with dask_cluster() as (address, workers):
        with distributed.Client(address, set_as_default=False) as client:
            remote = hedgerow.solve(branching, gap=0, executor={"name": "dask", "client": client})
            assert client.status == "running"
        assert (remote.first_stage, remote.objective, remote.bound) == (
            local.first_stage,
            local.objective,
            local.bound,
        )
        wait_for(lambda: not any(psutil.Process(worker.pid).children() for worker in workers))
        (tmp_path / "study.toml").write_text(
            f'seeds = [0, 1]\ninstances = [{{ input = "{EXAMPLES / "valley"}" }}]'
        )
        assert (
            command("compare", tmp_path / "study.toml", "--scheduler", address).stderr.count("optimal") == 2
        )
        progress = killing(lambda: workers[:1])
        survived = hedgerow.solve(
            branching, gap=0, executor={"name": "dask", "address": address}, progress=progress
        )
    assert progress.fired
    assert (survived.status, survived.objective) == ("optimal", pytest.approx(local.objective))


def test_an_unreachable_scheduler_is_a_clear_error():
    with socket.socket() as reserved:  # bound and not listening, so nothing else can answer
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        done = command(
            "solve",
            EXAMPLES / "valley",
            "--scheduler",
            address,
            "--set",
            "executor.connect_seconds=1",
            status=2,
        )
    assert f"cannot reach a Dask scheduler at {address}" in done.stderr


def test_local_workers_open_no_port(small, used_workers):
    own, seen, sockets = psutil.Process(), set(), set()
    before = set(own.net_connections())

    def look(_):
        for process in (own, *own.children()):
            seen.add(process.pid)
            sockets.update(process.net_connections())

    hedgerow.solve(small, workers=2, progress=look)
    assert used_workers == {0, 1}
    assert len(seen) >= 3
    assert sockets <= before
