"""The cut-based solver at work for one run."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hedgerow import (
    Grouping,
    HandOver,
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
from hedgerow_plugins.solvers.backends.costing import is_integral
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.job import Job, is_enumerable
from hedgerow_plugins.solvers.benders.parallel.scenarios import (
    CULPRIT,
    ParallelScenarios,
    problem_for_cuts,
    scenario_lps_of,
)
from hedgerow_plugins.solvers.benders.scenarios.pilot import pilot_of
from hedgerow_plugins.solvers.benders.search import Search
from hedgerow_plugins.solvers.search.rounds import Watch, run_round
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
        self._cuts, self._master, self._units = cuts, master, _units_for_cuts(problem)
        self._costing = Session(master, problem, pool) if master else Highs().session(problem, pool, Highs)
        self._interior: Floats | None = None

    def solve(self, requests: Sequence[Request], watch: Watch) -> list[Solution]:
        problem = self.problem
        only_costing = all(request.fixed for request in requests)
        if only_costing and problem.structure.formulation.compact(problem) is not problem:
            return self._costing.solve(requests, watch)  # which costs them on the compact model
        jobs = [job_for(problem, request, self._cuts, self._master) for request in requests]
        if len(jobs) == 1:
            return [self._lead(jobs[0], requests[0].has_objective_of(problem), watch)]
        keys = [request.scenarios if request.repeats else None for request in requests]
        tasks = [Task(keys[i], solve_job, (job, self._master), CULPRIT) for i, job in enumerate(jobs)]
        solutions: list[Solution] = []
        for request, (solution, cuts) in zip(requests, run_round(self.pool, tasks), strict=True):
            solutions.append(solution)
            if request.repeats:
                self._cuts.add(cuts)
        if designs := [solution.first_stage for solution in solutions if solution.first_stage is not None]:
            combine = np.max if problem.structure.monotone else np.mean
            self._interior = combine(designs, axis=0)
        return solutions

    def use_groups(self, grouping: Grouping, vectors: Floats) -> None:
        self._cuts.bundler.use_groups(grouping, vectors)

    def save(self) -> State:
        return {**self._cuts.save(), "units": np.array([self._units.cost_scale])}

    def restore(self, state: State) -> None:
        if "owners" in state:
            self._cuts.restore(state, state["units"][0] / self._units.cost_scale)

    def _lead(self, job: Job, original_objective: bool, watch: Watch) -> Solution:
        search = Search(
            problem_for_cuts(self.problem),
            ParallelScenarios(self.pool, self.parts, columns_of(self.problem) <= SMALL).separate,
            solve_mean=partial(self._solve_in_task, Highs()),
            keep=self._cuts.add,
            solve_master=partial(self._solve_in_task, self._master) if self._master else None,
            parts=(self.pool, self.parts),
            interior=self._interior,
            rival=lambda: self.rival,
            pilot=partial(pilot_of, self._cuts.bundler),
        )
        return lead(search, job, self._units, self.costed if original_objective else {}, watch)

    def _solve_in_task(
        self, solver: SubproblemSolver, problem: TwoStageProblem, request: Request
    ) -> Solution:
        brief = not problem.first_stage.integer.any() and columns_of(self.problem) <= SMALL
        task = Task(None, solve_alone, (solver, problem, request), CULPRIT, brief)
        solution: Solution = run_round(self.pool, [task])[0]
        return solution


def job_for(
    problem: TwoStageProblem, request: Request, known: CutPool, master: SubproblemSolver | None
) -> Job:
    """A request in the solver's units, with its bundles and their cuts; or `HandOver` if cuts cannot answer it."""
    units = _units_for_cuts(problem)
    integer_recourse = problem.second_stage.integer.any() and not request.relaxed
    if integer_recourse and not request.fixed:
        if master:
            raise HandOver("only its own tree closes the gap that integer recourse leaves")
        if not is_enumerable(problem, request):
            raise HandOver("with integer recourse it needs a first stage of bounded integers")
    if request.proximal and (master or integer_recourse):
        raise HandOver("it takes a proximal term only with its own tree and continuous recourse")
    first = problem.first_stage
    is_wider = (request.lower < first.lower).any() or (request.upper > first.upper).any()
    is_fractional = request.fixed and not is_integral(problem, request.lower)
    if (is_wider or is_fractional) and problem_for_cuts(problem) is not units.problem(problem):
        raise HandOver("its strengthened rows hold only for designs that the first stage allows")
    bundles, weights = known.bundler.bundles(request)
    return Job(units.request(request), bundles, weights, known.cuts(bundles), units.lps_well_scaled)


def lead(search: Search, job: Job, units: Units, costed: dict[bytes, Solution], watch: Watch) -> Solution:
    """Run the leader's search. `costed`, which it reads and adds to, and `watch` are in the problem's own units."""
    search.costed = {key: units.converted(known) for key, known in costed.items()}
    search.watch = lambda so_far: watch(units.solution(so_far))
    solution = _run_in_units(search, job, units)
    if job.well_scaled:  # on wide numbers, only the costs of the best designs were confirmed
        settled = {
            key: known for key, known in search.costed.items() if known.status is not Status.NO_SOLUTION
        }
        costed.update({key: units.solution(known) for key, known in settled.items()})
    return solution


def solve_job(workspace: Workspace, job: Job, master: SubproblemSolver | None) -> tuple[Solution, Cuts]:
    """One request, solved within a worker; and the cuts found on the way."""
    problem, lps = scenario_lps_of(workspace)
    found: list[Cuts] = []
    search = Search(problem, lps.separate, partial(solve_alone, workspace, Highs()), found.append)
    search.solve_master = partial(solve_alone, workspace, master) if master else None
    search.interior = workspace.cache.get("interior")
    solution = _run_in_units(search, job, units_of(workspace.problem))
    workspace.cache["interior"] = search.interior
    return solution, Cuts.join(len(job.request.cost), found)


def _units_for_cuts(problem: TwoStageProblem) -> Units:
    if not (units := units_of(problem)).allows_cuts:
        raise HandOver("some coefficients are too small or too large for cuts from the scenarios' LPs")
    return units


def _run_in_units(search: Search, job: Job, units: Units) -> Solution:
    """The search's answer in the problem's own units, and likewise what it hands over."""
    try:
        return units.solution(search.run(job))
    except HandOver as given_up:
        raise HandOver(str(given_up), given_up.best and units.solution(given_up.best)) from None


def solve_alone(
    _: Workspace, solver: SubproblemSolver, problem: TwoStageProblem, request: Request
) -> Solution:
    return solver.solve(problem, request, Workspace(problem))
