"""Shrinking big Ms: a switch need relax its row by no more than some optimal solution can use.

Bounds on the other variables come from the rows (propagation) and from the costs: a variable that costs
something is never larger than it takes to satisfy every row that it helps (dual bound strengthening).
See Achterberg, Bixby, Gu, Rothberg and Weninger, *Presolve Reductions in Mixed Integer Programming*, 2020.
"""

from functools import cache

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Formulation, Job, Program, Request, Rows, Transform, TwoStageProblem, extensive_form
from hedgerow_plugins.arrays import Bools, Floats, Matrix
from hedgerow_plugins.formats.sharded import ShardedProblem
from hedgerow_plugins.transforms.prepare import prepared
from hedgerow_plugins.transforms.spread import spread_of

_BIG = 1e3  # times the smallest coefficient of its row; below this, solvers' tolerances do no harm
_WORTH = 10  # times by which an M must shrink for the model to be changed
_MARGIN = 1.01  # keeps a shrunk M clear of the rounding in the bounds that it came from
_PASSES = 10  # each carries a bound one row further
_MOST_ENTRIES, _MOST_SCENARIOS = 5_000_000, 5_000  # beyond these, the passes would take seconds


@attrs.frozen
class BigM(Transform):
    """Shrinks big Ms, and tells the engine how far apart the numbers are."""

    name = "big-m"
    scope = "search"
    position = 130

    def apply(self, job: Job) -> Job:
        """A formulation that narrows its problem knows its Ms best, and may not know the problem once changed."""
        problem = job.problem
        if isinstance(problem, ShardedProblem):  # how far an M can shrink depends on all scenarios
            return job
        narrows = type(problem.structure.formulation).narrowed is not Formulation.narrowed
        shrunk = problem if narrows else tightened(problem)
        shrunk = problem if shrunk is problem else prepared(shrunk)
        return attrs.evolve(job, problem=shrunk, spread=cache(lambda: spread_of(problem)))


def tightened(problem: TwoStageProblem) -> TwoStageProblem:
    """A minimisation with smaller Ms and perhaps a narrower first stage, in which one optimum stays.

    Every first stage within its bounds costs what it did.
    """
    first, second, count = problem.first_stage, problem.second_stage, problem.scenario_count
    entries = count * (second.recourse[0].nnz + second.technology[0].nnz)
    declared = len(problem.structure.implied_bounds.columns) or problem.structure.joint_bounds
    has_integers = first.integer.any() or second.integer.any()
    if declared or not has_integers or entries > _MOST_ENTRIES or count > _MOST_SCENARIOS:
        return problem
    width, integer = len(first.names), np.append(first.integer, second.integer)
    blocks = [
        sparse.hstack([one.technology, one.recourse], format="csr")
        for one in map(problem.scenario, range(max(len(second.technology), len(second.recourse))))
    ]
    switches = np.any([_switches(block, integer) for block in blocks], axis=0)
    switches[:width] |= _switches(first.rows.matrix, first.integer)
    if not switches.any():
        return problem
    program = extensive_form(problem, Request.whole(problem, weights=np.full(count, 1 / count)))
    lower, upper = _useful_bounds(program, np.append(switches[:width], np.tile(switches[width:], count)))
    if (lower > upper).any():
        return problem
    excess, own = _excess(program.rows, lower, upper), len(first.rows.lower)
    rows = _shrunk(
        first.rows.matrix,
        first.rows.lower,
        first.rows.upper,
        excess[:own],
        switches[:width],
        first.lower,
        first.upper,
    )
    excess = excess[own:].reshape(count, -1)
    ends = [
        np.hstack([np.broadcast_to(a, (count, width)), np.broadcast_to(b, (count, b.shape[1]))])
        for a, b in ((first.lower, second.lower), (first.upper, second.upper))
    ]
    sides = [np.broadcast_to(side, excess.shape) for side in (second.row_lower, second.row_upper)]
    users = (
        [slice(None)] if len(blocks) == 1 else [slice(position, position + 1) for position in range(count)]
    )
    shrunk = [
        _shrunk(block, sides[0][own], sides[1][own], excess[own], switches, ends[0][own], ends[1][own])
        for block, own in zip(blocks, users, strict=True)
    ]
    if rows[0] is first.rows.matrix and all(new[0] is old for new, old in zip(shrunk, blocks, strict=True)):
        return problem
    return attrs.evolve(
        problem,
        first_stage=attrs.evolve(
            first, lower=lower[:width], upper=upper[:width], rows=Rows(rows[0], rows[1][0], rows[2][0])
        ),
        second_stage=attrs.evolve(
            second,
            technology=[matrix[:, :width] for matrix, _, _ in shrunk],
            recourse=[matrix[:, width:] for matrix, _, _ in shrunk],
            row_lower=np.vstack([side for _, side, _ in shrunk]),
            row_upper=np.vstack([side for _, _, side in shrunk]),
        ),
    )


def _big_entries(entries: Matrix, integer: Bools) -> Bools:
    smallest = np.full(entries.shape[0], np.inf)
    np.minimum.at(smallest, entries.row, np.abs(entries.data))
    return np.asarray(integer[entries.col] & (np.abs(entries.data) >= _BIG * smallest[entries.row]))


def _switches(matrix: Matrix, integer: Bools) -> Bools:
    """The integer columns that dwarf another in some row."""
    entries = sparse.coo_array(matrix)
    return np.isin(np.arange(len(integer)), entries.col[_big_entries(entries, integer)])


