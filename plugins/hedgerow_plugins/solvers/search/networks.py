"""What the solvers for networks share: they cost a design by routing along paths."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from hedgerow import (
    Grouping,
    HandOver,
    Pool,
    Request,
    Session,
    Solution,
    Status,
    Task,
    TwoStageProblem,
    Workspace,
)
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.cutsets import cut_sets_of
from hedgerow_plugins.network.feasibility import Shortage
from hedgerow_plugins.network.first_design import capacity_prices
from hedgerow_plugins.network.model import NetworkFormulation
from hedgerow_plugins.network.oracle import Oracle
from hedgerow_plugins.network.rows import RowPool, Space
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.search.chain import ChainedSolver
from hedgerow_plugins.solvers.search.incumbent import Incumbent, key_of
from hedgerow_plugins.solvers.search.rounds import run_round
from hedgerow_plugins.solvers.sizes import columns_of
from hedgerow_plugins.work import TimeLimitReached

_BRIEF_COSTING = 150_000  # flow variables in all scenarios; so many are routed in tenths of a second


def formulation_of(problem: TwoStageProblem) -> NetworkFormulation:
    """The problem's network. A solver for networks declines any other problem here."""
    formulation = problem.structure.formulation
    if not (isinstance(formulation, NetworkFormulation) and formulation.describes(problem)):
        raise HandOver("it takes only a network's own model")
    if not problem.first_stage.integer.all():
        raise HandOver("it takes only networks whose decisions are all integers")
    return formulation


def space_of(request: Request) -> Space:
    return Space.of(np.ceil(request.lower - 1e-9), np.floor(request.upper + 1e-9))


def is_costing(request: Request) -> bool:
    """Whether a request asks only for the cost of one design."""
    return request.fixed and request.proximal is None and bool((request.lower >= 0).all())


def require_plain(request: Request) -> None:
    """Decline what neither solver for networks can search."""
    if request.proximal:
        raise HandOver("it takes no proximal term")
    if (request.lower < 0).any():
        raise HandOver("it takes no count of modules below 0")


def cost_design(workspace: Workspace, request: Request) -> Solution:
    """The answer to a request with a fixed first stage. Where the LP over paths fails, HiGHS routes on the arcs."""
    scenarios = np.array(request.scenarios)
    try:
        oracle = _oracle_of(workspace, request)
        found = oracle.costs(request.lower, scenarios, request.weights, scenarios, cuts=False)
    except TimeLimitReached:
        return Solution(Status.NO_SOLUTION)
    except HandOver:
        return Highs().solve(workspace.problem, request, workspace)
    if isinstance(found, Shortage):
        costs = np.where(scenarios == found.scenario, np.inf, np.nan)
        return Solution(Status.INFEASIBLE, scenario_costs=costs)
    total = float(workspace.problem.offset + request.cost @ request.lower + request.weights @ found.each)
    return Solution(Status.OPTIMAL, request.lower, total, total, found.recourse, found.each)


def _oracle_of(workspace: Workspace, request: Request) -> Oracle:
    """The workspace's oracle, with the paths that it has found so far."""
    if "routing" not in workspace.cache:
        formulation = formulation_of(workspace.problem)
        prices = capacity_prices(formulation.graph, workspace.problem.first_stage)
        workspace.cache["routing"] = Oracle(formulation.flows, prices)
    oracle: Oracle = workspace.cache["routing"]
    oracle.deadline = request.begin()
    return oracle


class RoutedDesigns:
    """What one worker knows of a request's designs: the incumbent, and the rows that a feasible design must meet."""

    def __init__(self, workspace: Workspace, request: Request) -> None:
        self.problem, self.request, self.report = workspace.problem, request, workspace.report
        self.formulation = formulation_of(self.problem)
        self.oracle = _oracle_of(workspace, request)
        self.space = space_of(request)
        self.scenarios = np.array(request.scenarios)
        cut_sets = cut_sets_of(self.oracle.graph)
        self.rows = RowPool(self.space, cut_sets, self.scenarios, self.formulation.decisions.setups)
        self.incumbent = Incumbent(request)

    def learn(self, shortage: Shortage) -> None:
        """Keep the metric inequalities of a scenario that a design has failed."""
        self.rows.add(*self.space.rows(*shortage.rows()))

    def solution(self, design: Floats, costs: Floats, recourse: Floats) -> Solution:
        """A design with these routing costs by scenario."""
        total = float(self.problem.offset + self.request.cost @ design + self.request.weights @ costs)
        return Solution(Status.FEASIBLE, design, total, None, recourse, costs)

    def enter(self, design: Floats, solution: Solution | None) -> bool:
        """Record a design's true cost, or with None that it is ruled out. A new incumbent is reported."""
        cost = (
            Solution(Status.FEASIBLE, objective=solution.objective)
            if solution
            else Solution(Status.INFEASIBLE)
        )
        self.incumbent.record(design, cost)  # the flows of every design would fill the memory
        if better := self.incumbent.offer(solution):
            self.report(solution)
        return better


class RoutedSession(Session, ABC):
    """Leads the search of a lone request on all workers. The requests of a batch each get one worker."""

    solver: ChainedSolver
    uses_groups = True

    def __init__(self, solver: ChainedSolver, problem: TwoStageProblem, pool: Pool) -> None:
        super().__init__(solver, problem, pool)
        self.formulation = formulation_of(problem)
        self.culprit = f"solver '{solver.name}'"
        self._groups: tuple[Grouping, Floats] | None = None
        self._searches = itertools.count()

    @abstractmethod
    def require(self, request: Request) -> None:
        """Raise `HandOver` if the solver cannot search this request."""

    @abstractmethod
    def lead(
        self,
        number: int,
        incumbent: Incumbent,
        groups: tuple[Grouping, Floats] | None,
        watch: Callable[[Solution], None],
    ) -> Solution:
        """Answer the incumbent's request. `number` counts the searches; `groups` are the run's, if they apply."""

    def use_groups(self, grouping: Grouping, vectors: Floats) -> None:
        self._groups = grouping, vectors

    def solve(self, requests: Sequence[Request], watch: Callable[[Solution], None]) -> list[Solution]:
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

    def _cost(self, requests: Sequence[Request], watch: Callable[[Solution], None]) -> list[Solution]:
        """Cost designs with as few oracles as there are parts, and those of a small network with no worker."""
        if columns_of(self.problem) <= _BRIEF_COSTING:
            return self.pool.map(
                [Task("brief", cost_design, (r,), self.culprit, brief=True) for r in requests]
            )
        if len(requests) == 1:
            return super().solve(requests, watch)
        return self.pool.map([self._task(r, ("fixed", i % self.parts)) for i, r in enumerate(requests)])
