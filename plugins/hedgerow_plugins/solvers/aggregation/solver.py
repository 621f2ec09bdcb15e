from typing import ClassVar

import attrs

from hedgerow import (
    Claim,
    HandOver,
    Pool,
    Request,
    Session,
    Solution,
    SubproblemSolver,
    TwoStageProblem,
    Workspace,
    option,
)
from hedgerow_plugins.solvers.benders.scenarios.mean_value import is_convex
from hedgerow_plugins.solvers.benders.solver import CutSolver
from hedgerow_plugins.solvers.claims import WIDE_FIRST_STAGE, brief_hedging, race_settings
from hedgerow_plugins.solvers.search.chain import Solvers
from hedgerow_plugins.solvers.sizes import is_wide


@attrs.frozen
class AggregateSolver(SubproblemSolver):
    """For wide integer first stages: HiGHS on the groups' means and the critical scenarios, with Benders cuts.

    Where only sides and bounds vary, a mean scenario costs no more than its group (Jensen's inequality), so
    this master gives a bound. Its designs are costed on all scenarios, and those that they serve worst become
    critical. Requests for a group, or for the cost of a design, are answered as `cuts` would.
    """

    name = "aggregate"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    critical: int = option(3, "scenarios that get their own place in the master at first", minimum=0)
    bundles: int = option(50, "most cuts per round; more scenarios than this share cuts", minimum=1)

    @property
    def fallback(self) -> str:
        return "highs"

    def claim(self, problem: TwoStageProblem) -> Claim:
        """On a narrow first stage the tree of `cuts` is quicker, and so it is where a model declares its own cuts."""
        if problem.second_stage.integer.any():
            raise HandOver("with integer recourse, a mean scenario gives no bound")
        if not is_convex(problem):
            raise HandOver("where costs or coefficients vary, a mean scenario gives no bound")
        structure = problem.structure
        declared = structure.valid_rows or len(structure.implied_bounds.columns) or structure.joint_bounds
        suits = is_wide(problem) and not declared
        settings = {**brief_hedging(problem, relaxed=True), **race_settings(problem)}
        reason = "the groups' means and the critical scenarios as one MIP, with Benders cuts for the rest"
        return Claim(WIDE_FIRST_STAGE if suits else 0, reason, settings)

    def solve(self, problem: TwoStageProblem, request: Request, workspace: Workspace) -> Solution:
        return CutSolver(bundles=self.bundles).solve(problem, request, workspace)

    def session(self, problem: TwoStageProblem, pool: Pool, solvers: Solvers) -> Session:
        from hedgerow_plugins.solvers.aggregation.session import AggregateSession
        from hedgerow_plugins.solvers.benders.cuts.pool import CutPool

        return AggregateSession(
            self, problem, pool, CutPool(problem, self.bundles, self.bundles), self.critical
        )
