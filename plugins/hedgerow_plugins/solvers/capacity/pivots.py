"""The dual simplex method for an LP with few columns and many rows, compiled by Numba.

The LP is `min cost @ x` with `rows @ x >= rhs` and finite bounds. A basis is a list of as many constraints as
there are columns, which hold with equality; each is a row or a bound. A pivot swaps a violated constraint in.
An optimal basis stays dual feasible when bounds change or rows are added, so a solve can start from any such.

The bound that a solve gives is worked out anew from its multipliers and the rows. So rounding in the inverse of
the basis can make that bound weak, but not false.
"""

from typing import NamedTuple

import numpy as np

from hedgerow_plugins.arrays import Bools, Floats, Ints
from hedgerow_plugins.compilation import Compiled, helper

BASIC = -1  # the position of a column that is at neither of its bounds
_VIOLATED = 1e-7  # a constraint that lacks less is met; rows have the length 1
_LEAST_PIVOT = 1e-7
_DUAL_TOLERANCE = 1e-9  # by which a multiplier may fall below 0, so that a larger pivot can be taken
_LOST = 1e-6  # a basis with a multiplier this far below 0 is of no use
_LATELY = 8  # solves


class SparseRows(NamedTuple):
    """Rows in compressed form. `last_used` has the number of the last solve whose basis had each."""

    starts: Ints
    columns: Ints
    values: Floats
    rhs: Floats
    last_used: Ints


class Basis(NamedTuple):
    """A constraint for each *position*.

    Attributes:
        constraints: a row's number, or `-1 - j` for a bound of the column `j`.
        positions: by column, that of its bound, or `BASIC`.
        signs: by column, 1 at its lower bound and -1 at its upper one.
        inverse: by basic column and position, how the column moves with the slack of that constraint.
        duals: by position.
    """

    constraints: Ints
    positions: Ints
    signs: Floats
    inverse: Floats
    duals: Floats


class Hint(NamedTuple):
    """A basis to `load` first: its rows, its basic columns, and the costs for which it is optimal."""

    load: bool
    rows: Ints
    basic: Bools
    cost: Floats


class Answer(NamedTuple):
    """What a solve writes. `figures` are its bound, its pivots, and the entries that it has read."""

    point: Floats
    reduced_costs: Floats
    figures: Floats


class Room(NamedTuple):
    """Arrays to work in: two by position, and one by row."""

    sides: Floats
    direction: Floats
    candidates: Ints


@Compiled
def solve(
    rows: SparseRows,
    basis: Basis,
    hint: Hint,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    cutoff: float,
    most_pivots: int,
    number: int,
    answer: Answer,
    room: Room,
) -> None:
    """Pivot until all constraints hold, or the objective reaches the cutoff, or the pivots are used up."""
    x, direction, duals, figures = answer.point, room.direction, basis.duals, answer.figures
    figures[1] = figures[2] = 0
    if hint.load:
        _load(rows, basis, hint, number, direction, figures)
    _place(rows, basis, lower, upper, x, room.sides)
    objective = 0.0
    for j in range(len(x)):
        objective += cost[j] * x[j]
    candidates, last_row, last_step = 0, -1, 0.0
    while figures[1] < most_pivots and objective < cutoff:
        entering, lack = _most_violated(rows, basis, lower, upper, x, room.candidates, candidates, figures)
        if lack == 0:  # only now are the other rows looked at, and first those that were used lately
            candidates = _violated_rows(rows, x, number - _LATELY, room.candidates, figures)
            if not candidates:
                candidates = _violated_rows(rows, x, -1, room.candidates, figures)
            entering, lack = _most_violated(
                rows, basis, lower, upper, x, room.candidates, candidates, figures
            )
            if lack == 0:
                break
        sign = -1.0 if entering < 0 and x[-1 - entering] > upper[-1 - entering] else 1.0
        _express(rows, basis, entering, sign, direction, figures)
        leaving = _ratio_test(basis, lower, upper, direction)
        if leaving < 0:  # no point is left, so the multipliers can go as far as they like
            last_row, last_step = entering, (2 * (cutoff - objective) + 1e-3) / lack
            for i in range(len(x)):
                duals[i] -= last_step * direction[i]
            _bound(rows, basis, cost, lower, upper, last_row, last_step, number, answer)
            for i in range(len(x)):
                duals[i] += last_step * direction[i]
            return
        duals[leaving] = max(duals[leaving], 0.0)
        _pivot(basis, entering, sign, leaving, direction, figures)
        objective += lack * duals[leaving]
        for j in range(len(x)):
            if basis.positions[j] == BASIC:
                x[j] += lack * basis.inverse[j, leaving]
        if entering < 0:
            x[-1 - entering] += sign * lack
        else:
            rows.last_used[entering] = number
        figures[1] += 1
    _bound(rows, basis, cost, lower, upper, last_row, last_step, number, answer)


