from typing import ClassVar

import attrs

from hedgerow import Claim, Pool, Request, Session, Solution, TwoStageProblem, Workspace, option
from hedgerow_plugins.solvers.benders.solver import CutSolver
from hedgerow_plugins.solvers.claims import NETWORK, brief_hedging, formulation_of
from hedgerow_plugins.solvers.search.chain import ChainedSolver, Solvers


@attrs.frozen
class CapacitySolver(ChainedSolver):
    """For networks: a master with the modules alone, under rounded cut-sets and metric inequalities.

    Only critical scenarios and the means of groups are routed, until a design looks like the best. Other
    models, relaxed requests and proximal terms go to `cuts`.
    """

    name = "capacity"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    groups: int = option(2, "mean scenarios that replace all in the routing cost", minimum=1)

    def successor(self) -> CutSolver:
        return CutSolver()

    def claim(self, problem: TwoStageProblem) -> Claim:
        settings = brief_hedging(problem, relaxed=False)
        if formulation_of(problem).by_origin:
            return Claim(NETWORK, "it is made for networks with modules, setups or free routing", settings)
        return Claim(settings=settings)

    def attempt(self, workspace: Workspace, request: Request) -> Solution:
        from hedgerow_plugins.solvers.capacity.mip_rounds import solve_in_worker

        return solve_in_worker(workspace, request, self.groups)

    def session(self, problem: TwoStageProblem, pool: Pool, solvers: Solvers) -> Session:
        from hedgerow_plugins.solvers.capacity.session import CapacitySession

        return CapacitySession(self, problem, pool, self.groups)
