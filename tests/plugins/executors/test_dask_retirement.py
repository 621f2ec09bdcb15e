"""Dask moves the results of a worker that retires, as when a cluster scales down."""

import contextlib
import os

import psutil
import pytest

from hedgerow import Deadline, HedgerowWarning, Pool, Task
from hedgerow_plugins.executors.dask import Dask
from support import wait_for

PROCESS_IDS = [Task(key, lambda _: os.getpid()) for key in range(2)]


@pytest.fixture
def pool(client):
    client.cluster.scale(2)
    client.wait_for_workers(2, timeout=60)
    with contextlib.closing(Dask(client=client).start(None, 2)) as workers:
        pool = Pool(workers)
        pool.deadline = Deadline(60)  # a hang fails the test
        yield pool


@pytest.mark.filterwarnings("ignore:a worker was lost")
def test_a_worker_retires_and_its_tasks_move(client, pool):
    before = pool.map(PROCESS_IDS)
    first = min(client.nthreads())
    retired = client.sync(
        client.scheduler.retire_workers, workers=[first], close_workers=True, callback_timeout=20
    )
    after = pool.map(PROCESS_IDS)
    assert list(retired) == [first]
    assert after[0] not in before
    assert after[1] == before[1]


def test_a_process_is_replaced_if_dask_keeps_only_its_copy(client, pool):
    [before] = pool.map(PROCESS_IDS[:1])
    home, other = sorted(client.nthreads())
    [key] = [key for key in client.has_what()[home] if key.startswith("_Host")]
    scheduler = client.cluster.scheduler

    def move(source, target):
        client.loop.add_callback(scheduler.request_acquire_replicas, target, [key], stimulus_id="test")
        wait_for(lambda: key in client.has_what()[target], 20)
        client.loop.add_callback(scheduler.request_remove_replicas, source, [key], stimulus_id="test")
        wait_for(lambda: key not in client.has_what()[source], 20)

    client.amm.stop()
    move(home, other)
    wait_for(lambda: not psutil.pid_exists(before), 20)
    with pytest.warns(HedgerowWarning, match="Dask dropped its process"):
        assert pool.map(PROCESS_IDS[:1]) != [before]


def test_a_worker_that_spills_to_disk_keeps_its_process(client, pool):
    before = pool.map(PROCESS_IDS)
    for worker in client.cluster.workers.values():
        for _ in range(len(worker.data)):
            worker.data.evict()
    assert pool.map(PROCESS_IDS) == before
