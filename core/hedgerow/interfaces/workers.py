"""Tasks, the workers that an executor provides, and the pool that schedules one on the other."""

import contextlib
import math
import warnings
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Literal, cast

import attrs

from hedgerow.base.errors import HedgerowError, HedgerowWarning, blame
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Deadline

_TRIES = 3  # a task that takes this many workers down with it is the cause


@attrs.frozen(eq=False)
class Workspace:
    """What a task finds in its worker.

    Attributes:
        cache: kept for the next task with the same key. It is empty again if the worker was lost.
        report: sends a value back while the task still runs; a solver sends its best `Solution` so far.
        news: the last value that the task was told since it last asked, or None. A solver in a race is told
            of better `Solution`s.
    """

    problem: TwoStageProblem
    cache: dict[Any, Any] = attrs.field(factory=dict)
    report: Callable[[Any], None] = lambda _: None
    news: Callable[[], Any] = lambda: None


@attrs.frozen(eq=False)
class Task:
    """`function(workspace, *arguments)`, run where earlier tasks with its key ran; with no key, anywhere.

    A `brief` task ends by itself within about a second, so an executor may run it in the calling process
    rather than start a worker. Tasks with one key must all be brief, or none.
    """

    key: Hashable
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    culprit: str = "a task"  # who is blamed if it raises
    brief: bool = False

    def run(
        self,
        problem: TwoStageProblem | None,
        caches: dict[Hashable, dict[Any, Any]],
        report: Callable[[Any], None],
        news: Callable[[], Any] = lambda: None,
    ) -> Any:
        """For executors: the task's value, or the `HedgerowError` that it ended with."""
        cache = {} if self.key is None else caches.setdefault(self.key, {})
        try:
            with blame(self.culprit):
                return self.function(
                    Workspace(cast(TwoStageProblem, problem), cache, report, news), *self.arguments
                )
        except HedgerowError as error:
            return error


@attrs.frozen(eq=False)
class Event:
    """News of the task on one worker: it is `done` with a value, sent a `report`, or was `lost`."""

    worker: int
    kind: Literal["done", "report", "lost"]
    value: Any = None


class Workers(ABC):
    """Workers numbered from 0 to `count - 1`, each running one task at a time."""

    count: int

    @abstractmethod
    def submit(self, worker: int, task: Task) -> None:
        """Start a task on an idle worker. One that was lost or cancelled is replaced first."""

    @abstractmethod
    def poll(self, seconds: float) -> list[Event]:
        """What has happened, waiting at most this long for anything."""

    @abstractmethod
    def cancel(self, worker: int) -> None:
        """Abandon a worker's task: no event of it may follow."""

    @abstractmethod
    def close(self) -> None:
        """Release everything, at once."""

    def tell(self, worker: int, value: Any) -> None:  # noqa: B027
        """Pass news to a running task. It is only ever a hint, so an executor need not."""

    def spare_memory(self) -> float:
        """The bytes that a worker could still take; infinite if the executor cannot tell."""
        return math.inf


class OutOfTime(BaseException):
    """The pool's deadline has passed. Like an interrupt, no plugin may catch it."""


