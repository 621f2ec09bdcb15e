"""A pilot: a small likeness of many scenarios, whose optimum is a good place to begin the rounds on all.

It proves nothing. But where a round takes seconds, it saves those that would only lead towards the optimum.
"""

import attrs
import numpy as np

from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundler

_PER_BUNDLE = 4
_LEAST_THINNING = 4  # a pilot that is not this many times smaller costs more rounds than it saves


def pilot_of(bundler: Bundler, job: Job) -> Job | None:
    """The job on a few scenarios of each bundle, at even steps of probability; None if that is hardly smaller."""
    request = job.request
    if len(request.scenarios) < _LEAST_THINNING * _PER_BUNDLE * len(job.bundles):
        return None
    steps = (np.arange(_PER_BUNDLE) + 0.5) / _PER_BUNDLE
    drawn = [own.scenarios[np.searchsorted(np.cumsum(own.weights), steps)] for own in job.bundles]
    scenarios, places = np.unique(np.concatenate(drawn), return_inverse=True)
    weights = np.bincount(places, np.repeat(job.weights / _PER_BUNDLE, _PER_BUNDLE))
    request = attrs.evolve(request, scenarios=scenarios, weights=weights)
    return Job(request, *bundler.bundles(request), Cuts.join(len(request.cost), []), job.well_scaled)
