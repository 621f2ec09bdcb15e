"""Each contender as a whole process: its wall time, its peak memory, and what it found and proved."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

HERE, BIN = Path(__file__).parent, Path(sys.executable).parent
FORMS = {  # of the whole model, for the rival
    "origin": ["--flows", "origin"],
    "strong": ["--flows", "commodity", "--strong"],
    "weak": ["--flows", "commodity"],
    "plain": [],  # not a network
    "simplex": ["--method", "simplex"],
    "ipm": ["--method", "ipm"],
}


def timed(command, limit, env=None):
    """Output, seconds, and the peak of the summed resident memory of the process and its children."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        began, peak, cpu = time.monotonic(), 0, {}
        process = psutil.Popen(
            list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL, env=env, cwd=folder
        )
        family = []
        while process.poll() is None and time.monotonic() < began + limit:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                cpu.update({member.pid: sum(member.cpu_times()[:2]) for member in family})
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        seconds = time.monotonic() - began
        for member in family:
            with contextlib.suppress(psutil.Error):
                member.kill()
        output.seek(0)
        return output.read(), {
            "seconds": seconds,
            "megabytes": peak / 2**20,
            "cores": sum(cpu.values()) / seconds,
        }


def _row(usage, objective, bound, gap):
    reached = None if objective is None or bound is None else abs(objective - bound) / abs(objective)
    proved = reached is not None and reached <= gap + 1e-6
    return {**usage, "objective": objective, "bound": bound, "gap": reached, "proved": proved}


def ours(paths, gap, limit, *flags, program=BIN / "hedgerow"):
    command = [program, "solve", *paths, "--json", "--gap", gap, "--time-limit", limit, *flags]
    text, usage = timed(command, limit + 30)
    result = json.loads(text)
    history = [(step["seconds"], step["objective"], step["bound"]) for step in result["history"]]
    iterations = max((step["iteration"] or 0 for step in result["history"]), default=0)
    return {
        **_row(usage, result["objective"], result["bound"], gap),
        "history": history,
        "iterations": iterations,
    }


def first_design(row):
    return next((seconds for seconds, cost, _ in row["history"] if cost is not None), None)


def standing(row, seconds):
    """The cost and the bound that a run had after so long."""
    return next((step[1:] for step in reversed(row["history"]) if step[0] <= seconds), (None, None))


def baseline(paths, gap, limit, program, *flags):
    """Another installation's `hedgerow` command."""
    return ours(paths, gap, limit, *flags, program=program)


def extensive(paths, gap, limit, form, *flags):
    command = [sys.executable, HERE / "extensive_rival.py", *paths, "--gap", gap, *flags]
    text, usage = timed([*command, "--seconds", limit, *FORMS[form]], limit + (limit >= 300) * 5)
    history = [json.loads(line) for line in text.splitlines() if line.endswith("]")]
    _, objective, bound = history[-1] if history else (None, None, None)
    return {**_row(usage, objective, bound, gap), "history": history}


def mpisppy(paths, gap, limit, *more):
    """A hub, a Lagrangian spoke and a shuffle spoke, with cost-scaled rho and linearised proximal terms."""
    flags = (
        "--solver-name appsi_highs --max-solver-threads 1 --max-iterations 100000 --default-rho 1 --coeff-rho"
        " --lagrangian --xhatshuffle --linearize-proximal-terms --linearize-binary-proximal-terms"
    )
    driver = [
        BIN / "mpiexec",
        "-np",
        3,
        sys.executable,
        "-u",
        "-m",
        "mpi4py",
        "-m",
        "mpisppy.generic_cylinders",
    ]
    command = [*driver, "--module-name", HERE / "mpisppy_rival", "--rel-gap", gap, *flags.split(), *more]
    text, usage = timed(command, limit, {**os.environ, "INSTANCE": os.pathsep.join(map(str, paths))})
    if "Traceback" in text or (usage["seconds"] < limit and "Statistics at termination" not in text):
        raise RuntimeError(f"mpi-sppy failed:\n{text[-2000:]}")
    number = r"(-?(?:\d+\.\d+|inf))"
    found = re.findall(rf"^\[ *([\d.]+)\] +\d+ [A-Z* ]*{number} +{number} ", text, re.MULTILINE)
    history = [
        tuple(None if "inf" in word else float(word) for word in (seconds, cost, bound))
        for seconds, bound, cost in found
    ]
    _, objective, bound = history[-1] if history else (None, None, None)
    return {**_row(usage, objective, bound, gap), "history": history}


def simulated(paths, gap, limit, workers, *flags):
    """Its seconds are simulated ones. It may really take as many times longer as it has workers."""
    words = [workers, *paths, "--json", "--gap", gap, "--time-limit", limit, *flags]
    text, usage = timed([sys.executable, HERE / "simulation.py", *words], workers * limit)
    result = json.loads(text)
    return _row({**usage, "seconds": result["seconds"]}, result["objective"], result["bound"], gap)
