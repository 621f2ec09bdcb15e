import itertools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from hedgerow import Grouping, Iteration, Solution, State
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.groupers.stratified import Stratified

_QUICK = 0.4  # work; while a group is solved in less, one of twice the size takes only about twice as long
_FEWEST = 8  # groups for the first iteration; with fewer, it is nearly as hard as the whole model
_MERGE_GAIN = 0.4  # share of the open gap that a merge closes, as the groups' overfit falls with their size
_CHEAP = 1.5  # times the work of an iteration, up to which a merge is made without trying multipliers
_LAST_MERGES = 4.0  # times that work which a merge of few groups is taken to cost at least


@attrs.frozen
class Merge(Stratified):
    """Starts as `stratified`, and merges neighbouring groups in pairs whenever that pays more than steering them.

    Larger groups give a better bound, and take longer. An iteration after a merge is taken to be dearer by the
    same factor as after the last one. So the groups stay as they are while each iteration closes as much of the
    gap, for its work, as a merge would. As `hedge.regrouper`, it merges any other grouper's groups.
    """

    name = "merge"

    def resize(self, grouping: Grouping, try_groups: Callable[[Grouping], Sequence[Solution]]) -> Grouping:
        """Merge while there are many groups, and the first of them are quick to solve."""
        while len(grouping.groups) > 1:
            solutions = try_groups(grouping)
            quick = all(each.objective is not None and each.work < _QUICK for each in solutions)
            if not quick or len(grouping.groups) <= _FEWEST:
                break
            grouping = _merged(grouping)
        return grouping

    def regroup(self, vectors: Floats, iteration: Iteration, state: State) -> tuple[Grouping, State]:
        grouping, count = iteration.grouping, len(iteration.grouping.groups)
        if iteration.costs is None:  # the run was resumed, so nothing is known of what these groups take
            return grouping, state
        if state.get("count") == count:
            gain = (iteration.best_bound or 0.0) - state["bound"]
            steering_pays = bool(gain > _MERGE_GAIN / state["growth"] * state["open_gap"])
        else:
            growth = iteration.work / (state.get("work") or np.inf)
            growth = growth if count > _FEWEST else max(growth, _LAST_MERGES)
            state = {"count": np.array(count), "work": np.array(iteration.work), "growth": np.array(growth)}
            steering_pays = bool(growth > _CHEAP)
        if not steering_pays or not iteration.open_gap or iteration.consensus.all():
            return _merged(grouping), {"work": state["work"]}
        return grouping, {
            **state,
            "bound": np.array(iteration.best_bound),
            "open_gap": np.array(iteration.open_gap),
        }


def _merged(grouping: Grouping) -> Grouping:
    """Neighbours in the grouper's order are joined, down to the next power of two."""
    groups = grouping.groups
    if len(groups) == 1:
        return grouping
    count = 2 ** ((len(groups) - 1).bit_length() - 1)
    ends = (np.arange(count + 1) * len(groups) // count).tolist()
    joined = [set().union(*groups[start:stop]) for start, stop in itertools.pairwise(ends)]
    return Grouping(joined, grouping.probabilities)
