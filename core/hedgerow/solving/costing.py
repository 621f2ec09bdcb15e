"""A solver at work on one problem for as long as a caller needs it: to cost designs, and to solve lone scenarios."""

import math
from collections.abc import Callable, Sequence

from hedgerow.base.arrays import Floats
from hedgerow.engine.run import OVERRUN
from hedgerow.engine.subproblems import Subproblems
from hedgerow.interfaces.workers import OutOfTime
from hedgerow.model.requests import Deadline, Solution, Status


class Costing:
    """Its solutions are in the problem's own sense. What there is no time for has the status `no_solution`.

    Attributes:
        workers: how many scenarios it solves at once.
    """

    def __init__(self, solve: Subproblems, undo: Callable[[Solution], Solution]) -> None:
        self._solve, self._undo = solve, undo
        self.workers = solve.session.pool.count

    def cost(self, design: Floats, deadline: Deadline | None = None) -> Solution:
        """A design on all scenarios. If it fails some, the first of those have infinite `scenario_costs`."""
        [solution] = self._in_time(lambda: [self._solve.cost(design, offered=False)], 1, deadline)
        return solution

    def alone(
        self,
        positions: Sequence[int] | None = None,
        *,
        design: Floats | None = None,
        gap: float = 0.0,
        seconds: float = math.inf,
        deadline: Deadline | None = None,
    ) -> list[Solution]:
        """Each scenario by itself, in at most `seconds`: its best response to a design, or else its own optimum."""
        chosen = range(self._solve.problem.scenario_count) if positions is None else positions
        terms = {"relaxed": False, "gap": gap, "seconds": seconds, "deadline": deadline or Deadline()}
        fixed = {} if design is None else {"lower": design, "upper": design}
        return self._in_time(lambda: self._solve.alone(chosen, **terms, **fixed), len(chosen), deadline)

    def _in_time(
        self, work: Callable[[], list[Solution]], count: int, deadline: Deadline | None
    ) -> list[Solution]:
        self._solve.session.pool.deadline = Deadline(deadline.remaining + OVERRUN if deadline else None)
        try:
            return [self._undo(solution) for solution in work()]
        except OutOfTime:
            return [Solution(Status.NO_SOLUTION)] * count
