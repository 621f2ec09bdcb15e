import hedgerow


class ByTotal(hedgerow.Grouper):
    """Deals the scenarios into four groups, in order of total demand."""

    name = "by-total"

    def group(self, vectors, probabilities, rng):
        rank = vectors.sum(axis=1).argsort().argsort()
        return hedgerow.Grouping.from_labels(rank % 4, probabilities)
