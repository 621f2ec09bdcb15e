"""Runs benchmark suites and prints their tables. Each run is saved as it ends, so the same command resumes.

    python tests/benchmarks/run.py DATA RESULTS.jsonl quick paper ...

DATA holds the public instances. The mpi-sppy runs need `pip install mpi-sppy mpi4py mpich`.
"""

import argparse
import csv
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean, geometric_mean

from contenders import extensive, mpisppy, ours

QUICK = [(n, 16) for n in ("r04.5", "r04.9", "r05.3", "r05.9", "r07.5", "r08.5", "r09.7")] + [
    ("r04.5", 64),
    ("r08.5", 64),
]
ABLATIONS = {
    "no hedging phase": ["--set", "hedge.enabled=false"],
    "a group per scenario": ["--grouper", "single"],
    "default again": [],
    "regroup": ["--grouper", "regroup"],
}


class Bench:
    def __init__(self, data, path, patience):
        self.data, self.path, self.patience = data.resolve(), path, patience
        lines = path.read_text().splitlines() if path.exists() else []
        self.rows = {row["key"]: row for row in map(json.loads, lines)}
        with (data / "canad/best-known.csv").open() as file:
            self.best = {
                (r["network"][:-4], int(r["scenarios"].split("-")[-1])): float(r["cost"])
                for r in csv.DictReader(file)
            }

    def canad(self, network, count):
        return [self.data / f"canad/{network}.dow", self.data / f"canad/{network[:3]}-0-{count}"]

    def run(self, label, contender, paths, *arguments):
        key = " ".join([label, contender.__name__, *(path.name for path in paths)])
        if key not in self.rows:
            self.rows[key] = {"key": key, **contender(paths, *arguments)}
            with self.path.open("a") as file:
                print(json.dumps(self.rows[key]), file=file)
        return self.rows[key]

    def limit(self, own, most=300):
        """A rival is stopped once it has taken `patience` times our time, and is counted at that time."""
        return min(most, self.patience * own["seconds"])

    def best_extensive(self, label, paths, gap, limit):
        strong = self.run(f"{label} strong", extensive, paths, gap, limit, True)
        weak = self.run(f"{label} weak", extensive, paths, gap, min(limit, strong["seconds"]), False)
        return min(
            strong,
            weak,
            key=lambda row: (not row["proved"], row["seconds"] if row["proved"] else row["gap"] or 9),
        )


