"""The aggregating solver at work for one run."""

import contextlib

from hedgerow import Pool, Solution, Status, SubproblemSolver, TwoStageProblem
from hedgerow_plugins.solvers.aggregation.search import Search
from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.parallel.scenarios import problem_for_cuts
from hedgerow_plugins.solvers.benders.session import CutSession
from hedgerow_plugins.solvers.search.rounds import Watch, handing_over
from hedgerow_plugins.work import TimeLimitReached


class AggregateSession(CutSession):
    """Leads the searches on all scenarios with the original costs. Any other request is left to the cuts."""

    def __init__(
        self, solver: SubproblemSolver, problem: TwoStageProblem, pool: Pool, cuts: CutPool, critical: int
    ) -> None:
        super().__init__(solver, problem, pool, cuts, None)
        self._critical = critical

    def _lead(self, job: Job, original_objective: bool, watch: Watch) -> Solution:
        if job.request.fixed or not original_objective:
            return super()._lead(job, original_objective, watch)
        units = self._units

        def report(so_far: Solution) -> None:
            watch(units.solution(so_far))

        search = Search(self, problem_for_cuts(self.problem), job, self._cuts, report)
        with handing_over(lambda: units.solution(search.answer)), contextlib.suppress(TimeLimitReached):
            for so_far in search.steps(self._critical):
                if so_far.status in (Status.OPTIMAL, Status.INFEASIBLE):
                    break
                report(so_far)
        return units.solution(search.answer)
