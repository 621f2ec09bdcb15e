"""What the solvers for networks share: they cost a design by routing along paths."""

from collections.abc import Callable, Sequence

import numpy as np

from hedgerow import HandOver, Request, Session, Solution, Status, Task, TwoStageProblem, Workspace
from hedgerow_plugins.network.feasibility import Shortage
from hedgerow_plugins.network.first_design import capacity_prices
from hedgerow_plugins.network.model import NetworkFormulation
from hedgerow_plugins.network.oracle import Oracle
from hedgerow_plugins.network.routing import RoutingFailed
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.sizes import columns_of
from hedgerow_plugins.work import TimeLimitReached

# Flow variables in all scenarios; so many are routed within a few tenths of a second.
_BRIEF_COSTING = 150_000


def is_network(problem: TwoStageProblem) -> bool:
    formulation = problem.structure.formulation
    declared = isinstance(formulation, NetworkFormulation) and formulation.describes(problem)
    return declared and bool(problem.first_stage.integer.all())


def require_network(problem: TwoStageProblem) -> None:
    if not is_network(problem):
        raise HandOver("it takes only a network's own model")


def formulation_of(problem: TwoStageProblem) -> NetworkFormulation:
    formulation = problem.structure.formulation
    assert isinstance(formulation, NetworkFormulation)
    return formulation


def oracle_of(workspace: Workspace, request: Request) -> Oracle:
    """The workspace's own, with the paths that it has found so far."""
    if "routing" not in workspace.cache:
        formulation = formulation_of(workspace.problem)
        prices = capacity_prices(formulation.graph, workspace.problem.first_stage)
        workspace.cache["routing"] = Oracle(formulation.flows, prices)
    oracle: Oracle = workspace.cache["routing"]
    oracle.deadline = request.begin()
    return oracle


def cost_design(workspace: Workspace, request: Request) -> Solution:
    """The answer to a request with a fixed first stage. What paths cannot settle goes to HiGHS."""
    scenarios = np.array(request.scenarios)
    try:
        oracle = oracle_of(workspace, request)
        found = oracle.costs(request.lower, scenarios, request.weights, scenarios, cuts=False)
    except TimeLimitReached:
        return Solution(Status.NO_SOLUTION)
    except RoutingFailed:
        return Highs().solve(workspace.problem, request, workspace)
    if isinstance(found, Shortage):
        costs = np.where(scenarios == found.scenario, np.inf, np.nan)
        return Solution(Status.INFEASIBLE, scenario_costs=costs)
    total = float(workspace.problem.offset + request.cost @ request.lower + request.weights @ found.each)
    return Solution(Status.OPTIMAL, request.lower, total, total, found.recourse, found.each)


class RoutedSession(Session):
    """Costs designs with as few oracles as there are parts, and those of a small network with no worker."""

    uses_groups = True

    def solve(self, requests: Sequence[Request], watch: Callable[[Solution], None]) -> list[Solution]:
        if not all(each.fixed and (each.lower >= 0).all() and not each.proximal for each in requests):
            return super().solve(requests, watch)
        if columns_of(self.problem) <= _BRIEF_COSTING:
            culprit = f"solver '{self.solver.name}'"
            return self.pool.map([Task("brief", cost_design, (r,), culprit, brief=True) for r in requests])
        if len(requests) == 1:
            return super().solve(requests, watch)
        return self.pool.map([self._task(r, ("fixed", i % self.parts)) for i, r in enumerate(requests)])
