import itertools
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import attrs

from hedgerow import (
    Claim,
    Formulation,
    HandOver,
    Pool,
    Request,
    Session,
    Solution,
    Task,
    TwoStageProblem,
    Workspace,
)
from hedgerow_plugins.solvers.benders.solver import WithOpenFallback
from hedgerow_plugins.solvers.claims import NETWORK_OF_ITS_KIND, brief_hedging
from hedgerow_plugins.solvers.search.chain import Solvers
from hedgerow_plugins.solvers.search.incumbent import Incumbent, key_of
from hedgerow_plugins.solvers.search.rounds import Watch, run_round
from hedgerow_plugins.solvers.sizes import SMALL, columns_of

_FEW_FLOWS = 10_000  # of a scenario; with split deliveries and no more, `cuts` is quicker from the start


@attrs.frozen
class ChainSolver(WithOpenFallback):
    """For supply chains: branch and bound on the depots, over mean flows and cuts for the peaks at each depot.

    What that cannot prove goes to the solver with the next best claim.
    """

    name = "chain"
    requires: ClassVar[dict[str, str]] = {"highspy": "pip install highspy"}

    def claim(self, problem: TwoStageProblem) -> Claim:
        if (
            type(problem.structure.formulation) is Formulation
        ):  # most other models need not wait for the import
            raise HandOver("it takes only supply chains")
        from hedgerow_plugins.solvers.chains.periods import Periods

        flows, settings = Periods.of(problem).flows, brief_hedging(problem, relaxed=False)
        if columns_of(problem) <= SMALL or not (flows.decisions.sources or flows.width > _FEW_FLOWS):
            return Claim(settings=settings)
        return Claim(NETWORK_OF_ITS_KIND, "it is made for supply chains", settings)

    def attempt(self, workspace: Workspace, request: Request) -> Solution:
        from hedgerow_plugins.solvers.chains.periods import cost_design
        from hedgerow_plugins.solvers.chains.search import lead

        if _is_costing(request):
            return cost_design(workspace, request)
        _require(request)
        caches = dict[Hashable, dict[Any, Any]]()

        def run(tasks: Sequence[Task], watch: Watch) -> list[Any]:
            own = [Workspace(workspace.problem, caches.setdefault(task.key, {}), watch) for task in tasks]
            return [task.function(place, *task.arguments) for task, place in zip(tasks, own, strict=True)]

        return lead(0, Incumbent(request), 1, run, workspace.report)

    def session(self, problem: TwoStageProblem, pool: Pool, solvers: Solvers) -> Session:
        return ChainSession(self, problem, pool)


class ChainSession(Session):
    """Leads the search of a lone request on all workers."""

    def __init__(self, solver: ChainSolver, problem: TwoStageProblem, pool: Pool) -> None:
        super().__init__(solver, problem, pool)
        self._searches = itertools.count()

    def solve(self, requests: Sequence[Request], watch: Watch) -> list[Solution]:
        from hedgerow_plugins.solvers.chains.search import lead

        if len(requests) > 1 and all(map(_is_costing, requests)):
            return self.pool.map(
                [self._task(own, ("fixed", at % self.parts)) for at, own in enumerate(requests)]
            )
        if len(requests) > 1 or _is_costing(requests[0]):
            return super().solve(requests, watch)
        _require(request := attrs.evolve(requests[0], deadline=requests[0].begin()))
        incumbent, start = Incumbent(request), request.start
        is_within = start is not None and ((start >= request.lower) & (start <= request.upper)).all()
        if start is not None and is_within and request.has_objective_of(self.problem):
            incumbent.offer(self.costed.get(key_of(start)))

        def run(tasks: Sequence[Task], watch: Watch) -> list[Any]:
            return run_round(self.pool, tasks, watch)

        return [lead(next(self._searches), incumbent, self.parts, run, watch)]


def _is_costing(request: Request) -> bool:
    return request.fixed and request.proximal is None and bool((request.lower % 1 == 0).all())


def _require(request: Request) -> None:
    if request.proximal or request.relaxed or request.fixed:
        raise HandOver("it takes no proximal term, and solves no relaxation")
