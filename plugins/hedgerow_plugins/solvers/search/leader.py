"""The leader of a search on several workers: it keeps the tree and the incumbent, and gives each part its turns.

A turn goes either to the tree or to the heuristics, by what each has lately gained. All that must not be lost
stays with the leader, so a worker that dies costs only its turn.
"""

import math
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import attrs
import numpy as np

from hedgerow import Solution, Task
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.search.incumbent import Incumbent, cost_of
from hedgerow_plugins.solvers.search.networks import space_of
from hedgerow_plugins.solvers.search.tree import Node, Tree
from hedgerow_plugins.work import Record

_SHORTEST, _LONGEST = 0.08, 1.0  # work per turn: a tenth of that so far, within these
_LEAST_SHARE = 0.1  # of the turns, for the tree and for the heuristics, so that either can show a gain
_YOUNG = 30  # nodes; a tree's bound moves only after about so many
_FIRST_SHARE = 0.25  # of the turns, for the heuristics until then
_HOPE = 0.01  # share of the gap that the heuristics are credited with, since their gains come in bursts
_LEAST_LENT, _MOST_LENT = 8, 2000  # nodes per turn: as many as a part has lately solved in one, within these
_MOST_STRIDE = 4  # a part gets every so-manyth of the lowest nodes, and leaves the rest to the next parts
_MOST_MATES = 4


@attrs.define(eq=False)
class Report:
    """What a part has done in one turn.

    Attributes:
        tree: what has become of its share of the nodes.
        found: a design that beats the incumbent which the part was told of.
    """

    tree: Tree
    found: Solution | None = None
    work: float = 0.0


@attrs.frozen(eq=False)
class Turn:
    """What a part is to do next: the tree if it has open nodes, and otherwise the heuristics.

    Attributes:
        best: the incumbent of all parts, without its flows.
        mate: a point that was a part's best, to recombine with the incumbent.
    """

    part: int
    work: float
    tree: Tree
    best: Solution | None
    mate: Floats | None = None


R = TypeVar("R", bound=Report)


class Leader(ABC, Generic[R]):
    """A solver's own leader adds what its parts need to know, and `turns` runs them.

    Attributes:
        bound: proved for the whole request; infinite if it has no solution.
        work: the mean of what the parts have done.
    """

    def __init__(self, incumbent: Incumbent, parts: int, bound: float = -math.inf) -> None:
        self.incumbent, self.request, self.parts = incumbent, incumbent.request, parts
        self.space = space_of(self.request)
        self.bound, self.work = bound, 0.0
        self.tree = Tree.of(Node(bound, np.zeros(len(self.space.open)), self.space.upper))
        self._turns: dict[int, tuple[float, bool]] = {}  # by part: the cost it was told, and if it has nodes
        self._branching, self._heuristics = Record(), Record()
        self._owed = 0.0  # the work that the heuristics are due
        self._nodes_per_turn = _LEAST_LENT
        self._mates: list[Floats] = []

    @abstractmethod
    def task_for(self, part: int) -> Task:
        """The part's next turn. It is asked for only while the search is not `over`."""

    @property
    def done(self) -> bool:
        return self.tree.is_exhausted or self.bound >= self.incumbent.cutoff

    @property
    def over(self) -> bool:
        """Whether it is done, or out of time, or has a design and has spent the effort that was asked for."""
        request = self.request
        effort_spent = request.effort < 1 and self.work >= 10 * request.effort and bool(self.incumbent.best)
        return self.done or request.deadline.passed or effort_spent

    @property
    def turn_work(self) -> float:
        return float(np.clip(self.work / 10, _SHORTEST, _LONGEST))

    def answer(self) -> Solution:
        return self.incumbent.answer(self.bound)

    def turn_for(self, part: int, may_branch: bool = True, work: float | None = None) -> Turn:
        """The last parts lean to the heuristics and the first to the tree, so that each keeps its models warm."""
        work = work or self.turn_work
        share, parts = self._design_share(), self.parts
        self._owed = float(np.clip(self._owed + share * work, -parts * _LONGEST, parts * work))
        for_designs = (parts - part - 0.5) / parts < share + self._owed / (parts * work)
        count = self._nodes_per_turn if may_branch and not for_designs else 0
        nodes = self.tree.lend(part, count, min(max(parts - part, 2), _MOST_STRIDE, parts))
        best, mate = self.incumbent.best, self._mates.pop() if self._mates and not nodes.open else None
        self._turns[part] = self.incumbent.cost, bool(nodes.open)
        self._owed -= 0.0 if nodes.open else work
        return Turn(part, work, nodes, best and Solution(best.status, best.first_stage, best.objective), mate)

    def hear(self, part: int, report: R) -> None:
        """Take in what a part has done."""
        incumbent, before = self.incumbent, self.tree.bound(self.incumbent.cost)
        told, had_nodes = self._turns.pop(part)
        self.offer(report.found, told)
        self.work += report.work / self.parts
        self.tree.take_back(part, report.tree, incumbent.cutoff)
        self.bound = max(self.bound, self.tree.bound(incumbent.cost))
        gain = max(told - cost_of(report.found), 0.0) if report.found else 0.0
        if had_nodes:
            more = max(_LEAST_LENT, report.tree.nodes) if report.tree.open else 2 * self._nodes_per_turn
            self._nodes_per_turn = min(more, _MOST_LENT)
            self._branching.add(
                max(report.work, 1e-3), max(self.tree.bound(incumbent.cost) - before, 0) + gain
            )
        else:
            self._heuristics.add(max(report.work, 1e-3), gain)

    def offer(self, found: Solution | None, told: float) -> None:
        """If another part has improved on the same design meanwhile, the worse of the two may yet add to the better."""
        incumbent = self.incumbent
        if found and incumbent.best and incumbent.cost < told and cost_of(found) != incumbent.cost:
            worse = max(found, incumbent.best, key=cost_of).first_stage
            assert worse is not None
            self._mates = [*self._mates, self.space.point(worse)][-_MOST_MATES:]
        incumbent.offer(found)

    def _design_share(self) -> float:
        """The heuristics' share of the turns: as their recent gain per work is to the tree's."""
        young = self.tree.nodes < _YOUNG and self.work < 1
        if young or not self._heuristics.work or not self.incumbent.best:
            return _FIRST_SHARE
        hope = _HOPE * max(self.incumbent.cutoff - self.bound, 1e-300)
        designs = self._heuristics.rate + hope / self._heuristics.recent_work
        share = designs / (designs + self._branching.rate) if designs < math.inf else 1.0
        return float(np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE))
