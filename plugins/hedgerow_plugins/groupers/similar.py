"""Clusters of similar scenarios, and the groupings that are made from them."""

import attrs
import numpy as np

from hedgerow import Grouping
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.groupers.kmeans import Clusters, KMeansGrouper


@attrs.frozen
class Similar(KMeansGrouper):
    """k-means clusters, for the k at which the sum of distances to the centres drops most."""

    name = "similar"

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        return Grouping(self.clusters(vectors, rng).groups, probabilities)

    def clusters(self, vectors: Floats, rng: np.random.Generator) -> Clusters:
        errors: dict[int, float] = {}
        best, best_drop = None, -np.inf
        for count in self.tried_counts(len(vectors)):
            for k in (count - 1, count):
                if k and k not in errors:
                    clusters = self.cluster(vectors, k, rng, lambda each: -each.own.sum())
                    errors[k] = clusters.own.sum()
            drop = errors.get(count - 1, errors[count]) - errors[count]
            if drop > best_drop:
                best, best_drop = clusters, drop
        assert best
        return best


@attrs.frozen
class DgPartition(Similar):
    """`similar`, but the scenario nearest each centre leaves for one dissimilarity group."""

    name = "dg-partition"

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        clusters = self.clusters(vectors, rng)
        rests = [np.setdiff1d(group, clusters.nearest) for group in clusters.groups]
        return Grouping([*(rest for rest in rests if len(rest)), clusters.nearest], probabilities)


@attrs.frozen
class DgRepeat(Similar):
    """`similar`, and the scenario nearest each centre is also in one dissimilarity group."""

    name = "dg-repeat"

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        clusters = self.clusters(vectors, rng)
        return Grouping([*clusters.groups, clusters.nearest], probabilities)


@attrs.frozen
class Cover(Similar):
    """`similar`, and each scenario also joins its second-nearest cluster."""

    name = "cover"

    def group(self, vectors: Floats, probabilities: Floats, rng: np.random.Generator) -> Grouping:
        clusters = self.clusters(vectors, rng)
        groups, count = [group.tolist() for group in clusters.groups], len(vectors)
        if len(groups) == 1:
            return Grouping(groups, probabilities)
        others = clusters.to_centres.copy()
        others[np.arange(count), clusters.labels] = np.inf
        # A central cluster is second-nearest to nearly all; it takes guests only up to half the scenarios.
        sizes, room = np.bincount(clusters.labels), max(count // 2, self.max_size)
        for point in np.argsort(others.min(axis=1), kind="stable"):
            with_room = np.where(sizes < room, others[point], np.inf)
            host = np.argmin(with_room if np.isfinite(with_room).any() else others[point])
            groups[host].append(point)
            sizes[host] += 1
        return Grouping(groups, probabilities)
