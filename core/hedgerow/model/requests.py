"""What is asked of a `SubproblemSolver`, and what it answers."""

import enum
import functools
import math
import time
from typing import Any, Self

import attrs
import numpy as np

from hedgerow.base import arrays
from hedgerow.base.arrays import Floats
from hedgerow.model.gap import cutoff, proves
from hedgerow.model.problem import TwoStageProblem


class Status(enum.StrEnum):
    OPTIMAL = "optimal"  # proved within the gap that was asked for
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NO_SOLUTION = "no_solution"  # out of time with nothing found


class Deadline:
    """A moment `seconds` from now. It travels as the time left, so machines need no common clock."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def __reduce__(self) -> tuple[type[Self], tuple[float]]:
        return type(self), (self._end - time.monotonic(),)

    @property
    def remaining(self) -> float:
        """Seconds left: 0 once passed, infinite without a limit."""
        return max(self._end - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.remaining == 0


@attrs.frozen(eq=False)
class Proximal:
    """The term `sum(weight / 2 * (first_stage - center) ** 2)`, which solvers may approximate."""

    center: Floats = attrs.field(converter=arrays.floats)
    weight: Floats = attrs.field(converter=arrays.floats)


def _positions(values: Any) -> tuple[int, ...]:
    if isinstance(values, range) and values == range(len(values)):
        return _all_positions(len(values))
    if type(values) is tuple and set(map(type, values)) <= {int}:
        return values  # requests are often copied, and may have a million
    return tuple(np.asarray(values, dtype=np.int64).tolist())


@functools.lru_cache(maxsize=1)
def _all_positions(count: int) -> tuple[int, ...]:
    return tuple(range(count))


@attrs.frozen(eq=False)
class Request:
    """Minimise the problem's offset + `cost @ first_stage` + the weighted recourse cost of `scenarios`.

    Attributes:
        weights: one per scenario, summing to 1. A scenario of weight 0 must still be feasible.
        lower, upper: replace the first stage's bounds.
        relaxed: integrality may be dropped, in both stages. Valid inequalities may stay.
        start: a first stage to begin from. It may be infeasible.
        gap: the relative gap at which to stop.
        absolute_gap: a difference between objective and bound at which to stop as well.
        deadline: when to return with the best so far.
        seconds: the most that this solve may take, counted from when it starts.
        effort: below 1, a solver may cut its search short and answer with what it has; for a relaxed
            request the objective may then be an estimate. A bound is always proved.
        repeats: whether these scenarios may be asked for again, so that their model is worth keeping.
    """

    scenarios: tuple[int, ...] = attrs.field(converter=_positions)
    weights: Floats = attrs.field(converter=arrays.floats)
    cost: Floats = attrs.field(converter=arrays.floats)
    lower: Floats = attrs.field(converter=arrays.floats)
    upper: Floats = attrs.field(converter=arrays.floats)
    proximal: Proximal | None = None
    relaxed: bool = False
    start: Floats | None = attrs.field(default=None, converter=arrays.optional_floats)
    gap: float = 0.0
    deadline: Deadline = attrs.field(factory=Deadline)
    seconds: float = math.inf
    effort: float = 1.0
    seed: int = 0
    repeats: bool = True
    absolute_gap: float = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        """The positions of all scenarios travel as a range."""
        fields, count = attrs.astuple(self, recurse=False), len(self.scenarios)
        is_all = count > 1000 and self.scenarios[-1] == count - 1 and self.scenarios == _all_positions(count)
        return type(self), (range(count), *fields[1:]) if is_all else fields

    @classmethod
    def whole(cls, problem: TwoStageProblem, **changes: Any) -> Self:
        """The request for the whole problem, with any fields changed."""
        first = problem.first_stage
        everything = _all_positions(problem.scenario_count)
        return attrs.evolve(
            cls(everything, problem.probabilities, first.cost, first.lower, first.upper), **changes
        )

    @property
    def fixed(self) -> bool:
        """Whether the first stage is given, so that the scenarios separate."""
        return bool((self.lower == self.upper).all())

    def has_objective_of(self, problem: TwoStageProblem) -> bool:
        """Whether a first stage costs here what it costs in the whole problem."""
        same = np.array_equal(self.cost, problem.first_stage.cost) and np.array_equal(
            self.weights, problem.probabilities
        )
        plain = self.proximal is None and not self.relaxed
        return same and plain and self.scenarios == _all_positions(problem.scenario_count)

    def cutoff(self, objective: float) -> float:
        """The bound at which a search may stop, once it has a design with this objective."""
        return cutoff(objective, self.gap, self.absolute_gap)

    def is_proved(self, objective: float | None, bound: float | None) -> bool:
        """Whether a bound proves a design to the gap that is asked for, so that the answer is `optimal`."""
        return proves(objective, bound, self.gap, self.absolute_gap)

    def begin(self) -> Deadline:
        """When a solve that starts now must end."""
        return Deadline(min(self.deadline.remaining, self.seconds))


@attrs.frozen
class Transfer:
    """The record of a hand-over: which solver gave up, which one went on, and why."""

    solver: str
    successor: str
    reason: str

    def __str__(self) -> str:
        return f"'{self.solver}' handed over to '{self.successor}': {self.reason}"


@attrs.frozen(eq=False)
class Solution:
    """A solver's answer.

    Attributes:
        objective: the request's objective at `first_stage`.
        bound: a proved lower bound on the request's objective, or None.
        recourse: the second-stage values, averaged by the request's weights.
        scenario_costs: each scenario's *optimal* recourse cost at `first_stage`, if known. For a fixed
            first stage, infinity marks a scenario that cannot be served and NaN one that was not tried.
        note: why the search ended short of its gap with time left, if it did.
        work: roughly the seconds that the solve took, but counted, so that it is the same on every run; 0 if
            the solver cannot tell.
        by_scenario: for a problem with a tree, each scenario's second-stage values in a row; NaN where unknown.
    """

    status: Status = attrs.field(converter=Status)
    first_stage: Floats | None = attrs.field(default=None, converter=arrays.optional_floats)
    objective: float | None = None
    bound: float | None = None
    recourse: Floats | None = attrs.field(default=None, converter=arrays.optional_floats)
    scenario_costs: Floats | None = attrs.field(default=None, converter=arrays.optional_floats)
    note: str | None = None
    work: float = 0.0
    by_scenario: Floats | None = attrs.field(default=None, converter=arrays.optional_floats, kw_only=True)
