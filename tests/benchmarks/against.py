"""This installation beside another, on the instances of the suites quick, real, large, linear and integer."""

import subprocess
from statistics import fmean, geometric_mean, median

from bench import show
from contenders import BIN, baseline, ours
from model_suites import INTEGER, LINEAR, MOMENTS
from network_suites import QUICK, large_instances, real_instances

FORECAST = ("--set", "format.spread=0.2", "--set", "format.correlation=0.5", "--sample", 10, "--holdout", 0)
_SHORT = 5  # seconds; a shorter run is made three times, as the noise of starting up is much of it


def suites_of(bench):
    """For each suite, its gap; and each instance's name, paths, time limit and flags."""
    smps = bench.data / "smps"
    samples = {
        name: ["--holdout", 0, *(["--sample", count] if count else [])] for name, count in LINEAR.items()
    }
    return {
        "quick": (0.01, [(each, bench.canad(*each), 300, []) for each in QUICK]),
        "linear": (0.001, [(name, [smps / name], 120, flags) for name, flags in samples.items()]),
        "integer": (0.001, [(name, [smps / name], MOMENTS[-1], []) for name in INTEGER]),
        "real": (0.01, [(name, paths, 60, []) for name, paths in real_instances(bench).items()]),
        "large": (
            0.01,
            [(name, paths, limit, []) for name, (paths, limit) in large_instances(bench).items()],
        ),
    }


def _pair(bench, paths, gap, limit, flags):
    """Each side's median run. The two take turns, so that a slow spell of the machine meets both."""
    own, other = [], []
    while not own or (len(own) < 3 and own[0]["seconds"] < _SHORT):
        label = f"against {len(own)}"
        own.append(bench.run(label, ours, paths, gap, limit, *flags))
        other.append(bench.run(label, baseline, paths, gap, limit, bench.baseline, *flags))
    return [{**rows[0], "seconds": median(row["seconds"] for row in rows)} for rows in (own, other)]


def against(bench):
    """Where both prove the gap, their times are compared; elsewhere, the gaps that they leave."""
    for suite, (gap, instances) in suites_of(bench).items():
        show(suite, "seconds", "gap %", "baseline: seconds", "gap %", "its time over ours")
        ratios, left = [], []
        for name, paths, limit, flags in instances:
            own, other = _pair(bench, paths, gap, limit, flags)
            gaps = [100 * (1.0 if row["gap"] is None else row["gap"]) for row in (own, other)]
            both = own["proved"] and other["proved"]
            ratios += [other["seconds"] / own["seconds"]] * both
            left += [gaps] * (not both)
            show(name, own["seconds"], gaps[0], other["seconds"], gaps[1], ratios[-1] if both else "")
        means = [fmean(each) for each in zip(*left, strict=True)] or ["", ""]
        show(
            "mean gap where left; mean ratio",
            "",
            means[0],
            "",
            means[1],
            geometric_mean(ratios) if ratios else "",
        )


def generated(bench, name, *flags):
    """A folder beside the results, which is made only once."""
    folder = bench.path.resolve().with_name(name)
    if not folder.exists():
        subprocess.run(
            [BIN / "hedgerow", "generate", folder, *map(str, flags)], check=True, capture_output=True
        )
    return [folder]


def hard(bench):
    """The gaps that a minute leaves on the hardest networks, and the time and memory for a million scenarios."""
    real, large = real_instances(bench), large_instances(bench)
    wide = generated(bench, "generated-1000", "--nodes", 1000, "--commodities", 300, "--scenarios", 50)
    instances = {
        "cost266": (real["cost266-50.csv"], 60, []),
        "germany50": (real["germany50-50.csv"], 60, []),
        "generated-100": (large["generated-100"][0], 60, []),
        "r15.5": (large["r15.5"][0], 60, []),
        "anaheim": ([bench.data / "tables/anaheim"], 60, FORECAST),
        "generated-1000": (wide, 60, []),
        "pdh": (real["pdh-50.csv"], 60, []),
        "a million scenarios": (generated(bench, "million", "--scenarios", 1_000_000), 300, []),
    }
    show(
        "instance",
        "seconds",
        "gap %",
        "cost",
        "bound",
        "MB",
        "baseline: seconds",
        "gap %",
        "cost",
        "bound",
        "MB",
    )
    gaps = []
    for name, (paths, limit, flags) in instances.items():
        rows = _pair(bench, paths, 0.01, limit, flags)
        gaps.append([100 * row["gap"] for row in rows])
        figures = [(r["seconds"], 100 * r["gap"], r["objective"], r["bound"], r["megabytes"]) for r in rows]
        show(name, *figures[0], *figures[1])
    own, other = (fmean(each) for each in zip(*gaps[:6], strict=True))
    show("mean gap of the first six", "", own, "", "", "", "", other, f"ratio {own / other:.3f}")