def show(*cells):
    print(
        "|",
        " | ".join(f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )


def outcome(row):
    left = "no gap" if row["gap"] is None else f"{row['gap']:.1%} left"
    return f"{row['seconds']:.1f}" if row["proved"] else f">{row['seconds']:.0f} ({left})"


def quick(bench):
    show("instance", "hedgerow", "extensive form", "ratio", "mpi-sppy", "ratio", "cores", "first design")
    ratios = []
    for instance in QUICK:
        paths = bench.canad(*instance)
        own = bench.run("quick", ours, paths, 0.01, 300)
        rivals = [bench.best_extensive("quick", paths, 0.01, bench.limit(own))]
        rivals.append(bench.run("quick", mpisppy, paths, 0.01, bench.limit(own)))
        ratios.append([rival["seconds"] / own["seconds"] for rival in rivals])
        cells = [
            cell for rival, ratio in zip(rivals, ratios[-1], strict=True) for cell in (outcome(rival), ratio)
        ]
        show(instance, outcome(own), *cells, own["cores"], own["first_design"])
    show("geometric means", *map(geometric_mean, zip(*ratios, strict=True)))


def paper(bench):
    show(
        "scenarios",
        "mean % above best known",
        "worst",
        "mean gap %",
        "worst",
        "mean seconds",
        "proved",
        "bad bounds",
    )
    for count in (16, 32):
        instances = [(f"r0{size}.{label}", count) for size in range(4, 10) for label in (1, 3, 5, 7, 9)]
        rows = [
            (bench.run("paper", ours, bench.canad(*each), 0.001, 60), bench.best[each]) for each in instances
        ]
        above, gaps = (
            [100 * (r["objective"] / best - 1) for r, best in rows],
            [100 * r["gap"] for r, _ in rows],
        )
        seconds, proved = fmean(r["seconds"] for r, _ in rows), sum(r["proved"] for r, _ in rows)
        wrong = sum(row["bound"] > best + 0.01 for row, best in rows)
        show(count, fmean(above), max(above), fmean(gaps), max(gaps), seconds, proved, wrong)


def scale(bench):
    show("instance", "contender", "seconds", "MB", "cost", "bound")

    def line(instance, row):
        show(instance, row["key"], outcome(row), row["megabytes"], row["objective"], row["bound"])

    many = bench.canad("r04.5", 1000)
    own = bench.run("scale", ours, many, 0.01, 300)
    line("r04.5, 1,000", own)
    line("r04.5, 10,000", bench.run("scale", ours, bench.canad("r04.5", 10000), 0.01, 600))
    line(
        "r04.5, 1,000",
        bench.run("scale, a cut per scenario", ours, many, 0.01, 40, "--set", "solver.bundles=1000"),
    )
    # These rivals never leave the root LP, which runs on one thread; so the two formulations take a core each.
    cases = [("r04.5", 1000, bench.limit(own)), ("r10.5", 64, 300), ("r11.5", 64, 300)]
    for network, count, limit in cases:
        paths = bench.canad(network, count)
        if count == 64:
            line(network, bench.run("scale", ours, paths, 0.01, limit))
        with ThreadPoolExecutor(2) as pool:
            forms = {"weak": False, "strong": True}
            runs = [
                pool.submit(bench.run, f"scale {n}", extensive, paths, 0.01, limit, s, 1)
                for n, s in forms.items()
            ]
        for run in runs:
            line(network, run.result())


def exact(bench):
    show("instance", "best known", "cost", "highest bound", "seconds", "proved")
    for instance in QUICK:
        rows = [
            bench.run(f"exact {seed}", ours, bench.canad(*instance), 0, 30, "--seed", seed)
            for seed in (1, 2, 3)
        ]
        costs, bounds = [row["objective"] for row in rows], [row["bound"] for row in rows]
        best = bench.best.get(instance)
        show(
            instance,
            best,
            min(costs),
            max(bounds),
            fmean(r["seconds"] for r in rows),
            sum(r["proved"] for r in rows),
        )
        assert max(bounds) <= min(best + 0.005, *costs) * (1 + 1e-9), "a bound is above a known cost"


def ablation(bench):
    show("setting", "geometric mean of seconds", "slowest")
    for name, flags in {"default": [], **ABLATIONS}.items():
        seconds = [
            bench.run(f"ablation {name}", ours, bench.canad(*each), 0.01, 60, *flags)["seconds"]
            for each in QUICK
        ]
        show(name, geometric_mean(seconds), max(seconds))


def general(bench):
    show("instance", "hedgerow", "cost", "extensive form", "mpi-sppy")
    for path in [*sorted(bench.data.glob("smps/sslp*")), *sorted(bench.data.glob("netdes/*.dat"))]:
        own = bench.run("general", ours, [path], 0.01, 60)
        limit = min(60, max(10, 3 * own["seconds"]))
        rivals = (
            bench.run("general", extensive, [path], 0.01, limit, False),
            bench.run("general", mpisppy, [path], 0.01, limit),
        )
        show(path.stem, outcome(own), own["objective"], *map(outcome, rivals))


SUITES = {suite.__name__: suite for suite in (quick, paper, scale, exact, ablation, general)}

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
    given = parser.parse_args()
    for name in given.suites:
        print(f"\n{name}")
        SUITES[name](Bench(given.data, given.results, given.patience))
