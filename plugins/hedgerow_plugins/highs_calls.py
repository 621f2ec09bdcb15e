"""The direct calls of highspy that the solvers, the network's routing and the formats share."""

import math
import threading
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from hedgerow import Deadline, HandOver, Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints
from hedgerow_plugins.work import TimeLimitReached

Outcome = highspy.HighsModelStatus
_running = threading.local()  # whether this thread is inside a solve, and so in one of its callbacks


def leading(values: Floats) -> tuple[int, Any]:
    """The count and the indices with which HiGHS addresses the first columns or rows."""
    return len(values), np.arange(len(values), dtype=np.int32)


def new_highs(cost: Floats, lower: Floats, upper: Floats, **options: Any) -> Any:
    """A silent HiGHS with these columns and no rows."""
    highs: Any = highspy.Highs()
    highs.silent()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(len(cost), lower, upper)
    highs.changeColsCost(*leading(cost), cost)
    return highs


def add_rows(highs: Any, rows: Rows) -> bool:
    """Add rows, and say whether HiGHS took them as they are. It drops coefficients of 1e-9 and less."""
    matrix = rows.matrix
    status = highs.addRows(
        len(rows.lower), rows.lower, rows.upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    )
    if status == highspy.HighsStatus.kError:
        raise HandOver("HiGHS refused the constraints; it takes no coefficient above 1e15")
    return bool(status == highspy.HighsStatus.kOk)


def run(highs: Any, seconds: float = math.inf) -> Any:
    """Solve on one thread, and give the model status.

    A thread has one HiGHS scheduler, and a model that asks for another size is refused. So one that other
    code has sized is used as it is, and ours is let go again.
    """
    highs.setOptionValue("time_limit", seconds)
    nested, _running.now = getattr(_running, "now", False), True
    try:
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Outcome.kNotset:
            highs.setOptionValue("threads", 0)
            highs.run()
    finally:
        _running.now = nested
        if not nested and highs.getOptionValue("threads")[1] == 1:
            highspy.Highs.resetGlobalScheduler(False)
    return highs.getModelStatus()


def solve_lp(highs: Any, deadline: Deadline, what: str, after_run: Callable[[], None] = lambda: None) -> bool:
    """Solve an LP, and say whether it is feasible. If its kept basis fails, it is solved once more without."""
    for _ in range(2):
        if deadline.passed:
            raise TimeLimitReached
        outcome = run(highs, highs.getRunTime() + deadline.remaining)  # the limit counts all runs so far
        after_run()
        if outcome in (Outcome.kOptimal, Outcome.kInfeasible):
            return bool(outcome == Outcome.kOptimal)
        if outcome == Outcome.kTimeLimit:
            raise TimeLimitReached
        highs.clearSolver()
    raise HandOver(f"HiGHS ended {what} with '{highs.modelStatusToString(outcome)}'")


def limit_iterations(highs: Any) -> None:
    """Far beyond what this LP should take, so that a simplex method which stalls ends, and `solve_lp` begins anew."""
    highs.setOptionValue("simplex_iteration_limit", 10_000 + 5 * (highs.getNumRow() + highs.getNumCol()))


def iterations_of(highs: Any) -> int:
    """The simplex iterations of the last solve."""
    return int(highs.getInfoValue("simplex_iteration_count")[1])


def basis_of(highs: Any) -> tuple[Ints, Bools]:
    """The basic columns of the last solve, and for each row whether its slack is basic."""
    basic = np.asarray(highs.getBasicVariables()[1])
    basic_rows = np.zeros(highs.getNumRow(), dtype=bool)
    basic_rows[-1 - basic[basic < 0]] = True
    return basic[basic >= 0], basic_rows


def set_basis(highs: Any, basic_columns: Bools, basic_rows: Bools) -> None:
    """For an LP whose other columns are at their lower bounds, and whose other rows at their upper sides."""
    status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
    basis.col_status = [status.kBasic if own else status.kLower for own in basic_columns.tolist()]
    basis.row_status = [status.kBasic if own else status.kUpper for own in basic_rows.tolist()]
    highs.setBasis(basis)
