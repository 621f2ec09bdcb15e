"""Random networks with every mix of rules, solved by the long searches, against an independent model.

Small networks are settled before those searches would begin, so they are brought on at once.
"""

import argparse
import itertools
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import hedgerow
from hedgerow_plugins.network import network_problem
from hedgerow_plugins.solvers.capacity import session
from hedgerow_plugins.solvers.lagrangian import rerouting, search

sys.path.insert(0, str(Path(__file__).parents[1]))
from network_reference import FEATURES, random_network, reference_cost

WAYS = {  # the solver, the flows, and whether multipliers take over the bound
    "tree": ("capacity", "origin", False),
    "multipliers": ("capacity", "origin", True),
    "lagrangian": ("lagrangian", "commodity", False),
}


def verdict(network, optimum, solver, flows):
    result = hedgerow.solve(
        network_problem(network, flows), solver=solver, gap=0, executor="inline", time_limit=20
    )
    if optimum == np.inf:
        return "right" if result.status == "infeasible" else "WRONG"
    highest, slack = max(step.bound or -np.inf for step in result.history), 1e-5 * abs(optimum) + 1e-7
    if highest > optimum + slack or result.objective is None or result.objective < optimum - slack:
        return "WRONG"
    return "unproved" if result.status != "optimal" else "handed over" if result.handovers else "right"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--first", type=int, default=0)
    given, counts = parser.parse_args(), Counter()
    session.first_rounds = lambda *_: (-np.inf, True)
    rerouting._BEGIN = search._SHORT_SEARCH = search._FAR_TO_GO = 0.0
    for seed in range(given.first, given.first + given.count):
        rng = np.random.default_rng(seed)
        network = random_network(seed, list(itertools.compress(FEATURES, rng.random(len(FEATURES)) < 0.4)))
        optimum = reference_cost(network)
        for way, (solver, flows, stronger) in WAYS.items():
            session._is_stronger = lambda found, *_, own=stronger: own and found.multipliers > -np.inf
            counts[way, found := verdict(network, optimum, solver, flows)] += 1
            if found in ("WRONG", "unproved"):
                print(seed, way, found, flush=True)
    print(dict(sorted(counts.items())))


if __name__ == "__main__":
    main()
