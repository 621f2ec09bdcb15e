"""The leader of a Lagrangian search: besides the tree, it keeps the levels of aggregation."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from hedgerow import HandOver, Solution, Status, Task
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.machine_code import LOADS_QUICKLY
from hedgerow_plugins.solvers.lagrangian.aggregation import QUICK_ENTRIES, Partition
from hedgerow_plugins.solvers.lagrangian.ascent import work_per_step
from hedgerow_plugins.solvers.lagrangian.part import MakeHeuristic, Orders, Progress, do_turn
from hedgerow_plugins.solvers.search.incumbent import Incumbent
from hedgerow_plugins.solvers.search.leader import Leader
from hedgerow_plugins.solvers.search.tree import Node, Tree

# A small network is begun alone, since workers take time to start; and in numpy where compiled steps do so too.
_ALONE = 0.1 if LOADS_QUICKLY else 0.6  # work after which the workers are called for
_IN_NUMPY = 0.35  # work after which the compiled steps are loaded, which takes about as long
_FAR = 0.005  # share of the cost; with more than this left to prove after a first design, they are loaded at once
_MOST_ENTRIES = 4_000_000  # flows of the finest level; each worker holds about ten tables of them
_DESIGN_ENTRIES = 70_000  # flows of the heuristics' level; more dives gain more than closer ones
_MOST_BYTES = 150_000_000  # of the open nodes' warm starts; the highest nodes lose theirs
_GUIDES = 4  # open nodes that the heuristics are shown
_SPLIT_GAIN = 0.06  # share of the gap that twice the aggregates must gain; twice the nodes gain as much
_SPLIT_LOSS = 0.3  # share of the gap that the aggregates may understate the best design by
_SHORT_SEARCH = 2.5  # work after which a search may turn out to be long
_FAR_TO_GO = 0.6  # share of the root's gap that is left of a long one by then
_PATIENCE = 3.0  # work before a gap that stands still counts against the method
_MOST_FOR_CUTS = 20_000  # flows of one scenario; with more, `cuts` gets nowhere while a user waits


class Search(Leader[Progress]):
    """First every part dives. Later the first part solves a finer level's root whenever that is worth its work.

    Attributes:
        alone: whether the turns are still so brief that one part takes them all, with no worker.
    """

    def __init__(
        self,
        name: object,
        incumbent: Incumbent,
        partition: Partition,
        parts: int,
        heuristics: Sequence[MakeHeuristic],
        culprit: str = "",
        dives: bool = True,
    ) -> None:
        super().__init__(incumbent, parts)
        self._name, self._partition, self._all_parts = name, partition, parts
        self._makers, self._culprit, self._dives = heuristics, culprit, dives
        self._levels = [partition.aggregates()]
        self._level = 0  # the one that the tree uses
        self._loss = 0.0  # by how much that level understates the incumbent's cost
        self._root_bounds: dict[int, float] = {}
        self._root_turn: float | None = None  # the work of a finer root that is under way
        self._critical: list[int] = []
        self._gaps: list[tuple[float, float]] = []  # the work and the gap after each of part 0's turns
        self._strong = False
        self._point: Floats | None = None
        self._rng = np.random.default_rng(self.request.seed)
        self._entries = partition.entries
        quick = self._entries * partition.count <= QUICK_ENTRIES
        self.alone = quick and self._entries * len(partition.scenarios) <= _MOST_ENTRIES
        self._compiled = not self.alone or LOADS_QUICKLY
        self.parts = 1 if self.alone else parts

    @property
    def over(self) -> bool:
        return super().over or (self.request.relaxed and self._point is not None)

    def answer(self) -> Solution:
        if self.request.relaxed and self._point is not None and np.isfinite(self.bound):
            return Solution(Status.FEASIBLE, self.space.design(self._point), self.bound, self.bound)
        return super().answer()

    def call_all_parts(self) -> None:
        self.alone, self.parts = False, self._all_parts

    @property
    def wants_workers(self) -> bool:
        return self.work >= _ALONE

    def task_for(self, part: int) -> Task:
        is_first, levels = not self._root_bounds, self._levels[: self._level + 1]
        if refines := not is_first and not part and self._choose_level():
            self._root_turn = max(self._root_work(self._partition.count), self.turn_work)
        turn = self.turn_for(part, not (is_first or refines), self._root_turn)
        quick = [own.level for own in levels if self._entries * len(own.weights) <= _DESIGN_ENTRIES]
        orders = Orders(
            search=self._name,
            request=self.request,
            turn=turn,
            compiled=self._compiled,
            levels=self._levels if refines else self._levels[: self._level + 1],
            design_level=max(quick, default=0),
            heuristics=self._makers,
            guides=[] if turn.tree.open else self._guides(),
            dives=is_first and self._dives,
            refines=refines,
            strong=self._strong,
        )
        return Task(("part", part, self.alone), do_turn, (orders,), self._culprit, self.alone)

    def hear(self, part: int, report: Progress) -> None:
        self._root_bounds = {**report.root_bounds, **self._root_bounds}
        self._critical = list(dict.fromkeys([*report.critical, *self._critical]))
        self._loss, self._point = report.loss or self._loss, report.point
        self.bound = max([self.bound, *self._root_bounds.values()])
        super().hear(part, report)
        far_from_proved = _FAR * abs(self.bound) < self.incumbent.cutoff - self.bound < math.inf
        self._compiled |= self.work >= _IN_NUMPY or far_from_proved
        if not part:
            self._root_turn = None
            self._limit_warm_starts()
            self._require_progress()
            self._restart_if_far()

    def _restart_if_far(self) -> None:
        """A tree that has far to go begins again with strong branching, since its first choices matter most."""
        if self._strong or self.work < _SHORT_SEARCH or self._point is None:
            return
        root, cutoff = max(self._root_bounds.values()), self.incumbent.cutoff
        fractional = (np.abs(self._point % 1 - 0.5) < 0.4).sum()
        trials = fractional * self._root_work(len(self._levels[self._level].weights)) / 2  # to try each once
        if cutoff - self.bound > _FAR_TO_GO * (cutoff - root) and trials < 3 * self.work:
            self._strong, self.tree = True, Tree.of(Node(-math.inf, 0 * self.space.upper, self.space.upper))
            self._gaps.clear()

    def _guides(self) -> list[Floats]:
        """Of a few open nodes, mostly low ones: the lower bounds, the fractional design and the upper bounds."""
        nodes = self.tree.open
        picked = [nodes[int(len(nodes) * share**2)] for share in self._rng.random(_GUIDES * bool(nodes))]
        return [np.array([n.lower, n.start.rest.counts[:-1], n.upper]) for n in picked if n.start]

    def _require_progress(self) -> None:
        """Give up if the gap stays huge, or as it was at half of the work, on a network that `cuts` can take on."""
        cost = self.incumbent.cost
        gap = cost - self.bound
        self._gaps.append((self.work, gap))
        is_catching_up = self._strong and self.tree.bound(cost) < self.bound
        if self.over or self._entries > _MOST_FOR_CUTS or (is_catching_up and self.work < 4 * _PATIENCE):
            return
        if self.work < _PATIENCE:
            huge_gap = 0 < 3 * self.bound < cost < math.inf
            if huge_gap and self.work > _PATIENCE / 4:
                raise HandOver("its bound stays below a third of the best design's cost")
        elif len(self._gaps) > 10:
            earlier = [gap for work, gap in self._gaps if work <= self.work / 2]
            if earlier and not gap < 0.99 * earlier[-1]:
                raise HandOver("its gap has stopped closing" if cost < math.inf else "it finds no design")

    def _limit_warm_starts(self) -> None:
        room, counted = _MOST_BYTES, set[int]()
        self.tree.prune(self.incumbent.cutoff)
        for index, node in enumerate(self.tree.open):
            if node.start and id(node.start) not in counted:  # two children may share one
                counted.add(id(node.start))
                room -= node.start.nbytes
            if room < 0 and node.start:
                self.tree.open[index] = attrs.evolve(node, start=None)

    def _choose_level(self) -> bool:
        """Move the tree to the finest level if the gap is small enough for that to matter. True if one is added."""
        incumbent, bounds, finest = self.incumbent, self._root_bounds, len(self._levels) - 1
        gap = incumbent.cost - min(self.bound, incumbent.cutoff) if incumbent.best else 0.1 * abs(self.bound)
        if self._level < finest and finest in bounds:
            too_coarse = self._loss > _SPLIT_LOSS * gap
            if too_coarse or bounds[finest] - bounds.get(self._level, math.inf) > _SPLIT_GAIN * gap:
                self._level, self._loss = finest, 0.0
        count = self._partition.count
        can_split = count < len(self._partition.labels) and 3 * count * self._entries <= _MOST_ENTRIES
        affordable = self._root_work(2 * count) <= max(self.work, self.turn_work) / 2
        if self._level < finest or not (can_split and affordable):
            return False
        self._partition = self._partition.refined(self._critical)
        self._levels.append(self._partition.aggregates())
        return True

    def _root_work(self, aggregates: int) -> float:
        """A level's root takes about 300 steps from that of the last."""
        return 300 * work_per_step(aggregates * self._entries, self._compiled)
