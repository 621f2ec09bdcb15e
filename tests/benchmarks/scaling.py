"""One worker, two workers, and two Dask workers on loopback, in turn on the same instance."""

import argparse
import sys
from pathlib import Path
from statistics import median

from contenders import ours

sys.path.insert(0, str(Path(__file__).parents[1]))
from support import dask_cluster


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    paths = [path.resolve() for path in given.paths]
    with dask_cluster() as (address, _):
        setups = {
            "1 worker": ["--workers", 1],
            "2 workers": ["--workers", 2],
            "Dask": ["--scheduler", address],
        }
        rounds = [[ours(paths, 0.01, 600, *flags) for flags in setups.values()] for _ in range(given.repeats)]
    one, two, dask = (median(row["seconds"] for row in rows) for rows in zip(*rounds, strict=True))
    print(f"1 worker {one:.1f} s, 2 workers {two:.1f} s, Dask {dask:.1f} s")
    print(f"speed-up {one / two:.2f}, Dask over local {dask / two:.2f}, serial share {2 * two / one - 1:.2f}")
    print("answers:", {(row["objective"], row["bound"]) for rows in rounds for row in rows})


if __name__ == "__main__":
    main()
