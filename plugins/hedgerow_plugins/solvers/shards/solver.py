from typing import Any, ClassVar

import attrs

from hedgerow import (
    Claim,
    InputError,
    Pool,
    Request,
    Session,
    Solution,
    SubproblemSolver,
    TwoStageProblem,
    Workspace,
    option,
)
from hedgerow_plugins.solvers.benders.solver import BUNDLES_OF_MIPS, MOST_BUNDLES, CutSolver
from hedgerow_plugins.solvers.claims import brief_hedging
from hedgerow_plugins.solvers.search.chain import Solvers


@attrs.frozen
class ShardSolver(SubproblemSolver):
    """Benders cuts as in `cuts`, but each worker gets or builds only its own scenarios."""

    name = "shards"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}
    sends_scenarios = True

    shards: int | None = option(
        None, "into how many to divide a problem that was read whole; by default one per worker", minimum=1
    )
    bundles: int = option(16, "cuts per round, though at least one for each shard", minimum=1)

    def claim(self, problem: TwoStageProblem) -> Claim:
        """Its score is 0: it runs when it is named, or when the problem is in shards already."""
        first, bundles = problem.first_stage, 16
        if problem.second_stage.integer.any():
            bundles = BUNDLES_OF_MIPS
        elif not first.integer.any():
            bundles = min(problem.scenario_count, MOST_BUNDLES)
        settings = {**brief_hedging(problem, relaxed=True), "solver": {"bundles": bundles}}
        return Claim(0, "Benders cuts, from scenarios that are spread over the workers", settings)

    def adapt(self, problem: TwoStageProblem, settings: dict[str, Any]) -> dict[str, Any]:
        if settings.get("race", {}).get("solver"):
            raise InputError("the solver 'shards' cannot be in a race, since no worker has the whole model")
        return settings

    def solve(self, problem: TwoStageProblem, request: Request, workspace: Workspace) -> Solution:
        """Called directly, in one process, there is nothing to spread."""
        return CutSolver(bundles=self.bundles).solve(problem, request, workspace)

    def session(self, problem: TwoStageProblem, pool: Pool, solvers: Solvers) -> Session:
        from hedgerow_plugins.solvers.shards.session import ShardSession

        return ShardSession(self, problem, pool, self.shards, self.bundles)
