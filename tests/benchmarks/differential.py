"""Every preset and backend against exact answers, on problems with hard numbers. It prints what is not solved.

python tests/benchmarks/differential.py [--count 2000] [--first 0] [--strategies default cuts ...]

The problems take turns in being solved as they are, from a start, with a variable fixed, and resumed from a checkpoint.
One in 25 has knapsacks for its recourse.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from hard_numbers import FAMILIES, STRATEGIES, WAYS, judge


def case_of(seed):
    """The way in which a seed's problem is solved, and whether its recourse is slow."""
    return WAYS[seed // len(FAMILIES) % len(WAYS)], seed % 25 == 24


def verdicts(strategies, seed):
    """GLPK is left out of the knapsacks, which it does not finish."""
    way, slow = case_of(seed)
    able = [strategy for strategy in strategies if not (slow and strategy == "pyomo-glpk")]
    return [(seed, strategy, *judge(seed, strategy, way, slow)) for strategy in able]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=list(STRATEGIES))
    given = parser.parse_args()
    counts = Counter()
    with ProcessPoolExecutor() as pool:
        for each in pool.map(
            partial(verdicts, given.strategies), range(given.first, given.first + given.count)
        ):
            for seed, strategy, verdict, detail in each:
                counts[strategy, verdict] += 1
                if verdict != "solved":
                    way, slow = case_of(seed)
                    family = "packing" if slow else FAMILIES[seed % len(FAMILIES)].__name__
                    print(seed, family, way, strategy, verdict, detail, flush=True)
    print("| strategy | solved | declined | wrong |")
    for strategy in given.strategies:
        print(
            "|",
            strategy,
            "|",
            " | ".join(str(counts[strategy, v]) for v in ("solved", "declined", "wrong")),
            "|",
        )
    return any(verdict == "wrong" for _, verdict in counts)


if __name__ == "__main__":
    sys.exit(main())
