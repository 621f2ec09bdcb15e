"""A problem whose scenarios no one process holds: workers build them, a shard each."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, Self

import attrs
import numpy as np

from hedgerow import FirstStage, Formulation, InputError, SecondStage, Structure, TwoStageProblem
from hedgerow_plugins.arrays import Floats

Change = Callable[[TwoStageProblem], TwoStageProblem]
NEEDS_ALL = (
    "this needs all scenarios in one process, but the problem is in shards that only workers build."
    " It can be solved by the solver 'shards', and evaluated; for anything else, read it whole"
)


@attrs.frozen(eq=False)
class Shard:
    """Scenarios that one worker holds together. `build` makes the problem on them alone."""

    scenarios: range
    build: Callable[[], TwoStageProblem]

    def __str__(self) -> str:
        return _name_of(self.scenarios)


def _name_of(scenarios: range) -> str:
    return f"the shard of scenarios {scenarios.start + 1} to {scenarios.stop}"


def shard_ranges(scenario_count: int, shards: int) -> list[range]:
    """The positions of all scenarios, in runs of about equal length. None is empty."""
    ends = np.linspace(0, scenario_count, min(shards, scenario_count) + 1).round().astype(int).tolist()
    return [range(start, stop) for start, stop in itertools.pairwise(ends)]


def shares_of(probabilities: Floats) -> Floats:
    """Some scenarios' probabilities among themselves; equal ones if all are 0."""
    total = probabilities.sum()
    return probabilities / total if total else np.full(len(probabilities), 1 / len(probabilities))


class _AbsentStage(SecondStage):
    """The variables of a second stage without its numbers. Whatever asks for those is refused, and so cannot err."""

    def __init__(self, like: SecondStage) -> None:
        for name in ("integer", "names", "tree", "quadratic"):
            object.__setattr__(self, name, getattr(like, name))
        object.__setattr__(self, "_typical_cost", like.typical_cost)

    @property
    def typical_cost(self) -> Floats:
        return np.asarray(self._typical_cost)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise InputError(NEEDS_ALL)

    def __repr__(self) -> str:
        return "SecondStage(in shards)"


class _InShards(Formulation[TwoStageProblem]):
    def solver(self, problem: TwoStageProblem) -> str:
        return "shards"


@attrs.frozen(eq=False)
class ShardedProblem(TwoStageProblem):
    """It has the first stage and the probabilities. The numbers of the second stage are in its `shards`."""

    shards: tuple[Shard, ...] = attrs.field(kw_only=True)

    def __attrs_post_init__(self) -> None:
        """The numbers are checked where they are built."""
        count = self.shards[-1].scenarios.stop
        if not count == len(self.probabilities) == len(self.scenario_names):
            raise InputError(
                f"a problem in shards needs a probability and a name for each of its {count} scenarios"
            )

    def with_shards(self, change: Change) -> Self:
        """The problem whose workers change each shard in this way, once they have built it."""
        shards = (Shard(own.scenarios, partial(_changed, change, own.build)) for own in self.shards)
        return attrs.evolve(self, shards=tuple(shards))

    def as_minimization(self) -> Self:
        if not self.maximize:
            return self
        first = attrs.evolve(self.first_stage, cost=-self.first_stage.cost)
        negated = attrs.evolve(self, first_stage=first, maximize=False, offset=-self.offset)
        return negated.with_shards(TwoStageProblem.as_minimization)


def sharded_problem(
    build: Callable[[range], TwoStageProblem],
    probabilities: Sequence[float] | Floats,
    shards: int,
    scenario_names: Iterable[object] | None = None,
) -> TwoStageProblem:
    """The problem whose workers build its scenarios themselves, so that it may be larger than any one machine.

    Args:
        build: gives the problem on the scenarios at some positions, with the same numbers whenever it is called.
            This process calls it for the first scenario alone, to learn the first stage.
        probabilities: of all scenarios. Those of a built problem must be equal, or in proportion to these.
        shards: into how many runs the scenarios are divided. One worker builds and holds each.
    """
    if shards < 1:
        raise InputError(f"shards is {shards}; it must be 1 or more")
    sample = _plain(build(range(1)), range(1))
    names = range(1, len(probabilities) + 1) if scenario_names is None else scenario_names
    # An ordinary problem on the one scenario's numbers checks and rescales the probabilities.
    given = TwoStageProblem(sample.first_stage, sample.second_stage, probabilities, names)
    common = _Common(sample.first_stage, sample.maximize, sample.offset)
    return ShardedProblem(
        given.first_stage,
        _AbsentStage(sample.second_stage),
        given.probabilities,
        given.scenario_names,
        sample.maximize,
        sample.offset,
        Structure(formulation=_InShards()),
        sample.name,
        shards=tuple(
            Shard(own, partial(_built, build, own, shares_of(given.probabilities[own]), common))
            for own in shard_ranges(given.scenario_count, shards)
        ),
    )


@attrs.frozen(eq=False)
class _Common:
    """What all shards must agree on."""

    first: FirstStage
    maximize: bool
    offset: float

    def difference(self, problem: TwoStageProblem) -> str | None:
        ours, theirs = self.first, problem.first_stage
        if ours.names != theirs.names:
            return "first-stage variables"
        pairs: dict[str, list[tuple[Any, Any]]] = {
            "first-stage costs": [(ours.cost, theirs.cost)],
            "first-stage bounds": [(ours.lower, theirs.lower), (ours.upper, theirs.upper)],
            "first-stage integers": [(ours.integer, theirs.integer)],
            "first-stage rows": [(ours.rows.lower, theirs.rows.lower), (ours.rows.upper, theirs.rows.upper)],
            "sense or offset": [(self.maximize, problem.maximize), (self.offset, problem.offset)],
        }
        for what, own in pairs.items():
            if not all(np.array_equal(one, other) for one, other in own):
                return what
        return "first-stage rows" if (ours.rows.matrix != theirs.rows.matrix).nnz else None


def _built(
    build: Callable[[range], TwoStageProblem], scenarios: range, shares: Floats, common: _Common
) -> TwoStageProblem:
    problem, where = _plain(build(scenarios), scenarios), _name_of(scenarios)
    if what := common.difference(problem):
        raise InputError(
            f"{where} differs from the first scenario in its {what}; in shards, all must share them"
        )
    own = problem.probabilities
    if not (np.allclose(own, own[0], rtol=1e-9, atol=0) or np.allclose(own, shares, rtol=1e-6, atol=0)):
        raise InputError(
            f"{where} has probabilities of its own, which differ from those of the whole problem"
        )
    return attrs.evolve(problem, probabilities=shares)


def _plain(problem: Any, scenarios: range) -> TwoStageProblem:
    """The problem, if it is one that can be a shard."""
    if not isinstance(problem, TwoStageProblem):
        raise InputError(f"a shard must be a TwoStageProblem, not {type(problem).__name__}")
    if problem.scenario_count != len(scenarios):
        raise InputError(
            f"the problem on {scenarios} has {problem.scenario_count} scenarios, not {len(scenarios)}"
        )
    if problem.tree or problem.is_quadratic:
        raise InputError("a problem in shards must have two stages and linear costs")
    return problem


def _changed(change: Change, build: Callable[[], TwoStageProblem]) -> TwoStageProblem:
    return change(build())
