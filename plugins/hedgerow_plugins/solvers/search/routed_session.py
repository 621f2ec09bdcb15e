"""The session of the two solvers for networks."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence

import attrs

from hedgerow import Grouping, Pool, Request, Session, Solution, Task, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.claims import formulation_of
from hedgerow_plugins.solvers.search.chain import ChainedSolver
from hedgerow_plugins.solvers.search.incumbent import Incumbent, key_of
from hedgerow_plugins.solvers.search.networks import cost_design, is_costing
from hedgerow_plugins.solvers.search.rounds import Watch, run_round
from hedgerow_plugins.solvers.sizes import columns_of

Groups = tuple[Grouping, Floats] | None  # the run's groups and the statistic's vectors, if there are any

_BRIEF_COSTING = 150_000  # flow variables in all scenarios; so many are routed in tenths of a second


class RoutedSession(Session, ABC):
    """Leads the search of a lone request on all workers. The requests of a batch each get one worker."""

    solver: ChainedSolver
    uses_groups = True

    def __init__(self, solver: ChainedSolver, problem: TwoStageProblem, pool: Pool) -> None:
        super().__init__(solver, problem, pool)
        self.formulation = formulation_of(problem)
        self.culprit = f"solver '{solver.name}'"
        self._groups: Groups = None
        self._searches = itertools.count()

    @abstractmethod
    def require(self, request: Request) -> None:
        """Raise `HandOver` if the solver cannot search this request."""

    @abstractmethod
    def lead(self, number: int, incumbent: Incumbent, groups: Groups, watch: Watch) -> Solution:
        """Answer the incumbent's request. `number` counts the run's searches."""

    def use_groups(self, grouping: Grouping, vectors: Floats) -> None:
        self._groups = grouping, vectors

    def solve(self, requests: Sequence[Request], watch: Watch) -> list[Solution]:
        searches = [request for request in requests if not is_costing(request)]
        if not searches:
            return self._cost(requests, watch)
        for request in searches:
            self.require(request)
        if len(requests) > 1:
            attempt = self.solver.attempt
            tasks = [Task(r.scenarios if r.repeats else None, attempt, (r,), self.culprit) for r in requests]
            return run_round(self.pool, tasks)
        request = attrs.evolve(requests[0], deadline=requests[0].begin())
        incumbent, groups = Incumbent(request), None
        if request.has_objective_of(self.problem):
            groups, start = self._groups, request.start
            if start is not None and ((start >= request.lower) & (start <= request.upper)).all():
                incumbent.offer(self.costed.get(key_of(start)))
        return [self.lead(next(self._searches), incumbent, groups, watch)]

    def _cost(self, requests: Sequence[Request], watch: Watch) -> list[Solution]:
        """Cost designs with as few oracles as there are parts, and those of a small network with no worker."""
        if columns_of(self.problem) <= _BRIEF_COSTING:
            tasks = [Task("brief", cost_design, (r,), self.culprit, brief=True) for r in requests]
        elif len(requests) > 1:
            tasks = [self._task(r, ("fixed", i % self.parts)) for i, r in enumerate(requests)]
        else:
            return super().solve(requests, watch)
        return self.pool.map(tasks)
