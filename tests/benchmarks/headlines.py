"""The README's comparisons, each against the best of HiGHS, SCIP on the whole model, and SCIP's own Benders."""

from statistics import geometric_mean
from typing import NamedTuple

from bench import outcome, show
from contenders import extensive, ours
from model_suites import LINEAR
from network_suites import QUICK, large_instances, real_instances

_SAME_RUNS = ("quick", "real", "linear", "expansion", "trees")  # suites that use the runs which are made here


class Case(NamedTuple):
    """`forms` are those that HiGHS is given, and `scip_forms` those for SCIP. Benders needs two plain stages."""

    paths: list
    gap: float
    limit: float
    forms: tuple = ("plain",)
    scip_forms: tuple = ("plain",)
    flags: tuple = ()
    rival_flags: tuple = ()
    has_two_stages: bool = True


def _cases(bench):
    """By suite, and then by name."""
    data, lp, origin = bench.data, ("simplex", "ipm"), {"forms": ("origin",), "scip_forms": ("origin",)}
    samples = {name: ("--sample", count) if count else () for name, count in LINEAR.items()}
    years = {"flags": ("--discount", 0.08), "rival_flags": ("--purchases", "--discount", 0.08)}
    weeks = {"flags": ("--set", "format.bucket=week"), "rival_flags": ("--bucket", "week")}
    return {
        "quick": {
            each: Case(bench.canad(*each), 0.01, 300, tuple(bench.forms), ("origin", "strong"))
            for each in QUICK
        },
        "real": {name: Case(paths, 0.01, 60, **origin) for name, paths in real_instances(bench).items()},
        "large": {"generated-100": Case(large_instances(bench)["generated-100"][0], 0.01, 60, **origin)},
        "linear": {
            name: Case([data / "smps" / name], 0.001, 120, lp, flags=("--holdout", 0, *own), rival_flags=own)
            for name, own in samples.items()
        },
        "expansion": {"one-node-100": Case([data / "energy/one-node-100"], 0.001, 120, lp)},
        "power": {"commitment-50": Case([data / "energy/commitment-50"], 0.01, 120)},
        "trees": {
            "pltexpa-6-6": Case([data / "multistage/pltexpa-6-6"], 0.001, 120, lp, has_two_stages=False)
        },
        "years": {
            "polska-13": Case(
                [data / "outlooks/polska-13"], 0.01, 60, **origin, **years, has_two_stages=False
            )
        },
        "chains": {"retail-500": Case([data / "chains/retail-500"], 0.02, 120, **weeks)},
    }


def _rank(row):
    return not row["proved"], row["seconds"] if row["proved"] else 9 if row["gap"] is None else row["gap"]


def _best(bench, label, case, limit, forms, *scip):
    """Each form gets as long as the quickest before it took to prove the gap."""
    rows = []
    for form in forms:
        own = " ".join([label, form, *scip])
        rows.append(bench.run(own, extensive, case.paths, case.gap, limit, form, *case.rival_flags, *scip))
        limit = min(limit, rows[-1]["seconds"]) if rows[-1]["proved"] else limit
    return min(rows, key=_rank)


def headlines(bench):
    """A rival that does not prove the gap counts at the time that it was allowed, so such a ratio is a lower limit."""
    for suite, cases in _cases(bench).items():
        show(suite, "hedgerow", "HiGHS", "SCIP", "SCIP's Benders", "ratio to the best")
        ratios, label = [], suite if suite in _SAME_RUNS else "headlines"
        for name, case in cases.items():
            own = bench.run(label, ours, case.paths, case.gap, case.limit, *case.flags)
            limit = bench.limit(own, case.limit)
            rivals = [_best(bench, label, case, limit, case.forms)]
            for way in ("whole", "benders")[: 1 + case.has_two_stages]:
                rivals.append(_best(bench, label, case, limit, case.scip_forms, "--scip", way))
            best = min(rivals, key=_rank)
            ratios.append(
                (best["seconds"] if best["proved"] else min(limit, best["seconds"])) / own["seconds"]
            )
            show(name, outcome(own), *map(outcome, rivals), *[""] * (3 - len(rivals)), ratios[-1])
        show("geometric mean", "", "", "", "", geometric_mean(ratios))
