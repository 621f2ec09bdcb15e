"""The suites of size: a large road network, a problem that no process holds, and time limits on every kind of model."""

import contextlib
import json
import re
import subprocess
import sys
import tempfile
import time

import psutil
from against import FORECAST, generated, suites_of
from bench import outcome, show
from chain_suites import RETAIL, WEEKLY
from contenders import BIN, HERE, first_design, ours, standing, timed
from power_suites import EXPANSION, POWER
from tree_suites import TREES
from year_suites import DISCOUNT, PLANS

LIMIT = 3  # seconds, which ends most runs in mid-search


def _chicago(bench):
    """Chicago Sketch as tables. Each road may be widened by half up to four times, and a lost trip costs 200."""
    source, folder = bench.data / "roads", bench.path.resolve().with_name("chicago")
    folder.mkdir(exist_ok=True)
    arcs = ["from,to,status,fixed_cost,unit_cost,capacity,max_count"]
    for words in map(str.split, (source / "ChicagoSketch_net.tntp").read_text().splitlines()):
        if words and words[0].isdigit():
            ends, capacity, minutes = ",".join(words[:2]), float(words[2]), float(words[4])
            arcs.append(f"{ends},existing,,{minutes},{capacity},")
            arcs += [f"{ends},,{0.3 * capacity * minutes:.2f},{minutes},{capacity / 2},4"] * (minutes > 0)
    trips = ["origin,destination,demand,unmet_cost"]
    for block in (source / "ChicagoSketch_trips.tntp").read_text().split("Origin")[1:]:
        origin, pairs = block.split()[0], re.findall(r"(\d+)\s*:\s*([\d.]+)", block)
        trips += [f"{origin},{end},{count},200" for end, count in pairs if float(count) and end != origin]
    for name, lines in (("arcs.csv", arcs), ("commodities.csv", trips)):
        (folder / name).write_text("\n".join(lines))
    return [folder]


def roads(bench):
    show("solver", "first design", "after 20 s: cost", "bound", "after 60 s", "cost", "bound", "MB")
    for solver, flags in (("the default", ()), ("capacity", ("--solver", "capacity"))):
        own = bench.run(f"roads {solver}", ours, _chicago(bench), 0.01, 60, *FORECAST, *flags)
        figures = own["objective"], own["bound"], own["megabytes"]
        show(solver, first_design(own), *standing(own, 20), outcome(own), *figures)


def on_dask(paths, way, workers):
    """Solves `wide_market.py` on a cluster of this machine. Also gives the peak memory of the largest process."""
    import distributed

    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=workers,
            host="127.0.0.1",
            dashboard_address=None,
            memory_limit=None,
        ) as cluster,
        tempfile.TemporaryFile("w+") as output,
    ):
        began, largest = time.monotonic(), 0
        process = subprocess.Popen([sys.executable, *paths, way, cluster.scheduler_address], stdout=output)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                largest = max(largest, *(member.memory_info().rss for member in family))
            time.sleep(0.1)
        output.seek(0)
        return {**json.load(output), "seconds": time.monotonic() - began, "largest": largest / 2**20}


def shards(bench):
    """Eight workers share the two cores, so only the memory is telling."""
    show("scenarios", "their data, MB", "largest process, MB", "seconds", "cost", "bound")
    for way in ("built by workers", "sent by the leader"):
        own = bench.run(f"shards {way}", on_dask, [HERE / "wide_market.py"], way, 8)
        show(way, own["data"], own["largest"], own["seconds"], own["objective"], own["bound"])


def stopped(paths, limit, *flags):
    """A run under a time limit, which may refuse an input that it cannot read in that time."""
    text, usage = timed(
        [BIN / "hedgerow", "solve", *paths, "--json", "--gap", 0, "--time-limit", limit, *flags], 120
    )
    return {**usage, "ending": json.loads(text)["status"] if text else "refused"}


def limits(bench):
    """By how much a time limit is overrun, on the instances of all suites. 2 s and a tenth are allowed."""
    data = bench.data
    cases = [(paths, flags, LIMIT) for _, each in suites_of(bench).values() for _, paths, _, flags in each]
    cases += [([data / "energy" / name], (), LIMIT) for name in (*EXPANSION, *POWER)]
    cases += [([data / "multistage" / name], (), LIMIT) for name in TREES]
    cases += [([data / "outlooks" / name], DISCOUNT, LIMIT) for name in PLANS]
    cases += [([data / "chains" / name], WEEKLY, LIMIT) for name in RETAIL]
    cases += [([data / "sndlib/germany50.txt"], ("--survive", "links"), LIMIT)]
    cases += [(generated(bench, "million", "--scenarios", 1_000_000), (), limit) for limit in (5, 8, 12)]
    cases += [(_chicago(bench), FORECAST, 10)]
    show("instance", "limit", "overrun", "kept", "ending")
    for paths, flags, limit in cases:
        own = bench.run(f"limits {limit}", stopped, paths, limit, *flags)
        overrun = own["seconds"] - limit
        show(" ".join(path.name for path in paths), limit, overrun, overrun <= 2 + limit / 10, own["ending"])
