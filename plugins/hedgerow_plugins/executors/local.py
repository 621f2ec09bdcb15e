"""Worker processes on this machine, joined to the parent by pipes."""

import contextlib
import functools
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
import cloudpickle

from hedgerow import Event, Executor, HedgerowWarning, Task, TwoStageProblem, Workers
from hedgerow_plugins.executors.forking import Forked, can_fork
from hedgerow_plugins.executors.inline import Here
from hedgerow_plugins.executors.wire import News, receive, send
from hedgerow_plugins.machine import spare_memory

Process: TypeAlias = "subprocess.Popen[bytes] | Forked"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A fresh interpreter never imports the user's script, so that needs no main guard.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from hedgerow_plugins.executors.worker import main; main()"
)


def available_cores() -> int:
    """The cores that this process may use, within any CPU quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as file:
        quota, period = map(int, file.read().split())
        cores = min(cores, -(-quota // period))
    return cores


@attrs.frozen
class Local(Executor):
    """Worker processes on this machine, one thread each, started when first needed. No port is opened."""

    name = "local"

    def start(self, problem: TwoStageProblem | None, count: int | None) -> Workers:
        cores = available_cores()
        if count and count > cores:
            message = f"{count} workers slow each other down, since the usable cores are only {cores}"
            warnings.warn(message, HedgerowWarning, stacklevel=2)
        return _OnDemand(problem, count or cores)


class _OnDemand(Workers):
    """Runs brief tasks in this process, and starts the workers for the first task that is not."""

    def __init__(self, problem: TwoStageProblem | None, count: int) -> None:
        self.count, self._problem = count, problem
        self._pickled = functools.cache(lambda: cloudpickle.dumps(problem))
        self._here = Here(problem)
        self._processes: Processes | None = None
        if not can_fork():
            self._pickled()  # a problem that cannot travel should fail here, not in the first task

    def submit(self, worker: int, task: Task) -> None:
        if task.brief:
            self._here.submit(worker, task)
            return
        if self._processes is None:
            copies = min(self.count, available_cores()) if can_fork() else 0
            started = [Forked(self._problem) for _ in range(copies)]
            self._processes = Processes(self._pickled, self.count, started)
        self._processes.submit(worker, task)

    def poll(self, seconds: float) -> list[Event]:
        return self._here.poll(0) or (self._processes.poll(seconds) if self._processes else [])

    def spare_memory(self) -> float:
        return spare_memory()

    def tell(self, worker: int, value: Any) -> None:
        if self._processes:
            self._processes.tell(worker, value)

    def cancel(self, worker: int) -> None:
        self._here.cancel(worker)
        if self._processes:
            self._processes.cancel(worker)

    def close(self) -> None:
        self._here.close()
        if self._processes:
            self._processes.close()


class Processes(Workers):
    """Beyond the `started` ones, a worker starts when it gets a task; so does one that was lost or cancelled.

    `problem` gives the pickled problem.
    """

    def __init__(self, problem: Callable[[], bytes], count: int, started: Sequence[Forked] = ()) -> None:
        self.count, self._problem = count, problem
        self._running: dict[int, Process] = {}
        self._outboxes: dict[int, queue.SimpleQueue[bytes | None]] = {}
        self._busy: set[int] = set()
        self._inbox: queue.SimpleQueue[tuple[int, Process, bytes | None]] = queue.SimpleQueue()
        for worker, process in enumerate(started):
            self._connect(worker, process)

    def submit(self, worker: int, task: Task) -> None:
        self.send(worker, cloudpickle.dumps(task))

    def poll(self, seconds: float) -> list[Event]:
        if (news := self.receive(seconds)) is None:
            return []
        worker, message = news
        event = (
            Event(worker, "lost", message)
            if isinstance(message, str)
            else Event(worker, *pickle.loads(message))
        )
        if event.kind == "done":
            self._busy.discard(worker)
        return [event]

    def tell(self, worker: int, value: Any) -> None:
        if worker in self._busy:
            self._outboxes[worker].put(cloudpickle.dumps(News(value)))

    def send(self, worker: int, task: bytes) -> None:
        if worker not in self._running:
            self._launch(worker)
        self._busy.add(worker)
        self._outboxes[worker].put(task)

    def receive(self, seconds: float) -> tuple[int, bytes | str] | None:
        """A worker's next message, or as text how it died."""
        try:
            worker, process, message = self._inbox.get(timeout=seconds)
        except queue.Empty:
            return None
        if self._running.get(worker) is not process:
            return None
        if message is not None:
            return worker, message
        was_busy = worker in self._busy
        self.cancel(worker)
        return (worker, f"exit status {process.returncode}") if was_busy else None

    def cancel(self, worker: int) -> None:
        self._busy.discard(worker)
        if process := self._running.pop(worker, None):
            with contextlib.suppress(OSError):
                if sys.platform != "win32":
                    os.killpg(process.pid, signal.SIGKILL)
            with contextlib.suppress(OSError):  # a new copy may not have its own group yet
                process.kill()
            self._outboxes.pop(worker).put(None)
            process.wait()

    def close(self) -> None:
        for worker in list(self._running):
            self.cancel(worker)

    def _launch(self, worker: int) -> None:
        problem = self._problem()
        process = subprocess.Popen(
            [sys.executable, "-u", "-c", _PROGRAM, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD},
            # Ctrl-C is for the parent, which decides what to stop. Each system ignores the other's setting.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._connect(worker, process)
        self._outboxes[worker].put(problem)

    def _connect(self, worker: int, process: Process) -> None:
        self._running[worker] = process
        threading.Thread(target=self._listen, args=(worker, process), daemon=True).start()
        outbox = self._outboxes[worker] = queue.SimpleQueue()
        threading.Thread(target=_feed, args=(process, outbox), daemon=True).start()

    def _listen(self, worker: int, process: Process) -> None:
        assert process.stdout
        with process.stdout as pipe:
            while (message := receive(pipe)) is not None:
                self._inbox.put((worker, process, message))
        self._inbox.put((worker, process, None))


def _feed(process: Process, outbox: "queue.SimpleQueue[bytes | None]") -> None:
    """Write from a thread, so that a slow worker holds up no other. A dead one is reported by its listener."""
    assert process.stdin
    with contextlib.suppress(OSError), process.stdin as pipe:
        while (message := outbox.get()) is not None:
            send(pipe, message)
