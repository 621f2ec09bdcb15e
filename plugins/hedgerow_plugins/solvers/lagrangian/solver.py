from typing import ClassVar

import attrs

from hedgerow import Claim, Pool, Request, Session, Solution, TwoStageProblem, Workspace, option
from hedgerow_plugins.solvers.benders.solver import CutSolver
from hedgerow_plugins.solvers.claims import NETWORK_OF_ITS_KIND, brief_hedging, formulation_of
from hedgerow_plugins.solvers.search.chain import ChainedSolver, Solvers
from hedgerow_plugins.solvers.sizes import SMALL, columns_of


@attrs.frozen
class LagrangianSolver(ChainedSolver):
    """For networks whose links are built or not: branch and cut on bounds from multipliers, with no large LP.

    It works on the groups' means and the critical scenarios, and splits groups as the gap closes. Other
    models and proximal terms go to `cuts`.
    """

    name = "lagrangian"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy", "numba": "pip install numba"}

    flows: int = option(130_000, "most flow variables to begin with; groups are joined to fit", minimum=1)

    def successor(self) -> CutSolver:
        return CutSolver()

    def claim(self, problem: TwoStageProblem) -> Claim:
        network = formulation_of(problem)
        from hedgerow_plugins.network.problem.strength import suits_multipliers

        settings = brief_hedging(problem, relaxed=True)
        large = columns_of(problem) > SMALL
        if large and suits_multipliers(network.graph, network.decisions, network.by_origin):
            reason = "it is made for networks whose links are built or not"
            return Claim(NETWORK_OF_ITS_KIND, reason, settings)
        return Claim(settings=settings)

    def attempt(self, workspace: Workspace, request: Request) -> Solution:
        from hedgerow_plugins.solvers.lagrangian.session import solve_in_worker

        return solve_in_worker(workspace, request, self.flows)

    def session(self, problem: TwoStageProblem, pool: Pool, solvers: Solvers) -> Session:
        from hedgerow_plugins.solvers.lagrangian.session import LagrangianSession

        return LagrangianSession(self, problem, pool, self.flows)
