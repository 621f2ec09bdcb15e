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
from hedgerow_plugins.solvers.claims import NETWORK_OF_ITS_KIND, brief_hedging
from hedgerow_plugins.solvers.sizes import SMALL, columns_of


@attrs.frozen
class LagrangianSolver(SubproblemSolver):
    """For networks whose links are built or not: branch and cut on bounds from multipliers, with no large LP.

    It works on the groups' means and the critical scenarios, and splits groups as the gap closes. Other
    models and proximal terms go to `cuts`.
    """

    name = "lagrangian"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy", "numba": "pip install numba"}

    flows: int = option(130_000, "most flow variables to begin with; groups are joined to fit", minimum=1)

    @property
    def fallback(self) -> str:
        return "cuts"

    def claim(self, problem: TwoStageProblem) -> Claim:
        from hedgerow_plugins.network.strength import suits_multipliers
        from hedgerow_plugins.solvers.routed import formulation_of, require_network

        require_network(problem)
        own, settings = formulation_of(problem), brief_hedging(problem, relaxed=True)
        if columns_of(problem) > SMALL and suits_multipliers(own.graph, own.decisions, own.by_origin):
            return Claim(
                NETWORK_OF_ITS_KIND, "it is made for networks whose links are built or not", settings
            )
        return Claim(settings=settings)

    def solve(self, problem: TwoStageProblem, request: Request, workspace: Workspace) -> Solution:
        from hedgerow_plugins.solvers.lagrangian.session import solve_in_worker
        from hedgerow_plugins.solvers.routed import is_network

        if is_network(problem):
            return solve_in_worker(attrs.evolve(workspace, problem=problem), request, self.flows)
        return CutSolver().solve(problem, request, workspace)

    def session(
        self, problem: TwoStageProblem, pool: Pool, solvers: Callable[..., SubproblemSolver]
    ) -> Session:
        from hedgerow_plugins.solvers.lagrangian.session import LagrangianSession
        from hedgerow_plugins.solvers.routed import is_network

        def cuts() -> Session:
            return CutSolver().session(problem, pool, solvers)

        return LagrangianSession(self, problem, pool, cuts, self.flows) if is_network(problem) else cuts()
