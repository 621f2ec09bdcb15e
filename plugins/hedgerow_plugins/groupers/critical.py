import attrs
import numpy as np

from hedgerow import Grouper, Grouping, option
from hedgerow_plugins.arrays import Floats


@attrs.frozen
class Critical(Grouper):
    """A cover in which the hardest scenarios are in every group, and the others are dealt out by hardship.

    The worst scenarios decide a plan, so a group without them proves little. A scenario is as hard as the sum
    of its vector, which suits the statistics `recourse-cost` and `demand`. Each group gets its share of a critical
    scenario's probability, and so weighs it as the whole problem does.
    """

    name = "critical"

    count: int = option(3, "scenarios that are in every group", minimum=0)
    groups: int = option(8, "how many groups", minimum=1)

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        hardest_first = np.argsort(-vectors.sum(axis=1), kind="stable")
        critical, others = np.split(hardest_first, [min(self.count, len(vectors) // 3)])
        groups = min(self.groups, len(others))
        # Dealt there and back, so that no group always gets the harder scenario.
        lap, place = np.divmod(np.arange(len(others)), groups)
        labels = np.where(lap % 2, groups - 1 - place, place)
        return Grouping([np.append(critical, others[labels == own]) for own in range(groups)], probabilities)
