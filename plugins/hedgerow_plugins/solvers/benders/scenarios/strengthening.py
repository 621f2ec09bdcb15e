"""A tighter relaxation with the same designs and costs, for the scenarios' LPs.

A ramp limit `output[t] - output[t-1] <= 40` is slack while the unit is off, since `output[t] <= 200 * on[t]`.
So it may read `output[t] - output[t-1] <= 40 * on[t]`, which denies a fractional unit the whole ramp. This is
coefficient strengthening by probing (Savelsbergh, 1994). Benders cuts are only as strong as the scenarios' LPs,
so they need it. A MIP solver on the whole model finds such rows itself, and was measured to be slower with them.

The rows hold within the first stage's bounds, for whole values of its binaries.
"""

import weakref
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
from scipy import sparse

from hedgerow import TwoStageProblem
from hedgerow_plugins.arrays import Bools, Floats, Ints, Matrix
from hedgerow_plugins.derived.singleton_rows import ColumnBounds, SingletonRows

_WORTH = 1e-3  # share of the row's terms by which it must be slack; less gains nothing, and may be rounding
_LARGEST = 1e6  # of those terms; beyond it, moving a side could lose digits that a solver sees
_ROUNDING = 1e-12  # share of the slack that is left where it cancels a side or a coefficient
_KNOWN: weakref.WeakKeyDictionary[TwoStageProblem, TwoStageProblem | None] = weakref.WeakKeyDictionary()


def strengthened(problem: TwoStageProblem) -> TwoStageProblem:
    """Worked out once per problem and process. A model that declares implied bounds is left as it is."""
    if problem not in _KNOWN:
        declared = len(problem.structure.implied_bounds.columns) or problem.structure.joint_bounds
        stronger = problem if declared else with_switched_rows(problem)
        _KNOWN[problem] = None if stronger is problem else stronger
    return _KNOWN[problem] or problem


class _Lifts(NamedTuple):
    """Rows on `sign * activity <= sign * side` that have this much `slack` when a switch has a `value`."""

    rows: Ints
    signs: Floats
    switches: Ints
    values: Floats
    slack: Floats


def with_switched_rows(problem: TwoStageProblem) -> TwoStageProblem:
    """The problem with each side that a binary makes slack moved in by that slack, while the binary does so."""
    second = problem.second_stage
    lifts = _lifts(problem, np.zeros(second.row_lower.shape[1], dtype=bool))
    if len(lifts.rows) and (varying := _varying(second.recourse) | _varying(second.technology)).any():
        lifts = _lifts(problem, varying)
    if not len(lifts.rows):
        return problem
    # The slack is taken off by `slack * (1 - switch)` for the value 0, and by `slack * switch` for the value 1.
    rows, at_most, moves = lifts.rows, lifts.signs > 0, lifts.signs * lifts.slack
    shape = len(rows), len(problem.first_stage.names)
    terms = sparse.csr_array((moves * (2 * lifts.values - 1), (np.arange(len(rows)), lifts.switches)), shape)
    lower, upper = (np.array(side) for side in np.broadcast_arrays(second.row_lower, second.row_upper))
    sides = np.where(at_most, upper[:, rows], lower[:, rows]) - moves * (1 - lifts.values)
    sides[np.abs(sides) <= _ROUNDING * lifts.slack] = (
        0.0  # a tiny side would upset the scaling on wide numbers
    )
    upper[:, rows[at_most]], lower[:, rows[~at_most]] = np.inf, -np.inf
    kept = np.flatnonzero((np.isfinite(lower) | np.isfinite(upper)).any(axis=0))
    stage = attrs.evolve(
        second,
        recourse=[matrix[np.append(kept, rows)] for matrix in second.recourse],
        technology=[sparse.vstack([matrix[kept], _sum(matrix[rows], terms)]) for matrix in second.technology],
        row_lower=np.hstack([lower[:, kept], np.where(at_most, -np.inf, sides)]),
        row_upper=np.hstack([upper[:, kept], np.where(at_most, sides, np.inf)]),
    )
    return attrs.evolve(problem, second_stage=stage)


