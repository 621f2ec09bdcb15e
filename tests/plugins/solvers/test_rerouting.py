"""Annealing the commodities' paths, and the sums of flows that the Lagrangian relaxation keeps."""

import attrs
import numpy as np
import pytest

from hedgerow import Deadline, Request, Workspace
from hedgerow_plugins.network import Commodity, Network, generate_network, network_problem
from hedgerow_plugins.solvers.lagrangian.ascent import Ascent, Effort
from hedgerow_plugins.solvers.lagrangian.designs import Designs
from hedgerow_plugins.solvers.lagrangian.nodes import Bounding
from hedgerow_plugins.solvers.lagrangian.relaxation import Relaxation
from hedgerow_plugins.solvers.lagrangian.rerouting import Rerouting
from hedgerow_plugins.solvers.lagrangian.session import first_partition
from hedgerow_plugins.solvers.lagrangian.sums import Sums
from network_reference import reference_cost


def roomy(seed, direction="one-way", unmet_cost=None):
    made = generate_network(8, 26, 8, 2, seed=seed)
    arcs = [attrs.evolve(arc, capacity=1e4, direction=direction) for arc in made.arcs]
    return Network(
        arcs, [attrs.evolve(each, unmet_cost=unmet_cost) for each in made.commodities], made.demands
    )


def relaxation_of(problem, sums):
    graph, request = problem.structure.formulation.graph, Request.whole(problem)
    aggregates = first_partition(graph, sums, request, None, 10_000).aggregates()
    designs = Designs(Workspace(problem), request, aggregates.mean())
    return Relaxation(graph, designs.space, request.cost, 0.0, aggregates), designs


@pytest.mark.parametrize(
    ("direction", "unmet_cost"), [("one-way", None), ("two-way", None), ("duplex", None), ("one-way", 110)]
)
def test_one_cooling_finds_the_optimum_from_a_design_with_everything_built(direction, unmet_cost):
    network = roomy(4, direction, unmet_cost)
    problem = network_problem(network, "commodity")
    relaxation, designs = relaxation_of(problem, Sums.as_in(problem.structure.formulation.flows))
    bounding = Bounding(designs, Effort(True, Deadline(), work=1.0), np.random.default_rng(0))
    root, everything = bounding.root(relaxation, None, 1e-3), designs.space.upper
    point = Rerouting(None, bounding)._cooled(root, everything)
    assert designs.check(everything) > 1.2 * reference_cost(network)
    assert designs.check(point, thorough=True) == pytest.approx(reference_cost(network))


def with_return_trips(network):
    back = [
        Commodity(each.destination, each.origin, name=f"back {n}")
        for n, each in enumerate(network.commodities)
    ]
    return Network(
        network.arcs, [*network.commodities, *back], np.hstack([network.demands, network.demands / 2])
    )


@pytest.mark.parametrize(("direction", "halved"), [("two-way", True), ("duplex", False), ("one-way", False)])
def test_opposite_demands_share_their_flows_only_where_that_keeps_the_bound(direction, halved):
    problem = network_problem(with_return_trips(roomy(1, direction)), "commodity")
    flows, bounds = problem.structure.formulation.flows, []
    paired = Sums.by_pair(flows.graph)
    for sums in (Sums.as_in(flows), paired):
        relaxation, designs = relaxation_of(problem, sums)
        box = np.zeros(len(designs.space.upper)), designs.space.upper
        ascent = Ascent(relaxation, relaxation.start(), *box, Effort(True, Deadline()))
        bounds.append(max(ascent.run(steps) for steps in (500, 1000, 2000)))
    assert (paired.count <= 8) == halved
    assert bounds[1] == pytest.approx(bounds[0], rel=2e-3)
