"""The suites of networks."""

import math
from statistics import fmean, geometric_mean

import numpy as np
from bench import outcome, show
from contenders import baseline, first_design, ours, standing

QUICK = [(n, 16) for n in ("r04.5", "r04.9", "r05.3", "r05.9", "r07.5", "r08.5", "r09.7")] + [
    ("r04.5", 64),
    ("r08.5", 64),
]
REAL = {
    "polska": 50,
    "pdh": 50,
    "atlanta": 50,
    "france": 50,
    "nobel-germany": 50,
    "abilene": 168,
    "geant": 46,
    "cost266": 50,
    "germany50": 50,
}
NO_HEDGING = ["--set", "hedge.enabled=false"]
GROUPINGS = {
    "bisect (the default)": [],
    "similar, 8 groups": [
        "--grouper",
        "similar",
        *(f"--set=grouper.{s}" for s in ("min_groups=8", "max_groups=8", "max_size=1000")),
        *NO_HEDGING,
    ],
    "random": ["--grouper", "random", *NO_HEDGING],
    "one group": ["--set", "grouper.groups=1", *NO_HEDGING],
    "none": ["--grouper", "single", "--set", "solver.flows=4000000", *NO_HEDGING],
    "bisect, hedging on relaxed groups": ["--set", "hedge.enabled=true"],
    "bisect, hedging on dives": ["--set", "hedge.relaxed=false"],
}


def quick(bench):
    show("instance", "hedgerow", "extensive form", "ratio", "cores", "first design")
    ratios = []
    for instance in QUICK:
        paths = bench.canad(*instance)
        own = bench.run("quick", ours, paths, 0.01, 300)
        rival = bench.best_extensive("quick", paths, 0.01, bench.limit(own))
        ratios.append(rival["seconds"] / own["seconds"])
        show(instance, outcome(own), outcome(rival), ratios[-1], own["cores"], first_design(own))
    show("geometric mean", geometric_mean(ratios))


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


def large_instances(bench):
    """Each one's paths and time limit, by name."""
    instances = {f"generated-{nodes}": [bench.data / f"tables/generated-{nodes}"] for nodes in (50, 100)}
    instances |= {network: bench.canad(network, 16) for network in ("r12.5", "r15.5")}
    instances |= {name: [bench.data / "tables" / name] for name in ("siouxfalls", "generated-300")}
    return {name: (paths, 120 if name == "generated-300" else 60) for name, paths in instances.items()}


def large(bench):
    show(
        "instance",
        "early: s",
        "cost",
        "bound",
        "at the end: s",
        "cost",
        "bound",
        "MB",
        "extensive form",
        "cost",
        "bound",
    )
    gaps = []
    for name, (paths, limit) in large_instances(bench).items():
        early = 60 if limit > 60 else 20
        own = bench.run("large", ours, paths, 0.01, limit)
        cells = [
            name,
            early,
            *standing(own, early),
            outcome(own),
            own["objective"],
            own["bound"],
            own["megabytes"],
        ]
        if bench.forms:
            rival = bench.best_extensive("large", paths, 0.01, limit)
            cells += [outcome(rival), rival["objective"], rival["bound"]]
        show(*cells)
        gaps.append(own["gap"])
    show("mean gap % of the first four", 100 * fmean(gaps[:4]))


def scale(bench):
    show("r04.5, scenarios", "hedgerow", "MB", "cost", "extensive form", "baseline")
    network, many = bench.canad("r04.5", 10000)
    sampled = bench.path.resolve().with_name("r04-0-100000")
    demands, rng = np.loadtxt(many, skiprows=1)[:, 1:], np.random.default_rng(0)
    drawn = np.column_stack([rng.choice(own, 100_000) for own in demands.T])
    np.savetxt(
        sampled, np.column_stack([np.full(100_000, 1e-5), drawn]), "%.8g", header="100000", comments=""
    )
    for count, scenarios in ((1000, bench.canad("r04.5", 1000)[1]), (10_000, many), (100_000, sampled)):
        paths = [network, scenarios]
        own = bench.run("scale", ours, paths, 0.01, 600)
        rival = count == 1000 and bench.forms and bench.best_extensive("scale", paths, 0.01, bench.limit(own))
        other = (
            count == 10_000
            and bench.baseline
            and bench.run("scale", baseline, paths, 0.01, 600, bench.baseline)
        )
        show(
            count,
            outcome(own),
            own["megabytes"],
            own["objective"],
            *(outcome(r) if r else "" for r in (rival, other)),
        )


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


def groups(bench):
    """Geometric means of the seconds over three seeds. A run that is stopped counts at its limit."""
    instances = [("r04.5", 1000), ("r07.5", 1000), ("r05.5", 64), ("r08.5", 64)]
    show("groups", *instances, "all", "by seed", "stopped")
    for name, flags in GROUPINGS.items():
        rows = [
            [
                bench.run(f"groups {name} {seed}", ours, bench.canad(*each), 0.01, 15, "--seed", seed, *flags)
                for each in instances
            ]
            for seed in range(3)
        ]
        seconds = np.log([[row["seconds"] for row in own] for own in rows])
        by_seed = ", ".join(f"{value:.1f}" for value in np.exp(seconds.mean(axis=1)))
        stopped = sum(not row["proved"] for own in rows for row in own)
        show(name, *np.exp(seconds.mean(axis=0)), np.exp(seconds.mean()), by_seed, stopped)


def real_instances(bench):
    """Each one's paths, by the name of its history."""
    files = [
        *((name, f"{name}-{count}.csv") for name, count in REAL.items()),
        ("abilene", "abilene-2016.csv.gz"),
    ]
    folder = bench.data / "sndlib"
    return {history: [folder / f"{name}.txt", folder / history] for name, history in files}


def real(bench):
    show(
        "instance",
        "hedgerow",
        "cost",
        "bound",
        "cost after 5 s / final",
        "MB",
        "extensive form",
        "cost",
        "bound",
    )
    gaps = []
    for history, paths in real_instances(bench).items():
        own = bench.run("real", ours, paths, 0.01, 60)
        early = (standing(own, 5)[0] or math.inf) / own["objective"]
        cells = [history, outcome(own), own["objective"], own["bound"], early, own["megabytes"]]
        if bench.forms:
            rival = bench.best_extensive("real", paths, 0.01, bench.limit(own, 60))
            cells += [outcome(rival), rival["objective"], rival["bound"]]
        show(*cells)
        gaps.append(own["gap"])
    show("mean gap % of the first nine", 100 * fmean(gaps[: len(REAL)]))
