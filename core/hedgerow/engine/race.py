"""A second solver on the whole problem, beside the first. They share designs, and the better bound counts."""

import warnings

from hedgerow.base.errors import HedgerowError, HedgerowWarning, blame
from hedgerow.engine.subproblems import Subproblems
from hedgerow.interfaces.plugin import label
from hedgerow.interfaces.solver import SubproblemSolver, solve_task
from hedgerow.interfaces.workers import Event, Task
from hedgerow.model.requests import Solution, Status
from hedgerow.registry import checked_calls

# The rival gives its worker back once it has had some seconds, the gap is small, and its own is far larger.
_FAIR_SECONDS, _SMALL_GAP, _FAR_BEHIND = 3.0, 0.05, 4.0


class Decided(BaseException):
    """The race is over, perhaps with a `verdict` on the problem. No plugin may catch it."""

    def __init__(self, verdict: Status | None = None) -> None:
        self.verdict = verdict


class Race:
    """A block during which the rival has one worker. It ends with `Decided` once the two sides prove the gap."""

    def __init__(self, solve: Subproblems, rival: SubproblemSolver) -> None:
        self._solve, self._state, self._pool = solve, solve.state, solve.session.pool
        self._rival = rival
        self._request = solve.whole_request(deadline=solve.deadline(), repeats=False)
        self._began = solve.state.seconds
        self._its_bound = -float("inf")
        self._shared: Solution | None = None

    def __enter__(self) -> None:
        task = Task(None, solve_task, (self._rival, self._request), label(self._rival))
        self._pool.start_beside(task, self._hear_rival)
        self._solve.on_news = self._hear_own
        self._share()

    def __exit__(self, *_: object) -> None:
        self._pool.stop_beside()
        self._solve.session.rival = None
        self._solve.on_news = lambda: None

    def _hear_own(self) -> None:
        self._share()
        self._judge()

    def _hear_rival(self, event: Event) -> None:
        state = self._state
        if event.kind != "report":
            self._pool.stop_beside()
        if event.kind == "lost" or isinstance(event.value, HedgerowError):
            message = f"{label(self._rival)} has dropped out of the race: {event.value}"
            warnings.warn(message, HedgerowWarning, stacklevel=2)
            return
        with blame(label(self._rival)):
            solution = checked_calls.solution(self._solve.problem, self._request, event.value)
        if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise Decided(solution.status)
        best, bound = state.best, state.bound
        self._solve.admit(solution)
        state.raise_bound(solution.bound)
        if state.best is not best:
            self._shared = self._solve.session.rival = state.best
        if state.best is not best or state.bound != bound:
            state.helped = self._rival.name
        if solution.bound is not None:
            self._its_bound = max(self._its_bound, solution.bound)
        self._judge()

    def _share(self) -> None:
        if (best := self._state.best) and best is not self._shared:
            self._shared = best
            self._pool.tell_beside(Solution(best.status, best.first_stage, best.objective))

    def _judge(self) -> None:
        if self._solve.best_is_proved:
            raise Decided
        if self._solve.session.sure or self._is_far_behind():
            self._pool.stop_beside()

    def _is_far_behind(self) -> bool:
        cost, bound = self._state.objective, self._state.bound
        if cost is None or bound is None or self._state.seconds - self._began < _FAIR_SECONDS:
            return False
        return cost - bound <= min(_SMALL_GAP * abs(cost), (cost - self._its_bound) / _FAR_BEHIND)
