"""Runs benchmark suites and prints their tables. Each run is saved as it ends, so the same command resumes.

    python tests/benchmarks/run.py DATA RESULTS.jsonl quick paper ...

DATA holds the public instances. The mpi-sppy runs need `pip install mpi-sppy mpi4py mpich`; without
them, `rounds` and `subtrees` leave that rival out. `headlines` needs `pip install pyscipopt`.
"""

import argparse
from pathlib import Path

from against import against, hard
from bench import Bench
from chain_suites import chains, failures, orders
from core_suites import cores, many_cores
from headlines import headlines
from model_suites import integer, linear, rounds, samples
from network_suites import exact, groups, large, paper, quick, real, scale
from power_suites import commitment, expansion, power
from size_suites import limits, roads, shards
from tool_suites import caps, pypsa, serve
from tree_suites import grids, subtrees, trees
from year_suites import budgets, outlooks, years

NETWORK_FORMS = ("origin", "strong", "weak")
NETWORKS = (real, quick, paper, large, scale, exact, groups)
OTHER_MODELS = (linear, samples, integer, rounds, expansion, power, commitment, caps, serve, pypsa)
TREES = (trees, grids, subtrees, years, budgets, outlooks)
CHAINS = (chains, orders, failures)
SIZE = (roads, shards, limits, cores, many_cores)
SUITES = {
    suite.__name__: suite
    for suite in (*NETWORKS, *OTHER_MODELS, *TREES, *CHAINS, *SIZE, headlines, against, hard)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("suites", nargs="+", choices=SUITES)
    parser.add_argument(
        "--patience", type=float, default=float("inf"), help="stop a rival at this many times our time"
    )
    parser.add_argument(
        "--forms", nargs="*", choices=NETWORK_FORMS, default=NETWORK_FORMS, help="the rival's formulations"
    )
    parser.add_argument(
        "--baseline",
        type=Path,
        help="for `against`, `hard` and `scale`: another installation's hedgerow command",
    )
    given = parser.parse_args()
    if {"against", "hard"} & set(given.suites) and not given.baseline:
        parser.error("the suites `against` and `hard` need --baseline")
    for name in given.suites:
        print(f"\n{name}")
        SUITES[name](Bench(given.data, given.results, given.patience, given.forms, given.baseline))
