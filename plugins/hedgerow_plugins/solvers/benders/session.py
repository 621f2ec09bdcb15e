"""The cut-based solver at work for one run."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hedgerow import (
    Grouping,
    Pool,
    Request,
    Session,
    Solution,
    State,
    Status,
    SubproblemSolver,
    Task,
    TwoStageProblem,
    Workspace,
)
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.parallel.scenarios import CULPRIT, ParallelScenarios, scenario_lps_of
from hedgerow_plugins.solvers.benders.scenarios.pilot import pilot_of
from hedgerow_plugins.solvers.benders.search import Search
from hedgerow_plugins.solvers.benders.stops import NeedsExtensiveForm
from hedgerow_plugins.solvers.sizes import SMALL, columns_of
from hedgerow_plugins.solvers.units import Units, units_of


class CutSession(Session):
    """Requests in a batch each get a worker. A request on its own is led from here, with all workers."""

    uses_groups = True

    def __init__(
        self,
        solver: SubproblemSolver,
        problem: TwoStageProblem,
        pool: Pool,
        cuts: CutPool,
        master: SubproblemSolver | None,
    ) -> None:
        super().__init__(solver, problem, pool)
        self._cuts, self._master, self._units = cuts, master, units_of(problem)
        self._fallback = Session(master, problem, pool) if master else Highs().session(problem, pool, Highs)
        self._interior: Floats | None = None

    def solve(self, requests: Sequence[Request], watch: Callable[[Solution], None]) -> list[Solution]:
        problem = self.problem
        if (
            all(request.fixed for request in requests)
            and problem.structure.formulation.compact(problem) is not problem
        ):
            return self._fallback.solve(requests, watch)  # which costs them on the compact model
        if not self._units.allows_cuts:
            return self._fallback.solve(requests, watch)
        jobs = [job_for(self._cuts, self._units, request) for request in requests]
        if len(jobs) == 1:
            try:
                return [self._lead(jobs[0], requests[0], watch)]
            except NeedsExtensiveForm:
                return self._fallback.solve(requests, watch)
        tasks = [
            Task(
                request.scenarios if request.repeats else None,
                solve_job,
                (job, request, self._master),
                CULPRIT,
            )
            for job, request in zip(jobs, requests, strict=True)
        ]
        answers = self.pool.map(tasks)
        for request, (_, cuts) in zip(requests, answers, strict=True):
            if request.repeats:
                self._cuts.add(cuts)
        solutions: list[Solution] = [solution for solution, _ in answers]
        stages = [solution.first_stage for solution in solutions if solution.first_stage is not None]
        if stages:
            self._interior = (
                np.max(stages, axis=0) if self.problem.structure.monotone else np.mean(stages, axis=0)
            )
        return solutions

    def use_groups(self, grouping: Grouping, vectors: Floats) -> None:
        self._cuts.bundler.use_groups(grouping, vectors)

    def save(self) -> State:
        return {**self._cuts.save(), "units": np.array([self._units.cost_scale])}

    def restore(self, state: State) -> None:
        if "owners" in state:
            factors = np.where(state["priced"], state["units"][0] / self._units.cost_scale, 1.0)
            in_these_units = {
                "slopes": state["slopes"] * factors[:, None],
                "constants": state["constants"] * factors,
            }
            self._cuts.restore({**state, **in_these_units})

    def _lead(self, job: Job, request: Request, watch: Callable[[Solution], None]) -> Solution:
        problem, units = self.problem, self._units
        original = request.has_objective_of(problem)
        costed = {key: units.converted(known) for key, known in self.costed.items()} if original else {}
        search = Search(
            units.problem(problem),
            ParallelScenarios(self.pool, self.parts, columns_of(problem) <= SMALL).separate,
            partial(self._solve_in_task, Highs()),
            self._cuts.add,
            lambda so_far: watch(units.solution(so_far)),
            costed,
            partial(self._solve_in_task, self._master) if self._master else None,
            (self.pool, self.parts),
            self._interior,
            lambda: self.rival,
            partial(pilot_of, self._cuts.bundler),
        )
        solution = units.solution(search.run(job))
        if (
            original and units.well_scaled
        ):  # on wide numbers, only the costs of the best designs were confirmed
            settled = {key: known for key, known in costed.items() if known.status is not Status.NO_SOLUTION}
            self.costed.update({key: units.solution(known) for key, known in settled.items()})
        return solution

    def _solve_in_task(
        self, solver: SubproblemSolver, problem: TwoStageProblem, request: Request
    ) -> Solution:
        brief = not problem.first_stage.integer.any() and columns_of(self.problem) <= SMALL
        [solution] = self.pool.map([Task(None, _solve_alone, (solver, problem, request), CULPRIT, brief)])
        assert isinstance(solution, Solution)
        return solution


def job_for(known: CutPool, units: Units, request: Request) -> Job:
    bundles, weights = known.bundler.bundles(request)
    return Job(units.request(request), bundles, weights, known.cuts(bundles), units.well_scaled)


def solve_job(
    workspace: Workspace, job: Job, request: Request, master: SubproblemSolver | None
) -> tuple[Solution, Cuts]:
    """One request, solved within a worker; and the cuts found on the way."""
    problem, lps = scenario_lps_of(workspace)
    found: list[Cuts] = []
    search = Search(
        problem,
        lps.separate,
        partial(_solve_alone, workspace, Highs()),
        found.append,
        interior=workspace.cache.get("interior"),
    )
    search.solve_master = partial(_solve_alone, workspace, master) if master else None
    try:
        if not units_of(workspace.problem).allows_cuts:
            raise NeedsExtensiveForm
        solution = units_of(workspace.problem).solution(search.run(job))
    except NeedsExtensiveForm:
        solution = (master or Highs()).solve(workspace.problem, request, workspace)
    workspace.cache["interior"] = search.interior
    return solution, Cuts.join(len(request.cost), found)


def _solve_alone(
    _: Workspace, solver: SubproblemSolver, problem: TwoStageProblem, request: Request
) -> Solution:
    return solver.solve(problem, request, Workspace(problem))
