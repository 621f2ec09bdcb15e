"""Small extensive forms, which are first tried without a worker."""

from collections.abc import Callable, Sequence

import attrs

from hedgerow import Request, Session, Solution, Status, SubproblemSolver, Task, Workspace

_ATTEMPT = 0.3  # seconds; what starting a worker can take, and so the most that is worth losing
_SETTLED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


class SmallSession(Session):
    """A lone request gets a brief attempt; if that does not finish, a worker solves it afresh.

    Neither keeps a model, so the answer does not depend on which of them gave it.
    """

    _hopeful = True

    def solve(self, requests: Sequence[Request], watch: Callable[[Solution], None]) -> list[Solution]:
        if len(requests) > 1 or len(requests[0].scenarios) < self.problem.scenario_count:
            return super().solve(requests, watch)
        [request], solution = requests, Solution(Status.NO_SOLUTION)
        if self._hopeful:
            task = Task(None, _attempt, (self.solver, request), f"solver '{self.solver.name}'", brief=True)
            [solution] = self.pool.map([task], lambda _, so_far: watch(so_far))
            if solution.status in _SETTLED or request.deadline.passed:
                return [solution]
            self._hopeful = False
        [again] = self.pool.map([self._task(request, None)], lambda _, so_far: watch(so_far))
        keep_first = again.status is Status.NO_SOLUTION and solution.first_stage is not None
        return [solution if keep_first else again]


def _attempt(workspace: Workspace, solver: SubproblemSolver, request: Request) -> Solution:
    """A brief solve. It reports its finds only if no time is left for another, whose answer they would disturb."""
    last = request.deadline.remaining <= 2 * _ATTEMPT
    if not last:
        request = attrs.evolve(request, seconds=min(request.seconds, _ATTEMPT))
        workspace = Workspace(workspace.problem)
    return solver.solve(workspace.problem, request, workspace)
