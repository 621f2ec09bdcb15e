"""One run from start to finish: it wires the parts, and survives any ending."""

import contextlib
import time
from collections.abc import Iterator

import attrs
from threadpoolctl import threadpool_limits

from hedgerow.base.alarm import alarm
from hedgerow.base.arrays import Floats
from hedgerow.base.errors import HedgerowError, InputError, PluginError, blame
from hedgerow.engine.phases import Engine
from hedgerow.engine.relay import Relay
from hedgerow.engine.snapshot import Snapshots
from hedgerow.engine.state import RunState
from hedgerow.engine.subproblems import Settled, Subproblems
from hedgerow.interfaces.plugin import label
from hedgerow.interfaces.workers import OutOfTime, Pool
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Deadline, Transfer
from hedgerow.registry.config import Config
from hedgerow.registry.plugins import Registry

OVERRUN = 0.5  # seconds past a deadline after which busy workers are stopped
_GRACE = 1.1  # further seconds in which a last find may be costed


@attrs.frozen
class Ending:
    """Why a run ended, and who did its work. What it found is in its state."""

    reason: str
    error: HedgerowError | None
    solver: str
    transfers: list[Transfer]
    workers: int


@contextlib.contextmanager
def working(
    problem: TwoStageProblem, config: Config, registry: Registry, state: RunState | None = None
) -> Iterator[Subproblems]:
    """The config's solver at work on a minimisation, for as long as the block lasts."""
    options = config.options
    state = state or RunState(label(config.solver), time.monotonic())
    limit = float("inf") if options.time_limit is None else options.time_limit
    left = limit - (time.monotonic() - state.started)
    deadline, overrun = Deadline(left), Deadline(max(left + OVERRUN, 3 * OVERRUN))
    with blame(label(config.executor)):
        workers = config.executor.start(None if config.solver.sends_scenarios else problem, options.workers)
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
    state: RunState,
    start: Floats | None,
    snapshots: Snapshots | None,
) -> Ending:
    """Run the engine. An interrupt, an error or the time limit ends it with the best so far in the state."""
    error = None
    with working(problem, config, registry, state) as solve:
        try:
            if snapshots:
                snapshots.attach(solve.session)
            with alarm(solve.session.pool.deadline.remaining + 0.2, OutOfTime):
                Engine(config, solve, start).run()
            reason = _why_ended(config, solve)
        except (Settled, OutOfTime):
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
        if snapshots:
            snapshots.save()
        return Ending(
            reason, error, solve.relay.searcher.name, solve.relay.transfers, solve.session.pool.count
        )


def _why_ended(config: Config, solve: Subproblems) -> str:
    options, hedging = config.options, solve.state.hedging
    if options.close.enabled and solve.proved:
        return "gap"
    if solve.deadline().remaining < 0.05:
        return "time_limit"
    if hedging and hedging.stop_reason and not options.close.enabled:
        return hedging.stop_reason
    return "finished"
