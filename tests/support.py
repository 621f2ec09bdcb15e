"""What the tests share: instances, an independent answer for networks, the command, and a cluster."""

import contextlib
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import hedgerow
from hedgerow_plugins.network import Arc, Commodity, Network, network_problem

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "docs/examples"
FIXTURES = ROOT / "tests/fixtures"
DATA = Path(os.environ.get("HEDGEROW_DATA", ROOT.parent / "shared/data"))
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="set HEDGEROW_DATA to the public instances")
HEDGEROW = [sys.executable, "-m", "hedgerow"]
CUTS = {"solver": "cuts", "hedge": {"enabled": True, "relaxed": True, "tolerance": 0.05}}


def solve(problem, **arguments):
    """In this process, which is quicker than starting workers."""
    return hedgerow.solve(problem, **{"executor": "inline", **arguments})


def command(*words, status=0, cwd=None):
    done = subprocess.run([*HEDGEROW, *map(str, words)], capture_output=True, text=True, cwd=cwd, timeout=240)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def tiny_network(seed, money=1.0, amount=1.0):
    """Six arcs, of which a ring can carry everything; many designs fail some scenario."""
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 7)
    demands = rng.integers(0, 10, (count, 2)) * amount
    ends = [(0, 1), (1, 2), (2, 0), *(rng.choice(3, 2, replace=False) for _ in range(3))]
    capacities = [20] * 3 + rng.integers(2, 12, 3).tolist()
    arcs = [
        Arc(*pair, fixed_cost=rng.integers(0, 9) * size * money, unit_cost=1, capacity=size * amount)
        for pair, size in zip(ends, capacities, strict=True)
    ]
    commodities = [Commodity(*rng.choice(3, 2, replace=False)) for _ in range(2)]
    weights = rng.integers(1, 5, count)
    return Network(arcs, commodities, demands, weights / weights.sum(), rng.integers(1, 9, (6, 2)) * money)


def three_parallel_arcs():
    arcs = [
        Arc("a", "b", fixed_cost=cost, unit_cost=1, capacity=size)
        for cost, size in [(10, 5), (20, 9), (30, 1)]
    ]
    return network_problem(Network(arcs, [Commodity("a", "b")], [[4], [8]], [0.9, 0.1]))


def design_cost(network, design):
    """From the network's own data, in units of its largest demand and cost, with none of hedgerow's model."""
    opened = [index for index, value in enumerate(design) if value]
    total = sum(network.arcs[index].fixed_cost for index in opened)
    unit, price = network.demands.max() or 1, network.unit_costs.max()
    pairs = list(itertools.product(opened, range(len(network.commodities))))
    for probability, demands in zip(network.probabilities, network.demands / unit, strict=True):
        balance, supply = [], []
        for (k, goods), node in itertools.product(enumerate(network.commodities), network.nodes):
            ends = [(network.arcs[a].source == node) - (network.arcs[a].target == node) for a, _ in pairs]
            balance.append([end * (own == k) for end, (_, own) in zip(ends, pairs, strict=True)] + [0])
            supply.append(demands[k] * ((goods.origin == node) - (goods.destination == node)))
        loads = [[a == arc for a, _ in pairs] + [0] for arc in opened] or None
        room = [network.arcs[arc].capacity / unit for arc in opened] or None
        answer = linprog(
            [network.unit_costs[pair] / price for pair in pairs] + [0], loads, room, balance, supply
        )
        if not answer.success:
            return np.inf
        total += probability * answer.fun * unit * price
    return total


def network_optimum(network):
    return min(design_cost(network, design) for design in itertools.product((0, 1), repeat=len(network.arcs)))


def assert_kept(old, new, where="the file"):
    """All of `old` is in `new`, which may have further keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_kept(value, new[key], f"{where}.{key}")
    elif isinstance(old, list):
        for own, other in zip(old, new, strict=True):
            assert_kept(own, other, where)
    else:
        assert new == (pytest.approx(old) if isinstance(old, float) else old), where


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


@contextlib.contextmanager
def dask_cluster():
    """A real scheduler and two workers on loopback. Yields the address and the worker processes."""
    import distributed

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scheduler.json")
        local = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            file,
        ]

        def start(*words):
            return subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *local], stderr=subprocess.DEVNULL, cwd=folder
            )

        processes = [start("scheduler", "--port", "0")]
        try:
            wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            address = json.loads(file.read_text())["address"]
            processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=60)
            yield address, processes[1:]
        finally:
            for process in processes:
                process.kill()
                process.wait()
