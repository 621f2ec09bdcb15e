"""One run from start to finish: it wires the parts, and turns any ending into a result."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import HedgerowError, InputError, PluginError, blame
from hedgerow.engine.checkpoint import Checkpoint
from hedgerow.engine.phases import Engine
from hedgerow.engine.relay import Relay
from hedgerow.engine.results import result_of, signed_step
from hedgerow.engine.state import RunState
from hedgerow.engine.subproblems import Settled, Subproblems
from hedgerow.interfaces.plugin import label
from hedgerow.interfaces.workers import OutOfTime, Pool
from hedgerow.model.big_m import tightened
from hedgerow.model.history import Step
from hedgerow.model.preparation import contradiction, prepared
from hedgerow.model.problem import TwoStageProblem, minimizing
from hedgerow.model.requests import Deadline
from hedgerow.model.result import Result
from hedgerow.model.spread import spread_of
from hedgerow.registry.config import Config
from hedgerow.registry.plugins import Registry

_OVERRUN = 0.5  # seconds past the limit after which busy workers are stopped
_GRACE = 1.1  # further seconds in which a last find may be costed


@contextlib.contextmanager
def working(
    problem: TwoStageProblem, config: Config, registry: Registry, state: RunState | None = None
) -> Iterator[Subproblems]:
    """The config's solver at work on the minimisation, for as long as the block lasts."""
    problem = problem.structure.formulation.widened(problem, problem.first_stage.lower)
    problem, options = prepared(minimizing(problem)), config.options
    state = state or RunState(label(config.solver), time.monotonic())
    limit = float("inf") if options.time_limit is None else options.time_limit
    left = limit - (time.monotonic() - state.started)
    deadline, overrun = Deadline(left), Deadline(max(left + _OVERRUN, 3 * _OVERRUN))
    with blame(label(config.executor)):
        workers = config.executor.start(problem, options.workers)
    with contextlib.closing(workers), threadpool_limits(1):
        pool = Pool(workers)
        pool.deadline = overrun
        relay = Relay(config.solver, config.accepted, problem, pool, registry)
        try:
            yield Subproblems(relay, options, state, deadline)
        except (OutOfTime, Settled):
            cause = f"the problem is {state.verdict}" if state.verdict else "the time limit was reached"
            raise HedgerowError(f"{problem.name}: {cause}") from None


def run(
    problem: TwoStageProblem,
    config: Config,
    registry: Registry,
    checkpoint: Path | None = None,
    progress: Callable[[Step], None] | None = None,
    started: float | None = None,
    start: Floats | None = None,
) -> tuple[Result, HedgerowError | None]:
    """The result, also of a run that was interrupted or failed, and the error if it failed."""
    state = RunState(label(config.solver), time.monotonic() if started is None else started)
    state.offset, state.spread = problem.offset, cache(lambda: spread_of(problem))
    store = Checkpoint(checkpoint, problem, config, state) if checkpoint else None
    if progress:
        state.observers.append(lambda step: progress(signed_step(problem, step)))
    error = None
    with working(_to_search(problem, start), config, registry, state) as solve:
        try:
            if store:
                store.attach(solve.session)
            with _alarm(solve.session.pool.deadline.remaining + 0.2):
                Engine(config, solve, start).run()
            reason = _why_ended(config, solve)
        except Settled:
            reason = str(state.verdict)
        except OutOfTime:
            reason = str(state.verdict or "time_limit")
        except KeyboardInterrupt:
            reason = "interrupted"
        except HedgerowError as failure:
            reason, error, state.message = "error", failure, str(failure)
        if not isinstance(error, InputError) and not state.verdict:
            solve.session.pool.deadline = Deadline(_GRACE)
            with contextlib.suppress(OutOfTime, Settled, HedgerowError, KeyboardInterrupt):
                solve.cost_pending()
        try:
            state.reconcile(state.best)  # which may be a find that there was no time to cost
        except PluginError as failure:
            reason, error, state.message = "error", failure, str(failure)
        if store:
            store.save()
        config = attrs.evolve(config, options=attrs.evolve(config.options, workers=solve.session.pool.count))
    return result_of(problem, config, state, reason), error


def _to_search(problem: TwoStageProblem, start: Floats | None) -> TwoStageProblem:
    """A tighter problem with one of the same optima: the model's own, or else one with smaller big Ms."""
    narrowed = problem.structure.formulation.narrowed(problem)
    first = narrowed.first_stage
    if start is not None and (start > first.upper).any():  # it has what an optimum can do without
        upper = np.maximum(first.upper, start)
        rows = problem.structure.formulation.widened(problem, upper).first_stage.rows
        narrowed = attrs.evolve(narrowed, first_stage=attrs.evolve(first, upper=upper, rows=rows))
    regular = prepared(minimizing(narrowed))
    return regular if narrowed is not problem or contradiction(regular) else tightened(regular)


@contextlib.contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Hold the time limit against plugins that run in this process, if the alarm signal is free to use."""
    possible = hasattr(signal, "SIGALRM") and threading.current_thread() is threading.main_thread()
    if not possible or seconds > 1e8 or signal.getsignal(signal.SIGALRM) != signal.SIG_DFL:
        yield
        return

    def ring(*_: object) -> None:
        raise OutOfTime

    signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)


def _why_ended(config: Config, solve: Subproblems) -> str:
    options, hedging = config.options, solve.state.hedging
    if options.close.enabled and solve.proved:
        return "gap"
    if solve.deadline().remaining < 0.05:
        return "time_limit"
    return (
        hedging.stop_reason if hedging and hedging.stop_reason and not options.close.enabled else "finished"
    )
