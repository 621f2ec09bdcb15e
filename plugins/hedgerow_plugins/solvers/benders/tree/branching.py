"""Choosing the variable to branch on: reliability branching (Achterberg, Koch and Martin)."""

import math

import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.benders.decomposition import Decomposition

_PROBED = 10  # candidates per node for strong branching; each takes two master LPs
# Observations after which a pseudo-cost replaces probing; a probe sees no new cuts, so one beats it.
_RELIABLE = 1


class PseudoCosts:
    """Learns from each branching what a variable is worth.

    Attributes:
        gains: sums and counts of the bound gained per unit moved, by side and variable.
    """

    def __init__(self, benders: Decomposition) -> None:
        self.benders = benders
        self.gains = np.zeros((2, 2, len(benders.request.cost)))

    def observe(self, side: int, variable: int, distance: float, gain: float) -> None:
        self.gains[:, side, variable] += max(gain, 0) / distance, 1

    def choose(self, point: Floats, fractional: Ints, bound: float) -> int:
        """The variable with the largest product of gains, by pseudo-costs and, while they are young, probes."""
        sums, counts = self.gains
        floor = 1e-6 * self.benders.size
        average = (sums.sum(axis=1) + 1000 * floor) / (counts.sum(axis=1) + 1)
        per_unit = np.where(counts > 0, sums / np.maximum(counts, 1), average[:, None])
        fractions = point[fractional] % 1
        gains = np.maximum(per_unit[:, fractional] * [fractions, 1 - fractions], floor)
        scores = gains.prod(axis=0)
        room = 1.2 * min(self.benders.cutoff - bound, self.benders.size)
        for index in np.argsort(-scores, kind="stable")[:_PROBED] if math.isfinite(bound) else ():
            variable = int(fractional[index])
            if counts[:, variable].min() < _RELIABLE:
                down, up = math.floor(point[variable]), math.ceil(point[variable])
                probes = np.array([self.benders.master.probe(variable, value, value) for value in (down, up)])
                scores[index] = np.maximum(np.minimum(probes - bound, room), gains[:, index]).prod()
        return int(fractional[np.argmax(scores)])
