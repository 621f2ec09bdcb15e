"""What the command loads, and the limits that it keeps before a solve begins."""

import subprocess
import sys
import time

import pytest

import hedgerow
from hedgerow_plugins.executors import local
from hedgerow_plugins.network import generate_network, network_problem
from support import command

SLOW_READER = """
import time
import hedgerow

class Slow(hedgerow.Reader):
    name = "slow"

    def recognizes(self, path):
        return path.suffix == ".slow"

    def read(self, path, scenarios):
        while True:
            try:
                time.sleep(100)
            except Exception:
                pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no alarm signal")
def test_the_time_limit_ends_a_read_that_would_never_end(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_READER)
    (tmp_path / "plan.slow").touch()
    began = time.monotonic()
    done = command("solve", "plan.slow", "--plugin", "slow.py", "--time-limit", 0.2, status=2, cwd=tmp_path)
    assert "plan.slow: the time limit of 0.2 s passed while it was read" in done.stderr
    assert time.monotonic() - began < 60


def test_what_is_put_off_at_the_start_still_works():
    program = """
import sys
from hedgerow.cli.start_up import import_numpy
import_numpy()
import numpy
from scipy.sparse import csgraph
assert not {"numpy.f2py", "numpy.testing", "scipy.linalg"} & set(sys.modules)
for _ in range(2):
    numpy.testing.assert_equal(csgraph.laplacian(1 - numpy.eye(2)), [[1, -1], [-1, 1]])
assert numpy.ma.masked_less([1, 5], 2).sum() == 5
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_more_workers_than_cores_are_started_only_if_asked_for_and_with_a_warning(monkeypatch):
    monkeypatch.setattr(local, "available_cores", lambda: 1)
    problem = network_problem(generate_network(scenarios=2))
    assert hedgerow.solve(problem).config["workers"] == 1
    with pytest.warns(hedgerow.HedgerowWarning, match="3 workers slow each other down.* only 1"):
        assert hedgerow.solve(problem, workers=3).config["workers"] == 3
