"""The rows that a design must meet to serve every scenario, and the search for those that a point breaks."""

from collections.abc import Iterable

import attrs
import numpy as np
from scipy import sparse

from hedgerow_plugins.arrays import Bools, Floats, Ints
from hedgerow_plugins.network.routing.cutsets import CutSets
from hedgerow_plugins.network.routing.zero_half import odd_sums
from hedgerow_plugins.rounding import mir_cuts

BROKEN = 1e-7  # a row is broken if it lacks more than this, where its largest coefficient is 1
_LEAST_COEFFICIENT = 1e-7  # smaller ones are raised to it, since HiGHS would drop them
_MOST_ENTRIES = 1_000_000  # of the pool; beyond this, scanning it costs more than the LP that it serves
_ROUNDED = 300  # rows per round, the tightest first; one with a module to spare seldom rounds to a cut
_RECHECKED = 1000  # node sets, the tightest first
_WALKS, _STEPS = 40, 12  # of the search for node sets, which then takes about as long as the master's LP


@attrs.frozen(eq=False)
class Space:
    """The variables that a request leaves open. A *point* counts how far each is above its lower bound."""

    lower: Floats
    open: Ints
    upper: Floats

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> "Space":
        open_ = np.flatnonzero(upper > lower)
        return cls(lower, open_, (upper - lower)[open_])

    def design(self, point: Floats) -> Floats:
        design = self.lower.copy()
        design[self.open] += point
        return design

    def point(self, design: Floats) -> Floats:
        return (design - self.lower)[self.open]

    def rows(self, coefficients: Floats, rhs: Floats) -> tuple[Floats, Floats]:
        """Rows on a design as rows on a point."""
        return coefficients[:, self.open], rhs - coefficients @ self.lower


