"""Network design for one commodity with many sources and sinks, where all data may vary by scenario."""

import numpy as np
from scipy import sparse

from hedgerow import SecondStage, Structure, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.cutsets import CutSets
from hedgerow_plugins.network.model import NetworkDomain, arc_choices, incidence


def supply_problem(
    name: str,
    arcs: Ints,
    fixed_costs: Floats,
    costs: Floats,
    capacities: Floats,
    supplies: Floats,
    probabilities: Floats,
) -> TwoStageProblem:
    """Costs, capacities and supplies (outflow minus inflow) have a row per scenario."""
    (scenarios, nodes), width = supplies.shape, len(arcs)
    capacities = np.minimum(capacities, np.maximum(supplies, 0).sum(axis=1, keepdims=True))
    names = [f"{source}->{target}" for source, target in arcs.tolist()]
    blank = sparse.csr_array((nodes, width))
    means = (probabilities @ capacities).tolist()
    return TwoStageProblem(
        arc_choices(names, fixed_costs),
        SecondStage(
            cost=costs,
            lower=np.zeros(width),
            upper=np.full(width, np.inf),
            integer=np.zeros(width, dtype=bool),
            technology=[sparse.vstack([blank, sparse.diags_array(-own)]) for own in capacities],
            recourse=sparse.vstack([incidence(nodes, arcs), sparse.eye_array(width)]),
            row_lower=np.hstack([supplies, np.full((scenarios, width), -np.inf)]),
            row_upper=np.hstack([supplies, np.zeros((scenarios, width))]),
            names=[f"flow on {arc}" for arc in names],
        ),
        probabilities,
        structure=Structure(
            monotone=True,
            features={"demand": supplies},
            sums={"arc-flow": sparse.eye_array(width, format="csr")},
            valid_rows=CutSets(nodes, arcs, capacities, supplies),
            domain=NetworkDomain(
                [(str(a), str(b), mean) for (a, b), mean in zip(arcs.tolist(), means, strict=True)]
            ),
        ),
        name=name,
    )
