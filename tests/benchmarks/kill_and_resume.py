"""Kills a run with SIGKILL at random moments, and checks each checkpoint and each resumed run."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def saved(folder):
    path = folder / "checkpoint.npz"
    if not path.exists():
        return None
    with np.load(path, allow_pickle=False) as archive:
        return json.loads({name: archive[name] for name in archive.files}["meta"].tobytes())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+")
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    rng, resumed = random.Random(given.seed), 0
    with tempfile.TemporaryDirectory() as scratch:
        for kill in range(given.kills):
            folder = Path(scratch, str(kill // 4))  # a fresh start now and then, so that every phase is hit
            command = [
                sys.executable,
                "-m",
                "hedgerow",
                "solve",
                *given.paths,
                "--gap",
                "0",
                "--checkpoint",
                folder,
            ]
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            time.sleep(moment := rng.uniform(1, 4))
            assert process.poll() is None, "the run ended before it was killed; take a harder instance"
            process.kill()
            process.wait()
            if (before := saved(folder)) is None:
                print(f"killed at {moment:.2f} s, before the first save")
                continue
            done = subprocess.run([*command, "--time-limit", "0", "--json"], capture_output=True, check=True)
            start = json.loads(done.stdout)["history"][len(before["steps"])]
            assert start["objective"] <= before["objective"], (start, before["objective"])
            assert before["bound"] is None or start["bound"] >= before["bound"], (start, before["bound"])
            resumed += 1
            print(
                f"killed at {moment:.2f} s in {before['steps'][-1][0]}: resumed from {start['objective']:.2f}"
            )
    print(f"{resumed} checkpoints opened, and no resumed run started worse")


if __name__ == "__main__":
    main()
