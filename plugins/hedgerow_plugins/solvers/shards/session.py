"""The leader of a run on shards. It searches as `cuts` does, on an outline that has no scenario's numbers."""

import warnings
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np

from hedgerow import (
    Deadline,
    HandOver,
    HedgerowWarning,
    InputError,
    Pool,
    Request,
    SecondStage,
    Session,
    Solution,
    State,
    Status,
    Structure,
    SubproblemSolver,
    Task,
    TwoStageProblem,
)
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.derived.structure import carried_over
from hedgerow_plugins.formats.sharded import Shard, ShardedProblem, shard_ranges, shares_of
from hedgerow_plugins.solvers.backends.highs import Highs
from hedgerow_plugins.solvers.benders.cuts.pool import CutPool
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.benders.scenarios.pilot import pilot_of
from hedgerow_plugins.solvers.benders.scenarios.separation import Separation
from hedgerow_plugins.solvers.benders.search import Search
from hedgerow_plugins.solvers.benders.session import job_for, lead, solve_alone
from hedgerow_plugins.solvers.search.rounds import Watch
from hedgerow_plugins.solvers.shards.held import Survey
from hedgerow_plugins.solvers.shards.holders import Holders, await_workers
from hedgerow_plugins.solvers.units import units_of


class ShardSession(Session):
    """Leads each request in turn, with all workers. The shards are dealt for the first."""

    def __init__(
        self, solver: SubproblemSolver, problem: TwoStageProblem, pool: Pool, shards: int | None, bundles: int
    ) -> None:
        super().__init__(solver, problem, pool)
        self._shards, self._bundles = shards, bundles
        self._cuts = CutPool(problem, bundles, bundles)

    def solve(self, requests: Sequence[Request], watch: Watch) -> list[Solution]:
        return [
            self._answer(request, watch if len(requests) == 1 else lambda _: None) for request in requests
        ]

    def save(self) -> State:
        cuts = self._cuts.save()
        return cuts and {**cuts, "units": np.array([units_of(self._outline).cost_scale])}

    def restore(self, state: State) -> None:
        """The cuts are dropped if their bundles reach across today's shards."""
        if "places" not in state:
            return
        shards = self._holders.shard_of(np.arange(self.problem.scenario_count))
        bundles = state["places"][0]
        if len(np.unique([bundles, shards], axis=1)[0]) == len(np.unique(bundles)):
            self._cuts.restore(state, state["units"][0] / units_of(self._outline).cost_scale)

    @cached_property
    def _holders(self) -> Holders:
        problem = self.problem
        await_workers(self.pool)
        if isinstance(problem, ShardedProblem):
            shards = problem.shards
        else:
            runs = shard_ranges(problem.scenario_count, self._shards or self.parts)
            shards = tuple(Shard(own, _Picked(problem, own)) for own in runs)
        holders = Holders(self.pool, shards, self._bundles)
        places = [
            own.places + shard.scenarios.start for own, shard in zip(holders.surveys, shards, strict=True)
        ]
        self._cuts.bundler.use_places(np.hstack(places))
        return holders

    @cached_property
    def _outline(self) -> TwoStageProblem:
        return outline_of(self.problem, self._holders.surveys)

    def _answer(self, request: Request, watch: Watch) -> Solution:
        """What cuts cannot answer goes to HiGHS in one worker, unless nobody has all scenarios to send it."""
        request = attrs.evolve(request, deadline=request.begin())
        try:
            return self._lead(request, watch)
        except HandOver as given_up:
            cause, best = f"the solver 'shards' cannot go on: {given_up}", given_up.best
        if not isinstance(self.problem, ShardedProblem):
            warnings.warn(
                f"{cause}; one worker gets the whole model, for HiGHS", HedgerowWarning, stacklevel=2
            )
            watch(best or Solution(Status.NO_SOLUTION))
            task = Task(None, solve_alone, (Highs(), self.problem, request), "solver 'highs'")
            solution: Solution = self.pool.map([task])[0]
            return solution
        if best and best.first_stage is not None:
            return attrs.evolve(best, note=cause)
        raise InputError(f"{cause}; another solver may, if the problem is read whole")

    def _lead(self, request: Request, watch: Watch) -> Solution:
        outline, units = self._outline, units_of(self._outline)
        job = job_for(outline, request, self._cuts, None)
        job = attrs.evolve(job, well_scaled=all(own.well_scaled for own in self._holders.surveys))
        search = Search(
            units.problem(outline),
            self._separate,
            self._first_design,
            self._cuts.add,
            pilot=partial(pilot_of, self._cuts.bundler),
        )
        return lead(search, job, units, self.costed if request.has_objective_of(self.problem) else {}, watch)

    def _separate(
        self, point: Floats, bundles: Sequence[Bundle], depth: Depth, deadline: Deadline
    ) -> Separation:
        """Second-stage values have a mean only if all shards have the same variables."""
        units, found = units_of(self._outline), self._holders.separate(point, bundles, depth, deadline)
        found = found.times(1 / units.cost_scale, 1 / units.quantity)
        return found if self._same_variables else attrs.evolve(found, recourse=[])

    @cached_property
    def _same_variables(self) -> bool:
        second = self.problem.second_stage
        return all(own.variables == (second.names, len(second.integer)) for own in self._holders.surveys)

    def _first_design(self, _: TwoStageProblem, request: Request) -> Solution:
        cost = request.cost * units_of(self._outline).cost_scale
        return self._holders.first_design(attrs.evolve(request, cost=cost, proximal=None))


def outline_of(problem: TwoStageProblem, surveys: Sequence[Survey]) -> TwoStageProblem:
    """A relaxation in which each scenario costs its floor, so that nothing which a search derives from it is false.

    A free row and an idle variable tell the search how large the linking coefficients are, and whether the
    recourse has integers.
    """
    scale = max(own.cost_scale for own in surveys)
    floors = np.concatenate([own.floors for own in surveys]) / scale
    second = SecondStage(
        cost=[scale, 0.0],
        lower=np.column_stack([floors, np.zeros(len(floors))]),
        upper=[np.inf, 0.0],
        integer=[False, any(own.has_integers for own in surveys)],
        technology=np.max([own.linking for own in surveys], axis=0)[None],
        recourse=np.array([[1.0, 0.0]]),
        row_lower=[-np.inf],
        row_upper=[np.inf],
    )
    structure = Structure(monotone=problem.structure.monotone, valid_rows=problem.structure.valid_rows)
    return TwoStageProblem(
        problem.first_stage, second, problem.probabilities, offset=problem.offset, structure=structure
    )


@attrs.frozen(eq=False)
class _Picked:
    """Builds a shard of a problem that the leader holds. What travels is that shard alone."""

    problem: TwoStageProblem
    scenarios: range

    def __call__(self) -> TwoStageProblem:
        problem, positions = self.problem, np.array(self.scenarios)
        declared = carried_over(problem.structure, scenarios=positions)
        return TwoStageProblem(
            problem.first_stage,
            problem.second_stage.picked(positions),
            shares_of(problem.probabilities[positions]),
            structure=Structure(declared.implied_bounds, joint_bounds=declared.joint_bounds),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_itself, self())


def _itself(problem: TwoStageProblem) -> TwoStageProblem:
    return problem
