import attrs
import numpy as np

from hedgerow import Grouping
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.groupers.limits import LimitedGrouper


@attrs.frozen
class Random(LimitedGrouper):
    """A random number of groups, with the scenarios dealt at random."""

    name = "random"
    uses_vectors = False

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        count = rng.choice(self.counts(len(probabilities)))
        return Grouping.from_labels(rng.permutation(len(probabilities)) % count, probabilities)