def stacked(blocks: Iterable[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Several blocks of coefficients and right-hand sides as one."""
    coefficients, rhs = zip(*blocks, strict=True)
    return np.concatenate(coefficients), np.concatenate(rhs)


def normalized(coefficients: Floats, rhs: Floats) -> tuple[Floats, Floats, Bools]:
    """Rows on integers of 0 or more, tightened and scaled; and which of the given ones ask for anything."""
    kept = (rhs > 0) | (coefficients < 0).any(axis=1)
    coefficients, rhs = coefficients[kept], rhs[kept]
    coefficients = np.where(
        (coefficients >= 0).all(axis=1, keepdims=True), np.minimum(coefficients, rhs[:, None]), coefficients
    )
    sizes = np.abs(coefficients).max(axis=1, initial=0)
    sizes = np.where(sizes > 0, sizes, rhs)
    coefficients = coefficients / sizes[:, None]
    return (
        np.where(
            (coefficients != 0) & (np.abs(coefficients) < _LEAST_COEFFICIENT),
            _LEAST_COEFFICIENT,
            coefficients,
        ),
        rhs / sizes,
        kept,
    )


class RowPool:
    """Cut-sets, metric inequalities and their roundings, as `coefficients @ point >= rhs`.

    Attributes:
        work: roughly the seconds spent, but the same on every run.
    """

    def __init__(self, space: Space, cut_sets: CutSets, scenarios: Ints, setups: Ints) -> None:
        self._space, self._cut_sets, self._scenarios = space, cut_sets, scenarios
        # The arrays have room to grow; the first `_count` rows are in use.
        self._coefficients, self._rhs, self._count = np.zeros((0, len(space.open))), np.zeros(0), 0
        self._sets = np.zeros((0, cut_sets.nodes), dtype=bool)  # each row's node set; empty if it has none
        self._seen: set[tuple[int, bytes]] = set()
        self._setups = _setup_members(space, setups)
        self.work, self._has_negatives = 0.0, False
        self.use(cut_sets)

    def use(self, cut_sets: CutSets) -> None:
        """Take rows from these from now on, beginning with those of the listed sets."""
        self._cut_sets = cut_sets
        self._seen.clear()
        self._add_sets(cut_sets.sets, np.minimum(self._space.upper, 1), np.inf)

    @property
    def coefficients(self) -> Floats:
        return self._coefficients[: self._count]

    @property
    def rhs(self) -> Floats:
        return self._rhs[: self._count]

    def slack(self, point: Floats) -> Floats:
        self.work += 1e-9 * self.coefficients.size
        return np.asarray(self.coefficients @ point - self.rhs)

    def add(self, coefficients: Floats, rhs: Floats, sets: Bools | None = None) -> None:
        coefficients, rhs, kept = normalized(coefficients, rhs)
        sets = np.zeros((len(rhs), self._cut_sets.nodes), dtype=bool) if sets is None else sets[kept]
        self._has_negatives |= bool((coefficients < 0).any())
        new = slice(self._count, self._count + len(rhs))
        if new.stop > len(self._rhs):
            self._coefficients = np.resize(self._coefficients, (2 * new.stop, coefficients.shape[1]))
            self._sets = np.resize(self._sets, (2 * new.stop, sets.shape[1]))
            self._rhs = np.resize(self._rhs, 2 * new.stop)
        self._coefficients[new], self._rhs[new], self._sets[new], self._count = (
            coefficients,
            rhs,
            sets,
            new.stop,
        )

    def thin_out(self, point: Floats) -> None:
        """Forget the half that is slackest at the point, once the pool is full."""
        if self.coefficients.size > _MOST_ENTRIES and self._count > 2 * _ROUNDED:
            kept = np.sort(np.argsort(self.slack(point), kind="stable")[: self._count // 2])
            self._coefficients, self._rhs, self._sets = (
                self._coefficients[kept],
                self._rhs[kept],
                self._sets[kept],
            )
            self._count = len(kept)
            self._seen.clear()

    def broken(self, point: Floats, most: int, depth: float = BROKEN) -> tuple[Floats, Floats]:
        """The rows that the point violates by more than `depth`, the most violated first."""
        slack = self.slack(point)
        rows = np.flatnonzero(slack < -depth)
        rows = rows[np.argsort(slack[rows], kind="stable")[:most]]
        return self.coefficients[rows], self.rhs[rows]

    def cuts_off(self, point: Floats) -> bool:
        return bool((self.slack(point) < -BROKEN).any())

    def propagated(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """Bounds without the counts at which some row cannot be met; None if no point is left."""
        spare, free = self.slack(upper) + BROKEN, np.flatnonzero(lower < upper)
        if self._has_negatives:
            spare -= np.minimum(self.coefficients[:, free], 0) @ (upper - lower)[free]
        if (spare < 0).any():
            return None
        near = np.flatnonzero(spare < (upper - lower).max(initial=0))  # no coefficient is above 1
        coefficients = self.coefficients[near][:, free]
        rows, columns = np.nonzero(np.abs(coefficients) * (upper - lower)[free] > spare[near, None])
        values, variables = coefficients[rows, columns], free[columns]
        room, least, most = np.floor(spare[near[rows]] / np.abs(values)), lower.copy(), upper.copy()
        np.maximum.at(least, variables[values > 0], (upper[variables] - room)[values > 0])
        np.minimum.at(most, variables[values < 0], (lower[variables] + room)[values < 0])
        return (least, most) if (least <= most).all() else None

    def roundings(self, point: Floats, most: int, tried: int = _ROUNDED) -> tuple[Floats, Floats]:
        """Cuts from rounding the tightest rows. They join the pool, to be rounded again by smaller modules."""
        slack = self.slack(point)
        rows = np.argsort(slack, kind="stable")[:tried]
        coefficients, rhs = self.coefficients[rows], self.rhs[rows]
        if self._setups.nnz:
            coefficients = np.vstack([coefficients, self._by_setups(coefficients, rhs, point)])
            rhs = np.tile(rhs, 2)
        self.work += 1e-3 + 1e-7 * coefficients.size
        coefficients, rhs = mir_cuts(coefficients, rhs, point, self._space.upper, most)
        coefficients, rhs, _ = normalized(coefficients, rhs)
        self.add(coefficients, rhs)
        return coefficients, rhs

    def rounded_sums(self, point: Floats, most: int) -> tuple[Floats, Floats]:
        """Cuts from rounding sums of the tightest rows, such as a partition's three cut-sets. They join the pool."""
        rows = np.argsort(self.slack(point), kind="stable")[:_ROUNDED]
        coefficients, rhs, _ = normalized(*odd_sums(self.coefficients[rows], self.rhs[rows], point, 3 * most))
        self.work += 2e-3 + 8e-5 * np.count_nonzero(point) + 1e-7 * coefficients.size
        coefficients, rhs, _ = normalized(*mir_cuts(coefficients, rhs, point, self._space.upper, most))
        self.add(coefficients, rhs)
        return coefficients, rhs

    def find_sets(self, point: Floats, scenario: int, rng: np.random.Generator) -> None:
        """From tight node sets, move one node at a time towards less spare capacity in this scenario."""
        cut_sets, known = self._cut_sets, np.flatnonzero(self._sets[: self._count].any(axis=1))
        if not len(known) or (2**cut_sets.nodes <= len(cut_sets.sets) + 2 and len(cut_sets.sizes) == 1):
            return
        spare, module = cut_sets.spare(self._space.design(point), scenario)
        reverse = spare.T
        tight = known[np.argsort(self.slack(point)[known], kind="stable")[:_ROUNDED]]
        inside = self._sets[rng.choice(tight, _WALKS)].astype(np.float64)
        walks, visited, moved = np.arange(_WALKS), [], None
        for _ in range(_STEPS):
            leaving = (spare @ (1 - inside).T).T
            visited.append(inside[(inside * leaving).sum(axis=1) < module] > 0)
            change = (1 - 2 * inside) * (leaving - (reverse @ inside.T).T) + module * rng.random(
                inside.shape
            ) / 2
            if moved is not None:
                change[walks, moved] = np.inf
            moved = change.argmin(axis=1)
            inside[walks, moved] = 1 - inside[walks, moved]
        self.work += 4e-3
        sets = np.vstack(visited)
        self._add_sets(np.vstack([sets, ~sets]), point, 1.0, scenario if len(cut_sets.sizes) > 1 else -1)

    def recheck_sets(self, point: Floats) -> None:
        """Where capacities vary, which scenario strains a node set most depends on the point, so ask that anew."""
        known = np.flatnonzero(self._sets[: self._count].any(axis=1))
        if len(self._cut_sets.sizes) == 1 or not len(known):
            return
        tight = known[np.argsort(self.slack(point)[known], kind="stable")]
        _, firsts = np.unique(np.packbits(self._sets[tight], axis=1), axis=0, return_index=True)
        self._add_rows_of(self._sets[tight[np.sort(firsts)[:_RECHECKED]]], point, -BROKEN)

    def take_sets(self, other: "RowPool", its_point: Floats, point: Floats) -> None:
        """Try the node sets that are tightest in the pool of the same network under other demands."""
        known = np.flatnonzero(other._sets[: other._count].any(axis=1))
        tight = known[np.argsort(other.slack(its_point)[known], kind="stable")[:_WALKS]]
        self._add_sets(other._sets[tight], point, 1.0)

    def _add_sets(self, sets: Bools, point: Floats, most_slack: float, scenario: int = -1) -> None:
        keys = {(scenario, row.tobytes()): index for index, row in enumerate(np.packbits(sets, axis=1))}
        sets = sets[[index for key, index in keys.items() if key not in self._seen]]
        self._seen.update(keys)
        if len(sets):
            self._add_rows_of(sets, point, most_slack)

    def _add_rows_of(self, sets: Bools, point: Floats, most_slack: float) -> None:
        coefficients, rhs, origins, _ = self._cut_sets.rows(sets, self._scenarios, self._space.design(point))
        coefficients, rhs = self._space.rows(coefficients, rhs)
        self.work += 1e-3 + len(sets) * self._cut_sets.demands.shape[1] * (
            1e-8 + 6e-11 * len(self._scenarios)
        )
        near = coefficients @ point - rhs <= most_slack * np.maximum(
            coefficients.max(axis=1, initial=0), 1e-300
        )
        self.add(coefficients[near], rhs[near], sets[origins[near]])

    def _by_setups(self, coefficients: Floats, rhs: Floats, point: Floats) -> Floats:
        """Where a link's setup is the smaller term, it replaces the modules: with it, they may meet all."""
        plain = (coefficients >= 0).all(axis=1, keepdims=True)
        swapped = plain & ((coefficients * point) @ self._setups.T > rhs[:, None] * point)
        return np.asarray(coefficients * (swapped @ self._setups == 0) + swapped * rhs[:, None])


def _setup_members(space: Space, setups: Ints) -> sparse.csr_array:
    """Among the open variables: 1 in the row of a link's setup and the column of each of its modules."""
    position = np.full(len(setups) + 1, -1)
    position[space.open] = np.arange(len(space.open))
    owners = position[setups[space.open]]
    modules = np.flatnonzero(owners >= 0)
    return sparse.csr_array((np.ones(len(modules)), (owners[modules], modules)), (len(owners), len(owners)))
