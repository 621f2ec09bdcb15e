import attrs
import numpy as np

from hedgerow import Grouper, Grouping
from hedgerow_plugins.arrays import Floats


@attrs.frozen
class Single(Grouper):
    """One scenario per group: classic progressive hedging."""

    name = "single"
    uses_vectors = False

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        return Grouping.from_labels(np.arange(len(probabilities)), probabilities)
