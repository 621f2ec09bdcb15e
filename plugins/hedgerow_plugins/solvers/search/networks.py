"""What the solvers for networks share: they cost a design by routing along paths."""

import numpy as np

from hedgerow import HandOver, Request, Solution, Status, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.routing.cutsets import cut_sets_of
from hedgerow_plugins.network.routing.feasibility import Shortage
from hedgerow_plugins.network.routing.first_design import capacity_prices
from hedgerow_plugins.network.routing.oracle import Oracle
from hedgerow_plugins.network.routing.rows import RowPool, Space
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.claims import formulation_of
from hedgerow_plugins.solvers.search.incumbent import Incumbent
from hedgerow_plugins.work import TimeLimitReached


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
        status = Status.FEASIBLE if solution else Status.INFEASIBLE
        cost = Solution(status, objective=solution.objective if solution else None)
        self.incumbent.record(design, cost)  # the flows of every design would fill the memory
        if better := self.incumbent.offer(solution):
            self.report(solution)
        return better