def _at_most(rows: Rows) -> tuple[Matrix, Floats]:
    """The rows as `matrix @ values <= sides`."""
    sides = np.append(rows.upper, -rows.lower)
    matrix = sparse.vstack([rows.matrix, -rows.matrix], format="csr")[np.isfinite(sides)]
    return sparse.coo_array(matrix), sides[np.isfinite(sides)]


def _without_each(entries: Matrix, terms: Floats, infinity: float) -> tuple[Floats, Floats]:
    """For each entry, the sum of the other terms of its row, and the rounding that this may hold."""
    count, endless = entries.shape[0], np.isinf(terms)
    finite = np.where(endless, 0.0, terms)
    sums = np.bincount(entries.row, finite, count)[entries.row] - finite
    others_endless = np.bincount(entries.row, endless, count)[entries.row] > endless
    return np.where(others_endless, infinity, sums), 1e-14 * np.bincount(entries.row, np.abs(finite), count)[
        entries.row
    ]


def _useful_bounds(program: Program, switches: Bools) -> tuple[Floats, Floats]:
    """Bounds that some optimal solution keeps. Those of the switches stay as they are."""
    entries, sides = _at_most(program.rows)
    values, columns, sides = entries.data, entries.col, sides[entries.row]
    lower, upper = program.lower, program.upper
    for _ in range(_PASSES):
        before = lower, upper
        # The lower bounds are found as the upper bounds of the negated variables.
        for sign in (1, -1):
            coefficients, cost = sign * values, sign * program.cost
            low, high = (lower, upper) if sign > 0 else (-upper, -lower)
            least, noise = _without_each(
                entries, coefficients * np.where(coefficients > 0, low[columns], high[columns]), -np.inf
            )
            allowed = np.full(len(low), np.inf)
            np.minimum.at(
                allowed, columns[coefficients > 0], ((sides - least + noise) / coefficients)[coefficients > 0]
            )
            most, noise = _without_each(
                entries, coefficients * np.where(coefficients > 0, high[columns], low[columns]), np.inf
            )
            needed = low.copy()
            np.maximum.at(
                needed, columns[coefficients < 0], ((sides - most - noise) / coefficients)[coefficients < 0]
            )
            needed = np.where((cost >= 0) & np.isfinite(needed), needed, np.inf)
            new = np.where(
                program.integer,
                np.minimum(np.floor(allowed + 1e-6), np.ceil(needed)),
                np.minimum(allowed, needed),
            )
            # A bound is only worth changing by much, and is left loose so that no optimum lies on it.
            loose = np.where(
                program.integer | ~np.isfinite(new), new, new + (_MARGIN - 1) * np.abs(np.nan_to_num(new))
            )
            high = np.where(switches, high, np.minimum(high, loose))
            lower, upper = (low, high) if sign > 0 else (-high, -low)
        if np.array_equal(before, (lower, upper)) or (lower > upper).any():
            break
    return lower + 0.0, upper + 0.0


def _excess(rows: Rows, lower: Floats, upper: Floats) -> Floats:
    """The most by which each row with one side can be broken within the bounds; infinite for other rows."""
    one_sided = np.isinf(rows.lower) != np.isinf(rows.upper)
    signs = np.where(np.isinf(rows.lower), 1.0, -1.0)
    entries = sparse.coo_array(rows.matrix)
    coefficients = entries.data * signs[entries.row]
    terms = coefficients * np.where(coefficients > 0, upper[entries.col], lower[entries.col])
    most = np.bincount(entries.row, terms + 1e-14 * np.abs(terms), len(signs))
    sides = np.where(one_sided, np.where(signs > 0, rows.upper, -rows.lower), 0.0)
    return np.where(one_sided, np.maximum(most - sides, 0), np.inf)


def _shrunk(
    matrix: Matrix,
    row_lower: Floats,
    row_upper: Floats,
    excess: Floats,
    switches: Bools,
    lower: Floats,
    upper: Floats,
) -> tuple[Matrix, Floats, Floats]:
    """A matrix and its sides, with all arguments in a row per scenario that shares it.

    With a switch at its tight end, a row stays what it was. One step away, it is just slack.
    """
    row_lower, row_upper, excess, lower, upper = map(
        np.atleast_2d, (row_lower, row_upper, excess, lower, upper)
    )
    entries, at_most = sparse.coo_array(matrix, copy=True), np.isinf(row_lower)
    enough = np.where((at_most == at_most[0]).all(axis=0), _MARGIN * excess.max(axis=0), np.inf)[entries.row]
    chosen = np.flatnonzero(_big_entries(entries, switches) & (np.abs(entries.data) >= _WORTH * enough))
    if not len(chosen):
        return matrix, row_lower, row_upper
    rows, columns, old = entries.row[chosen], entries.col[chosen], entries.data[chosen]
    entries.data[chosen] = new = np.sign(old) * enough[chosen]
    tight_ends = np.where((old > 0) == at_most[0, rows], upper[:, columns], lower[:, columns])
    into_rows = sparse.csr_array(
        (np.ones(len(rows)), (np.arange(len(rows)), rows)), (len(rows), matrix.shape[0])
    )
    removed, added = (tight_ends * old) @ into_rows, (tight_ends * new) @ into_rows
    return sparse.csr_array(entries), row_lower - removed + added, row_upper - removed + added
