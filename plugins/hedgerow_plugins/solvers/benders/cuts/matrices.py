"""The coefficients of cuts: a dense array on a narrow first stage, where that is quicker, and else a sparse one.

Both kinds take `@` and a choice of rows. What they do differently is here, and no other module asks which it has.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix

_NARROW = 256  # first-stage variables; a dense row then takes no more than 2 kB
_MOST_ENTRIES = 5_000_000  # of a pool that is allowed more rows than its usual size would hold


def is_narrow(width: int) -> bool:
    return width <= _NARROW


def packed(matrix: Matrix) -> Matrix:
    """A matrix of either kind, or a single dense row, as the kind that suits its width."""
    if not sparse.issparse(matrix):
        matrix = np.atleast_2d(matrix)
    return dense(matrix) if is_narrow(matrix.shape[1]) else sparse.csr_array(matrix)


def dense(matrix: Matrix) -> Floats:
    array: Floats = matrix.toarray() if sparse.issparse(matrix) else matrix
    return array


def zeros(height: int, width: int) -> Matrix:
    return packed(sparse.csr_array((height, width)))


def stacked(width: int, parts: Sequence[Matrix]) -> Matrix:
    if is_narrow(width):
        return np.concatenate([np.zeros((0, width)), *parts])
    return sparse.vstack(parts, format="csr") if parts else sparse.csr_array((0, width))


def entries(matrix: Matrix) -> tuple[Ints, Ints, Floats]:
    """The row, the column and the value of each entry, row by row."""
    if sparse.issparse(matrix):
        return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices, matrix.data
    rows, columns = np.nonzero(matrix)
    return rows, columns, matrix[rows, columns]


def scaled(matrix: Matrix, factors: Floats) -> Matrix:
    """Each row times its factor."""
    if not sparse.issparse(matrix):
        return matrix * factors[:, None]
    return _with_values(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))


def capped(matrix: Matrix, caps: Floats) -> Matrix:
    """With no entry above its row's cap, which is 0 or more."""
    if not sparse.issparse(matrix):
        return np.minimum(matrix, caps[:, None])
    return _with_values(matrix, np.minimum(matrix.data, np.repeat(caps, np.diff(matrix.indptr))))


def on_columns(matrix: Matrix, factors: Floats) -> Matrix:
    """Each column times its factor."""
    if not sparse.issparse(matrix):
        return matrix * factors
    return _with_values(matrix, matrix.data * factors[matrix.indices])


def largest(matrix: Matrix) -> Floats:
    """For each row its largest entry, or 0 if that is more."""
    if not sparse.issparse(matrix):
        return np.asarray(matrix.max(axis=1, initial=0.0))
    most, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    most[filled] = np.maximum.reduceat(matrix.data, matrix.indptr[:-1][filled])
    return np.maximum(most, 0.0)


def uses(matrix: Matrix, columns: Bools) -> Bools:
    """Which rows have an entry in any of these columns."""
    return np.asarray(abs(matrix) @ columns.astype(np.float64) > 0)


def compressed(matrix: Matrix) -> tuple[Ints, Floats]:
    """Columns that hold all entries of a few rows, and the rows on these columns alone as a dense array."""
    if not sparse.issparse(matrix):
        return np.arange(matrix.shape[1]), matrix
    columns = np.unique(matrix.indices)
    return columns, matrix[:, columns].toarray()


def widened(values: Floats, columns: Ints, width: int) -> Matrix:
    """The reverse of `compressed`."""
    if is_narrow(width):
        matrix = np.zeros((len(values), width))
        matrix[:, columns] = values
        return matrix
    rows, places = np.nonzero(values)
    starts = np.searchsorted(rows, np.arange(len(values) + 1))
    return sparse.csr_array((values[rows, places], columns[places], starts), shape=(len(values), width))


def capacity(matrix: Matrix, usual_entries: int, wanted_rows: int) -> int:
    """How many rows like these a pool keeps: its usual size, or the rows that it wants if memory allows."""
    per_row = max(int(matrix.size) // max(int(matrix.shape[0]), 1), 1)
    return max(usual_entries // per_row, min(wanted_rows, _MOST_ENTRIES // per_row))


class Stack:
    """A matrix that grows by rows. A dense one has room to spare, so that it is seldom copied."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = self._room = matrix

    def append(self, more: Matrix) -> None:
        count, width = self.matrix.shape
        if not is_narrow(width):
            self.matrix = self._room = stacked(width, [self.matrix, more])
            return
        if (needed := count + len(more)) > len(self._room):
            self._room = np.resize(self.matrix, (needed * 4 // 3 + 64, width))
        self._room[count:needed] = more
        self.matrix = self._room[:needed]


def _with_values(matrix: Matrix, values: Floats) -> Matrix:
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
