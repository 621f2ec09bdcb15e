"""The suites of power system models."""

from bench import outcome, show
from contenders import extensive, first_design, ours, standing
from model_suites import behind

EXPANSION = ("one-node-10", "one-node-100", "five-nodes-10")
POWER = ("commitment-10", "commitment-50", "transmission-50")
MOMENTS = (15, 45, 120)
HEDGING_SECONDS = 120


def _first_bound(row):
    return next((seconds for seconds, _, bound in row["history"] if bound is not None), None)


def _seconds_to(row, gap):
    within = (
        s for s, cost, bound in row["history"] if None not in (cost, bound) and cost - bound <= gap * cost
    )
    return next(within, "never")


def expansion(bench):
    show(
        "instance",
        "hedgerow",
        "first design",
        "first bound",
        "MB",
        "cost",
        "simplex",
        "interior point",
        "ratio",
    )
    for name in EXPANSION:
        paths = [bench.data / "energy" / name]
        own = bench.run("expansion", ours, paths, 0.001, 120)
        rivals = [
            bench.run(f"expansion {way}", extensive, paths, 0.001, bench.limit(own), way)
            for way in ("simplex", "ipm")
        ]
        best = min(rivals, key=lambda row: (not row["proved"], row["seconds"]))
        figures = first_design(own), _first_bound(own), own["megabytes"], own["objective"]
        show(name, outcome(own), *figures, *map(outcome, rivals), best["seconds"] / own["seconds"])


def power(bench):
    """Each side has a little longer than the last moment, so that it does not end early to cost its design."""
    show("instance", "seconds", "cost", "bound", "HiGHS: cost", "bound", "behind: design", "bound")
    for name in POWER:
        paths, limit = [bench.data / "energy" / name], MOMENTS[-1] + 5
        own = bench.run("power", ours, paths, 0.001, limit)
        rival = bench.run("power", extensive, paths, 0.001, limit, "plain")
        for seconds in MOMENTS:
            show(
                name,
                seconds,
                *standing(own, seconds),
                *standing(rival, seconds),
                *behind(own, rival, seconds),
            )
        for who, row in (("hedgerow", own), ("HiGHS", rival)):
            times = [f"to {gap:.0%}: {_seconds_to(row, gap)}" for gap in (0.03, 0.01)]
            show(name, who, outcome(row), f"{row['megabytes']:.0f} MB", *times)


def commitment(bench):
    """What hedging buys on a wide first stage: each variant hedges, then solves with the consensus fixed."""
    hedging = ["--preset", "paper", "--statistic", "recourse-cost", "--set", "hedge.share=0.7"]
    hedging += ["--set", "hedge.effort=0", "--set", "restrict.effort=0.02", "--penalty", "multipliers"]
    # Most variables are 0 in all groups, so the paper's rule of consensus would end the first iteration.
    hedging += ["--set", 'stopping.rules=["iterations"]']
    stratified = ["--grouper", "stratified", "--set", "grouper.size=8"]
    critical = ["--grouper", "critical", "--set", "grouper.groups=8"]
    relaxed = ["--set", "hedge.relaxed=true", "--set", "hedge.tolerance=0.01"]
    fixing = ["--set", "penalty.rule=sep", "--set", 'fixing.rules=["agreed", "slam"]']
    fixing += ["--set", "fixing.agreed.at_lower=1", "--set", "fixing.agreed.at_upper=1"]
    fixing += ["--set", "fixing.slam.after=2", "--set", "fixing.slam.every=1"]
    variants = {
        "stratified groups as MIPs": [*hedging, *stratified],
        "critical cover as MIPs": [*hedging, *critical],
        "hedging on the cover as LPs": [*hedging, *critical, *relaxed],
        "the same, with sep, fixing and slamming as LPs": [*hedging, *critical, *relaxed, *fixing],
        "cuts": ["--solver", "cuts"],
    }
    show("variant", "cost", "bound", "outcome", "iterations")
    for label, flags in variants.items():
        own = bench.run(
            f"commitment {label}", ours, [bench.data / "energy/commitment-50"], 0.001, HEDGING_SECONDS, *flags
        )
        show(label, own["objective"], own["bound"], outcome(own), own["iterations"])