class _Switches:
    """The recourse columns' loosest bounds over all scenarios, and the binaries that switch them.

    Attributes:
        exist: whether any singleton row has one binary for its only first-stage term.
        least, most: the range of each row's first-stage terms.
    """

    def __init__(self, problem: TwoStageProblem, varying: Bools) -> None:
        first, second = problem.first_stage, problem.second_stage
        technology, binary = second.technology[0], first.binary & (first.lower < first.upper)
        self._second, self._singletons = second, SingletonRows(second.recourse[0], spared=varying)
        terms = technology[self._singletons.rows]
        is_switched = (np.diff(terms.indptr) == 1) & (abs(terms) @ binary.astype(np.float64) > 0)
        self.exist = bool(is_switched.any())
        self._rows, self._terms = self._singletons.rows[is_switched], terms[is_switched]
        # By singleton row; the last entry is for the bounds that no row gives.
        self._switch_of = np.full(len(is_switched) + 1, -1)
        self._switch_of[np.flatnonzero(is_switched)] = self._terms.indices
        self.least = -_most(-technology, first.lower, first.upper)
        self.most = _most(technology, first.lower, first.upper)

    def bounds(self, value: float | None = None) -> ColumnBounds:
        """With each switch at this value, or free."""
        second, least, most = self._second, self.least.copy(), self.most.copy()
        if value is not None:
            least[self._rows] = most[self._rows] = value * self._terms.data
        sides = second.row_lower.min(axis=0) - most, second.row_upper.max(axis=0) - least
        return self._singletons.bounds(second.lower.min(axis=0), second.upper.max(axis=0), *sides)

    def drops(self, recourse: Matrix, technology: Matrix, value: float) -> Matrix:
        """By row and switch, how far the largest activity of these rows falls when the switch takes a value."""
        entries, free, held = sparse.coo_array(recourse), self.bounds(), self.bounds(value)
        columns, rising = entries.col, entries.data > 0
        switches = self._switch_of[np.where(rising, held.upper_from[columns], held.lower_from[columns])]
        ends = [np.where(rising, each.upper[columns], each.lower[columns]) for each in (free, held)]
        falls, has_switch = entries.data * (ends[0] - ends[1]), switches >= 0
        places = entries.row[has_switch], switches[has_switch]
        by_bounds = sparse.csr_array((falls[has_switch], places), technology.shape)
        by_own_term = technology.maximum(0) - value * technology
        return by_bounds + by_own_term.multiply(by_bounds != 0)


def _lifts(problem: TwoStageProblem, varying: Bools) -> _Lifts:
    """For each side of a row, the switch that leaves it most slack in every scenario. `varying` rows are spared."""
    second, switches = problem.second_stage, _Switches(problem, varying)
    recourse, technology = second.recourse[0], second.technology[0]
    found = [_Lifts(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))]
    if not switches.exist:
        return found[0]
    # Slack at the value 1 would make a row tighter as the switch rises, which a monotone model does not allow.
    values, free = (0.0,) if problem.structure.monotone else (0.0, 1.0), switches.bounds()
    is_open = ~varying & (np.diff(recourse.indptr) > 1) & (second.row_lower < second.row_upper).all(axis=0)
    for sign, tightest in ((1.0, second.row_upper.min(axis=0)), (-1.0, -second.row_lower.max(axis=0))):
        reach = _most(sign * recourse, free.lower, free.upper) + (
            switches.most if sign > 0 else -switches.least
        )
        excess = reach - np.where(np.isfinite(tightest), tightest, 0.0)
        rows = np.flatnonzero(is_open & (excess > 0) & (excess < _LARGEST) & (np.abs(tightest) < _LARGEST))
        if not len(rows):
            continue
        by_value = [switches.drops(sign * recourse[rows], sign * technology[rows], value) for value in values]
        drops = sparse.hstack(by_value, format="csr")
        largest = drops.max(axis=1).toarray()
        value, switch = np.divmod(np.ravel(drops.argmax(axis=1)), technology.shape[1])
        slack = largest - excess[rows]
        good = (slack > _WORTH * largest) & (largest < _LARGEST)
        lifts = _Lifts(rows, np.full(len(rows), sign), switch, value.astype(np.float64), slack)
        found.append(_Lifts(*(field[good] for field in lifts)))
    return _Lifts(*map(np.concatenate, zip(*found, strict=True)))


def _most(matrix: Matrix, lower: Floats, upper: Floats) -> Floats:
    """Each row's largest activity within bounds."""
    entries = sparse.coo_array(matrix)
    terms = entries.data * np.where(entries.data > 0, upper[entries.col], lower[entries.col])
    return np.bincount(entries.row, terms, matrix.shape[0]).astype(np.float64)


def _varying(matrices: Sequence[Matrix]) -> Bools:
    """The rows that differ between scenarios."""
    differs = np.zeros(matrices[0].shape[0], dtype=bool)
    for matrix in matrices[1:]:
        differs |= np.diff((matrix != matrices[0]).indptr) > 0
    return differs


def _sum(matrix: Matrix, terms: Matrix) -> Matrix:
    """The sum, without the rounding that is left where two entries cancel."""
    total = matrix + terms
    return total.multiply(abs(total) > _ROUNDING * abs(terms))
