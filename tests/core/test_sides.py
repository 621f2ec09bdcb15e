"""Row sides that are kept as a table."""

import attrs
import numpy as np
import pytest

import hedgerow
from hedgerow import InputError, SideTable
from hedgerow.solving.checkpoint import fingerprint
from hedgerow_plugins.network import generate_network, network_problem
from support import solve


def with_arrays(problem):
    second = problem.second_stage
    plain = attrs.evolve(second, row_lower=second.row_lower, row_upper=second.row_upper)
    return attrs.evolve(problem, second_stage=plain)


def test_a_table_gives_all_that_its_array_does():
    problem = network_problem(generate_network(scenarios=1500))
    plain, some, weights = with_arrays(problem), np.array([7, 3, 1200]), np.array([0.5, 0.2, 0.3])
    assert isinstance(problem.second_stage.stated("row_upper"), SideTable)
    assert fingerprint(attrs.evolve(problem)) == fingerprint(plain)
    assert (problem.scenario(9).row_lower == plain.scenario(9).row_lower).all()
    for change in (lambda stage: stage.picked(some), lambda stage: stage.mean(some, weights)):
        own, other = change(problem.second_stage), change(plain.second_stage)
        assert own.row_lower == pytest.approx(other.row_lower)
        assert own.row_upper == pytest.approx(other.row_upper)


def test_a_network_is_solved_and_saved_without_filling_in_its_sides(monkeypatch, tmp_path):
    monkeypatch.setattr(SideTable, "array", property(lambda _: pytest.fail("the sides were filled in")))
    assert solve(network_problem(generate_network(scenarios=200)), checkpoint=tmp_path).status == "optimal"


def newsvendor(lower, upper):
    first = hedgerow.FirstStage(["buy"], [1], [0], [50], [False])
    second = hedgerow.SecondStage(
        [-3], [0], [np.inf], [False], np.array([[-1], [0]]), np.ones((2, 1)), lower, upper
    )
    return hedgerow.TwoStageProblem(first, second, [1 / 3] * 3)


def test_sides_that_cross_in_one_scenario_are_found():
    table = np.array([[1, 10], [25, 20], [2, 30.0]])
    lower, upper = SideTable([-np.inf, 0], [1], table, [0]), SideTable([0, 0], [1], table, [1])
    assert solve(newsvendor([-np.inf, 0], upper), gap=0).objective == pytest.approx(-30)
    assert "in scenario '2', row 2 has its lower side above" in solve(newsvendor(lower, upper)).message


@pytest.mark.parametrize(
    ("rows", "table", "message"),
    [
        ([2], [[1], [2], [3]], "names a row outside 0 to 1"),
        ([1], [[1], [np.nan], [3]], "nan in row 2 in scenario '2'"),
        ([1], [[1], [2]], "given for 2 of 3 scenarios"),
    ],
)
def test_a_faulty_table_is_refused(rows, table, message):
    with pytest.raises(InputError, match=message):
        newsvendor([-np.inf, 0], SideTable([0, 0], rows, table, [0]))
