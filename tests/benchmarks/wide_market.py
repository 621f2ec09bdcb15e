"""A stochastic LP with 600 MB of scenario data, solved in shards on a Dask cluster.

    python tests/benchmarks/wide_market.py "built by workers"|"sent by the leader" SCHEDULER

Ten plants are sized now. In each scenario, each sells to a thousand buyers, at prices and up to amounts of its own.
"""

import json
import sys

import numpy as np
from scipy import sparse

import hedgerow
from hedgerow import FirstStage, SecondStage, TwoStageProblem
from hedgerow_plugins.formats import sharded_problem

PLANTS, BUYERS, SCENARIOS = 10, 1000, 4000
COLUMNS = PLANTS * BUYERS


def market(positions):
    prices, amounts = np.empty((2, len(positions), COLUMNS))
    for row, position in enumerate(positions):
        rng = np.random.default_rng(position)
        prices[row] = rng.uniform(1, 10, COLUMNS)
        amounts[row] = rng.uniform(0.5, 1.5) * rng.uniform(1, 2, COLUMNS)
    first = FirstStage(
        range(PLANTS), np.linspace(2, 8, PLANTS), [0] * PLANTS, [5000] * PLANTS, [False] * PLANTS
    )
    sales = sparse.kron(sparse.eye_array(PLANTS), np.ones((1, BUYERS)))
    sides = np.full(PLANTS, -np.inf), np.zeros(PLANTS)
    second = SecondStage(
        -prices, np.zeros(COLUMNS), amounts, [False] * COLUMNS, -np.eye(PLANTS), sales, *sides
    )
    return TwoStageProblem(first, second, np.full(len(positions), 1 / len(positions)))


if __name__ == "__main__":
    way, scheduler = sys.argv[1:]
    if way == "built by workers":
        problem = sharded_problem(market, np.full(SCENARIOS, 1 / SCENARIOS), shards=32)
    else:
        problem = market(range(SCENARIOS))
    solver = {"name": "shards", "shards": 32, "bundles": 32}
    result = hedgerow.solve(problem, solver=solver, executor={"name": "dask", "address": scheduler})
    data = 2 * 8 * COLUMNS * SCENARIOS / 2**20
    print(json.dumps({"objective": result.objective, "bound": result.bound, "data": data}))
