"""Scaling one program's rows, columns and costs, so that a solver's absolute tolerances act as relative ones."""

from typing import Self

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Program, Rows
from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix

_PASSES = 12  # of geometric scaling; each carries a scale one row and column further
_NOISE = 1e-13  # share of the largest in both its row and its column, below which an entry is rounding
# Of an integer's coefficient beside continuous ones: it may be a big M, and no quantity.
_SWITCH_WEIGHT = 1e-3
_COEFFICIENTS = (2e-9, 1e12)  # HiGHS drops smaller ones, and larger ones leave no digits for the rest
_LEAST_COST, _MOST_COST = 1e-2, 1e11  # after scaling; a cost far below the first is under the dual tolerance
_INFINITE = 1e19  # solvers take a side or bound beyond this for none


def sides_after(lower: Floats, upper: Floats, used: Floats) -> tuple[Floats, Floats]:
    """The sides less what fixed variables use. What is left of an exact match but rounding becomes 0."""
    left = np.array([lower, upper]) - used
    left[np.abs(left) <= 1e-14 * np.abs(used)] = 0
    return left[0], left[1]


def tight_ends(entries: Matrix, rows: Rows, lower: Floats, upper: Floats) -> Floats:
    """For each entry, the bound of its variable at which its row is hardest to meet; NaN with two sides."""
    at_most, at_least = np.isinf(rows.lower)[entries.row], np.isinf(rows.upper)[entries.row]
    ends = np.where((entries.data > 0) == at_most, upper[entries.col], lower[entries.col])
    return np.where(at_most != at_least, ends, np.nan)


@attrs.frozen(eq=False)
class Scaling:
    """The scaled program has `rows * matrix * columns`, and costs `cost * columns / cost_scale`.

    All factors are powers of two, so they add no rounding. Integer columns keep the factor 1.

    Attributes:
        faithful: whether every coefficient that matters is left within what solvers keep.
    """

    rows: Floats
    columns: Floats
    cost_scale: float
    faithful: bool

    @classmethod
    def of(cls, program: Program) -> Self:
        """Geometric scaling: least squares on the logarithms brings coefficients and sides as near to 1 as can be."""
        entries = _without_noise(program.rows.matrix)
        row, column, sizes = entries.row, entries.col, np.log2(np.abs(entries.data))
        height, width = entries.shape
        integer = program.integer[column]
        sides = _quantities(entries, program)
        mixed = np.bincount(row, ~integer, height) > 0
        weights, side_weights = np.where(integer & mixed[row], _SWITCH_WEIGHT, 1.0), (sides > 0) * 1.0
        side_sizes = np.log2(np.where(sides > 0, sides, 1.0))
        # A uniform change of units is right from the start, which the passes would take long to find.
        implied = (side_sizes[row] - sizes)[(sides[row] > 0) & ~integer]
        columns = np.where(program.integer, 0.0, np.median(implied) if implied.size else 0.0)
        for _ in range(_PASSES):
            totals = np.bincount(row, weights * (sizes + columns[column]), height) + side_weights * side_sizes
            rows = -totals / np.maximum(np.bincount(row, weights, height) + side_weights, 1e-9)
            counts = np.maximum(np.bincount(column, minlength=width), 1)
            means = -np.bincount(column, sizes + rows[row], width) / counts
            columns = np.where(program.integer, 0.0, means)
        # A row of integers is counted in its smallest coefficient, which must stay above the tolerance.
        smallest = np.full(height, np.inf)
        np.minimum.at(smallest, row, sizes)
        rows = np.where(mixed | np.isinf(smallest), rows, -smallest)
        rows, columns = 2.0 ** np.round(rows), 2.0 ** np.round(columns)
        scaled = np.abs(entries.data) * rows[row] * columns[column]
        faithful = ((scaled >= _COEFFICIENTS[0]) & ((scaled <= _COEFFICIENTS[1]) | integer)).all()
        return cls(np.asarray(rows), np.asarray(columns), _cost_scale(program.cost * columns), bool(faithful))

    def program(self, program: Program) -> Program:
        lower, upper = self.bounds(program.lower, program.upper)
        matrix = _without_noise(program.rows.matrix) * self.rows[:, None] * self.columns
        matrix.data[np.abs(matrix.data) < _COEFFICIENTS[0]] = 0  # only where it is not faithful
        matrix.data = np.clip(matrix.data, -100 * _COEFFICIENTS[1], 100 * _COEFFICIENTS[1])
        rows = Rows(matrix, *self.sides(program.rows.lower, program.rows.upper))
        cost, offset = self.cost(program.cost), program.offset / self.cost_scale
        return attrs.evolve(program, cost=cost, lower=lower, upper=upper, rows=rows, offset=offset)

    def cost(self, cost: Floats) -> Floats:
        return cost * self.columns / self.cost_scale

    def bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return _widened(lower / self.columns[: len(lower)], upper / self.columns[: len(upper)])

    def sides(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        return _widened(lower * self.rows, upper * self.rows)

    def unseen(self, cost: Floats) -> float:
        """What the costs that are too small for the solver to see may add up to, at quantities near 1."""
        scaled = np.abs(self.cost(cost))
        return float(self.cost_scale * scaled[scaled < 1e-5 * _LEAST_COST].sum())


def _widened(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    return np.where(lower < -_INFINITE, -np.inf, lower), np.where(upper > _INFINITE, np.inf, upper)


def _largest(positions: Ints, sizes: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, positions, sizes)
    return largest


def _without_noise(matrix: Matrix) -> Matrix:
    entries = sparse.coo_array(matrix)
    sizes, (height, width) = np.abs(entries.data), entries.shape
    in_row = _largest(entries.row, sizes, height)[entries.row]
    in_column = _largest(entries.col, sizes, width)[entries.col]
    kept: Bools = sizes > _NOISE * np.minimum(in_row, in_column)
    return sparse.coo_array((entries.data[kept], (entries.row[kept], entries.col[kept])), entries.shape)


def _quantities(entries: Matrix, program: Program) -> Floats:
    """The size of each row's side. In `x + M y <= M + b` that is `b`, the side with the switch at its tight end."""
    rows = program.rows
    sides = np.where(np.abs(rows.lower) < np.abs(rows.upper), rows.lower, rows.upper)
    ends = tight_ends(entries, rows, program.lower, program.upper)
    ends = np.where(program.integer[entries.col] & np.isfinite(ends), ends, 0.0)
    moved = sides - np.bincount(entries.row, entries.data * ends, len(sides))
    sizes = np.minimum(np.abs(sides), np.abs(moved))
    return np.where(sizes < _INFINITE, sizes, 0.0)


def _cost_scale(cost: Floats) -> float:
    sizes = np.abs(cost[cost != 0])
    if not sizes.size:
        return 1.0
    centre = np.sqrt(sizes.min()) * np.sqrt(sizes.max())
    scale = max(min(centre, sizes.min() / _LEAST_COST), sizes.max() / _MOST_COST)
    return float(2 ** np.round(np.log2(scale)))
