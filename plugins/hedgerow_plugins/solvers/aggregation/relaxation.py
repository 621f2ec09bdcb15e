"""The master's LP relaxation. A worker keeps it, so that each round of cuts restarts from the last basis."""

import attrs
import numpy as np

from hedgerow import Deadline, HandOver, Program, TwoStageProblem, Workspace
from hedgerow_plugins.arrays import Bools, Floats
from hedgerow_plugins.highs_calls import add_rows, new_highs, solve_lp
from hedgerow_plugins.solvers.aggregation.master import Aggregated
from hedgerow_plugins.solvers.backends.careful.programs import with_rows
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.duals import least
from hedgerow_plugins.solvers.benders.parallel.scenarios import problem_for_cuts

_IDLE_ROUNDS = 3  # after which a cut leaves the LP; cuts on a wide first stage are long, and slow it down


@attrs.frozen(eq=False)
class Relaxed:
    """The LP's optimum, with the first stage's values and reduced costs.

    Attributes:
        value, bound: the objective as HiGHS has it, and what its duals prove.
        kept, binding: of the cuts that the LP had, the new ones last, those that stay in it and those with a dual.
    """

    value: float
    bound: float
    point: Floats
    reduced: Floats
    kept: Bools
    binding: Bools


class _Relaxation:
    """Its bound is worked out from the duals and the original numbers, so an inexact solve only weakens it."""

    def __init__(self, problem: TwoStageProblem, master: Aggregated) -> None:
        program = self._program = master.program(problem)
        self._master, self._own_rows = master, len(program.rows.lower)
        self._highs = new_highs(program.cost, program.lower, program.upper, threads=1)
        add_rows(self._highs, program.rows)
        self._cuts, self._idle = master.job.cuts[:0], np.zeros(0, dtype=np.int64)

    def solve(self, new: Cuts, deadline: Deadline) -> Relaxed:
        highs, master, columns = self._highs, self._master, len(self._program.cost)
        width = len(master.job.request.cost)
        add_rows(highs, master.rows(new, columns))
        cuts = Cuts.join(width, [self._cuts, new])
        if not solve_lp(highs, deadline, "the master LP"):
            raise HandOver("its master LP is infeasible, which the whole model must confirm")
        solution = highs.getSolution()
        duals = np.array(solution.row_dual)
        bound = _dual_bound(with_rows(self._program, master.rows(cuts, columns)), duals)
        is_binding = duals[self._own_rows :] != 0
        idle = np.where(is_binding, 0, np.append(self._idle, np.zeros(len(new), np.int64)) + 1)
        kept = idle <= _IDLE_ROUNDS
        value, point = highs.getObjectiveValue() + self._program.offset, np.array(solution.col_value[:width])
        reduced = np.array(solution.col_dual[:width])  # HiGHS's own, which are exactly 0 in the basis
        highs.deleteRows(int((~kept).sum()), (self._own_rows + np.flatnonzero(~kept)).astype(np.int32))
        self._cuts, self._idle = cuts[kept], idle[kept]
        return Relaxed(value, bound, point, reduced, kept, is_binding)


def _dual_bound(program: Program, duals: Floats) -> float:
    """The bound that any row multipliers give (weak duality)."""
    sides = np.where(duals > 0, program.rows.lower, program.rows.upper)
    duals = np.where(np.isfinite(sides), duals, 0.0)
    reduced = program.cost - duals @ program.rows.matrix
    bound = duals @ np.where(duals == 0, 0.0, sides) + least(reduced, program.lower, program.upper)
    return program.offset + float(bound)


def relax(workspace: Workspace, given: Aggregated | Cuts, deadline: Deadline) -> Relaxed | None:
    """Solve a new master's LP, or the kept one with further cuts. None if the worker has lost that."""
    if isinstance(given, Aggregated):
        problem = problem_for_cuts(workspace.problem)
        workspace.cache["relaxation"], given = _Relaxation(problem, given), given.job.cuts
    kept: _Relaxation | None = workspace.cache.get("relaxation")
    return kept.solve(given, deadline) if kept else None
