"""Network design for one commodity with many sources and sinks, where all data may vary by scenario."""

import attrs
import numpy as np
from scipy import sparse

from hedgerow import FirstStage, Rows, SecondStage, Structure, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.network.model.graph import incidence
from hedgerow_plugins.network.problem.domain import ArcDomain
from hedgerow_plugins.network.routing.cutsets import CutSets


@attrs.frozen(eq=False)
class _SupplyDomain(ArcDomain):
    """`capacities` has a row per scenario."""

    capacities: Floats

    def usage(self, scenario: int, first_stage: Floats, recourse: Floats) -> dict[str, Floats]:
        return {"flow": recourse, "back": 0 * recourse, "capacity": self.capacities[scenario] * first_stage}


def supply_problem(
    name: str,
    arcs: Ints,
    fixed_costs: Floats,
    costs: Floats,
    capacities: Floats,
    supplies: Floats,
    probabilities: Floats,
    budget: float | None = None,
) -> TwoStageProblem:
    """Costs, capacities and supplies (outflow minus inflow) have a row per scenario."""
    (scenarios, nodes), width = supplies.shape, len(arcs)
    capacities = np.minimum(capacities, np.maximum(supplies, 0).sum(axis=1, keepdims=True))
    names = [f"{source}->{target}" for source, target in arcs.tolist()]
    blank = sparse.csr_array((nodes, width))
    means = (probabilities @ capacities).tolist()
    first = FirstStage(names, fixed_costs, np.zeros(width), np.ones(width), [True] * width)
    if budget is not None:
        first = attrs.evolve(first, rows=Rows(fixed_costs[None], [-np.inf], [budget]))
    each = sparse.eye_array(width, format="csr")
    return TwoStageProblem(
        first,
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
            monotone=budget is None,
            features={"demand": supplies},
            sums={"arc-flow": each},
            valid_rows=CutSets(nodes, arcs, each, each, np.zeros(width), capacities, supplies),
            domain=_SupplyDomain(
                [(str(a), str(b), mean) for (a, b), mean in zip(arcs.tolist(), means, strict=True)],
                budget,
                capacities,
            ),
        ),
        name=name,
    )
