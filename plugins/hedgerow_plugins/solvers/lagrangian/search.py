"""The leader of a search. It goes in rounds of counted work, so that every run goes the same way."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow import Request, Solution
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.answers import answer, cutoff
from hedgerow_plugins.solvers.lagrangian.aggregation import QUICK_ENTRIES, Partition
from hedgerow_plugins.solvers.lagrangian.ascent import work_per_step
from hedgerow_plugins.solvers.lagrangian.designs import space_of
from hedgerow_plugins.solvers.lagrangian.nodes import Unsettled
from hedgerow_plugins.solvers.lagrangian.part import Orders, Outcome
from hedgerow_plugins.solvers.lagrangian.tree import Node
from hedgerow_plugins.solvers.search.incumbent import cost_of

# A small network is begun alone and in numpy, since workers and compiled steps take time to start.
_ALONE = 0.6  # work after which the workers are called for
_IN_NUMPY = 0.35  # work after which the compiled steps are loaded, which takes about as long
_FAR = 0.005  # share of the cost; with more than this left to prove after a first design, they are loaded at once
_SHORTEST, _LONGEST = 0.08, 1.0  # work per round: a tenth of that so far, within these
_MOST_ENTRIES = 4_000_000  # flows of the finest level; each worker holds about ten tables of them
_DESIGN_ENTRIES = 70_000  # flows of the heuristics' level; more dives gain more than closer ones
# Of the open nodes' iterates; the highest nodes lose theirs, and start from the root's.
_MOST_BYTES = 150_000_000
_LEAST_SHARE = 0.1  # of a round, for the tree and for the heuristics, so that either can show a gain
# A tree's bound moves only after its first nodes; until then the share is this.
_YOUNG = 30
_FIRST_SHARE = 0.25
_HOPE = 0.02  # share of the gap that the heuristics are credited with, since their gains come in bursts
_SPLIT_GAIN = (
    0.06  # share of the gap that doubling the aggregates must gain; doubling the nodes gains as much
)
_SPLIT_LOSS = 0.3  # share of the gap that the aggregates may understate the best design by
_PATIENCE = 3.0  # work before a gap that stands still counts against the method
# Flows of one scenario; with more, cuts get nowhere in any time that a user would wait.
_MOST_FOR_CUTS = 20_000


class Search:
    """Keeps the open nodes, the best design and the levels, and gives out the work by what has gained most.

    Attributes:
        bound: proved for the whole request; infinite if it has no solution.
        point: the root's relaxed design.
    """

    def __init__(
        self, number: int, request: Request, partition: Partition, best: Solution | None, parts: int
    ) -> None:
        self._number, self._request, self._partition, self._parts = number, request, partition, parts
        self._space, self.best, self.bound = space_of(request), best, -math.inf
        self._levels, self._level = [partition.aggregates()], 0
        self._entries = partition.entries
        self._open = [Node(-math.inf, np.zeros(len(self._space.open)), self._space.upper)]
        self._closed, self._gains = math.inf, np.zeros((2, 2, len(self._space.open)))
        self._roots: dict[int, float] = {}
        self._critical: list[int] = []
        self._loss, self._dealt, self.nodes = 0.0, 8, 0
        self._tree, self._heuristics = _Record(), _Record()
        self._gaps: list[tuple[float, float]] = []
        self._hint: Floats | None = None
        self.point: Floats | None = None
        self.work = self._owed = 0.0  # the latter is the work that the heuristics are due
        self._alone = self._entries * partition.count <= QUICK_ENTRIES
        self._alone &= self._entries * len(request.scenarios) <= _MOST_ENTRIES
        self._compiled = not self._alone

    @property
    def done(self) -> bool:
        return not self._open or self.bound >= cutoff(cost_of(self.best), self._request)

    def answer(self) -> Solution:
        return answer(self.best, self.bound, self._request)

    def round(self, run: Callable[[Sequence[Orders], bool], Sequence[Outcome | None]]) -> None:
        """`run` carries out each part's orders; it is told if the round is a brief one."""
        parts, first = 1 if self._alone else self._parts, not self._roots
        work = 0.0 if first else float(np.clip(self.work / 10, _SHORTEST, _LONGEST))
        if first:
            orders = [self._orders(part, dives=True) for part in range(parts)]
        elif self._choose_level():
            work = max(work, self._root_work(self._partition.count))
            orders = [self._orders(part, design_work=work) for part in range(1, parts)]
            orders.insert(0, self._orders(0, levels=self._levels, bounds=True))
        else:
            share, dealt = self._design_share(), self._open[: parts * self._dealt]
            self._owed = min(self._owed + share * work * parts, work * parts)
            design_work = max(self._owed / parts, 0.0)
            shares = {"tree_work": work - design_work, "design_work": design_work}
            orders = [
                self._orders(part, nodes=dealt[part::parts], bounds=True, **shares) for part in range(parts)
            ]
        outcomes = run(orders, self._alone)
        if any(outcome is None for outcome in outcomes):
            raise Unsettled
        self._open = self._open[sum(len(own.nodes) for own in orders) :]
        self._take([outcome for outcome in outcomes if outcome])
        left = cutoff(cost_of(self.best), self._request) - self.bound
        self._alone &= self.work < _ALONE
        self._compiled |= self.work >= _IN_NUMPY or _FAR * abs(self.bound) < left < math.inf
        if self._stalled():
            raise Unsettled

    def _orders(self, part: int, **tasks: Any) -> Orders:
        levels, best = self._levels[: self._level + 1], self.best.first_stage if self.best else None
        quick = [own.level for own in levels if self._entries * len(own.weights) <= _DESIGN_ENTRIES]
        plain = Orders(
            search=self._number,
            part=part,
            request=self._request,
            compiled=self._compiled,
            levels=levels,
            design_level=max(quick, default=0),
            best=None if best is None else self._space.point(best),
            cost=cost_of(self.best),
            hint=self._hint,
            gains=self._gains,
        )
        return attrs.evolve(plain, **tasks)

    def _stalled(self) -> bool:
        """Whether the gap stays huge, or as it was at half of the work, on a network that cuts can take on."""
        self._gaps.append((self.work, cost_of(self.best) - self.bound))
        if self.done or self._entries > _MOST_FOR_CUTS or self._request.deadline.passed:
            return False
        if self.work < _PATIENCE:
            return self.work > _PATIENCE / 4 and 0 < 3 * self.bound < cost_of(self.best) < math.inf
        before = next((gap for work, gap in reversed(self._gaps) if work <= self.work / 2), None)
        return before is not None and len(self._gaps) > 10 and not self._gaps[-1][1] < 0.99 * before

    def _take(self, outcomes: list[Outcome]) -> None:
        before, gains, self._hint = self.bound, self._gains, self._combined(outcomes)
        for outcome in outcomes:
            self.best = min(self.best, outcome.found, key=cost_of)
            self._open += outcome.nodes
            self._closed, self._gains = min(self._closed, outcome.closed), self._gains + outcome.gains - gains
            self._roots = {**outcome.roots, **self._roots}
            self._critical = list(dict.fromkeys([*outcome.critical, *self._critical]))
        self.point, self._loss = outcomes[0].point, max(outcome.loss for outcome in outcomes) or self._loss
        self.work += max(outcome.work for outcome in outcomes)
        self.nodes += sum(outcome.count for outcome in outcomes)
        self._dealt = max(8, max(outcome.count for outcome in outcomes))
        self._prune()
        lowest = min(self._closed, self._open[0].bound if self._open else math.inf)
        self.bound = max(self.bound, lowest, *self._roots.values())
        if tree_work := sum(outcome.tree_work for outcome in outcomes):
            self._tree.add(tree_work, self.bound - before)
        if design_work := sum(outcome.design_work for outcome in outcomes):
            self._owed -= min(design_work, _LONGEST)
            self._heuristics.add(design_work, max(outcome.design_gain for outcome in outcomes))

    def _combined(self, outcomes: list[Outcome]) -> Floats | None:
        """The best design with the changes of all parts that have improved it; in a large network they seldom meet."""
        old = self.best.first_stage if self.best else None
        designs = [
            each.found.first_stage for each in outcomes if each.found and each.found.first_stage is not None
        ]
        if old is None or len(designs) < 2:
            return None
        changes = np.array(designs) - old
        return self._space.point(
            old + np.maximum(changes.max(axis=0), 0) + np.minimum(changes.min(axis=0), 0)
        )

    def _prune(self) -> None:
        limit = cutoff(cost_of(self.best), self._request)
        self._closed = min([self._closed, *(node.bound for node in self._open if node.bound >= limit)])
        self._open = sorted(node for node in self._open if node.bound < limit)
        room, counted = _MOST_BYTES, set[int]()
        for index, node in enumerate(self._open):
            if node.start and id(node.start) not in counted:  # two children may share one
                counted.add(id(node.start))
                room -= node.start.nbytes
            if room < 0 and node.start:
                self._open[index] = attrs.evolve(node, start=None)

    def _choose_level(self) -> bool:
        """Move to finer aggregates if the gap is now small enough for them to matter; or ask to try the next."""
        cost, finest = cost_of(self.best), len(self._levels) - 1
        gap = (
            max(cost - self.bound, cost - cutoff(cost, self._request)) if self.best else 0.1 * abs(self.bound)
        )
        too_coarse = self._loss > _SPLIT_LOSS * gap
        gain = self._roots.get(finest, -math.inf) - self._roots.get(self._level, math.inf)
        if self._level < finest and finest in self._roots and (too_coarse or gain > _SPLIT_GAIN * gap):
            self._level, self._loss = finest, 0.0
        count = self._partition.count
        if (
            self._level < finest
            or count == len(self._partition.labels)
            or 3 * count * self._entries > _MOST_ENTRIES
        ):
            return False
        if self._root_work(2 * count) > max(self.work, _SHORTEST) / 2:
            return False
        self._partition = self._partition.refined(self._critical)
        self._levels.append(self._partition.aggregates())
        return True

    def _root_work(self, aggregates: int) -> float:
        """A level's root takes about 300 steps from that of the last."""
        return 300 * work_per_step(aggregates * self._entries, self._compiled)

    def _design_share(self) -> float:
        """The heuristics' share of a round: as their recent gain per work is to the tree's."""
        if not self._heuristics.work or not self.best or (self.nodes < _YOUNG and self.work < 1):
            return _FIRST_SHARE
        hope = _HOPE * max(cutoff(cost_of(self.best), self._request) - self.bound, 1e-300)
        designs = (self._heuristics.recent_gain + hope) / self._heuristics.recent_work
        bounds = self._tree.recent_gain / (self._tree.recent_work or 1.0)
        return float(np.clip(designs / (designs + bounds), _LEAST_SHARE, 1 - _LEAST_SHARE))


@attrs.define
class _Record:
    """What an activity has gained lately. Gains come in bursts, so they fade only as its work so far doubles."""

    work: float = 0.0
    recent_work: float = 0.0
    recent_gain: float = 0.0

    def add(self, work: float, gain: float) -> None:
        kept = (self.work / (self.work + work)) ** 3
        self.work, self.recent_work = self.work + work, kept * self.recent_work + work
        self.recent_gain = kept * self.recent_gain + (gain if math.isfinite(gain) else 0.0)
