"""The LP of a tree's nodes. With few columns, a compiled dense method solves it far sooner than a call of HiGHS."""

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.capacity import pivots

_PERTURBATION = 1e-8  # of the costs in the pivots; modules that cost the same would make those stall
_MOST_ENTRIES = 60_000  # of all rows; beyond these, the half that has been idle for longest is dropped
_ENTRY = np.dtype([("column", np.int32), ("value", np.float64)])  # a row's first has its right-hand side


@attrs.frozen(eq=False)
class Solved:
    """A solve's bound, which is proved. Its point is optimal unless the solve was cut short."""

    bound: float
    point: Floats
    reduced_costs: Floats


@attrs.frozen(eq=False)
class WarmStart:
    """A basis that any worker can load: its rows themselves, and a flag for each column that is basic."""

    rows: tuple[bytes, ...]
    basic: bytes


class NodeLp:
    """`min cost @ x` within a box, under rows `coefficients @ x >= rhs` that are forgotten once they are idle.

    Attributes:
        work: roughly the seconds spent, but the same on every run.
    """

    _rows: pivots.SparseRows
    _room: pivots.Room

    def __init__(self, cost: Floats) -> None:
        width, positions = len(cost), np.arange(len(cost))
        noise = np.random.default_rng(0).random(width)  # the same in all workers, as their bases must be
        self._cost, self._perturbed = np.array(cost), cost + _PERTURBATION * (np.abs(cost) + 0.1) * noise
        inverse, duals = np.zeros((width, width)), self._perturbed.copy()
        self._basis = pivots.Basis(-1 - positions, positions, np.ones(width), inverse, duals)
        self._clear_rows()
        self._loaded: WarmStart | None = None  # the present basis, if no pivot has followed
        self._hint = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=bool)
        self.work, self._solves = 0.0, 0

    def add(self, coefficients: Floats, rhs: Floats) -> None:
        lengths = np.sqrt((coefficients**2).sum(axis=1))
        table = np.column_stack([rhs, coefficients]) / np.where(lengths > 0, lengths, 1)[:, None]
        kept = table != 0
        kept[:, 0] = True
        rows, columns = np.nonzero(kept)
        entries = np.empty(len(rows), dtype=_ENTRY)
        entries["column"], entries["value"] = columns - 1, table[rows, columns]
        ends, packed = (kept.sum(axis=1).cumsum() * _ENTRY.itemsize).tolist(), entries.tobytes()
        self._keep([packed[start:end] for start, end in zip([0, *ends], ends, strict=False)])
        self.work += 5e-5 + 1e-8 * coefficients.size

    def warm_start(self) -> WarmStart:
        if self._loaded is None:
            constraints = self._basis.constraints
            rows = tuple(map(self._packed.__getitem__, constraints[constraints >= 0].tolist()))
            self._loaded = WarmStart(rows, (self._basis.positions == pivots.BASIC).tobytes())
        return self._loaded

    def solve(
        self, lower: Floats, upper: Floats, cutoff: float, start: WarmStart | None, most_pivots: int
    ) -> Solved:
        """From a basis, or else from the last one. A box with no point has a bound beyond the cutoff.

        The bounds and the cutoff must be finite.
        """
        if self._rows.starts[-1] > _MOST_ENTRIES + 100 * len(lower):
            start = start or self.warm_start()
            self._drop_idle_rows()
        hint = pivots.Hint(False, *self._hint, self._perturbed)
        if start is not None and start is not self._loaded:
            self._keep(list(start.rows))
            rows = np.fromiter(map(self._numbers.__getitem__, start.rows), np.int64, len(start.rows))
            hint = pivots.Hint(True, rows, np.frombuffer(start.basic, dtype=bool).copy(), self._perturbed)
        self._solves, self._loaded = self._solves + 1, None
        answer = pivots.Answer(np.empty(len(lower)), np.empty(len(lower)), np.empty(3))
        problem = self._rows, self._basis, hint, self._cost, lower, upper
        pivots.solve(*problem, float(cutoff), most_pivots, self._solves, answer, self._room)
        bound, _, entries = answer.figures.tolist()
        self.work += 3e-5 + 6e-10 * entries
        if not np.isfinite(bound + answer.point.sum()):
            return self.solve(lower, upper, cutoff, WarmStart((), bytes(len(lower))), 0)
        return Solved(bound, answer.point, answer.reduced_costs)

    def _keep(self, rows: list[bytes]) -> None:
        """Store those that are new."""
        new = list(dict.fromkeys(row for row in rows if row not in self._numbers))
        if not new:
            return
        self._numbers.update(zip(new, range(len(self._packed), len(self._packed) + len(new)), strict=True))
        self._packed += new
        entries, old = np.frombuffer(b"".join(new), dtype=_ENTRY), self._rows
        is_side = entries["column"] < 0
        ends = np.append(np.flatnonzero(is_side)[1:], len(entries)) - np.arange(1, len(new) + 1)
        self._rows = pivots.SparseRows(
            np.concatenate([old.starts, old.starts[-1] + ends]),
            np.concatenate([old.columns, entries["column"][~is_side]]),
            np.concatenate([old.values, entries["value"][~is_side]]),
            np.concatenate([old.rhs, entries["value"][is_side]]),
            np.concatenate([old.last_used, np.full(len(new), self._solves)]),
        )
        self._room = self._room._replace(candidates=np.empty(len(self._packed), dtype=np.int64))
        self.work += 5e-5 + 5e-10 * len(old.values)

    def _clear_rows(self) -> None:
        none, width = np.zeros(0, dtype=np.int64), len(self._cost)
        self._packed: list[bytes] = []
        self._numbers: dict[bytes, int] = {}
        self._rows = pivots.SparseRows(
            np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int32), np.zeros(0), np.zeros(0), none
        )
        self._room = pivots.Room(np.zeros(width), np.zeros(width), none)

    def _drop_idle_rows(self) -> None:
        """The basis is lost with them, so one must be loaded."""
        packed, last_used = self._packed, self._rows.last_used
        kept = np.argsort(last_used, kind="stable")[len(packed) // 2 :]
        self._clear_rows()
        self._keep([packed[row] for row in kept.tolist()])
        self._rows.last_used[:], self._loaded = last_used[kept], None
