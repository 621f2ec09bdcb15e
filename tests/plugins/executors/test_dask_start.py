"""A Dask cluster that has no worker when the run starts."""

import contextlib
import signal
import threading
import time

import numpy as np
import pytest

import hedgerow
from hedgerow_plugins.executors.dask import Dask
from support import wait_for

pytestmark = pytest.mark.filterwarnings("ignore:the Dask cluster has no worker")

# A unit costs 2 now and 5 later, and the need is 1 or 4: buy 4, for 8.
PROBLEM = hedgerow.TwoStageProblem(
    hedgerow.FirstStage(["stock"], [2], [0], [9], [True]),
    hedgerow.SecondStage([5], [0], [np.inf], [False], np.eye(1), np.eye(1), [[1], [4]], [np.inf]),
    [0.5, 0.5],
)


def run(client, wait_seconds=30, **arguments):
    executor = {"name": "dask", "client": client, "wait_seconds": wait_seconds}
    return hedgerow.solve(PROBLEM, executor=executor, workers=1, **arguments)


def test_an_adaptive_cluster_scales_up_from_zero(client):
    client.cluster.adapt(minimum=0, maximum=1, interval="100ms")
    result = run(client)
    assert (result.status, result.objective) == ("optimal", pytest.approx(8))


def test_the_first_workers_to_come_set_the_count(client):
    with contextlib.closing(Dask(client=client).start(PROBLEM, None)) as workers:
        assert workers.count == 1
        client.cluster.scale(1)
        wait_for(lambda: not workers.poll(0) and workers.count == 2, seconds=20)


def test_waiting_keeps_the_time_limit(client):
    began = time.monotonic()
    result = run(client, time_limit=0.5)
    assert (result.status, result.stop_reason) == ("no_solution", "time_limit")
    assert time.monotonic() - began < 5


def test_waiting_answers_an_interrupt(client):
    timer = threading.Timer(0.5, signal.pthread_kill, (threading.main_thread().ident, signal.SIGINT))
    submit = client.submit

    def submit_and_count_down(*arguments, **keywords):
        timer.start()  # only now, so that the signal cannot come before the run has begun
        return submit(*arguments, **keywords)

    client.submit = submit_and_count_down
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        assert run(client).stop_reason == "interrupted"
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


def test_waiting_ends_after_its_own_limit(client):
    with pytest.raises(hedgerow.HedgerowError, match=r"has had no worker for 0\.2 s"):
        run(client, wait_seconds=0.2)
