"""Running the turns that a leader gives its parts: in step, or each as soon as its worker is free.

Without a time limit the parts go in step, so that every run of a search goes the same way. With one, the outcome
depends on the clock anyway, and no part waits for another.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Any

from hedgerow import Pool, Solution, Task, Workspace
from hedgerow_plugins.solvers.search.leader import Leader
from hedgerow_plugins.solvers.search.rounds import Stopped, Watch, guarded, run_round


class _Proved(Exception):
    """The gap is proved, so the turns that are under way are of no use."""


def take_turns(
    leader: Leader[Any], pool: Pool, watch: Watch, while_: Callable[[], bool] = lambda: True
) -> None:
    """Go on until the search is over, or the condition fails."""

    def goes_on() -> bool:
        return not leader.over and while_()

    if leader.request.deadline.remaining < math.inf and 1 < leader.parts <= pool.count:
        with contextlib.suppress(_Proved):
            _without_waiting(leader, pool, watch, goes_on)
        return
    while goes_on():
        reports = run_round(pool, [leader.task_for(part) for part in range(leader.parts)], watch)
        for part, report in enumerate(reports):
            leader.hear(part, report)
        watch(leader.answer())


def take_turns_here(leader: Leader[Any], workspace: Workspace) -> None:
    """For a leader with one part, within a worker."""
    while not leader.over:
        task = leader.task_for(0)
        leader.hear(0, task.function(workspace, *task.arguments))


def _without_waiting(leader: Leader[Any], pool: Pool, watch: Watch, goes_on: Callable[[], bool]) -> None:
    errors: list[Exception] = []

    def next_turn(part: int, report: Any) -> Task | None:
        if isinstance(report, Stopped):
            errors.append(report.error)
        else:
            leader.hear(part, report)
            watch(leader.answer())
        # Stopping a worker costs it its models, which a later search of the same run would want.
        if leader.done and leader.request.effort >= 1 and pool.busy:
            raise _Proved
        return guarded(leader.task_for(part)) if goes_on() and not errors else None

    def on_report(_: int, so_far: Solution) -> None:
        watch(so_far)

    if goes_on():
        pool.map([guarded(leader.task_for(part)) for part in range(leader.parts)], on_report, next_turn)
    if errors:
        raise errors[0]
