"""One round of a search: a task for each part, whose answers the leader then merges.

A part works for a counted amount of work, never for a time, so every run of a search in rounds goes the same way.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import attrs

from hedgerow import HandOver, Pool, Solution, Task, Workspace
from hedgerow_plugins.work import TimeLimitReached

T = TypeVar("T")
Watch = Callable[[Solution], None]  # takes the best design and bound so far


@attrs.frozen
class Stopped:
    """An exception as a task's value. As an error it would cancel the other tasks, and empty their workers' caches."""

    error: Exception


def run_round(pool: Pool, tasks: Sequence[Task], watch: Watch = lambda _: None) -> list[Any]:
    """The tasks' values. If one gives up or runs out of time, that is raised once all have ended."""
    values = pool.map([guarded(task) for task in tasks], lambda _, so_far: watch(so_far))
    for value in values:
        if isinstance(value, Stopped):
            raise value.error
    return values


def guarded(task: Task) -> Task:
    """The task with a `Stopped` for its value if it gives up or runs out of time."""
    return attrs.evolve(task, function=partial(_guard, task.function))


def _guard(function: Callable[..., Any], workspace: Workspace, *arguments: Any) -> Any:
    try:
        return function(workspace, *arguments)
    except (HandOver, TimeLimitReached) as error:
        return Stopped(error)


def part_of(workspace: Workspace, search: Hashable, kind: str, make: Callable[[], T]) -> T:
    """What a worker keeps of this kind between the rounds of one search. A new worker makes it anew."""
    if workspace.cache.get(kind, (None,))[0] != search:
        workspace.cache[kind] = search, make()
    part: T = workspace.cache[kind][1]
    return part


@contextlib.contextmanager
def handing_over(so_far: Callable[[], Solution]) -> Iterator[None]:
    """Add the search's best design and bound to a `HandOver` from any of its steps."""
    try:
        yield
    except HandOver as given_up:
        raise HandOver(str(given_up), so_far()) from None
