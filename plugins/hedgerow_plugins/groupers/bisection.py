import attrs
import numpy as np

from hedgerow import Grouper, Grouping, option
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.geometry import bisect


@attrs.frozen
class Bisect(Grouper):
    """Groups of equal size, by cutting across the direction of most spread. Quick for any number."""

    name = "bisect"

    groups: int = option(4, "how many groups", minimum=1)

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        return Grouping(bisect(vectors, np.arange(len(vectors)), self.groups), probabilities)
