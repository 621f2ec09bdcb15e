"""The two-stage model of multicommodity capacitated network design."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Domain, FirstStage, ImpliedBounds, SecondStage, Structure, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints, Matrix
from hedgerow_plugins.network.cutsets import CutSets
from hedgerow_plugins.network.data import Network, endpoints


@attrs.frozen(eq=False)
class NetworkDomain(Domain):
    """Speaks of arcs. Each arc is (source, target, capacity or None)."""

    first_stage_cost = "fixed"
    recourse_cost = "expected routing"
    chosen = "arcs opened"

    arcs: Sequence[tuple[str, str, float | None]]
    network: Network | None = None

    def describe(self) -> dict[str, Any]:
        return {"arcs": [list(arc) for arc in self.arcs]}

    def recourse_labels(self) -> tuple[Sequence[str], Sequence[Sequence[str]]] | None:
        if (network := self.network) is None:
            return None
        arcs = [
            (name, arc.source, arc.target) for name, arc in zip(network.arc_names, network.arcs, strict=True)
        ]
        goods = list(zip(network.commodity_names, network.commodities, strict=True))
        flows = [(name, *arc) for name, _ in goods for arc in arcs]
        unmet = [(name, "(unmet)", c.origin, c.destination) for name, c in goods if c.unmet_cost is not None]
        return ("commodity", "arc", "from", "to", "flow"), flows + unmet

    def shortfall(self, scenario: int, first_stage: Floats) -> dict[str, float]:
        """The least total demand that goes unmet, by commodity."""
        from scipy.optimize import LinearConstraint, milp

        if (network := self.network) is None:
            return {}
        demand = network.demands[scenario]
        required = np.array([each.unmet_cost is None for each in network.commodities])
        balance, load, signs = _flow_matrices(network, np.arange(len(demand)))
        unit = max(demand.max(), 1e-300)
        supply = (signs * demand[:, None]).ravel() / unit
        room = np.minimum([arc.capacity for arc in network.arcs], demand.sum()) * first_stage / unit
        answer = milp(
            np.concatenate([np.zeros(network.unit_costs.size), required]),
            constraints=[LinearConstraint(balance, supply, supply), LinearConstraint(load, ub=room)],
        )
        unmet = answer.x[-len(demand) :] * required
        return {
            name: float(x * unit) for name, x in zip(network.commodity_names, unmet, strict=True) if x > 1e-9
        }


def arc_choices(names: Sequence[str], fixed_costs: Floats) -> FirstStage:
    return FirstStage(names, fixed_costs, np.zeros(len(names)), np.ones(len(names)), [True] * len(names))


def incidence(nodes: int, arcs: Ints) -> Matrix:
    """Outflow minus inflow of each node, by arc."""
    columns = np.repeat(np.arange(len(arcs)), 2)
    matrix = sparse.csr_array((np.tile([1.0, -1.0], len(arcs)), (arcs.ravel(), columns)), (nodes, len(arcs)))
    matrix.eliminate_zeros()
    return matrix


def _flow_matrices(network: Network, elastic: Ints) -> tuple[Matrix, Matrix, Floats]:
    """Flow balance, arc load, and each commodity's supply per unit of demand.

    The columns are the flows, commodity by commodity, then the unmet demand of the `elastic` commodities.
    """
    arcs, pairs = endpoints(network)
    nodes, count = len(network.nodes), len(pairs)
    balance = sparse.kron(sparse.eye_array(count), incidence(nodes, arcs), format="csr")
    unmet = incidence(nodes * count, (pairs + nodes * np.arange(count)[:, None])[elastic])
    load = sparse.kron(np.ones((1, count)), sparse.eye_array(len(arcs)), format="csr")
    load.resize((len(arcs), len(arcs) * count + len(elastic)))
    return sparse.hstack([balance, unmet], format="csr"), load, incidence(nodes, pairs).toarray().T


def network_problem(network: Network) -> TwoStageProblem:
    """Choose the arcs to open, then route each scenario's demand over them at the least expected cost."""
    arcs, pairs = endpoints(network)
    demands, width = network.demands, len(arcs)
    scenarios, count = demands.shape
    elastic = np.flatnonzero([each.unmet_cost is not None for each in network.commodities])
    balance, load, signs = _flow_matrices(network, elastic)
    # No arc ever needs to carry more than all demand, which gives an unlimited arc a finite capacity.
    capacity = np.minimum([arc.capacity for arc in network.arcs], demands.sum(axis=1).max())
    supply = (demands[:, :, None] * signs).reshape(scenarios, -1)
    columns = balance.shape[1]
    required = demands.copy()
    required[:, elastic] = 0

    arc_names, commodity_names = network.arc_names, network.commodity_names
    return TwoStageProblem(
        arc_choices(arc_names, np.array([arc.fixed_cost for arc in network.arcs])),
        SecondStage(
            cost=np.append(
                network.unit_costs.T, np.array([network.commodities[k].unmet_cost for k in elastic])
            ),
            lower=np.zeros(columns),
            upper=np.full(columns, np.inf),
            integer=np.zeros(columns, dtype=bool),
            technology=sparse.vstack(
                [sparse.csr_array((balance.shape[0], width)), sparse.diags_array(-capacity)]
            ),
            recourse=sparse.vstack([balance, load]),
            row_lower=np.hstack([supply, np.full((scenarios, width), -np.inf)]),
            row_upper=np.hstack([supply, np.zeros((scenarios, width))]),
            names=[f"{commodity} on {arc}" for commodity in commodity_names for arc in arc_names]
            + [f"{commodity_names[k]} unmet" for k in elastic],
        ),
        network.probabilities,
        network.scenario_names,
        structure=Structure(
            implied_bounds=ImpliedBounds(
                columns=np.arange(width * count),
                switches=np.tile(np.arange(width), count),
                limits=np.minimum(demands[:, :, None], capacity).reshape(scenarios, -1),
            ),
            monotone=True,
            features={"demand": demands},
            sums={"arc-flow": load},
            valid_rows=CutSets(len(network.nodes), arcs, capacity[None], required, pairs),
            domain=NetworkDomain(
                [
                    (a.source, a.target, float(a.capacity) if a.capacity < np.inf else None)
                    for a in network.arcs
                ],
                network,
            ),
        ),
        name=network.name,
    )
