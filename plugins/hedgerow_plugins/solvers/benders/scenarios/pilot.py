"""A pilot: a small likeness of the scenarios, whose optimum is a good place to begin the rounds on all.

It proves nothing. But where a round is long, it saves those that would only lead towards the optimum.
"""

import attrs
import numpy as np

from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundler

_LEAST_THINNING = 4  # a pilot that is not this many times smaller costs more rounds than it saves


def pilot_of(bundler: Bundler, job: Job, count: int) -> Job | None:
    """The job on so many scenarios, at even steps of probability through its bundles; None if hardly smaller."""
    request = job.request
    if len(request.scenarios) < _LEAST_THINNING * count:
        return None
    in_order = np.concatenate([own.scenarios for own in job.bundles])
    chances = np.concatenate([own.weights * job.weights[b] for b, own in enumerate(job.bundles)])
    drawn = in_order[np.searchsorted(np.cumsum(chances), (np.arange(count) + 0.5) / count)]
    scenarios, times = np.unique(drawn, return_counts=True)
    request = attrs.evolve(request, scenarios=scenarios, weights=times / count)
    return Job(request, *bundler.bundles(request), Cuts.join(len(request.cost), []), job.well_scaled)
