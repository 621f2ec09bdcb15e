"""What more workers give: measured on one and two, and simulated on up to 64."""

from statistics import geometric_mean

from bench import outcome, show
from contenders import ours, simulated

SIMULATED = (1, 2, 8, 16, 64)
_LIMIT = 300


def instances(bench):
    """Runs that take over 10 s on one worker: each one's paths, gap and flags."""
    data = bench.data
    return {
        "generated-50": ([data / "tables/generated-50"], 0.01, []),
        "pdh-50": ([data / "sndlib/pdh.txt", data / "sndlib/pdh-50.csv"], 0.01, []),
        "ssn": ([data / "smps/ssn"], 0.001, ["--sample", 1000, "--holdout", 0]),
        "five-nodes-10": ([data / "energy/five-nodes-10"], 0.001, []),
        "sslp_10_50_500": ([data / "smps/sslp_10_50_500"], 0.01, []),
        "polska-13": ([data / "outlooks/polska-13"], 0.01, ["--discount", 0.08]),
        "retail-500": ([data / "chains/retail-500"], 0.03, ["--set", "format.bucket=week"]),
    }


def cores(bench):
    show("instance", "1 worker", "2 workers", "speed-up")
    ratios = []
    for name, (paths, gap, flags) in instances(bench).items():
        one, two = (bench.run(f"cores {n}", ours, paths, gap, _LIMIT, "--workers", n, *flags) for n in (1, 2))
        ratios.append(one["seconds"] / two["seconds"])
        show(name, outcome(one), outcome(two), ratios[-1])
    show("geometric mean", "", "", geometric_mean(ratios))


def many_cores(bench):
    """The first two columns are to be held against those of `cores`."""
    show("instance, simulated workers", *SIMULATED)
    for name, (paths, gap, flags) in instances(bench).items():
        rows = [bench.run(f"many {n}", simulated, paths, gap, _LIMIT, n, *flags) for n in SIMULATED]
        show(name, *map(outcome, rows))
