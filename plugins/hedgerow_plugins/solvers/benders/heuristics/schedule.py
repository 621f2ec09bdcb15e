"""Which heuristics the tree runs, and when."""

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.heuristics.diving import dive
from hedgerow_plugins.solvers.benders.heuristics.local_search import FlipAndSwap
from hedgerow_plugins.solvers.benders.heuristics.neighbourhoods import destroy_and_repair, rins
from hedgerow_plugins.solvers.search.tree import Node

_GUIDED = (rins, destroy_and_repair, destroy_and_repair)  # these take turns after each plain dive
_SHARE = 0.1  # of the work, for the dives and again for the local search; the rest must raise the bound
_WIDE_GAP = 0.03  # while more than this is open, a better solution is worth twice the share


class Heuristics:
    """Gives each heuristic its share of a tree's work.

    Attributes:
        point: the last relaxed point that was branched on.
    """

    def __init__(self, benders: Decomposition) -> None:
        self._benders, self._began = benders, benders.work
        self._local_search = FlipAndSwap(benders)
        self._dives = 0
        self._dive_work = self._local_work = 0.0
        self.point: Floats | None = None

    def run(self, node: Node) -> None:
        """Run what is due before this node is solved."""
        benders, incumbent, share = self._benders, self._benders.incumbent, _SHARE
        if benders.request.effort < 1:  # only a solution is wanted
            share *= 3
        elif incumbent.cutoff - node.bound > _WIDE_GAP * abs(node.bound):
            share *= 2
        if self._dive_work <= share * (benders.work - self._began):
            before, turn = benders.work, self._dives % (len(_GUIDED) + 1)
            self._dives += 1
            if turn == 0 or self.point is None:
                dive(benders, node.lower, node.upper)
            elif incumbent.design is not None:
                _GUIDED[turn - 1](benders, incumbent.design, self.point)
            self._dive_work += benders.work - before
        while self._local_work <= share * (benders.work - self._began) and node.bound < incumbent.cutoff:
            before, known = benders.work, incumbent.cost
            if not self._local_search.step():
                break
            if incumbent.cost == known:  # a step that gains is free
                self._local_work += benders.work - before
