"""Prints a study's table with its noise, and tests pairs of variants.

    python tests/benchmarks/study_noise.py RUNS.csv

A variant's figure on a network is its mean over the seeds. Two variants are compared network by network, by
Wilcoxon's signed-rank test; Holm's correction keeps the chance of any false find within each column at 5%.
"""

import csv
import sys
from collections import defaultdict

import numpy as np
from scipy.stats import wilcoxon

FIGURES = ("phase1_seconds", "iterations", "phase2_seconds", "phase 1 gap", "final gap")
TESTED = ("phase1_seconds", "phase 1 gap", "final gap")
CLUSTERINGS = ("similar", "dg-partition", "dg-repeat", "dissimilar", "cover")
PAIRS = [
    *((other, "single") for other in ("random", "similar, demand", "cover, demand")),
    *((f"{name}, demand", "random") for name in (*CLUSTERINGS, "stratified")),
    *(("cover, demand", f"{name}, demand") for name in (*CLUSTERINGS[:-1], "stratified")),
    *((f"{name}, arc-flow", f"{name}, demand") for name in CLUSTERINGS),
]


def load(path):
    """By variant and figure, a table of networks by seeds; and the runs."""
    with open(path, encoding="utf-8-sig") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: (row["instance"], row["seed"]))
    bounds, tables = defaultdict(float), defaultdict(lambda: defaultdict(list))
    for row in rows:
        bounds[row["instance"]] = max(bounds[row["instance"]], float(row["bound"] or 0))
    for row in (row for row in rows if row["strategy"] != "reference"):
        for name, key in (("phase 1 gap", "phase1_objective"), ("final gap", "objective")):
            row[name] = 100 * (1 - bounds[row["instance"]] / float(row[key]))
        for name in FIGURES:
            tables[row["strategy"]][name].append(float(row[name]))
    shaped = {
        variant: {name: np.reshape(values, (len(bounds), -1)) for name, values in own.items()}
        for variant, own in tables.items()
    }
    return shaped, rows


def holm(chances):
    order, adjusted = np.argsort(chances), np.zeros(len(chances))
    adjusted[order] = np.maximum.accumulate(np.sort(chances) * np.arange(len(chances), 0, -1))
    return np.minimum(adjusted, 1)


def main(path):
    tables, rows = load(path)
    print("| variant |", " | ".join(FIGURES), "| final gap by seed | cut short |")
    for variant, own in tables.items():
        means = " | ".join(f"{own[name].mean():.2f}" for name in FIGURES)
        seeds = ", ".join(f"{value:.2f}" for value in own["final gap"].mean(axis=0))
        cut = sum(row["strategy"] == variant and row["stop_reason"] == "time" for row in rows)
        print(f"| {variant} | {means} | {seeds} | {cut} |")
    columns = []
    for name in TESTED:
        apart = [(tables[a][name] - tables[b][name]).mean(axis=1).round(6) for a, b in PAIRS]
        chances = holm([wilcoxon(each).pvalue for each in apart])
        columns.append([f"{each.mean():+.2f} (p {p:.3f})" for each, p in zip(apart, chances, strict=True)])
    print("\n| variant | less |", " | ".join(TESTED), "|")
    for pair, cells in zip(PAIRS, zip(*columns, strict=True), strict=True):
        print("|", " | ".join((*pair, *cells)), "|")


if __name__ == "__main__":
    main(sys.argv[1])
