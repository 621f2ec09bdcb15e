"""The leader of a search: it keeps the tree and the levels of aggregation, and shares out each round's work."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from hedgerow import HandOver, Solution, Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.lagrangian.aggregation import QUICK_ENTRIES, Partition
from hedgerow_plugins.solvers.lagrangian.ascent import work_per_step
from hedgerow_plugins.solvers.lagrangian.part import Orders, Progress
from hedgerow_plugins.solvers.search.incumbent import Incumbent
from hedgerow_plugins.solvers.search.networks import space_of
from hedgerow_plugins.solvers.search.rounds import Watch, handing_over
from hedgerow_plugins.solvers.search.tree import Node, Tree

# A small network is begun alone and in numpy, since workers and compiled steps take time to start.
_ALONE = 0.6  # work after which the workers are called for
_IN_NUMPY = 0.35  # work after which the compiled steps are loaded, which takes about as long
_FAR = 0.005  # share of the cost; with more than this left to prove after a first design, they are loaded at once
_SHORTEST, _LONGEST = 0.08, 1.0  # work per round: a tenth of that so far, within these
_MOST_ENTRIES = 4_000_000  # flows of the finest level; each worker holds about ten tables of them
_DESIGN_ENTRIES = 70_000  # flows of the heuristics' level; more dives gain more than closer ones
_MOST_BYTES = 150_000_000  # of the open nodes' warm starts; the highest nodes lose theirs
_LEAST_SHARE = 0.1  # of a round, for the tree and for the heuristics, so that either can show a gain
_YOUNG = 30  # nodes; a tree's bound moves only after about so many
_FIRST_SHARE = 0.25  # of a round, for the heuristics until then
_HOPE = 0.02  # share of the gap that the heuristics are credited with, since their gains come in bursts
_SPLIT_GAIN = 0.06  # share of the gap that twice the aggregates must gain; twice the nodes gain as much
_SPLIT_LOSS = 0.3  # share of the gap that the aggregates may understate the best design by
_PATIENCE = 3.0  # work before a gap that stands still counts against the method
_MOST_FOR_CUTS = 20_000  # flows of one scenario; with more, `cuts` gets nowhere while a user waits

CarryOut = Callable[[Sequence[Orders], bool], Sequence[Progress]]


class Search:
    """Gives each round's work to the tree, the heuristics or a finer level, by what has gained most.

    Attributes:
        bound: proved for the whole request; infinite if it has no solution.
    """

    def __init__(self, number: int, incumbent: Incumbent, partition: Partition, parts: int) -> None:
        self._number, self._incumbent, self._partition, self._parts = number, incumbent, partition, parts
        self._request = incumbent.request
        self._space = space_of(self._request)
        self.bound, self.work = -math.inf, 0.0
        self._tree = Tree.of(Node(-math.inf, np.zeros(len(self._space.open)), self._space.upper))
        self._nodes_per_part = 8
        self._levels = [partition.aggregates()]
        self._level = 0  # the one that the tree uses
        self._loss = 0.0  # by how much that level understates the incumbent's cost
        self._root_bounds: dict[int, float] = {}
        self._critical: list[int] = []
        self._branching, self._heuristics = _Record(), _Record()
        self._owed = 0.0  # the work that the heuristics are due
        self._gaps: list[tuple[float, float]] = []  # the work and the gap after each round
        self._hint: Floats | None = None
        self._entries = partition.entries
        quick = self._entries * partition.count <= QUICK_ENTRIES
        self._alone = quick and self._entries * len(self._request.scenarios) <= _MOST_ENTRIES
        self._compiled = not self._alone

    def run(self, carry_out: CarryOut, watch: Watch) -> Solution:
        """Search until the gap is proved. `carry_out` gets each part's orders, and whether the round is brief."""
        request = self._request
        with handing_over(self._answer):
            while not self._done and not request.deadline.passed:
                reports = carry_out(self._plan_round(), self._alone)
                self._merge(reports)
                self._require_progress()
                if request.relaxed and reports[0].point is not None and np.isfinite(self.bound):
                    design = self._space.design(reports[0].point)
                    return Solution(Status.FEASIBLE, design, self.bound, self.bound)
                effort_spent = request.effort < 1 and self.work >= 10 * request.effort
                if effort_spent and self._incumbent.best:
                    break
                watch(self._answer())
        return self._answer()

    @property
    def _done(self) -> bool:
        return not self._tree.open or self.bound >= self._incumbent.cutoff

    def _answer(self) -> Solution:
        return self._incumbent.answer(self.bound)

    def _plan_round(self) -> list[Orders]:
        """First every part dives. Later, one part solves a finer level's root, or all share the open nodes."""
        parts = 1 if self._alone else self._parts
        if not self._root_bounds:
            return self._orders(self._tree.deal(parts, 0), dives=True)
        work = float(np.clip(self.work / 10, _SHORTEST, _LONGEST))
        if self._choose_level():
            work = max(work, self._root_work(self._partition.count))
            first, *others = self._orders(self._tree.deal(parts, 0), design_work=work)
            return [attrs.evolve(first, levels=self._levels, bounds=True, design_work=0.0), *others]
        self._owed = min(self._owed + self._design_share() * work * parts, work * parts)
        design_work = max(self._owed / parts, 0.0)
        shares = self._tree.deal(parts, self._nodes_per_part)
        return self._orders(shares, bounds=True, tree_work=work - design_work, design_work=design_work)

    def _orders(self, shares: list[Tree], **tasks: Any) -> list[Orders]:
        levels, best = self._levels[: self._level + 1], self._incumbent.best
        quick = [own.level for own in levels if self._entries * len(own.weights) <= _DESIGN_ENTRIES]
        orders = partial(
            Orders,
            search=self._number,
            request=self._request,
            compiled=self._compiled,
            levels=levels,
            design_level=max(quick, default=0),
            best=best and Solution(best.status, best.first_stage, best.objective),
            hint=self._hint,
        )
        return [orders(part=part, tree=share, **tasks) for part, share in enumerate(shares)]

    def _merge(self, reports: Sequence[Progress]) -> None:
        incumbent, before = self._incumbent, self.bound
        self._hint = self._combined(reports)
        for report in reports:
            incumbent.offer(report.found)
            self._root_bounds = {**report.root_bounds, **self._root_bounds}
            self._critical = list(dict.fromkeys([*report.critical, *self._critical]))
        self._loss = max(report.loss for report in reports) or self._loss
        self.work += max(report.work for report in reports)
        self._nodes_per_part = max(8, *(report.tree.nodes for report in reports))
        self._tree.merge([report.tree for report in reports], incumbent.cutoff)
        self._limit_warm_starts()
        self.bound = max(self.bound, self._tree.bound(incumbent.cost), *self._root_bounds.values())
        if tree_work := sum(report.tree_work for report in reports):
            self._branching.add(tree_work, self.bound - before)
        if design_work := sum(report.design_work for report in reports):
            self._owed -= min(design_work, _LONGEST)
            self._heuristics.add(design_work, max(report.design_gain for report in reports))
        far_from_proved = _FAR * abs(self.bound) < incumbent.cutoff - self.bound < math.inf
        self._alone &= self.work < _ALONE
        self._compiled |= self.work >= _IN_NUMPY or far_from_proved

    def _require_progress(self) -> None:
        """Give up if the gap stays huge, or as it was at half of the work, on a network that `cuts` can take on."""
        cost = self._incumbent.cost
        gap = cost - self.bound
        self._gaps.append((self.work, gap))
        if self._done or self._entries > _MOST_FOR_CUTS or self._request.deadline.passed:
            return
        if self.work < _PATIENCE:
            huge_gap = 0 < 3 * self.bound < cost < math.inf
            if huge_gap and self.work > _PATIENCE / 4:
                raise HandOver("its bound stays below a third of the best design's cost")
        elif len(self._gaps) > 10:
            earlier = [gap for work, gap in self._gaps if work <= self.work / 2]
            if earlier and not gap < 0.99 * earlier[-1]:
                raise HandOver("its gap has stopped closing" if cost < math.inf else "it finds no design")

    def _combined(self, reports: Sequence[Progress]) -> Floats | None:
        """The incumbent with the changes of all parts that have improved it; in a large network they seldom meet."""
        old = self._incumbent.design
        designs = [report.found.first_stage for report in reports if report.found]
        if old is None or len(designs) < 2:
            return None
        changes = np.array(designs) - old
        added, removed = np.maximum(changes.max(axis=0), 0), np.minimum(changes.min(axis=0), 0)
        return self._space.point(old + added + removed)

    def _limit_warm_starts(self) -> None:
        room, counted = _MOST_BYTES, set[int]()
        for index, node in enumerate(self._tree.open):
            if node.start and id(node.start) not in counted:  # two children may share one
                counted.add(id(node.start))
                room -= node.start.nbytes
            if room < 0 and node.start:
                self._tree.open[index] = attrs.evolve(node, start=None)

    def _choose_level(self) -> bool:
        """Move the tree to the finest level if the gap is small enough for that to matter. True if one is added."""
        incumbent, bounds, finest = self._incumbent, self._root_bounds, len(self._levels) - 1
        gap = incumbent.cost - min(self.bound, incumbent.cutoff) if incumbent.best else 0.1 * abs(self.bound)
        if self._level < finest and finest in bounds:
            too_coarse = self._loss > _SPLIT_LOSS * gap
            if too_coarse or bounds[finest] - bounds.get(self._level, math.inf) > _SPLIT_GAIN * gap:
                self._level, self._loss = finest, 0.0
        count = self._partition.count
        can_split = count < len(self._partition.labels) and 3 * count * self._entries <= _MOST_ENTRIES
        affordable = self._root_work(2 * count) <= max(self.work, _SHORTEST) / 2
        if self._level < finest or not (can_split and affordable):
            return False
        self._partition = self._partition.refined(self._critical)
        self._levels.append(self._partition.aggregates())
        return True

    def _root_work(self, aggregates: int) -> float:
        """A level's root takes about 300 steps from that of the last."""
        return 300 * work_per_step(aggregates * self._entries, self._compiled)

    def _design_share(self) -> float:
        """The heuristics' share of a round: as their recent gain per work is to the tree's."""
        young = self._tree.nodes < _YOUNG and self.work < 1
        if young or not self._heuristics.work or not self._incumbent.best:
            return _FIRST_SHARE
        hope = _HOPE * max(self._incumbent.cutoff - self.bound, 1e-300)
        designs = (self._heuristics.recent_gain + hope) / self._heuristics.recent_work
        bounds = self._branching.recent_gain / (self._branching.recent_work or 1.0)
        return float(np.clip(designs / (designs + bounds), _LEAST_SHARE, 1 - _LEAST_SHARE))


@attrs.define
class _Record:
    """What an activity has gained lately. Gains come in bursts, so they fade only as its work so far doubles."""

    work: float = 0.0
    recent_work: float = 0.0
    recent_gain: float = 0.0

    def add(self, work: float, gain: float) -> None:
        kept = (self.work / (self.work + work)) ** 3
        self.work += work
        self.recent_work = kept * self.recent_work + work
        self.recent_gain = kept * self.recent_gain + (gain if math.isfinite(gain) else 0.0)
