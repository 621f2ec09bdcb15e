"""The leader of branch and cut on the master: besides the tree, it passes on the rows that the parts find."""

import collections

from hedgerow import Task
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.capacity.master import Learnt
from hedgerow_plugins.solvers.capacity.part import Orders, Progress, do_turn
from hedgerow_plugins.solvers.search.incumbent import Incumbent
from hedgerow_plugins.solvers.search.leader import Leader

_MOST_NEWS = 8  # turns of other parts that one hears of; more would cost it more than they tell
_MOST_BYTES = 400_000_000  # of the open nodes, beyond which the search goes depth first and adds few
_LEAST_TURN = 0.25  # work; rows and nodes take some milliseconds to travel


class TreeLeader(Leader[Progress]):
    """The root stays with the first part until its relaxation is solved. The other parts improve the design."""

    def __init__(
        self, number: int, incumbent: Incumbent, bound: float, groups: list[Ints], parts: int, culprit: str
    ) -> None:
        super().__init__(incumbent, parts, bound)
        self._number, self._groups, self._culprit = number, groups, culprit
        self._guide: Floats | None = None
        self._news = [collections.deque[Learnt](maxlen=_MOST_NEWS) for _ in range(parts)]

    def task_for(self, part: int) -> Task:
        turn = self.turn_for(part, bool(self.tree.nodes) or not part, max(self.turn_work, _LEAST_TURN))
        is_crowded = len(self.tree.open) * (1500 + 8 * len(self.space.open)) > _MOST_BYTES
        orders = Orders(
            self._number, self.request, turn, self._groups, list(self._news[part]), is_crowded, self._guide
        )
        self._news[part].clear()
        return Task(("part", part, False), do_turn, (orders,), self._culprit)

    def hear(self, part: int, report: Progress) -> None:
        super().hear(part, report)
        self._guide = self._guide if report.guide is None else report.guide
        for other, news in enumerate(self._news):
            news.extend([report.learnt] * (other != part))
