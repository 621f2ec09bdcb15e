"""Workers on a Dask cluster.

Each is a local worker process beside a Dask worker, held by a future. Tasks are pinned to that future, so
they find their warm models; and dropping it, or losing the client, stops the process in mid-solve, which
a Dask thread could not do.
"""

import contextlib
import logging
import pickle
import queue
import time
import warnings
import weakref
from collections import Counter
from typing import Any

import attrs
import cloudpickle
import distributed
from distributed.protocol.serialize import dask_deserialize, dask_serialize

from hedgerow import Event, HedgerowError, HedgerowWarning, InputError, Task, TwoStageProblem, Workers
from hedgerow_plugins.executors.local import Processes
from hedgerow_plugins.executors.wire import News

_HEARTBEAT = 0.5  # seconds after which a call returns with no news, and between looks at who is alive
_LARGE = 200e6  # bytes of a problem, from which a copy for each worker is worth a warning


def connect(address: str, seconds: float) -> Any:
    try:
        return distributed.Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _pickled(problem: TwoStageProblem | None) -> bytes:
    pickled: bytes = cloudpickle.dumps(problem)
    if len(pickled) > _LARGE:
        message = (
            f"each worker gets the whole problem, of {len(pickled) / 1e6:,.0f} MB;"
            " with --solver shards, it gets only its own scenarios"
        )
        warnings.warn(message, HedgerowWarning, stacklevel=2)
    return pickled


class _Host:
    """The worker process beside one Dask worker. It ends when Dask drops this object."""

    def __init__(self, problem: bytes) -> None:
        self.processes = Processes(lambda: problem, 1)
        weakref.finalize(self, self.processes.close)


def _send_nothing(_: _Host, context: dict[str, Any] | None = None) -> tuple[dict[str, Any], list[bytes]]:
    """A Dask worker retires only once its results are copied. A process cannot be, so its copy is None.

    With no recipient in the context, Dask wants to spill the host to disk, which would end the process.
    """
    if not context or "recipient" not in context:
        raise NotImplementedError
    return {}, []


dask_serialize.register(_Host)(_send_nothing)  # type: ignore[no-untyped-call]
dask_deserialize.register(_Host)(lambda _header, _frames: None)  # type: ignore[no-untyped-call]


def _call(host: _Host | None, task: bytes | None) -> bytes | str | None:
    """Hand over any message, then wait a moment for one. Both pass through still pickled."""
    if host is None:  # a retirement was called off, and Dask kept the copy
        return "Dask dropped its process"
    if task is not None:
        host.processes.send(0, task)
    news = host.processes.receive(_HEARTBEAT)
    return news[1] if news else None


@attrs.define
class _Slot:
    address: str
    host: Any
    call: Any = None
    news: bytes | None = None  # goes with the next call


class Cluster(Workers):
    """It starts at once, even with no Dask worker. Tasks then wait in `poll`, under the run's time limit.

    If no count is asked for, it is that of the threads of the first Dask workers to be seen, and 1 until then.
    """

    def __init__(
        self, client: Any, own: bool, problem: TwoStageProblem | None, count: int | None, wait: float
    ) -> None:
        self._client, self._own, self._wait = client, own, wait
        self._slots: dict[int, _Slot] = {}
        self._waiting: dict[int, bytes] = {}
        self._finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._looked = self._last_worker = time.monotonic()
        self._threads: dict[str, int] = {}
        self._problem: Any = None
        self.count, self._counted = count or 1, bool(count)
        try:
            self._look()
            # A task, unlike scattered data, outlives its worker. And while it waits for one, an adaptive
            # cluster sees that there is work, and scales up from zero.
            pickled = _pickled(problem)
            with warnings.catch_warnings(action="ignore"):
                self._problem = client.submit(bytes, pickled, pure=False)
        except BaseException:
            self.close()
            raise

    def submit(self, worker: int, task: Task) -> None:
        self._waiting[worker] = cloudpickle.dumps(task)
        self._place()

    def poll(self, seconds: float) -> list[Event]:
        events = []
        if time.monotonic() > self._looked + _HEARTBEAT:
            self._look()
            for worker, slot in list(self._slots.items()):
                if slot.address not in self._threads:
                    events += [Event(worker, "lost", f"{slot.address} is gone")] if slot.call else []
                    del self._slots[worker]
            self._place()
        with contextlib.suppress(queue.Empty):
            events += self._collect(self._finished.get(timeout=0 if events else seconds))
        return events

    def tell(self, worker: int, value: Any) -> None:
        if worker in self._slots:
            self._slots[worker].news = cloudpickle.dumps(News(value))

    def cancel(self, worker: int) -> None:
        self._waiting.pop(worker, None)
        self._slots.pop(worker, None)

    def close(self) -> None:
        self._slots.clear()
        self._problem = None
        if self._own:
            logging.getLogger("distributed").setLevel(logging.CRITICAL)
            with contextlib.suppress(OSError):
                self._client.close(timeout=1)

    def _look(self) -> None:
        """Learn which Dask workers are alive, and their threads."""
        try:
            if self._client.status != "running":
                raise OSError("the connection is closed")
            self._threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=10)
        except (OSError, RuntimeError, AttributeError) as error:
            raise HedgerowError(f"the Dask scheduler was lost: {error}") from None
        before, self._looked = self._looked, time.monotonic()
        if self._threads:
            self._last_worker = self._looked
            if not self._counted:
                self.count, self._counted = sum(self._threads.values()), True
        elif self._looked > self._last_worker + self._wait:
            raise HedgerowError(
                f"the Dask cluster has had no worker for {self._wait:g} s; start `dask worker`"
            )
        elif before <= self._last_worker + 2 < self._looked:
            warnings.warn("the Dask cluster has no worker; waiting for one", HedgerowWarning, stacklevel=2)

    def _place(self) -> None:
        for worker in list(self._waiting) if self._threads else ():
            if worker not in self._slots:
                load = Counter(slot.address for slot in self._slots.values())
                address = min(sorted(self._threads), key=lambda each: load[each] / self._threads[each])
                host = self._client.submit(_Host, self._problem, workers=[address], pure=False)
                self._slots[worker] = _Slot(address, host)
            self._send(worker, self._waiting.pop(worker))

    def _send(self, worker: int, task: bytes | None) -> None:
        slot, finished = self._slots[worker], self._finished
        with warnings.catch_warnings(action="ignore"):
            slot.call = self._client.submit(_call, slot.host, task, workers=[slot.address], pure=False)
        slot.call.add_done_callback(lambda _: finished.put(worker))

    def _collect(self, worker: int) -> list[Event]:
        slot = self._slots.get(worker)
        if slot is None or slot.call is None or not slot.call.done():
            return []
        try:
            news = slot.call.result(timeout=5)
        except Exception as error:  # Dask has many ways to say that a worker died
            news = f"{type(error).__name__}: {error}"
        if isinstance(news, str):
            del self._slots[worker]
            self._look()
            return [Event(worker, "lost", news)]
        event = news and Event(worker, *pickle.loads(news))
        if event and event.kind == "done":
            slot.call = None
        else:
            self._send(worker, slot.news)
        slot.news = None
        return [event] if event else []
