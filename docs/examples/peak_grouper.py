import attrs
import numpy as np

import hedgerow


@attrs.frozen
class ByPeak(hedgerow.Grouper):
    """Groups the scenarios that have their peak in the same place."""

    name = "by-peak"

    relative: bool = hedgerow.option(True, "measure peaks against the mean")

    def group(self, vectors, probabilities, rng):
        heights = vectors - probabilities @ vectors if self.relative else vectors
        return hedgerow.Grouping.from_labels(np.argmax(heights, axis=1), probabilities)
