"""What a design's totals on a sample say of the distribution that it came from."""

import numpy as np

from hedgerow import Estimate, Unmet
from hedgerow_plugins.arrays import Floats

Interval = tuple[float, float]


def estimate(totals: Floats, probabilities: Floats, unmet: Unmet | None = None) -> Estimate:
    served = ~np.isnan(totals)
    weights = probabilities[served] / (probabilities[served].sum() or 1)
    share = float(probabilities[~served].sum())
    size = 1 / float(probabilities @ probabilities)
    return Estimate(
        len(totals),
        float(weights @ totals[served]) if weights.any() else None,
        mean_interval(totals[served], weights),
        share,
        (1 - most_failing(size * (1 - share), size, 0.025), most_failing(size * share, size, 0.025)),
        unmet,
    )


def mean_interval(totals: Floats, weights: Floats, level: float = 0.975) -> Interval | None:
    """Student's interval, with Kish's effective sample size where probabilities differ."""
    from scipy.special import stdtrit

    if not weights.any() or (size := 1 / (weights @ weights)) < 2 - 1e-9:
        return None
    mean = weights @ totals
    reach = stdtrit(size - 1, level) * np.sqrt(weights @ (totals - mean) ** 2 / (size - 1))
    return float(mean - reach), float(mean + reach)


def most_failing(failures: float, draws: float, doubt: float) -> float:
    """Clopper and Pearson's upper limit on the share that fails. It is too low with a chance of at most `doubt`."""
    from scipy.special import betaincinv

    return (
        1.0
        if failures >= draws * (1 - 1e-9)
        else float(betaincinv(failures + 1, draws - failures, 1 - doubt))
    )
