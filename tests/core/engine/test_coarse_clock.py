"""Windows' clock ticks every 16 ms before Python 3.13, so a short piece of work can take no time at all."""

import time

import pytest

import hedgerow
from hedgerow_plugins.network import network_problem
from support import EXAMPLES, network_optimum, solve, tiny_network


@pytest.fixture(autouse=True)
def _clock_between_ticks(monkeypatch):
    now = time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: now)


@pytest.mark.parametrize("solver", ["highs", "cuts", "lagrangian", "capacity", "dual", "pyomo"])
def test_a_run_that_takes_no_time_is_solved_saved_and_reported(solver, tmp_path):
    network = tiny_network(3)
    problem = network_problem(network)
    result = solve(problem, solver=solver, gap=0, time_limit=60, checkpoint=tmp_path)
    assert (result.objective, result.seconds) == (pytest.approx(network_optimum(network)), 0)
    [page] = hedgerow.write(result, tmp_path / "report.html")
    assert "</html>" in page.read_text()


def test_a_model_that_is_built_in_no_time_is_read():
    result = solve(hedgerow.read(EXAMPLES / "farmer.py"), gap=0)
    assert abs(result.objective) == pytest.approx(108_390)  # Birge and Louveaux's farmer
