"""Before a long search with routing costs: how many groups those need, and whether multipliers bound them better."""

import attrs
import numpy as np

from hedgerow import Request, Solution, Workspace
from hedgerow_plugins.arrays import Ints
from hedgerow_plugins.solvers.capacity.part import search_of
from hedgerow_plugins.solvers.lagrangian.ascent import Ascent, Effort
from hedgerow_plugins.solvers.lagrangian.relaxation import Relaxation
from hedgerow_plugins.solvers.lagrangian.session import first_partition
from hedgerow_plugins.solvers.lagrangian.sums import Sums

_MOST_FLOWS = 600_000  # of one scenario by pair of nodes and module; with more, multipliers take too long
_STEPS = (150, 150, 300)


@attrs.frozen
class Survey:
    """What one worker finds out.

    Attributes:
        loss: by how much the groups' means understate the incumbent's cost.
        multipliers: the bound from flows by pair of nodes and by module; minus infinity if they are too many.
    """

    loss: float
    multipliers: float


def survey(workspace: Workspace, number: int, request: Request, groups: list[Ints], best: Solution) -> Survey:
    master = search_of(workspace, number, 0, request, groups, best).master
    assert best.first_stage is not None and best.objective is not None
    loss = best.objective - master.cost_on_means(master.space.point(best.first_stage))
    graph, space = master.oracle.graph, master.space
    sums = Sums.by_pair(graph)
    if sums.count * (graph.members[:, space.open].T @ graph.loads).nnz > _MOST_FLOWS:
        return Survey(loss, -np.inf)
    aggregates = first_partition(graph, sums, request, None, 2 * _MOST_FLOWS).aggregates()
    relaxation = Relaxation(graph, space, request.cost, master.problem.offset, aggregates)
    lower, effort = np.zeros(len(space.upper)), Effort(True, request.deadline)
    ascent = Ascent(relaxation, relaxation.start(), lower, space.upper, effort)
    for steps in _STEPS:
        ascent.run(steps)
    return Survey(loss, ascent.proved())
