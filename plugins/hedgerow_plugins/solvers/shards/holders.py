"""Which worker holds which shard, and the rounds over them."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from hedgerow import Deadline, HedgerowError, InputError, Pool, Request, Solution, Task, Workspace
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.formats.sharded import Shard
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation
from hedgerow_plugins.solvers.search.rounds import run_round
from hedgerow_plugins.solvers.shards.held import HeldShard, Survey

_CULPRIT = "solver 'shards'"
_TRIES = 3  # of a round, whose workers may be lost with their shards

Calls = Mapping[int, tuple[Any, ...]]  # by the number of a shard, the arguments for it


class Holders:
    """Deals the shards to the workers in turn. One that replaces a lost worker is dealt that one's shards again.

    Attributes:
        surveys: of each shard.
    """

    def __init__(self, pool: Pool, shards: Sequence[Shard], bundles: int) -> None:
        self._pool, self._shards, self._count = pool, shards, pool.count
        self._bundles = math.ceil(bundles / len(shards))
        self._stops = np.array([shard.scenarios.stop for shard in shards])
        self.surveys = self._deal(range(len(shards)))

    def shard_of(self, scenarios: Ints) -> Ints:
        return np.searchsorted(self._stops, scenarios, side="right")

    def separate(
        self, point: Floats, bundles: Sequence[Bundle], depth: Depth, deadline: Deadline
    ) -> Separation:
        """A round on bundles, each of which lies within one shard."""
        numbers = self.shard_of(np.array([bundle.scenarios[0] for bundle in bundles]))
        members = {number: np.flatnonzero(numbers == number) for number in np.unique(numbers).tolist()}
        calls = {
            number: (point, [bundles[b] for b in own.tolist()], depth, deadline)
            for number, own in members.items()
        }
        found = Separation.join(self._call(HeldShard.separate, calls))
        return found.reordered(np.argsort(np.concatenate(list(members.values()))))

    def first_design(self, request: Request) -> Solution:
        design: Solution = self._call(HeldShard.first_design, {0: (request,)})[0]
        return design

    def _call(self, method: Callable[..., Any], calls: Calls) -> list[Any]:
        """What a method of `HeldShard` gives for each of some shards, in the order of the calls."""
        values: dict[int, Any] = {}
        for _ in range(_TRIES):
            by_holder: dict[int, dict[int, tuple[Any, ...]]] = defaultdict(dict)
            for number in (number for number in calls if number not in values):
                by_holder[number % self._count][number] = calls[number]
            tasks = [self._task(holder, _call_held, method, own) for holder, own in by_holder.items()]
            for answered in run_round(self._pool, tasks):
                values |= answered
            if len(values) == len(calls):
                return [values[number] for number in calls]
            self._deal_again([number for number in calls if number not in values])
        raise HedgerowError(f"{_CULPRIT} has lost the same workers {_TRIES} times; is memory short?")

    def _deal(self, numbers: Sequence[int]) -> list[Survey]:
        """A task for each shard, so that only one is on its way to a worker at a time."""
        terms = int(self._stops[-1]), self._bundles
        tasks = [self._task(n % self._count, _hold, n, self._shards[n], *terms) for n in numbers]
        return run_round(self._pool, tasks)

    def _deal_again(self, numbers: Sequence[int]) -> None:
        for number, survey in zip(numbers, self._deal(numbers), strict=True):
            if survey.fingerprint != self.surveys[number].fingerprint:
                raise InputError(
                    f"{self._shards[number]} has other numbers when it is built again; fix their seed"
                )

    def _task(self, holder: int, function: Callable[..., Any], *arguments: Any) -> Task:
        return Task(("shards", holder), function, arguments, _CULPRIT)


def await_workers(pool: Pool) -> None:
    """A cluster that starts with no worker knows their number only once a task has run."""
    pool.map([Task(None, lambda _: None, (), _CULPRIT)])


def _hold(workspace: Workspace, number: int, shard: Shard, scenario_count: int, bundles: int) -> Survey:
    held = workspace.cache[number] = HeldShard(shard, scenario_count)
    return held.survey(bundles)


def _call_held(workspace: Workspace, method: Callable[..., Any], calls: Calls) -> dict[int, Any]:
    """The values for those of the shards that this worker still holds."""
    held = workspace.cache
    return {number: method(held[number], *arguments) for number, arguments in calls.items() if number in held}
