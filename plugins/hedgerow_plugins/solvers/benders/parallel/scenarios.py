"""Scenario LPs spread over the workers."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow import Deadline, Pool, Task, TwoStageProblem, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.lps import ScenarioLps
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation
from hedgerow_plugins.solvers.benders.scenarios.strengthening import strengthened
from hedgerow_plugins.solvers.search.rounds import run_round
from hedgerow_plugins.solvers.units import units_of

CULPRIT = "solver 'cuts'"


def problem_for_cuts(original: TwoStageProblem) -> TwoStageProblem:
    """The problem in the solver's units, with its rows strengthened."""
    return strengthened(units_of(original).problem(original))


def scenario_lps_of(workspace: Workspace) -> tuple[TwoStageProblem, ScenarioLps]:
    """The worker's problem for cuts, and the scenario LPs that this workspace keeps for it."""
    units, problem = units_of(workspace.problem), problem_for_cuts(workspace.problem)
    if "scenario LPs" not in workspace.cache:
        workspace.cache["scenario LPs"] = ScenarioLps(problem, units.lps_well_scaled)
    return problem, workspace.cache["scenario LPs"]


@attrs.frozen
class ParallelScenarios:
    """Deals the bundles to the parts in turn, so that each gets easy and hard ones.

    The LPs of a `small` problem take less time than a message to a worker.
    """

    pool: Pool
    parts: int
    small: bool

    def separate(
        self, point: Floats, bundles: Sequence[Bundle], depth: Depth, deadline: Deadline
    ) -> Separation:
        parts = min(self.parts, len(bundles))
        shares = [(point, bundles[part::parts], depth, deadline) for part in range(parts)]
        brief = self.small and depth is not Depth.EXACT
        name = "brief part" if brief else "part"
        tasks = [Task((name, i), _separate, share, CULPRIT, brief) for i, share in enumerate(shares)]
        found = Separation.join(run_round(self.pool, tasks))
        order = np.argsort(np.concatenate([np.arange(len(bundles))[part::parts] for part in range(parts)]))
        return found.reordered(order)


def _separate(workspace: Workspace, *arguments: Any) -> Separation:
    return scenario_lps_of(workspace)[1].separate(*arguments)
