"""Rows with a single entry, which are bounds on their column.

Modelling tools write `output <= availability * capacity` as a row. Once the capacity is given, it only bounds
the output, and an LP without such rows is often several times smaller.
"""

import attrs
import numpy as np

from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix

_NO_ROW = -1


@attrs.frozen(eq=False)
class ColumnBounds:
    """The columns' bounds with the singleton rows folded in. They may cross.

    Attributes:
        lower_from, upper_from: the singleton row that gives each bound, counted among those rows; -1 where the
            column's own bound is at least as tight.
    """

    lower: Floats
    upper: Floats
    lower_from: Ints
    upper_from: Ints


class SingletonRows:
    """A matrix, split into its singleton rows and the others.

    Attributes:
        rows, others: their positions.
        matrix: the other rows.
    """

    def __init__(self, matrix: Matrix, spared: Bools | None = None) -> None:
        """Rows that are `spared` count among the others."""
        single = np.diff(matrix.indptr) == 1
        if spared is not None:
            single &= ~spared
        self.rows, self.others = np.flatnonzero(single), np.flatnonzero(~single)
        self.matrix = matrix[self.others] if len(self.rows) else matrix
        self._transposed = self.matrix.T
        entries = matrix.indptr[self.rows]
        self._columns, self._values = matrix.indices[entries].astype(np.int64), matrix.data[entries]

    def bounds(self, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats) -> ColumnBounds:
        """The tightest bounds, from the columns' own and the sides of all rows."""
        ends = row_lower[self.rows] / self._values, row_upper[self.rows] / self._values
        positive = self._values > 0
        negated_lower, lower_from = self._tightest(-lower, -np.where(positive, *ends))
        upper, upper_from = self._tightest(upper, np.where(positive, *ends[::-1]))
        return ColumnBounds(-negated_lower, upper, lower_from, upper_from)

    def duals(self, bounds: ColumnBounds, cost: Floats | float, of_others: Floats) -> Floats:
        """Multipliers for all rows, from those of the other rows; or a table of them, from a table.

        A column's reduced cost is the multiplier of the bound that it presses on, so it goes to the row that
        gives this bound.
        """
        if not len(self.rows):
            return of_others
        reduced = (cost - (self._transposed @ of_others.T).T)[..., self._columns]
        giver = np.where(reduced > 0, bounds.lower_from[self._columns], bounds.upper_from[self._columns])
        duals = np.zeros((*of_others.shape[:-1], len(self.rows) + len(self.others)))
        duals[..., self.others] = of_others
        duals[..., self.rows] = np.where(giver == np.arange(len(self.rows)), reduced / self._values, 0.0)
        return duals

    def crossing_ray(self, bounds: ColumnBounds, column: int) -> Floats:
        """A dual ray on all rows, which shows that a column's bounds cross."""
        ray = np.zeros(len(self.rows) + len(self.others))
        for giver, sign in ((bounds.lower_from[column], 1.0), (bounds.upper_from[column], -1.0)):
            if giver != _NO_ROW:
                ray[self.rows[giver]] += sign / self._values[giver]
        return ray

    def _tightest(self, own: Floats, by_row: Floats) -> tuple[Floats, Ints]:
        """For each column the least of its own upper bound and its rows', and a row that gives it."""
        tightest, givers = own.copy(), np.full(len(own), _NO_ROW)
        np.minimum.at(tightest, self._columns, by_row)
        giving = np.flatnonzero((by_row == tightest[self._columns]) & (by_row < own[self._columns]))
        givers[self._columns[giving]] = giving
        return tightest, givers
