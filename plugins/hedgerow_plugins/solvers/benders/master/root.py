"""The continuous relaxation, by stabilised cutting planes (the in-out method of Ben-Ameur and Neto)."""

from collections.abc import Iterator

import attrs
import numpy as np

from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.scenarios.depths import Depth
from hedgerow_plugins.solvers.search.incumbent import LP_TOLERANCE

_ROUNDS = 300  # a guard against cycling; the test of progress ends the loop long before
_PATIENCE = 15  # rounds without progress after which the tree is the better place to go on


def relax_in_out(benders: Decomposition, gap: float, depth: Depth, candidates: bool) -> Iterator[float]:
    """Cut between the master's point and an interior one until they cost the same. Yields each bound.

    With `candidates`, the points that are tried are solutions of a relaxed request.
    """
    request, master = benders.request, benders.master
    record, stalled = -np.inf, 0
    for _ in range(_ROUNDS):
        master.restrict(request.lower, request.upper)
        cutoff = np.inf if request.relaxed else benders.incumbent.cutoff
        relaxed = master.solve(cutoff, tolerance=max(gap / 10, LP_TOLERANCE))
        yield relaxed.bound
        if relaxed.point is None:
            return
        gained = record == -np.inf or relaxed.bound > record + gap / 10 * abs(relaxed.bound)
        stalled = 0 if gained else stalled + 1
        record = max(record, relaxed.bound)
        if stalled > _PATIENCE and (benders.incumbent.best or not candidates):
            return
        point = relaxed.point if benders.interior is None else (relaxed.point + benders.interior) / 2
        found = benders.ask(point, depth)
        total = benders.job.total(benders.problem, point, found)
        if found.feasible:
            benders.interior = point
            if candidates and benders.admits(point):
                exact = benders.job.solution(benders.problem, point, found)
                benders.incumbent.offer(exact if found.recourse else attrs.evolve(exact, scenario_costs=None))
        elif benders.interior is not None and master.value_at(relaxed.point) < np.inf:
            # The cut spares the master's point, so it is the interior one that is infeasible.
            widest = benders.job.widest(benders.problem)
            benders.interior = None if widest is None else (benders.interior + widest) / 2
        rounded = benders.separate(relaxed.point)
        close = total - relaxed.bound <= max(gap, LP_TOLERANCE) * abs(total) and found.feasible
        rounding_pays = rounded and stalled == 0 and not request.relaxed
        if close and (benders.incumbent.best or not candidates) and not rounding_pays:
            return
