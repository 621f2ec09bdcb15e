"""Designs that a search has left a hair too small for their own recourse."""

import attrs
import numpy as np

from hedgerow import Deadline, Program, Request, Rows, Status
from hedgerow_plugins.solvers.backends.model import Answer, Limits, round_integers

_ROUNDING = 1e-12  # share of a row's terms by which it may be off


def mended(program: Program, request: Request, answer: Answer) -> Answer:
    """The answer with its continuous first stage worked out again, for the same recourse.

    A search gains by using up its tolerance. With integer recourse, a capacity that is short by 1e-7 then
    loses a whole job when the design is costed by itself.
    """
    from hedgerow_plugins.solvers.backends.highs_model import HighsModel

    width, rows = len(request.cost), program.rows
    free = np.flatnonzero(~program.integer[:width] & (request.lower < request.upper))
    applies = len(free) and program.integer[width:].any() and not (request.relaxed or request.proximal)
    if not applies or answer.values is None or answer.objective is None:
        return answer
    values = round_integers(answer.values, program.integer)
    own, activity = rows.matrix[:, free], rows.matrix @ values
    used = np.flatnonzero(np.diff(own.indptr))
    rounding = _ROUNDING * (abs(rows.matrix) @ np.abs(values))
    excess = np.maximum(rows.lower - activity, activity - rows.upper) - rounding
    if not (excess[used] > 0).any():
        return answer
    rest = activity - own @ values[free]
    sides = Rows(own[used], (rows.lower - rest)[used], (rows.upper - rest)[used])
    ends, none = (request.lower[free], request.upper[free]), np.zeros(len(free), dtype=bool)
    model = HighsModel(Program(request.cost[free], *ends, none, sides, sides, 0.0))
    found = model.solve(Limits(Deadline(), strict=True))
    if found.status is not Status.OPTIMAL or found.values is None:
        return answer
    objective = answer.objective + float(request.cost[free] @ (found.values - values[free]))
    values[free] = found.values
    return attrs.evolve(answer, values=values, objective=objective)