@helper
def _load(
    rows: SparseRows, basis: Basis, hint: Hint, number: int, direction: Floats, figures: Floats
) -> None:
    """Put each column at a bound, and pivot the hint's rows in. If that is not dual feasible, leave them out."""
    for count in (len(hint.rows), 0):
        for j in range(len(direction)):
            basis.constraints[j], basis.positions[j], basis.signs[j] = -1 - j, j, 1.0
            basis.duals[j] = hint.cost[j]
        for index in range(count):
            _express(rows, basis, hint.rows[index], 1.0, direction, figures)
            leaving, largest = -1, _LEAST_PIVOT
            for j in range(len(direction)):
                if hint.basic[j] and basis.positions[j] != BASIC and abs(direction[j]) > largest:
                    leaving, largest = j, abs(direction[j])
            if leaving >= 0:
                _pivot(basis, hint.rows[index], 1.0, leaving, direction, figures)
                rows.last_used[hint.rows[index]] = number
        least = 0.0
        for i in range(len(direction)):
            if basis.constraints[i] >= 0:
                least = min(least, basis.duals[i])
        if least > -_LOST:
            return


@helper
def _place(rows: SparseRows, basis: Basis, lower: Floats, upper: Floats, x: Floats, sides: Floats) -> None:
    """Work out the point. A column that was fixed may have a multiplier below 0, and then changes its bound."""
    for i in range(len(x)):
        constraint = basis.constraints[i]
        if constraint >= 0:
            sides[i] = rows.rhs[constraint]
            continue
        j = -1 - constraint
        if basis.duals[i] < -_DUAL_TOLERANCE and lower[j] < upper[j]:
            basis.signs[j], basis.duals[i] = -basis.signs[j], -basis.duals[i]
            for other in range(len(x)):
                if basis.positions[other] == BASIC:
                    basis.inverse[other, i] = -basis.inverse[other, i]
        value = lower[j] if basis.signs[j] > 0 else upper[j]
        x[j] = value
        sides[i] = basis.signs[j] * x[j]
    for j in range(len(x)):
        if basis.positions[j] == BASIC:
            total, own = 0.0, basis.inverse[j]
            for i in range(len(x)):
                total += own[i] * sides[i]
            x[j] = total


@helper
def _lack(rows: SparseRows, row: int, x: Floats) -> float:
    lack = rows.rhs[row]
    for entry in range(np.uint64(rows.starts[row]), np.uint64(rows.starts[row + 1])):
        lack -= rows.values[entry] * x[np.uint64(rows.columns[entry])]
    return float(lack)


@helper
def _violated_rows(rows: SparseRows, x: Floats, since: int, found: Ints, figures: Floats) -> int:
    """List those that were used since that solve, and say how many they are."""
    count = 0
    for row in range(len(rows.rhs)):
        if rows.last_used[row] >= since:
            figures[2] += rows.starts[row + 1] - rows.starts[row]
            if _lack(rows, row, x) > _VIOLATED:
                found[count] = row
                count += 1
    return count


