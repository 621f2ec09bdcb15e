"""Group solutions that stay as good under new costs, so that their groups need no new solve.

Hedging mostly makes cheaper what a group has chosen, and dearer what it has left. No other solution can gain more
from such a change than the one that the group has.
"""

from collections.abc import Hashable

import attrs
import numpy as np

from hedgerow.model.requests import Request, Solution, Status


class SolvedGroups:
    """The last proved solution of each group."""

    def __init__(self) -> None:
        self._solved: dict[Hashable, tuple[Request, Solution]] = {}

    def add(self, request: Request, solution: Solution) -> None:
        cut_short = solution.status is Status.FEASIBLE and request.effort < 1  # and would be again
        if (solution.status is Status.OPTIMAL or cut_short) and request.proximal is None:
            self._solved[_key(request)] = request, solution

    def answer(self, request: Request) -> Solution | None:
        """That solution under the request's costs, if each cost has moved in its favour. Its gap stays the same."""
        if request.proximal is not None or _key(request) not in self._solved:
            return None
        before, solution = self._solved[_key(request)]
        values, change = solution.first_stage, request.cost - before.cost
        if values is None or solution.objective is None or solution.bound is None:
            return None
        same_box = np.array_equal(request.lower, before.lower) and np.array_equal(request.upper, before.upper)
        favoured = np.where(change < 0, values == request.upper, (change == 0) | (values == request.lower))
        close_enough = request.gap >= before.gap and request.absolute_gap >= before.absolute_gap
        close_enough |= request.is_proved(solution.objective, solution.bound)
        holds = favoured.all() if solution.status is Status.OPTIMAL else not change.any()
        if not (same_box and close_enough and holds):
            return None
        shift = float(change @ values)
        return attrs.evolve(solution, objective=solution.objective + shift, bound=solution.bound + shift)


def _key(request: Request) -> Hashable:
    return request.scenarios, request.weights.tobytes()
