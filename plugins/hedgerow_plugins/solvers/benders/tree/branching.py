"""Choosing the variable to branch on: reliability branching (Achterberg, Koch and Martin)."""

import math

import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.benders.decomposition import Decomposition

_PROBED = 10  # candidates per node for strong branching; each takes two master LPs
_RELIABLE = 1  # observations from which a pseudo-cost is trusted; one beats a probe, which sees no new cuts


def choose_variable(
    benders: Decomposition, gains: Floats, point: Floats, fractional: Ints, bound: float
) -> int:
    """The variable with the largest product of its two gains: by pseudo-costs, or by probes where it has none."""
    sums, counts = gains
    floor = 1e-6 * benders.size
    average = (sums.sum(axis=1) + 1000 * floor) / (counts.sum(axis=1) + 1)
    pseudo_costs = np.where(counts > 0, sums / np.maximum(counts, 1), average[:, None])
    fractions = point[fractional] % 1
    estimates = np.maximum(pseudo_costs[:, fractional] * [fractions, 1 - fractions], floor)
    scores = estimates.prod(axis=0)
    room = 1.2 * min(benders.incumbent.cutoff - bound, benders.size)
    for index in np.argsort(-scores, kind="stable")[:_PROBED] if math.isfinite(bound) else ():
        variable = int(fractional[index])
        if counts[:, variable].min() < _RELIABLE:
            sides = math.floor(point[variable]), math.ceil(point[variable])
            probes = np.array([benders.master.probe(variable, value, value) for value in sides])
            scores[index] = np.maximum(np.minimum(probes - bound, room), estimates[:, index]).prod()
    return int(fractional[np.argmax(scores)])
