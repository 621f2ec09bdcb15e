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
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.claims import INTEGER_RECOURSE, race_settings


@attrs.frozen
class DualSolver(SubproblemSolver):
    """For integer recourse: groups are solved apart, steered by multipliers, and merged until the gap is proved.

    The last merge gives the whole model, which goes to `highs`. So do wide numbers, and the groups of hedging.
    """

    name = "dual"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    merge: bool = option(True, "merge the grouper's groups; if not, stop when multipliers gain no more")

    def claim(self, problem: TwoStageProblem) -> Claim:
        """Cuts see only the relaxation of integer recourse. Their tree makes up for that on binaries alone."""
        suits = problem.second_stage.integer.any() and not problem.first_stage.binary.all()
        size = min(max(problem.scenario_count // 32, 1), 4)
        settings = {"grouper": {"name": "stratified", "size": size}, **race_settings(problem)}
        reason = "groups of scenarios are solved apart, and merged as needed"
        return Claim(INTEGER_RECOURSE if suits else 0, reason, settings)

    def solve(self, problem: TwoStageProblem, request: Request, workspace: Workspace) -> Solution:
        return Highs().solve(problem, request, workspace)

    def session(
        self, problem: TwoStageProblem, pool: Pool, solvers: Callable[..., SubproblemSolver]
    ) -> Session:
        from hedgerow_plugins.solvers.dual.session import DualSession

        return DualSession(self, problem, pool, self.merge)
