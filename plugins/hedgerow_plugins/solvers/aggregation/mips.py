"""The master as a MIP, in a worker. Each find is costed on all scenarios at once, which also gives cuts."""

import contextlib
import math
from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from hedgerow import HandOver, Program, Request, Solution, Status, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.aggregation.master import Aggregated
from hedgerow_plugins.solvers.backends.careful.model import CarefulModel
from hedgerow_plugins.solvers.backends.highs_model import HighsModel
from hedgerow_plugins.solvers.backends.model import Answer, Limits, Model, Untrusted, round_integers
from hedgerow_plugins.solvers.backends.tree_model import TreeModel
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.parallel.scenarios import scenario_lps_of
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.search.incumbent import Incumbent, cost_of, key_of
from hedgerow_plugins.solvers.units import units_of
from hedgerow_plugins.work import TimeLimitReached


@attrs.frozen(eq=False)
class Plan:
    """What to search, and how hard.

    Attributes:
        lower, upper: the first stage's bounds.
        solves: how often the MIP may be solved, each time with the cuts from the last one's design.
    """

    lower: Floats
    upper: Floats
    gap: float
    nodes: int
    solves: int = 1

    def covers(self, request: Request) -> bool:
        """Whether the bounds are the request's own, so that the MIP's bound is one for the request."""
        return np.array_equal(self.lower, request.lower) and np.array_equal(self.upper, request.upper)


@attrs.frozen(eq=False)
class Findings:
    """What a plan came to.

    Attributes:
        best, bound: the best design that is known, and what the MIP has proved of the request.
        cuts: those at the last design of each solve, and at the best one.
        excess: for each scenario, by how much the last design's cost was above what the master knew of it.
        error: the same for the expected cost; infinite if that design fails a scenario.
        finished: whether the last MIP has ended by itself, not by its nodes or the time.
    """

    best: Solution | None
    bound: float
    cuts: Cuts
    excess: Floats
    error: float
    finished: bool


def search_master(workspace: Workspace, master: Aggregated, plan: Plan, best: Solution | None) -> Findings:
    """On wide numbers a bound needs care. A design needs none, since it is costed anyway, unless HiGHS fails."""
    proves = plan.covers(master.job.request)
    build = TreeModel if proves and best else HighsModel  # the neighbourhoods are searched already
    if units_of(workspace.problem).well_scaled or not proves:
        with contextlib.suppress(Untrusted):
            return _Mip(workspace, master, plan, best).run(build)
    try:
        return _Mip(workspace, master, plan, best).run(partial(CarefulModel, build))
    except Untrusted as trouble:
        raise HandOver(f"the answer of its master cannot be trusted: {trouble}") from None


class _Mip:
    def __init__(self, workspace: Workspace, master: Aggregated, plan: Plan, best: Solution | None) -> None:
        self._problem, self._lps = scenario_lps_of(workspace)
        self._master, self._plan, self._report = master, plan, workspace.report
        request = self._request = master.job.request
        self._incumbent, self._bound = Incumbent(request, best), -math.inf
        self._proves = plan.covers(request)
        self._cuts_at: dict[bytes, Cuts] = {}
        self._failure: Exception | None = None

    def run(self, build: Callable[[Program], Model]) -> Findings:
        master, plan, incumbent, width = self._master, self._plan, self._incumbent, len(self._request.cost)
        new, found = master.job.cuts, list[Cuts]()
        excess, error, finished = np.zeros(self._problem.scenario_count), 0.0, False
        # HiGHS keeps `_hear`, so as an attribute the model would outlive the task, with all its memory.
        model = build(master.program(self._problem))
        model.change_bounds(plan.lower, plan.upper)
        with contextlib.suppress(TimeLimitReached):
            for _ in range(plan.solves):
                model.add_rows(master.rows(new, len(model.cost)))
                answer = self._solve(model)
                finished = answer.status in (Status.OPTIMAL, Status.INFEASIBLE) or answer.note is not None
                if answer.values is None or answer.objective is None:
                    break
                design = self._design(answer.values)
                costed = self._cost(design)
                known = Cuts.join(width, [master.job.cuts, *found])
                excess, error = self._excess(design, costed, known), cost_of(costed) - answer.objective
                tried = {key_of(design), *([] if incumbent.design is None else [key_of(incumbent.design)])}
                new = Cuts.join(width, [self._cuts_at.pop(key) for key in sorted(tried & set(self._cuts_at))])
                found.append(new)
                if not len(new) or incumbent.is_within(plan.gap, answer.objective):
                    break
        return Findings(incumbent.best, self._bound, Cuts.join(width, found), excess, error, finished)

    def _solve(self, model: Model) -> Answer:
        request, plan, start = self._request, self._plan, self._incumbent.design
        if start is not None and ((start < plan.lower) | (start > plan.upper)).any():
            start = None
        limits = Limits(request.deadline, plan.gap, False, start, plan.nodes, request.seed, self._hear)
        answer = model.solve(attrs.evolve(limits, absolute_gap=request.absolute_gap / 2))
        if self._failure:
            raise self._failure
        if self._proves and answer.status is Status.INFEASIBLE:
            self._bound = math.inf
        elif self._proves and answer.bound is not None:
            self._bound = max(self._bound, answer.bound)
        return answer

    def _hear(self, answer: Answer) -> None:
        """Called from within HiGHS, through which no exception may pass."""
        if self._proves and answer.bound is not None and answer.bound > self._bound:
            self._bound = answer.bound
            self._report(self._incumbent.answer(self._bound))
        is_promising = answer.objective is not None and answer.objective < self._incumbent.cost
        if answer.values is not None and is_promising and not self._failure:
            try:
                self._cost(self._design(answer.values))
            except TimeLimitReached:
                pass
            except HandOver as failure:
                self._failure = failure

    def _design(self, values: Floats) -> Floats:
        first, plan = self._problem.first_stage, self._plan
        design = round_integers(values[: len(first.names)], first.integer)
        return np.clip(design, plan.lower, plan.upper) + 0.0

    def _cost(self, design: Floats) -> Solution:
        incumbent, job = self._incumbent, self._master.job
        if not (solution := incumbent.known(design)):
            found = self._lps.separate(design, job.bundles, Depth.RECOURSE, self._request.deadline)
            self._cuts_at[key_of(design)] = self._master.useful(found.cuts)
            if not job.well_scaled and job.total(self._problem, design, found) < incumbent.cost:
                found = self._lps.separate(design, job.bundles, Depth.EXACT, self._request.deadline)
            incumbent.record(design, solution := job.solution(self._problem, design, found))
            if self._problem.first_stage.admits(design) and incumbent.offer(solution):
                self._report(incumbent.answer(self._bound))
        return solution

    def _excess(self, design: Floats, costed: Solution, known: Cuts) -> Floats:
        """By scenario, its weight times what it costs above its bundle's cuts; infinite where it is not served."""
        assert costed.scenario_costs is not None
        excess, promised = costed.scenario_costs.copy(), known.rhs - known.coefficients @ design
        for bundle in self._master.job.bundles:
            own = promised[known.optimality & (known.owners == bundle.number)]
            excess[bundle.scenarios] -= own.max() if len(own) else 0.0
        return excess * np.where(np.isfinite(excess), self._request.weights, 1.0)