class Pool:
    """Runs batches of tasks. Results depend on the keys and the order of tasks, never on the worker count.

    Attributes:
        on_turn: called by `map` whenever it looks for workers to give tasks to, at least ten times a second.
    """

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._homes: dict[Hashable, int] = {}
        self._moves: dict[Hashable, tuple[int, int]] = {}  # a key's last worker, and its moves so far
        self._running: dict[int, int] = {}  # for each busy worker, its task's position in the batch
        self.on_turn: Callable[[], None] = lambda: None
        self._beside: tuple[int, Callable[[Event], None]] | None = None
        self.deadline = Deadline()

    @property
    def count(self) -> int:
        return self._workers.count

    @property
    def busy(self) -> int:
        """How many workers have one of `map`'s tasks."""
        return len(self._running)

    @property
    def has_idle_worker(self) -> bool:
        return len(self._running) < self.count

    def spare_memory(self) -> float:
        return self._workers.spare_memory()

    def start_beside(self, task: Task, hear: Callable[[Event], None]) -> None:
        """Give the last idle worker to a long task, whose events are heard while `map` runs on the others."""
        worker = max(set(range(self.count)) - set(self._running))
        self._homes = {key: home for key, home in self._homes.items() if home != worker}
        self._workers.submit(worker, task)
        self._beside = worker, hear

    def tell_beside(self, value: Any) -> None:
        if self._beside:
            self._workers.tell(self._beside[0], value)

    def stop_beside(self) -> None:
        """End that task. Its worker is replaced, and the keys are shared out anew."""
        if self._beside:
            self._workers.cancel(self._beside[0])
            self._beside, self._homes = None, {}

    def map(
        self,
        tasks: Sequence[Task],
        watch: Callable[[int, Any], None] | None = None,
        then: Callable[[int, Any], Task | None] | None = None,
    ) -> list[Any]:
        """The tasks' values, in order. `watch(position, value)` gets what they report meanwhile.

        `then(position, value)` gets each value as it comes, and may give a task to run next in that position.
        The order of those calls depends on the clock.
        """
        tasks = list(tasks)
        values: list[Any] = [None] * len(tasks)
        waiting = list(range(len(tasks)))
        running = self._running = {}
        losses: Counter[int] = Counter()
        try:
            while waiting or running:
                if self.deadline.passed:
                    raise OutOfTime
                self.on_turn()
                self._dispatch(tasks, waiting)
                for event in self._others(self._workers.poll(min(0.1, self.deadline.remaining))):
                    position = running[event.worker]
                    if event.kind == "report":
                        if watch:
                            watch(position, event.value)
                        continue
                    del running[event.worker]
                    if event.kind == "lost":
                        losses[position] += 1
                        _count_loss(tasks[position], losses[position], event.value)
                        waiting.insert(0, position)
                    elif isinstance(event.value, HedgerowError):
                        raise event.value
                    else:
                        values[position] = event.value
                        if then and (following := then(position, event.value)):
                            tasks[position], losses[position] = following, 0
                            waiting.append(position)
        except (KeyboardInterrupt, OutOfTime):
            # What the tasks have reported so far may be the only answer there is.
            while watch and running and (events := self._workers.poll(0)):
                for event in (event for event in self._others(events) if event.kind == "report"):
                    watch(running[event.worker], event.value)
            raise
        finally:
            for worker in running:
                self._workers.cancel(worker)
            running.clear()
        return values

    def _others(self, events: list[Event]) -> list[Event]:
        """The events of `map`'s own tasks, once those of the task beside them are heard."""
        if self._beside is None:
            return events
        worker, hear = self._beside
        for event in events:
            if event.worker == worker and self._beside:
                hear(event)
        return [event for event in events if event.worker != worker]

    def _dispatch(self, tasks: Sequence[Task], waiting: list[int]) -> None:
        taken = {*self._running, self._beside[0] if self._beside else None}
        for worker in (worker for worker in range(self.count) if worker not in taken):
            with contextlib.suppress(StopIteration):
                position = next(p for p in waiting if self._homes.get(tasks[p].key, worker) == worker)
                waiting.remove(position)
                self._running[worker] = position
                self._workers.submit(worker, self._housed(tasks[position], worker))

    def _housed(self, task: Task, worker: int) -> Task:
        """Make this worker the task's home. A key that has moved is renamed, so that it meets no outdated cache."""
        if task.key is None:
            return task
        last, moves = self._moves.get(task.key, (worker, 0))
        moves += last != worker
        self._homes[task.key], self._moves[task.key] = worker, (worker, moves)
        return attrs.evolve(task, key=(task.key, "moved", moves)) if moves else task


def _count_loss(task: Task, times: int, cause: str) -> None:
    if times >= _TRIES:
        raise HedgerowError(f"{task.culprit} took down its worker {times} times ({cause}); is memory short?")
    warnings.warn(f"a worker was lost ({cause}); its task runs again", HedgerowWarning, stacklevel=2)
