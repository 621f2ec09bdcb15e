"""A solve on more workers than the machine has. Its result states the simulated seconds.

    python tests/benchmarks/simulation.py WORKERS INPUT [SCENARIOS] [FLAGS of hedgerow solve]

The real solver runs in one process, under a clock of its own. Each task is run when it is given out, and its events
are held back until its processor seconds have passed on that clock. The leader's own work and the pickling count as
they are. Not simulated: cores that share memory and caches, a network's delays, and the race, which is switched off.
"""

import contextlib
import heapq
import itertools
import os
import pickle
import signal
import sys
import time

import attrs
import cloudpickle

from hedgerow import Event, Executor, Workers, cli

FORK = 0.003  # seconds that the leader takes to start a worker


class Clock:
    """Runs with this process's processor time, from wherever it was last set."""

    def __init__(self):
        self.set(time.process_time())

    def set(self, now):
        self._offset = now - time.process_time()

    def __call__(self):
        return self._offset + time.process_time()


@attrs.frozen
class Simulated(Executor):
    """Any number of workers, on the simulation's clock."""

    name = "simulated"

    def start(self, problem, count):
        return SimulatedWorkers(problem, count, time.monotonic)


class SimulatedWorkers(Workers):
    def __init__(self, problem, count, clock):
        self.count, self._problem, self._clock = count, problem, clock
        self._caches, self._events, self._order = {}, [], itertools.count()

    def submit(self, worker, task):
        def send(kind, value):
            message = cloudpickle.dumps(value)
            heapq.heappush(self._events, (self._clock(), next(self._order), worker, kind, message))

        home = "leader" if task.brief else worker
        message = cloudpickle.dumps(task)
        resumes = self._clock() + FORK * (home not in self._caches)
        self._clock.set(resumes)
        caches = self._caches.setdefault(home, {})
        send("done", pickle.loads(message).run(self._problem, caches, lambda value: send("report", value)))
        if not task.brief:
            self._clock.set(resumes)

    def poll(self, seconds):
        now = self._clock()
        if not self._events or self._events[0][0] > now + seconds:
            self._clock.set(now + seconds)
            return []
        due, _, worker, kind, message = heapq.heappop(self._events)
        self._clock.set(max(now, due))
        return [Event(worker, kind, pickle.loads(message))]

    def cancel(self, worker):
        self._events = sorted(event for event in self._events if event[2] != worker)
        self._caches.pop(worker, None)

    def close(self):
        self._events, self._caches = [], {}


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    workers, *words = sys.argv[1:]
    signal.signal(signal.SIGALRM, lambda *_: None)  # so that no alarm goes by the real clock
    time.monotonic = Clock()
    settings = ["--set", "executor=simulated", "--set", "race.solver=''", "--plugin", __file__]
    sys.argv = ["hedgerow", "solve", *words, "--workers", workers, *settings]
    with contextlib.suppress(SystemExit):
        cli.main()
