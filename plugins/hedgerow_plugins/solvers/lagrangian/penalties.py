"""Demand whose penalty is so steep that it is all but required.

A design that is to beat a known one can afford to leave only so much of it unmet. With that allowance, the
cut-sets and metric inequalities of required demand hold for it too. Without them, multipliers would need very
many steps to climb to the penalty.
"""

import contextlib
from typing import Self

import attrs
import numpy as np

from hedgerow import Deadline, HandOver, Request
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.model.flows import Flows
from hedgerow_plugins.network.routing.cutsets import CutSets, cut_sets_of
from hedgerow_plugins.network.routing.feasibility import Cut, Shortage
from hedgerow_plugins.network.routing.oracle import Oracle


@attrs.frozen(eq=False)
class SteepPenalties:
    """Rows that hold for every design whose routing costs less than some room.

    Attributes:
        oracle: for the network with that demand required.
        allowances: by scenario, how much of it may go unmet.
    """

    oracle: Oracle
    allowances: Floats

    @classmethod
    def of(cls, flows: Flows, prices: Floats, request: Request, room: float) -> Self | None:
        """The steep penalties of a request. None if the room pays for a tenth of a scenario's demand at each."""
        graph, weights = flows.graph, np.zeros(len(flows.graph.demands))
        weights[list(request.scenarios)] = request.weights
        tenth = 0.1 * float((weights @ graph.demands).sum()) / len(request.scenarios)
        steep = ~graph.required & (np.where(graph.required, 0, graph.unmet_costs) * tenth > room)
        if not steep.any():
            return None
        everything = graph.demands.sum(axis=1)
        affordable = room / graph.unmet_costs[steep].min()
        allowances = np.divide(affordable, weights, out=everything, where=weights > 0)
        strict = attrs.evolve(graph, unmet_costs=np.where(steep, np.inf, graph.unmet_costs))
        return cls(Oracle(attrs.evolve(flows, graph=strict), prices), allowances)

    def cut_sets(self) -> CutSets:
        return attrs.evolve(cut_sets_of(self.oracle.graph), allowances=self.allowances)

    def shortage(
        self, design: Floats, tried: list[int], scenarios: Ints, deadline: Deadline
    ) -> Shortage | None:
        """The first tried scenario that fails, with its metric inequalities loosened by the allowance."""
        self.oracle.deadline = deadline
        with contextlib.suppress(HandOver):
            if found := self.oracle.shortage(design, tried, scenarios):
                allowed = self.allowances[found.scenario]
                finite = [c for c in found.cuts if 0 < c.longest < np.inf]
                cuts = [Cut(cut.coefficients, cut.rhs - allowed * cut.longest) for cut in finite]
                return Shortage(found.scenario, cuts) if cuts else None
        return None
