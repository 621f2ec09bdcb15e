"""The summary in a terminal."""

import re

import attrs
import pytest

import hedgerow
from hedgerow import Status
from support import EXAMPLES, command, solve, three_parallel_arcs


@pytest.fixture(scope="module")
def result():
    return solve(hedgerow.read(EXAMPLES / "iberia"), gap=0.05)


@pytest.mark.parametrize("width", [36, 50, 80])
def test_lines_fit_and_no_number_is_broken(result, width):
    def numbers(text):
        return re.findall(r"-?\d[\d,.]*%?", text.split("\n\n")[0])

    assert max(map(len, result.summary(width).splitlines())) <= width
    assert numbers(result.summary(width)) == numbers(str(result))


def test_the_command_takes_the_terminals_width(monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    assert max(map(len, command("solve", EXAMPLES / "valley").stdout.splitlines())) <= 60


def test_a_long_design_is_a_table_that_adds_up(result):
    _, *table = str(result).split("\n\n")[1].splitlines()
    assert len(table) > 8
    assert sum(float(line.split()[-1].replace(",", "")) for line in table) == pytest.approx(
        result.first_stage_cost
    )
    assert "\n\n" not in str(solve(three_parallel_arcs()))


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        (
            {"status": Status.FEASIBLE, "gap": 0.4, "stop_reason": "time_limit", "seconds": 20.0},
            "--time-limit 120",
        ),
        (
            {"status": Status.NO_SOLUTION, "gap": None, "objective": None, "stop_reason": "time_limit"},
            "--start",
        ),
        ({"status": Status.INFEASIBLE, "gap": None, "objective": None}, "unmet_cost"),
    ],
)
def test_a_large_gap_or_no_solution_says_what_to_try(result, changes, advice):
    assert "What to try next" not in str(result)
    assert advice in str(attrs.evolve(result, **changes)).split("What to try next")[1]


def test_a_notebook_shows_an_escaped_summary(result):
    shown = attrs.evolve(result, first_stage={"<script>" * 20: 1.0})._repr_html_()
    assert "&lt;script&gt;" in shown
    assert "<script>" not in shown
