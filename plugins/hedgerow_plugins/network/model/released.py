"""A network's second stage as checkpoints of format version 1 may have hashed it. It is never solved.

That has a flow per commodity and arc. Every entry is as it was, or such a checkpoint could not be resumed.
"""

import numpy as np
from scipy import sparse

from hedgerow import SecondStage
from hedgerow_plugins.network.data.network import Network, endpoints
from hedgerow_plugins.network.model.graph import incidence

_MOST_FLOWS = 500_000_000  # arcs x commodities x scenarios; no larger network was accepted


def hashed_second_stage(network: Network) -> SecondStage | None:
    """None for a network that has more than one-way arcs and commodities with an origin."""
    plain = all(arc.direction == "one-way" for arc in network.arcs)
    if (
        not plain
        or network.supplies
        or network.changes
        or network.unit_costs.size * len(network.demands) > _MOST_FLOWS
    ):
        return None
    arcs, pairs = endpoints(network)
    demands, nodes, width = network.demands, len(network.nodes), len(arcs)
    scenarios, count = demands.shape
    elastic = np.flatnonzero([each.unmet_cost is not None for each in network.commodities])
    unmet = incidence(nodes * count, (pairs + nodes * np.arange(count)[:, None])[elastic])
    balance = sparse.hstack([sparse.kron(sparse.eye_array(count), incidence(nodes, arcs)), unmet])
    load = sparse.kron(np.ones((1, count)), sparse.eye_array(width), format="csr")
    columns = width * count + len(elastic)
    load.resize((width, columns))
    capacity = np.minimum([arc.capacity for arc in network.arcs], demands.sum(axis=1).max())
    supply = (demands[:, :, None] * incidence(nodes, pairs).toarray().T).reshape(scenarios, -1)
    return SecondStage(
        cost=np.append(network.unit_costs.T, np.array([network.commodities[k].unmet_cost for k in elastic])),
        lower=np.zeros(columns),
        upper=np.full(columns, np.inf),
        integer=np.zeros(columns, dtype=bool),
        technology=sparse.vstack([sparse.csr_array((nodes * count, width)), sparse.diags_array(-capacity)]),
        recourse=sparse.vstack([balance, load]),
        row_lower=np.hstack([supply, np.full((scenarios, width), -np.inf)]),
        row_upper=np.hstack([supply, np.zeros((scenarios, width))]),
    )
