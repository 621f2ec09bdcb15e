"""Sums of rows that round to a cut: all their coefficients that matter are even, and the right-hand side is odd.

These are the zero-half cuts of Caprara and Fischetti. The simplest comes from a partition of the nodes into
three: each link between two parts lies in two of the three cut-sets, so half of their sum can be rounded up.
"""

import numpy as np

from hedgerow_plugins.arrays import Floats

_POSITIVE = 1e-6  # a variable with a smaller value adds nothing to a row
_MOST_SLACK = 0.9  # of a sum, in its rows' units; from 1 on, rounding it cuts nothing off


def odd_sums(coefficients: Floats, rhs: Floats, point: Floats, most: int) -> tuple[Floats, Floats]:
    """The tightest such sums that Gaussian elimination modulo 2 finds. The variables are integers of 0 or more.

    Each is a sum of the given rows with positive factors, so it holds whether or not it rounds well.
    """
    support = np.argsort(-point, kind="stable")[: (point > _POSITIVE).sum()]
    coefficients, rhs, slack = _in_whole_units(coefficients, rhs, point)
    values = point[support]
    # A row of this table is a sum: which of its columns are odd, its right-hand side, and which rows it has.
    odd = np.round(np.column_stack([coefficients[:, support], rhs])) % 2 == 1
    table = np.hstack([odd, np.eye(len(rhs), dtype=bool)])
    parity, members = table[:, len(support)], table[:, len(support) + 1 :]
    sum_slack, unused = slack.copy(), np.ones(len(rhs), dtype=bool)
    found: dict[bytes, tuple[float, np.ndarray]] = {}
    for column in range(len(support)):  # the largest values first, since an odd coefficient loses that value
        rows = np.flatnonzero(table[:, column])
        if not unused[rows].any():
            continue
        pivot = min(rows[unused[rows]], key=sum_slack.__getitem__)
        rows, unused[pivot] = rows[rows != pivot], False
        table[rows] ^= table[pivot]
        sum_slack[rows] = members[rows] @ slack
        losses = sum_slack[rows] + table[rows, : len(support)] @ values
        for row, loss in zip(rows.tolist(), losses.tolist(), strict=True):
            if parity[row] and loss < _MOST_SLACK:
                found[members[row].tobytes()] = loss + 0.02 * members[row].sum(), members[row].copy()
    best = [chosen for _, chosen in sorted(found.values(), key=lambda pair: pair[0])[:most]]
    factors = np.array(best, dtype=np.float64).reshape(len(best), len(rhs))
    return factors @ coefficients, factors @ rhs


def _in_whole_units(coefficients: Floats, rhs: Floats, point: Floats) -> tuple[Floats, Floats, Floats]:
    """The nearly tight rows that count whole modules, divided so that a module counts 1; and their slack.

    A row's module is its smallest among those that weigh much in it and of which it asks a whole number.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        counts = rhs[:, None] / coefficients
        whole = (coefficients > 0) & (np.abs(counts - np.round(counts)) < 1e-5)
    terms = np.where(whole, coefficients * point, 0)
    weighty = whole & (terms > 0.2 * terms.max(axis=1, keepdims=True, initial=0))
    units = np.where(weighty, coefficients, np.inf).min(axis=1, initial=np.inf)
    kept = np.isfinite(units)
    coefficients, rhs = coefficients[kept] / units[kept, None], rhs[kept] / units[kept]
    slack = np.maximum(coefficients @ point - rhs, 0) + np.abs(coefficients - np.round(coefficients)) @ point
    kept = slack < _MOST_SLACK
    return coefficients[kept], rhs[kept], slack[kept]