@helper
def _most_violated(
    rows: SparseRows,
    basis: Basis,
    lower: Floats,
    upper: Floats,
    x: Floats,
    candidates: Ints,
    count: int,
    figures: Floats,
) -> tuple[int, float]:
    """Of the bounds and the candidate rows, the constraint and what it lacks; that is 0 if all are met."""
    worst, most = 0, _VIOLATED
    for j in range(len(x)):
        lack = max(lower[j] - x[j], x[j] - upper[j])
        if basis.positions[j] == BASIC and lack > most:
            worst, most = -1 - j, lack
    for index in range(count):
        row = candidates[index]
        figures[2] += rows.starts[row + 1] - rows.starts[row]
        lack = _lack(rows, row, x)
        if lack > most:
            worst, most = row, lack
    return worst, most if most > _VIOLATED else 0.0


@helper
def _express(
    rows: SparseRows, basis: Basis, constraint: int, sign: float, direction: Floats, figures: Floats
) -> None:
    """Write a constraint as a combination of those in the basis."""
    width = len(direction)
    if constraint < 0:
        for i in range(width):
            direction[i] = sign * basis.inverse[-1 - constraint, i]
        return
    for i in range(width):
        direction[i] = 0
    for entry in range(rows.starts[constraint], rows.starts[constraint + 1]):
        j, value = rows.columns[entry], rows.values[entry]
        if basis.positions[j] == BASIC:
            own = basis.inverse[j]
            for i in range(width):
                direction[i] += value * own[i]
            figures[2] += width / 4
        else:
            direction[basis.positions[j]] += value * basis.signs[j]


@helper
def _ratio_test(basis: Basis, lower: Floats, upper: Floats, direction: Floats) -> int:
    """The position to leave, by the two passes of Harris; -1 if there is none. A fixed column never leaves."""
    longest, leaving, largest = 1e300, -1, 0.0
    for turn in range(2):
        for i in range(len(direction)):
            constraint = basis.constraints[i]
            if direction[i] <= _LEAST_PIVOT:
                continue
            if constraint < 0 and lower[-1 - constraint] == upper[-1 - constraint]:
                continue
            dual = max(basis.duals[i], 0.0)
            if turn == 0:
                longest = min(longest, (dual + _DUAL_TOLERANCE) / direction[i])
            elif dual <= longest * direction[i] and direction[i] > largest:
                leaving, largest = i, direction[i]
    return leaving


@helper
def _pivot(
    basis: Basis, entering: int, sign: float, leaving: int, direction: Floats, figures: Floats
) -> None:
    """Put a constraint in the place of another. `sign` is -1 for an upper bound."""
    width, pivot = len(direction), direction[leaving]
    if basis.constraints[leaving] < 0:
        j = -1 - basis.constraints[leaving]
        for i in range(width):
            basis.inverse[j, i] = 0
        basis.inverse[j, leaving], basis.positions[j] = basis.signs[j], BASIC
    for j in range(width):
        if basis.positions[j] == BASIC and basis.inverse[j, leaving] != 0:
            own = basis.inverse[j]
            factor = own[leaving] / pivot
            for i in range(width):
                own[i] -= factor * direction[i]
            own[leaving] = factor
            figures[2] += width / 4
    step = basis.duals[leaving] / pivot
    for i in range(width):
        basis.duals[i] -= step * direction[i]
    basis.duals[leaving], basis.constraints[leaving] = step, entering
    if entering < 0:
        basis.positions[-1 - entering], basis.signs[-1 - entering] = leaving, sign
    figures[2] += 6 * width


@helper
def _bound(
    rows: SparseRows,
    basis: Basis,
    cost: Floats,
    lower: Floats,
    upper: Floats,
    last_row: int,
    last_dual: float,
    number: int,
    answer: Answer,
) -> None:
    """The Lagrangian bound of the rows' multipliers (Neumaier and Shcherbina), with that of one more row."""
    reduced, width, bound = answer.reduced_costs, len(cost), 0.0
    for j in range(width):
        reduced[j] = cost[j]
    for i in range(width + 1):
        row = basis.constraints[i] if i < width else last_row
        dual = basis.duals[i] if i < width else last_dual
        if row >= 0 and dual > 0:
            rows.last_used[row] = number
            bound += dual * rows.rhs[row]
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                reduced[rows.columns[entry]] -= dual * rows.values[entry]
    for j in range(width):
        bound += reduced[j] * (lower[j] if reduced[j] > 0 else upper[j])
    answer.figures[0] = bound
