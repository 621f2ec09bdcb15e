"""One shard in its worker. All that it gives the leader is in the problem's own units."""

from collections.abc import Sequence

import attrs
import numpy as np

from hedgerow import Deadline, HandOver, Request, Solution, Status, TwoStageProblem, Workspace
from hedgerow.testing.checked import fingerprint
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.formats.sharded import Shard
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle, Bundler
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.floors import least_costs
from hedgerow_plugins.solvers.benders.scenarios.lps import ScenarioLps
from hedgerow_plugins.solvers.benders.scenarios.mean_value import is_convex, mean_value
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation
from hedgerow_plugins.solvers.units import largest_by_column, units_of

_BLOCKS_PER_BUNDLE = 4  # mean scenarios in a quick round, where the first stage has integers


@attrs.frozen(eq=False)
class Survey:
    """What the leader learns of a shard.

    Attributes:
        places: how its scenarios are bundled, as `Bundler.places` has it.
        floors: the least that each scenario can cost, which may be minus infinity.
        linking: each first-stage variable's largest coefficient in the recourse.
        variables: the names of its second-stage variables and their number.
    """

    places: Ints
    floors: Floats
    linking: Floats
    variables: tuple[tuple[str, ...], int]
    has_integers: bool
    cost_scale: float
    well_scaled: bool
    fingerprint: str


class HeldShard:
    """Builds a shard, and keeps its scenarios' LPs."""

    def __init__(self, shard: Shard, scenario_count: int) -> None:
        """`scenario_count` is that of the whole problem."""
        self._problem, self._start = shard.build(), shard.scenarios.start
        self._units = units_of(self._problem)
        if not self._units.allows_cuts:
            raise HandOver(f"{shard} has coefficients that are too small or too large for cuts")
        self._lps = ScenarioLps(
            self._units.problem(self._problem), self._units.lps_well_scaled, scenario_count
        )

    def survey(self, bundles: int) -> Survey:
        problem, second = self._problem, self._problem.second_stage
        return Survey(
            Bundler(problem, bundles, _blocks(problem, bundles)).places(),
            least_costs(problem),
            largest_by_column(second.technology),
            (second.names, len(second.integer)),
            bool(second.integer.any()),
            self._units.cost_scale,
            self._units.lps_well_scaled,
            fingerprint(problem),
        )

    def separate(
        self, point: Floats, bundles: Sequence[Bundle], depth: Depth, deadline: Deadline
    ) -> Separation:
        """A round on bundles of this shard, which name their scenarios by their positions in the whole problem."""
        if depth is Depth.MEANS and not is_convex(self._problem):
            depth = Depth.SCENARIOS
        own = [attrs.evolve(bundle, scenarios=bundle.scenarios - self._start) for bundle in bundles]
        found = self._lps.separate(point, own, depth, deadline)
        return found.times(self._units.cost_scale, self._units.quantity)

    def first_design(self, request: Request) -> Solution:
        """The best first stage for this shard's mean scenario, which proves nothing of the whole problem."""
        problem = self._problem
        whole = attrs.evolve(
            request, scenarios=np.arange(problem.scenario_count), weights=problem.probabilities
        )
        mean, asked = mean_value(problem, whole)
        return Solution(Status.FEASIBLE, Highs().solve(mean, asked, Workspace(mean)).first_stage)


def _blocks(problem: TwoStageProblem, bundles: int) -> int:
    return bundles * _BLOCKS_PER_BUNDLE if problem.first_stage.integer.any() else bundles
