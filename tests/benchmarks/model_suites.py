"""The suites of other two-stage models."""

import math

from bench import outcome, show
from contenders import BIN, extensive, first_design, mpisppy, ours, standing

LINEAR = {"storm": 1000, "20term": 1000, "ssn": 1000, "phone": None, "rand0-2000": None}  # and the sample
INTEGER = {  # and the number of scenarios
    "dcap342_500": 500,
    "dcap233_200": 200,
    "sslp_10_50_500": 500,
    "sslp_15_45_5": 5,
    "smkp_1": 20,
    "semi2": 2,
    "sizes3": 3,
}
MOMENTS = (15, 45)
ROUNDS_SECONDS = 60
TARGETS = {"dcap342_500": 0.0025, "sslp_10_50_500": 0.01}


def behind(own, rival, seconds):
    """By what share our design and our bound are worse than the rival's after so long; negative if better."""
    (cost, bound), (its_cost, its_bound) = standing(own, seconds), standing(rival, seconds)
    cells = []
    for mine, its, sign in ((cost, its_cost, 1), (bound, its_bound, -1)):
        if mine is None or its is None:
            cells.append("neither" if mine == its else "only ours" if its is None else "ONLY THEIRS")
        else:
            cells.append(f"{sign * (mine - its) / abs(cost or its):+.2%}")
    return cells


def linear(bench):
    show(
        "instance",
        "hedgerow",
        "first design",
        "MB",
        "cost",
        "simplex",
        "interior point",
        "ratio",
        "at 15 s",
        "",
    )
    for name, sample in LINEAR.items():
        paths, flags = [bench.data / "smps" / name], ["--sample", sample] if sample else []
        own = bench.run("linear", ours, paths, 0.001, 120, "--holdout", 0, *flags)
        limit = max(MOMENTS[0], bench.limit(own))
        rivals = [
            bench.run(f"linear {way}", extensive, paths, 0.001, limit, way, *flags)
            for way in ("simplex", "ipm")
        ]
        best = min(rivals, key=lambda row: (not row["proved"], row["seconds"]))
        figures = first_design(own), own["megabytes"], own["objective"]
        ratio = best["seconds"] / own["seconds"]
        show(name, outcome(own), *figures, *map(outcome, rivals), ratio, *behind(own, best, MOMENTS[0]))


def samples(bench):
    """A run is stopped at twelve times the time of the one with a tenth of its scenarios."""
    show("instance", "100 scenarios", "1,000", "10,000", "MB")
    for name in (name for name, sample in LINEAR.items() if sample):
        paths = [bench.data / "smps" / name]
        rows, limit = [], 120
        for count in (100, 1000, 10_000):
            rows.append(
                bench.run(f"samples {count}", ours, paths, 0.001, limit, "--holdout", 0, "--sample", count)
            )
            limit = 12 * rows[-1]["seconds"]
        show(name, *map(outcome, rows), rows[-1]["megabytes"])


def integer(bench):
    show("instance", "hedgerow", "cost", "bound", "HiGHS", "behind at 15 s: design", "bound", "at 45 s", "")
    for path in [*(bench.data / "smps" / name for name in INTEGER), *sorted(bench.data.glob("netdes/*.dat"))]:
        own = bench.run("integer", ours, [path], 0.001, MOMENTS[-1])
        rival = bench.run("integer", extensive, [path], 0.001, MOMENTS[-1], "plain")
        cells = [cell for seconds in MOMENTS for cell in behind(own, rival, seconds)]
        show(path.stem, outcome(own), own["objective"], own["bound"], outcome(rival), *cells)
    for name, gap in TARGETS.items():
        show(name, f"to {gap:.2%}", outcome(bench.run("target", ours, [bench.data / "smps" / name], gap, 60)))


def rounds(bench):
    """The dual solver on groups that are never merged: after its first round, and at the end."""
    show("instance", "groups", "first round: s", "cost", "bound", "at the end: s", "cost", "bound")
    for name, count in INTEGER.items():
        paths, groups = [bench.data / "smps" / name], 2 ** math.ceil(math.log2(count) / 2 - 0.5)
        size = math.ceil(count / groups)
        groupings = {
            "single scenarios": ["--grouper", "single"],
            f"{groups} similar": ["--grouper", "bisect", "--set", f"grouper.groups={groups}"],
            f"{groups} stratified": ["--grouper", "stratified", "--set", f"grouper.size={size}"],
        }
        for label, flags in list(groupings.items())[: 3 if groups > 1 else 1]:
            fixed = ["--solver", "dual", "--set", "solver.merge=false", "--set", "hedge.enabled=false"]
            own = bench.run(f"rounds {label}", ours, paths, 0.001, ROUNDS_SECONDS, *fixed, *flags)
            show(name, label, *_first_round(own), own["seconds"], own["objective"], own["bound"])
        if name.startswith("dcap") and (BIN / "mpiexec").exists():
            bundle = next(each for each in range(size, 0, -1) if count % each == 0)
            rival = bench.run(
                "rounds", mpisppy, paths, 0.001, ROUNDS_SECONDS, "--scenarios-per-bundle", bundle
            )
            figures = rival["seconds"], rival["objective"], rival["bound"]
            show(name, f"mpi-sppy, bundles of {bundle}", *_first_round(rival), *figures)


def _first_round(row):
    """The last step that has the first bound."""
    first = next((bound for _, _, bound in row["history"] if bound is not None), None)
    steps = [step for step in row["history"] if step[2] == first]
    return next(step for step in steps if step[1] == steps[-1][1]) if first is not None else ("", "", "")
