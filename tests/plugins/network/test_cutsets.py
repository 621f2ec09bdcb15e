import itertools

import numpy as np
import pytest

from hedgerow.testing import true_cost
from hedgerow_plugins.network import network_problem
from hedgerow_plugins.network.problem.supplies import supply_problem
from support import design_cost, tiny_network

DESIGNS = np.array(list(itertools.product((0.0, 1.0), repeat=6)))


def passing(problem):
    rows = problem.structure.valid_rows(np.arange(problem.scenario_count))
    return (rows.lower - 1e-9 <= DESIGNS @ rows.matrix.toarray().T).all(axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_no_design_that_serves_all_commodities_is_cut_off(seed):
    network = tiny_network(seed)
    serves = np.isfinite([design_cost(network, design) for design in DESIGNS])
    passes = passing(network_problem(network))
    assert passes[serves].all()
    assert not passes.all()


@pytest.mark.parametrize("seed", range(4))
def test_for_one_commodity_the_cuts_are_exact(seed):
    rng = np.random.default_rng(seed)
    arcs, sent = np.array(list(itertools.permutations(range(3), 2))), rng.integers(0, 6, (3, 2))
    supplies = np.column_stack([sent, -sent.sum(axis=1)]).astype(float)
    capacities = rng.integers(3, 12, (3, 6)).astype(float)
    problem = supply_problem("tiny", arcs, np.ones(6), np.ones((3, 6)), capacities, supplies, np.ones(3) / 3)
    assert (
        passing(problem).tolist() == np.isfinite([true_cost(problem, design) for design in DESIGNS]).tolist()
    )
