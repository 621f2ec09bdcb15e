"""The interface `SubproblemSolver`, and the `Session` in which one serves a run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from hedgerow.base.arrays import Floats, State
from hedgerow.base.errors import HedgerowError
from hedgerow.interfaces.plugin import Plugin, label
from hedgerow.interfaces.workers import Pool, Task, Workspace
from hedgerow.model.grouping import Grouping
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Deadline, Request, Solution, Status


@attrs.frozen
class Claim:
    """How well a solver suits a problem. The default preset takes the solver with the highest score.

    Attributes:
        score: 0 for a solver that runs only when it is named. The built-in ones score from 10, for the whole
            model, to 55, for a method that is made for the kind of model at hand.
        reason: why it suits, in a clause for the log.
        settings: those under which it does best, as a config file has them. The user's own go on top.
    """

    score: float = 0.0
    reason: str = ""
    settings: Mapping[str, Any] = attrs.field(factory=dict)


class HandOver(HedgerowError):
    """A solver raises this to decline a problem or to give up a request, which then goes to its `fallback`.

    Attributes:
        best: the best design and bound that it has for a lone request. The next solver goes on from them.
    """

    def __init__(self, reason: str, best: Solution | None = None) -> None:
        super().__init__(reason)
        self.best = best


class SubproblemSolver(Plugin, ABC):
    """Solves the model on some scenarios: a group, a lone scenario, a fixed first stage, or everything.

    Attributes:
        takes_quadratic: whether it counts a problem's quadratic costs. Any other is given tangents in their place.
        sends_scenarios: whether its tasks bring the data that they need. Workers then do not get the problem, so it
            can neither hand over nor race.
    """

    role = "solver"
    takes_quadratic: ClassVar[bool] = False
    sends_scenarios: ClassVar[bool] = False

    @property
    def fallback(self) -> str | Mapping[str, Any] | None:
        """The name or the config section of the solver that takes over from this one; by default the best other."""
        return None

    def claim(self, problem: TwoStageProblem) -> Claim:
        """How well the solver suits a problem, or `HandOver` if it cannot solve it. It must be quick."""
        return Claim()

    def adapt(self, problem: TwoStageProblem, settings: dict[str, Any]) -> dict[str, Any]:
        """The last word on a run's settings, for a solver that does not work under all of them."""
        return settings

    @abstractmethod
    def solve(self, problem: TwoStageProblem, request: Request, workspace: Workspace) -> Solution:
        """Answer one request, in a worker. Requests on the same scenarios get the same workspace."""

    def session(
        self, problem: TwoStageProblem, pool: Pool, solvers: Callable[..., "SubproblemSolver"]
    ) -> "Session":
        """What serves one run. Override it to share work between requests or to spread one over workers.

        `solvers(name, options)` gives another registered solver.
        """
        return Session(self, problem, pool)


class Session:
    """Hands each request to `solver.solve` in a worker. A fixed first stage is spread over all workers.

    Attributes:
        costed: the run's one record of first stages whose true cost on the whole problem is known, by
            `(first_stage + 0.0).tobytes()`. The engine keeps it; a search may read it and add to it.
        rival: in a race, the last design with which the other side took the lead. A search may take it.
        sure: a search sets this once it is sure to win a race, and then gets the rival's worker back.
        uses_groups: whether `use_groups` is wanted also in a run that does not hedge.
    """

    uses_groups = sure = False
    rival: Solution | None = None

    def __init__(self, solver: SubproblemSolver, problem: TwoStageProblem, pool: Pool) -> None:
        self.solver = solver
        self.problem = problem
        self.pool = pool
        self.costed: dict[bytes, Solution] = {}

    @property
    def parts(self) -> int:
        """Into how many parts to divide work. It is at least 2, so that 1 and 2 workers give one answer."""
        return max(self.pool.count, 2)

    @property
    def lanes(self) -> int:
        """Another name for `parts`."""
        return self.parts

    def solve(self, requests: Sequence[Request], watch: Callable[[Solution], None]) -> list[Solution]:
        """A solution per request. When there is just one, `watch` may get the best so far at any time."""
        if len(requests) == 1 and requests[0].fixed and len(requests[0].scenarios) > 1:
            return [self._evaluate(requests[0])]
        tasks = [self._task(request, request.scenarios if request.repeats else None) for request in requests]
        return self.pool.map(tasks, (lambda _, solution: watch(solution)) if len(tasks) == 1 else None)

    def use_groups(self, grouping: Grouping, vectors: Floats) -> None:
        """Learn which scenarios belong together, before their groups are solved."""

    def first_designs(self, deadline: Deadline) -> Iterable[Floats]:
        """First stages that the solver can find quickly, to be tried before the search."""
        return ()

    def first_costs(self, grouping: Grouping, deadline: Deadline) -> Floats | None:
        """A row of first-stage costs for each group, if hedging should not begin with the original ones."""
        return None

    def save(self) -> State:
        """What a checkpoint should keep."""
        return {}

    def restore(self, state: State) -> None:
        """Take back what `save` gave in an earlier run on the same problem."""

    def _task(self, request: Request, key: Any) -> Task:
        return Task(key, solve_task, (self.solver, request), label(self.solver))

    def _evaluate(self, request: Request) -> Solution:
        chunks = np.array_split(np.arange(len(request.scenarios)), min(self.parts, len(request.scenarios)))
        scenarios = np.array(request.scenarios)
        shares = np.array([request.weights[chunk].sum() for chunk in chunks])
        parts = [
            attrs.evolve(
                request,
                scenarios=scenarios[chunk],
                weights=request.weights[chunk] / share if share else np.ones(len(chunk)) / len(chunk),
            )
            for chunk, share in zip(chunks, shares, strict=True)
        ]
        answers: list[Solution] = self.pool.map([self._task(p, ("fixed", i)) for i, p in enumerate(parts)])
        costs = np.concatenate(
            [
                np.full(len(chunk), np.nan) if answer.scenario_costs is None else answer.scenario_costs
                for chunk, answer in zip(chunks, answers, strict=True)
            ]
        )
        statuses = {answer.status for answer in answers}
        for failure in (Status.INFEASIBLE, Status.NO_SOLUTION, Status.UNBOUNDED):
            if failure in statuses:
                return Solution(failure, scenario_costs=costs)

        def mean(field: str) -> Any:
            values = [getattr(answer, field) for answer in answers]
            return None if any(value is None for value in values) else shares @ np.array(values)

        return Solution(
            Status.FEASIBLE if Status.FEASIBLE in statuses else Status.OPTIMAL,
            request.lower,
            mean("objective"),
            mean("bound"),
            mean("recourse"),
            None if np.isnan(costs).any() else costs,
        )


def solve_task(workspace: Workspace, solver: SubproblemSolver, request: Request) -> Solution:
    """What a worker runs for a request."""
    solution = solver.solve(workspace.problem, request, workspace)
    if not isinstance(solution, Solution):
        raise TypeError(f"it returned {type(solution).__name__}, not a Solution")
    return solution
