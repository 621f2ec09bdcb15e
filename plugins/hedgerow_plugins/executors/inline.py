import contextlib
import sys
from collections.abc import Hashable
from typing import Any

import attrs

from hedgerow import Event, Executor, Task, TwoStageProblem, Workers


@attrs.frozen
class Inline(Executor):
    """Runs tasks in the calling process, for debuggers and profilers. It cannot stop a solve midway."""

    name = "inline"

    def start(self, problem: TwoStageProblem | None, count: int | None) -> Workers:
        return Here(problem)


class Here(Workers):
    """Does each task as it is submitted. What a task prints goes to stderr, as it does in a worker process."""

    count = 1

    def __init__(self, problem: TwoStageProblem | None) -> None:
        self._problem = problem
        self._caches: dict[Hashable, dict[Any, Any]] = {}
        self._events: list[Event] = []

    def submit(self, worker: int, task: Task) -> None:
        def report(value: Any) -> None:
            self._events.append(Event(worker, "report", value))

        with contextlib.redirect_stdout(sys.stderr):
            value = task.run(self._problem, self._caches, report)
        self._events.append(Event(worker, "done", value))

    def poll(self, seconds: float) -> list[Event]:
        events, self._events = self._events, []
        return events

    def cancel(self, worker: int) -> None:
        self._events = [event for event in self._events if event.worker != worker]

    def close(self) -> None:
        self._caches = {}
