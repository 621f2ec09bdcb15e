"""What the frame around every command guards: the standard output of `--json`, and an interrupt."""

import json

import pytest

from support import EXAMPLES, command

NOISY = """
import ctypes, os, subprocess
from hedgerow_plugins.solvers.backends.highs import Highs

class Noisy(Highs):
    name = "noisy"

    def solve(self, problem, request, workspace):
        print("from Python")
        os.write(1, b"from a descriptor\\n")
        ctypes.CDLL(None).puts(b"from C, which flushes only at exit")
        subprocess.run(["echo", "from a program"])
        return super().solve(problem, request, workspace)
"""
DROPPING = """
import signal, time
import hedgerow

class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Dropping(hedgerow.Grouper):
    name = "dropping"

    def group(self, *_):
        Finalized()
        for _ in range(200):
            time.sleep(0.1)
        raise RuntimeError("the interrupt was lost")
"""


@pytest.mark.parametrize("executor", ["inline", "local"])
def test_nothing_that_a_solver_prints_gets_into_the_json(tmp_path, executor):
    plugin, saved = tmp_path / "noisy.py", tmp_path / "result.json"
    plugin.write_text(NOISY)
    flags = ["--plugin", plugin, "--solver", "noisy", "--set", f"executor.name={executor}", "--json"]
    solved = command("solve", EXAMPLES / "valley", "--preset", "extensive", "--output", saved, *flags)
    evaluated = command("evaluate", saved, EXAMPLES / "valley", *flags)
    assert solved.stdout == saved.read_text()
    assert json.loads(evaluated.stdout)["objective"] == pytest.approx(json.loads(solved.stdout)["objective"])
    for origin in ("Python", "a descriptor", "a program"):
        assert f"from {origin}" in solved.stderr
        assert f"from {origin}" in evaluated.stderr


def test_an_interrupt_that_python_drops_still_ends_the_run(tmp_path):
    (tmp_path / "dropping.py").write_text(DROPPING)
    flags = ["--plugin", tmp_path / "dropping.py", "--grouper", "dropping", "--json"]
    done = command("solve", EXAMPLES / "valley", *flags, status=130)
    assert json.loads(done.stdout)["stop_reason"] == "interrupted"


def test_nothing_that_a_grouper_prints_gets_into_the_json(tmp_path):
    plugin = tmp_path / "talking.py"
    plugin.write_text("""
from hedgerow_plugins.groupers.single import Single

class Talking(Single):
    name = "talking"

    def group(self, *arguments):
        print("grouping")
        return super().group(*arguments)
""")
    done = command("groups", EXAMPLES / "valley", "--plugin", plugin, "--grouper", "talking", "--json")
    assert json.loads(done.stdout)["groups"] == [[scenario] for scenario in range(8)]
    assert "grouping" in done.stderr
