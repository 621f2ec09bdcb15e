"""A master that another solver solves to integrality, again after each round of cuts."""

from collections.abc import Callable, Iterator

import attrs
import numpy as np
from scipy import sparse

from hedgerow import FirstStage, HandOver, Request, SecondStage, Solution, Status, TwoStageProblem
from hedgerow_plugins.solvers.backends.model import node_limit
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.search.incumbent import cost_of
from hedgerow_plugins.work import TimeLimitReached

SolveMaster = Callable[[TwoStageProblem, Request], Solution]


def resolve(benders: Decomposition, solve_master: SolveMaster) -> Iterator[float]:
    """Yield each bound. The master holds only the cuts that have mattered, and grows as more do."""
    request, incumbent = benders.request, benders.incumbent
    benders.master.solve()
    cuts, unit = benders.master.binding(), benders.master.unit
    for _ in range(node_limit(request.effort / 50 if request.effort < 1 else 1) or 10**9):
        problem = _master_problem(benders, cuts, unit)
        asked = Request.whole(problem, gap=request.gap / 2, deadline=benders.deadline, seed=request.seed)
        answer = solve_master(problem, attrs.evolve(asked, start=incumbent.design))
        if answer.status is Status.UNBOUNDED:
            raise HandOver("its master is unbounded")
        bound = -np.inf if answer.bound is None else answer.bound * unit
        if answer.status is Status.INFEASIBLE:
            bound = np.inf
        yield bound
        if bound >= incumbent.cutoff:
            return
        if answer.first_stage is None or benders.deadline.passed:
            raise TimeLimitReached
        point = np.clip(benders.integers.rounded(answer.first_stage), request.lower, request.upper)
        benders.ask(benders.nudged(point), benders.depths.quick)
        benders.cost(point)
        if bound >= incumbent.cutoff:
            return
        if not len(new := benders.master.broken_at(point, cuts)):
            if incumbent.best and cost_of(answer) * unit >= incumbent.cutoff:
                return
            raise HandOver("its master repeats an answer that no new cut removes")
        cuts = Cuts.join(len(point), [cuts, new])


def _master_problem(benders: Decomposition, cuts: Cuts, unit: float) -> TwoStageProblem:
    """The master as a two-stage problem: it has one scenario, whose recourse is the bundles' costs."""
    first, request, count = benders.problem.first_stage, benders.request, len(benders.job.bundles)
    return TwoStageProblem(
        FirstStage(first.names, request.cost / unit, request.lower, request.upper, first.integer, first.rows),
        SecondStage(
            cost=np.ones(count),
            lower=np.full(count, -np.inf),
            upper=np.full(count, np.inf),
            integer=np.zeros(count, dtype=bool),
            technology=cuts.coefficients,
            recourse=sparse.eye_array(count + 1, count, format="csr")[cuts.owners],
            row_lower=cuts.rhs,
            row_upper=np.full(len(cuts), np.inf),
        ),
        [1.0],
        offset=benders.problem.offset / unit,
    )
