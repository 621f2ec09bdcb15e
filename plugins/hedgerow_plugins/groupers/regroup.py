import attrs
import numpy as np

from hedgerow import Grouping, Iteration, State, option
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.groupers.bisection import Bisect


@attrs.frozen
class Regroup(Bisect):
    """Starts as `bisect`; during the run, scenarios whose groups keep disagreeing are put together.

    Each scenario remembers how its group's first stage has differed from the mean, as a fading sum.
    Scenarios are then dealt, the most deviant first, to the group whose memories they cancel best.
    """

    name = "regroup"

    every: int = option(2, "iterations between regroupings", minimum=1)
    memory: float = option(0.7, "share of past disagreement kept per iteration", minimum=0, maximum=1)

    def regroup(self, vectors: Floats, iteration: Iteration, state: State) -> tuple[Grouping, State]:
        grouping = iteration.grouping
        scale = np.maximum(np.abs(iteration.first_stages).max(axis=0), 1)
        deviation = grouping.to_scenarios((iteration.first_stages - iteration.mean) / scale)
        remembered = deviation + self.memory * state.get("deviation", 0.0)
        if iteration.number % self.every or iteration.consensus.all():
            return grouping, {"deviation": remembered}
        count = len(grouping.groups)
        sums, sizes = np.zeros((count, remembered.shape[1])), np.zeros(count)
        labels = np.zeros(len(remembered), dtype=np.int64)
        for scenario in np.argsort(-np.abs(remembered).sum(axis=1), kind="stable"):
            label = np.argmin(np.where(sizes == sizes.min(), sums @ remembered[scenario], np.inf))
            labels[scenario] = label
            sums[label] += remembered[scenario]
            sizes[label] += 1
        return Grouping.from_labels(labels, grouping.probabilities), {"deviation": remembered}
