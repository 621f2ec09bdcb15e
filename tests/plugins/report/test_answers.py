"""What the report says, read from its HTML."""

import attrs
import lxml.html
import pytest

import hedgerow
from hedgerow_plugins.network import Arc, Commodity, Network, network_problem
from hedgerow_plugins.report.cells import percent
from report_support import INLINE, page_of, rows, text
from support import EXAMPLES, FIXTURES, command, solve, three_parallel_arcs


@pytest.fixture(scope="module")
def modular():
    """Routing is free. A duplex link has 10, and needs 30 one way in the storm."""
    arcs = [
        Arc("a", "b", fixed_cost=0, capacity=10, direction="duplex", status="existing"),
        Arc("b", "a", fixed_cost=7, capacity=10, direction="duplex", max_count=None, setup_cost=3),
    ]
    demands = [[6, 12], [27, 3], [15, 0]]
    commodities, names = [Commodity("a", "b"), Commodity("b", "a")], ["calm", "storm", "wind"]
    problem = network_problem(Network(arcs, commodities, demands, [0.5, 0.25, 0.25], scenario_names=names))
    return problem, solve(problem, gap=0)


def test_a_link_with_modules_is_one_row_with_its_peak(modular):
    page = page_of(hedgerow.review(*modular, config=INLINE))
    [link] = rows(page, "building").values()
    assert (link["Status"], link["Cost"], link["Capacity"]) == ("extended", "17", "30")
    assert (link["Mean flow"], link["Peak load"], link["Peak scenario"]) == ("16.5", "90%", "storm")
    [reason] = rows(page, "reasons").values()
    assert reason["Without it"] == "Every scenario fails"
    assert (reason["With one module less"], reason["Where then"]) == ("1 scenario fails", "\u2018storm\u2019")
    assert list(rows(page, "reasons", 1)) == ["storm"]
    assert rows(page, "rivals")["Today's network"]["Scenarios that fail"].startswith("3 ")
    assert rows(page, "rivals")["The plan for mean demand"]["Scenarios that fail"] == "1 (probability 25%)"


def test_a_link_is_not_credited_with_scenarios_that_fail_anyway():
    arcs = [Arc("a", "b", fixed_cost=5, capacity=10), Arc("a", "c", fixed_cost=5, capacity=10)]
    demands, names = [[0, 0], [8, 0], [30, 0]], ["idle", "busy", "flood"]
    network = Network(arcs, [Commodity("a", "b"), Commodity("a", "c")], demands, scenario_names=names)
    page = page_of(hedgerow.review(network_problem(network), {"a->b": 1, "a->c": 1}, config=INLINE))
    assert {name: (row["Without it"], row["Where"]) for name, row in rows(page, "reasons").items()} == {
        "a → b": ("1 more scenario fails", "\u2018busy\u2019"),
        "a → c": ("No more scenarios fail", ""),
    }


def test_no_scenario_is_the_worst_where_all_cost_the_same(modular):
    said = text(page_of(hedgerow.review(*modular, config=INLINE)), "scenarios")
    assert "17 in every scenario" in said
    assert "worst is" not in said
    assert "worst" not in str(hedgerow.evaluate(*modular, config=INLINE))


@pytest.mark.parametrize(
    ("gap", "tone"), [(0, "good"), (0.002, "good"), (0.03, "fair"), (0.9, "poor"), (None, "open")]
)
def test_the_gap_has_a_colour_that_fits(modular, gap, tone):
    result = attrs.evolve(modular[1], gap=gap, bound=None if gap is None else 17 * (1 - gap))
    assert page_of(result).find_class("verdict")[0].get("class") == f"verdict {tone}"


def test_with_no_time_the_page_says_what_it_lacks(modular):
    page = page_of(hedgerow.review(*modular, seconds=0, config=INLINE))
    for section in ("building", "reasons", "rivals", "scenarios"):
        assert "Cut short" in text(page, section)
    assert "Peak load" not in text(page, "building")
    assert "Cut short" not in page_of(hedgerow.review(*modular, config=INLINE)).body.text_content()


def test_a_result_with_no_design_gets_a_page_and_advice():
    problem = three_parallel_arcs()
    said = page_of(solve(problem, fix={problem.first_stage.names[1]: 0})).body.text_content()
    assert "is infeasible" in said
    assert "Hold fewer decisions" in said


def test_a_result_of_the_first_release_gets_its_page_with_and_without_the_input(tmp_path):
    saved, page = FIXTURES / "version-1/result.json", tmp_path / "page.html"
    for source, has in (((), "Mean load"), ((FIXTURES / "version-1/network",), "Peak load")):
        command("report", saved, *source, "--output", page)
        assert has in text(lxml.html.fromstring(page.read_text()), "building")


def test_evaluate_writes_the_page_and_claims_no_bound(tmp_path):
    command("solve", EXAMPLES / "valley", "--output", tmp_path / "plan.json")
    (tmp_path / "other.csv").write_text("from,to\nPort,Junction\n")
    flags = "--set", "format.growth=3", "--against", "other.csv", "--report", "page.html"
    command("evaluate", "plan.json", EXAMPLES / "valley", *flags, cwd=tmp_path)
    page = lxml.html.fromstring((tmp_path / "page.html").read_text())
    assert "Costed, not proved" in text(page, "certainty")
    assert "other.csv" in rows(page, "rivals")
    failed = [row for row in rows(page, "scenarios").values() if row["Total cost"] == "fails"]
    assert failed
    assert all(float(row["Shortfall"]) > 0 for row in failed)
    refused = command("report", "plan.json", EXAMPLES / "valley", *flags[:2], cwd=tmp_path, status=2)
    assert "evaluate --report" in refused.stderr


@pytest.mark.parametrize(
    ("share", "shown"), [(0, "0%"), (2e-6, "under 0.01%"), (0.0999, "10%"), (0.9996, "99.9%")]
)
def test_a_share_never_reads_as_none_or_all_unless_it_is(share, shown):
    assert percent(share) == shown
