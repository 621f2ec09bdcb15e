"""A solver that may give up, and its hand-over when it is called directly, where no engine follows the chain."""

import logging
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from hedgerow import HandOver, Request, Solution, Status, SubproblemSolver, TwoStageProblem, Workspace
from hedgerow_plugins.solvers.search.incumbent import Incumbent, cost_of

Solvers = Callable[..., SubproblemSolver]  # gives a registered solver by its name and options

_log = logging.getLogger("hedgerow")


class ChainedSolver(SubproblemSolver):
    """A session calls `attempt` and lets `HandOver` reach the engine. `solve` always gives an answer."""

    @abstractmethod
    def attempt(self, workspace: Workspace, request: Request) -> Solution:
        """Answer a request within one worker, or raise `HandOver`."""

    @abstractmethod
    def successor(self) -> SubproblemSolver:
        """The solver that `fallback` names."""

    @property
    def fallback(self) -> str | Mapping[str, Any]:
        return self.successor().name

    def solve(self, problem: TwoStageProblem, request: Request, workspace: Workspace) -> Solution:
        request = attrs.evolve(request, deadline=request.begin())
        try:
            return self.attempt(attrs.evolve(workspace, problem=problem), request)
        except HandOver as given_up:
            successor = self.successor()
            _log.info("'%s' handed over to '%s': %s", self.name, successor.name, given_up)
            so_far = given_up.best or Solution(Status.NO_SOLUTION)
        if so_far.first_stage is not None:
            request = attrs.evolve(request, start=so_far.first_stage)
        last = successor.solve(problem, request, workspace)
        nothing_to_add = so_far.objective is None and so_far.bound is None
        if last.status not in (Status.FEASIBLE, Status.NO_SOLUTION) or nothing_to_add:
            return last
        bounds = [each.bound for each in (so_far, last) if each.bound is not None]
        return Incumbent(request, min(last, so_far, key=cost_of)).answer(max(bounds, default=-math.inf))
