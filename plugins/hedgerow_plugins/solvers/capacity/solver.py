from collections.abc import Callable
from typing import ClassVar

import attrs

from hedgerow import (
    Claim,
    Pool,
    Request,
    Session,
    Solution,
    SubproblemSolver,
    TwoStageProblem,
    Workspace,
    option,
)
from hedgerow_plugins.solvers.benders.solver import CutSolver
from hedgerow_plugins.solvers.claims import NETWORK, brief_hedging


@attrs.frozen
class CapacitySolver(SubproblemSolver):
    """For networks: a master with the modules alone, under rounded cut-sets and metric inequalities.

    Only critical scenarios and the means of groups are routed, until a design looks like the best. Other
    models, relaxed requests and proximal terms go to `cuts`.
    """

    name = "capacity"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    groups: int = option(2, "mean scenarios that stand in for all in the routing cost", minimum=1)

    @property
    def fallback(self) -> str:
        return "cuts"

    def claim(self, problem: TwoStageProblem) -> Claim:
        from hedgerow_plugins.solvers.routed import formulation_of, require_network

        require_network(problem)
        settings = brief_hedging(problem, relaxed=False)
        if formulation_of(problem).by_origin:
            return Claim(NETWORK, "it is made for networks with modules, setups or free routing", settings)
        return Claim(settings=settings)

    def solve(self, problem: TwoStageProblem, request: Request, workspace: Workspace) -> Solution:
        from hedgerow_plugins.solvers.capacity.session import can_answer, solve_in_worker
        from hedgerow_plugins.solvers.routed import is_network

        if is_network(problem) and can_answer(request):
            return solve_in_worker(attrs.evolve(workspace, problem=problem), request, self.groups)
        return CutSolver().solve(problem, request, workspace)

    def session(
        self, problem: TwoStageProblem, pool: Pool, solvers: Callable[..., SubproblemSolver]
    ) -> Session:
        from hedgerow_plugins.solvers.capacity.session import CapacitySession
        from hedgerow_plugins.solvers.routed import is_network

        if is_network(problem):
            return CapacitySession(self, problem, pool, self.groups)
        return CutSolver().session(problem, pool, solvers)
