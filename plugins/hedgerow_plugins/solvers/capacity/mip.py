"""The master as a MIP in HiGHS, on all variables or around a design. It lacks rows, so its finds need a check."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from hedgerow import HandOver, Rows
from hedgerow_plugins.arrays import Bools, Floats
from hedgerow_plugins.highs_calls import Outcome, add_rows, leading, new_highs, run
from hedgerow_plugins.network.routing.rows import BROKEN, stacked
from hedgerow_plugins.solvers.capacity.master import Master, covering
from hedgerow_plugins.work import TimeLimitReached

_TIGHTEST = 150  # rows of the pool that a MIP starts with; more slow its nodes by more than they save
_MOST_COST_CUTS = 40  # per group, for a neighbourhood
# With a good start, HiGHS's heuristics and long strong branching take five times what the tree does.
_TREE_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 1,
}
_ENDINGS = (Outcome.kOptimal, Outcome.kTimeLimit, Outcome.kSolutionLimit, Outcome.kInterrupt)


@attrs.frozen(eq=False)
class Answer:
    """The integer points found, the best first, and a bound on the part that was searched."""

    points: list[Floats]
    bound: float
    finished: bool


def solve_mip(
    master: Master,
    rows: list[tuple[Floats, Floats]],
    centre: Floats,
    free: Bools,
    start: Floats | None,
    gap: float,
    work: float,
    on_bound: Callable[[float], None] | None = None,
) -> Answer:
    """Search over the `free` variables with the others at `centre`, for about so much work."""
    if master.oracle.deadline.passed:
        raise TimeLimitReached
    groups, unrestricted = len(master.groups), bool(free.all())
    base, columns = np.where(free, 0.0, centre), np.append(free, np.ones(groups, dtype=bool))
    highs = new_highs(
        master.cost[columns],
        np.zeros(columns.sum()),
        np.append(master.space.upper[free], np.full(groups, np.inf)),
        threads=1,
        random_seed=int(master.rng.integers(2**31 - 1)),
        mip_rel_gap=gap if unrestricted else 0.0,
        mip_abs_gap=0.0 if unrestricted else gap * abs(master.value(centre)) / master.cost_scale,
        mip_feasibility_tolerance=BROKEN,
        **({} if start is None else _TREE_ONLY),
    )
    highs.changeObjectiveOffset(master.offset / master.cost_scale + master.cost[: len(base)] @ base)
    highs.changeColsIntegrality(*leading(base[free]), np.ones(free.sum(), dtype=np.uint8))
    add_rows(highs, covering(*covering_rows(master, rows, centre, base, free), groups))
    slack = master.cut_slack(centre)
    nearest = np.argsort(slack, kind="stable")[: None if unrestricted else _MOST_COST_CUTS * groups]
    for given in (master.first_stage_rows, master.cost_rows(nearest)):
        used = given.matrix[:, : len(base)] @ base
        add_rows(highs, Rows(given.matrix[:, columns], given.lower - used, given.upper - used))
    if start is not None:
        values = np.append(start[free], master.routing_costs(start))
        highs.setSolution(*leading(values), values)

    found: list[Floats] = []
    calls = 0
    # HiGHS asks whether to stop after each small step, the same on every run; that counts its work.
    per_call = 5e-4 + 6e-8 * highs.getNumNz()

    def keep(values: Floats) -> None:
        found.append(base.copy())
        found[-1][free] = np.round(values[: free.sum()]) + 0.0

    def working(event: Any) -> None:
        if on_bound:
            on_bound(event.data_out.mip_dual_bound * master.cost_scale)
        nonlocal calls
        calls += 1
        if calls * per_call > work:
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(lambda event: keep(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(working)
    outcome = run(highs, master.oracle.deadline.remaining)
    info = highs.getInfo()
    master.solver_work += 0.015 + calls * per_call
    # A neighbourhood's centre has passed only the cheap tests, so rows that were found since may rule it out.
    if outcome == Outcome.kInfeasible and (start is None or not unrestricted):
        return Answer([], np.inf, True)
    if outcome not in _ENDINGS:
        raise HandOver(f"HiGHS ended the master MIP with '{highs.modelStatusToString(outcome)}'")
    if np.isfinite(info.objective_function_value) and info.primal_solution_status == 2:
        keep(highs.getSolution().col_value)  # what presolve alone finds is not announced
    distinct = {point.tobytes(): point for point in reversed(found)}
    bound = info.mip_dual_bound * master.cost_scale
    return Answer(list(distinct.values()), bound, finished=outcome == Outcome.kOptimal)


def covering_rows(
    master: Master, rows: list[tuple[Floats, Floats]], centre: Floats, base: Floats, free: Bools
) -> tuple[Floats, Floats]:
    """The given rows and the pool's tightest, on the free variables. Of rows that look alike there, the strongest."""
    pool = master.rows
    tight = np.argsort(pool.slack(centre), kind="stable")
    tight = tight[(pool.rhs - pool.coefficients @ base)[tight] > BROKEN]
    hashes = pool.coefficients @ (free * np.sqrt(np.arange(2, len(free) + 2)))  # equal for equal rows
    tight = tight[np.sort(np.unique(hashes[tight].round(9), return_index=True)[1])[:_TIGHTEST]]
    coefficients, rhs = stacked([*rows, (pool.coefficients[tight], pool.rhs[tight])])
    coefficients, rhs = coefficients[:, free], rhs - coefficients @ base
    # What rounding leaves of a row that the fixed variables meet exactly must not ask for a whole module.
    kept = (rhs > BROKEN) | (coefficients < 0).any(axis=1)
    distinct = np.unique(np.column_stack([coefficients, rhs])[kept], axis=0)
    return distinct[:, :-1], distinct[:, -1]
