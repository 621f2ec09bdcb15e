import attrs
import numpy as np

from hedgerow import Grouping
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.groupers.kmeans import Clusters, KMeansGrouper


def spread(clusters: Clusters) -> float:
    """The average distance from a group's mean to its nearest member."""
    return float(clusters.own[clusters.nearest].mean())


@attrs.frozen
class Dissimilar(KMeansGrouper):
    """k-means in which a scenario joins the farthest mean, for the k whose members keep farthest away."""

    name = "dissimilar"

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        tried = (
            self.cluster(vectors, k, rng, spread, farthest=True) for k in self.tried_counts(len(vectors))
        )
        return Grouping(max(tried, key=spread).groups, probabilities)
