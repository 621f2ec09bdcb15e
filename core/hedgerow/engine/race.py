"""A second solver on the whole problem, beside the first. They share designs, and the better bound counts.

The workers go to the side that is gaining, and the rival runs only while there is memory to spare.
"""

import logging
import math
import warnings

from hedgerow.base.errors import HedgerowError, HedgerowWarning, blame
from hedgerow.engine.pace import Pace
from hedgerow.engine.subproblems import Subproblems
from hedgerow.interfaces.plugin import label
from hedgerow.interfaces.solver import SubproblemSolver, solve_task
from hedgerow.interfaces.workers import Event, Task
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Solution, Status
from hedgerow.registry import checked_calls
from hedgerow.registry.run_options import Race as Terms

_log = logging.getLogger("hedgerow")
_SMALL_GAP = 0.05  # above this, the rival keeps its worker for the designs that it may find
_PAUSE = 0.2  # seconds between two looks at the sides and the memory
# Bytes that a solver of the whole model takes for each row, column and entry: HiGHS's, measured.
_BYTES_FOR_AN_LP, _BYTES_FOR_A_MIP = 250, 900
_RESERVE = 250e6  # bytes that the rival must leave free
_LEAST_TURN = 10.0  # seconds before the first solver can lose its workers, or a rival with no bound its own


class Decided(BaseException):
    """The race is over, perhaps with a `verdict` on the problem. No plugin may catch it."""

    def __init__(self, verdict: Status | None = None) -> None:
        self.verdict = verdict


class Outpaced(BaseException):
    """The rival has left the first solver behind, whose workers should go to another. No plugin may catch it."""


class Race:
    """A block during which the rival may have one worker. It ends with `Decided` once the two sides prove the gap."""

    def __init__(self, solve: Subproblems, rival: SubproblemSolver, terms: Terms) -> None:
        self._solve, self._state, self._pool = solve, solve.state, solve.session.pool
        self._rival = rival
        self._own = Pace(solve.state.seconds)
        self._its: Pace | None = None  # while the rival runs
        self._due = solve.state.seconds + terms.head_start  # from when it may start; infinite once it is out
        self._may_outpace, self._was_paused = bool(terms.relief), False
        self._next_look = 0.0
        self._shared: Solution | None = None
        self._latest: Solution | None = None

    def __enter__(self) -> None:
        self._solve.on_news, self._pool.on_turn = self._hear_own, self._look
        self._look()

    def __exit__(self, *_: object) -> None:
        self._pool.stop_beside()
        self._solve.session.rival = None
        self._solve.on_news = self._pool.on_turn = lambda: None

    def _hear_own(self) -> None:
        state = self._state
        if state.best is not self._latest:
            self._latest, self._own.last_design = state.best, state.seconds
        self._own.record(state.seconds, self._cost, state.own_bound)
        self._share()
        if self._solve.best_is_proved:
            raise Decided

    def _hear_rival(self, event: Event) -> None:
        state, its = self._state, self._its
        assert its
        if event.kind != "report":
            self._stop_rival(math.inf)
        if event.kind == "lost" or isinstance(event.value, HedgerowError):
            self._warn(f"has dropped out of the race: {event.value}")
            return
        with blame(label(self._rival)):
            solution = checked_calls.solution(self._solve.problem, self._request, event.value)
        if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise Decided(solution.status)
        best, bound = state.best, state.bound
        self._solve.admit(solution)
        state.raise_bound(solution.bound, by_rival=True)
        if state.best is not best:
            self._shared = self._latest = self._solve.session.rival = state.best
        if state.best is not best or state.bound != bound:
            state.helped = self._rival.name
        its.record(state.seconds, self._cost, solution.bound)
        if self._solve.best_is_proved:
            raise Decided

    @property
    def _cost(self) -> float:
        return math.inf if self._state.best_objective is None else self._state.best_objective

    def _share(self) -> None:
        if (best := self._state.best) and best is not self._shared:
            self._shared = best
            self._pool.tell_beside(Solution(best.status, best.first_stage, best.objective))

    def _look(self) -> None:
        """Decide who has the workers. It is called between the tasks of the first solver, and while they run."""
        now = self._state.seconds
        if self._solve.session.sure:
            self._stop_rival(math.inf)
        elif self._its is None and now >= self._due and not self._own.is_gaining(now):
            self._start_rival()
        elif self._its and now >= self._next_look:
            self._next_look = now + _PAUSE
            self._judge(self._its, now)

    def _judge(self, its: Pace, now: float) -> None:
        own, cost = self._own, self._cost
        is_close = cost - own.bound <= _SMALL_GAP * abs(cost) < math.inf
        is_silent = its.bound == -math.inf and now - its.began >= _LEAST_TURN
        if self._pool.spare_memory() < _RESERVE:
            self._stop_rival(math.inf)
            self._warn("has been taken out of the race, as memory is short")
        elif is_close and its.is_left_behind(own, now, cost):
            self._stop_rival(math.inf)
        elif is_close and is_silent and own.is_gaining(now) and not self._was_paused:
            # Nothing is known of its pace, so it comes back once the first solver slows down.
            self._stop_rival(now)
            self._was_paused = True
        elif self._may_outpace and now - own.began >= _LEAST_TURN and not own.has_found_of_late(now):
            self._may_outpace = not own.is_left_behind(its, now, cost)
            if not self._may_outpace:
                raise Outpaced

    def _start_rival(self) -> None:
        if not self._pool.has_idle_worker:
            return
        needed, spare = _memory_for(self._solve.problem), self._pool.spare_memory()
        if needed + _RESERVE > spare:
            self._due = math.inf
            sizes = f"it needs about {needed / 1e9:.2g} GB, and {spare / 1e9:.2g} GB are free"
            _log.info("%s stays out of the race: %s", label(self._rival), sizes)
            return
        self._request = self._solve.whole_request(deadline=self._solve.deadline(), repeats=False)
        task = Task(None, solve_task, (self._rival, self._request), label(self._rival))
        self._pool.start_beside(task, self._hear_rival)
        self._its, self._shared = Pace(self._state.seconds), None
        self._share()

    def _stop_rival(self, until: float) -> None:
        self._pool.stop_beside()
        self._its, self._due = None, until

    def _warn(self, what: str) -> None:
        warnings.warn(f"{label(self._rival)} {what}", HedgerowWarning, stacklevel=2)


def _memory_for(problem: TwoStageProblem) -> float:
    """About the bytes that a solver takes for the whole model."""
    second = problem.second_stage
    entries = sum(second.recourse[0].shape) + second.recourse[0].nnz + second.technology[0].nnz
    is_mip = problem.first_stage.integer.any() or second.integer.any()
    return float(problem.scenario_count * entries * (_BYTES_FOR_A_MIP if is_mip else _BYTES_FOR_AN_LP))
