"""Running one scenario LP."""

from typing import Any

from hedgerow import Deadline
from hedgerow_plugins.highs_calls import Outcome, run
from hedgerow_plugins.solvers.benders.stops import NeedsExtensiveForm
from hedgerow_plugins.work import TimeLimitReached


def run_lp(highs: Any, deadline: Deadline) -> bool:
    """Whether the LP is feasible. If HiGHS cannot tell from its kept basis, it tries once more without."""
    for _ in range(2):
        if deadline.passed:
            raise TimeLimitReached
        outcome = run(highs, highs.getRunTime() + deadline.remaining)
        if outcome in (Outcome.kOptimal, Outcome.kInfeasible):
            return bool(outcome == Outcome.kOptimal)
        if outcome == Outcome.kTimeLimit:
            raise TimeLimitReached
        highs.clearSolver()
    raise NeedsExtensiveForm
