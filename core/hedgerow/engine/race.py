"""A second solver on the whole problem, beside the first. They share designs, and the better bound counts."""

import warnings
from collections.abc import Callable

import attrs

from hedgerow.base.errors import HedgerowError, HedgerowWarning, blame
from hedgerow.engine.relay import Relay
from hedgerow.engine.state import RunState
from hedgerow.interfaces.plugin import label
from hedgerow.interfaces.solver import Session, SubproblemSolver, solve_task
from hedgerow.interfaces.workers import Event, Task
from hedgerow.model.requests import Request, Solution, Status
from hedgerow.registry import checked_calls

# The rival gives its worker back once it has had some seconds, the gap is small, and its own is far larger.
_FAIR_SECONDS, _SMALL_GAP, _FAR_BEHIND = 3.0, 0.05, 4.0


class Decided(BaseException):
    """The race is over, perhaps with a `verdict` on the problem. No plugin may catch it."""

    def __init__(self, verdict: Status | None = None) -> None:
        self.verdict = verdict


@attrs.define(eq=False)
class Race:
    """Listens to both sides.

    Attributes:
        enter: puts a design and a bound into the run's state.
        proved: whether the best design so far, costed or not, is within the gap.
    """

    relay: Relay
    state: RunState
    rival: SubproblemSolver
    request: Request
    enter: Callable[[Solution], None]
    proved: Callable[[], bool]
    _began: float = 0.0
    _its_bound: float = -float("inf")
    _shared: Solution | None = None

    @property
    def session(self) -> Session:
        return self.relay.session

    def run(self) -> Solution:
        """The session's own answer, or `Decided` if that is not needed."""
        pool, self._began = self.session.pool, self.state.seconds
        plain = attrs.evolve(self.request, start=None, repeats=False)
        pool.start_beside(Task(None, solve_task, (self.rival, plain), label(self.rival)), self._hear_rival)
        try:
            self._share()
            [solution] = self.relay.solve([self.request], self._hear_own)
            return solution
        finally:
            pool.stop_beside()
            self.session.rival = None

    def _hear_own(self, solution: Solution) -> None:
        self.enter(solution)
        self._share()
        self._judge()

    def _hear_rival(self, event: Event) -> None:
        if event.kind != "report":
            self.session.pool.stop_beside()
        if event.kind == "lost" or isinstance(event.value, HedgerowError):
            message = f"{label(self.rival)} has dropped out of the race: {event.value}"
            warnings.warn(message, HedgerowWarning, stacklevel=2)
            return
        with blame(label(self.rival)):
            solution = checked_calls.solution(self.session.problem, self.request, event.value)
        if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise Decided(solution.status)
        best, bound = self.state.best, self.state.bound
        self.enter(solution)
        if self.state.best is not best:
            self._shared = self.session.rival = self.state.best
        if self.state.best is not best or self.state.bound != bound:
            self.state.helped = self.rival.name
        if solution.bound is not None:
            self._its_bound = max(self._its_bound, solution.bound)
        self._judge()

    def _share(self) -> None:
        if (best := self.state.best) and best is not self._shared:
            self._shared = best
            self.session.pool.tell_beside(Solution(best.status, best.first_stage, best.objective))

    def _judge(self) -> None:
        if self.proved():
            raise Decided
        if self.session.sure:
            self.session.pool.stop_beside()
        cost, bound = self.state.objective, self.state.bound
        if cost is None or bound is None or self.state.seconds - self._began < _FAIR_SECONDS:
            return
        if cost - bound <= min(_SMALL_GAP * abs(cost), (cost - self._its_bound) / _FAR_BEHIND):
            self.session.pool.stop_beside()
