"""A sentence of the report says what was computed, under which conditions, or that it was cut short."""

import csv
import re

import attrs
import lxml.html
import numpy as np
import pytest

import hedgerow
from hedgerow_plugins.network import (
    Arc,
    Change,
    Commodity,
    Forecast,
    Network,
    forecast_problem,
    network_problem,
)
from hedgerow_plugins.report.cells import number_limit, percent_limit
from report_support import INLINE, page_of, rows, table_of, text, verdicts
from support import EXAMPLES, command, solve, three_parallel_arcs


def reviewed(problem, design, **arguments):
    return page_of(hedgerow.review(problem, design, config=INLINE, **arguments))


def by_the_title(page):
    after = page.find(".//h1").getnext()
    return after.text_content() if after.get("class") == "conditions" else None


def one_link(demands, probabilities=None, unmet_cost=None, cost=10):
    """A link of 60 units, at 1 for each unit that it carries."""
    priced = {} if unmet_cost is None else {"unmet_cost": unmet_cost}
    network = Network(
        [Arc("a", "b", fixed_cost=cost, unit_cost=1, capacity=60)],
        [Commodity("a", "b", **priced)],
        [[demand] for demand in demands],
        probabilities or [1 / len(demands)] * len(demands),
        scenario_names=[f"at {demand}" for demand in demands],
    )
    return network_problem(network)


def test_a_fixed_link_stands_by_the_title_and_qualifies_the_proof():
    problem = three_parallel_arcs()
    free, held = solve(problem, gap=0), solve(problem, gap=0, fix={"a->b": 1})
    page = reviewed(problem, held, against={"free": free})
    assert "'a->b' fixed at 1" in by_the_title(page)
    assert "With 'a->b' fixed at 1, no design" in verdicts(page)["Proved the best under these conditions"][1]
    assert "free costs 10 less; it does not keep \u2018a->b\u2019 as fixed." in text(page, "rivals")
    assert [row["Status"] for row in table_of(page, "building")] == ["required"]
    assert by_the_title(page_of(free)) is None
    assert list(verdicts(page_of(free))) == ["Proved the best"]


def test_a_budget_and_growth_are_conditions_also_with_no_design():
    problem = hedgerow.read(EXAMPLES / "valley", options={"growth": 1.2, "budget": 100})
    assert "demand multiplied by 1.2 and a budget of 100" in by_the_title(page_of(solve(problem)))


def test_an_evaluation_tells_its_own_conditions_from_those_of_the_proof(tmp_path):
    problem = hedgerow.read(EXAMPLES / "valley", options={"budget": 9000})
    solve(problem, fix={"Port->Market": 1}).save(tmp_path / "plan.json")
    flags = "--set", "format.growth=1.1", "--set", "executor=inline", "--report", "page.html"
    command("evaluate", "plan.json", EXAMPLES / "valley", *flags, cwd=tmp_path)
    page = lxml.html.fromstring((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert by_the_title(page) == (
        "The figures on this page are with demand multiplied by 1.1 and a budget of 9,000."
        " The design was solved for with a budget of 9,000 and 'Port->Market' fixed at 1."
    )
    assert (
        "but only with a budget of 9,000 and 'Port->Market' fixed" in verdicts(page)["Costed, not proved"][1]
    )


def test_a_search_for_the_mean_plan_that_runs_out_of_time_is_marked(hard):
    problem = hedgerow.read(hard)
    everything = dict.fromkeys(problem.first_stage.names, 1)
    review = hedgerow.review(problem, everything, seconds=1.5, config={**INLINE, "gap": 0})
    assert review.against[-1].unfinished
    assert "the search for the plan for mean demand did not finish" in text(page_of(review), "rivals")


def test_an_unfinished_plan_is_not_taken_for_the_plan_for_mean_demand():
    problem = one_link([1, 50], [0.99, 0.01], unmet_cost=5)
    review = hedgerow.review(problem, {"a->b": 1}, config=INLINE)
    assert "The plan for mean demand costs 4.04 less" in text(page_of(review), "rivals")
    page = page_of(attrs.evolve(review, against=[attrs.evolve(review.against[0], unfinished=True)]))
    assert "4.04 less" not in text(page, "rivals")
    assert "How the plan for mean demand compares is not known" in text(page, "rivals")
    assert list(rows(page, "rivals")) == ["This design", "An unfinished plan for mean demand"]


def test_scenarios_that_were_not_tried_do_not_count_as_served():
    problem = one_link([10, 30, 50])
    review = hedgerow.review(problem, solve(problem), config=INLINE)
    [(column, [without])] = review.reductions.items()
    only_the_lightest = attrs.evolve(without, totals=np.array([np.inf, np.nan, np.nan]))
    page = page_of(attrs.evolve(review, reductions={column: [only_the_lightest]}))
    assert "decided above all" not in text(page, "reasons")
    assert "was not worked out in full" in text(page, "reasons")
    assert "at 10" not in rows(page, "reasons", 1)
    assert rows(page, "reasons")["a → b"]["Without it"] == "At least 1 scenario fails"


def test_failing_scenarios_are_counted_and_never_left_out_in_silence():
    page = reviewed(one_link([20, 40, 70, 80, 90], [0.25, 0.25, 0.2, 0.2, 0.1]), {"a->b": 1})
    tone, said = verdicts(page)["Fails in 3 of these 5 scenarios"]
    assert (tone, said[-4:]) == ("poor", "50%.")
    omitted = "leave out the 3 of 5 scenarios in which the design fails (probability 50%)"
    assert omitted in text(page, "building")
    assert omitted in page.get_element_by_id("scenarios").find(".//figcaption").text
    assert "In the 2 scenarios that are served, the total cost ranges from 30 to 50" in text(
        page, "scenarios"
    )
    assert "the worst is" not in text(page, "scenarios")


def test_a_design_that_delivers_nothing_does_not_serve_all():
    problem = one_link([20, 40], unmet_cost=5, cost=1000)
    for page in (reviewed(problem, {"a->b": 0}), page_of(solve(problem))):
        assert verdicts(page)["Leaves 100% of demand unmet in these 2 scenarios"][0] == "poor"
        assert "Serves all" not in text(page, "certainty")


def test_nor_does_it_serve_all_that_was_held_out():
    problem = one_link([20, 40, 50, 55], unmet_cost=5, cost=1000)
    sampled = forecast_problem(problem.structure.formulation.network, Forecast(demand=30, std=5), sample=4)
    for result, others in (
        (solve(problem, holdout=0.5), "2 held-out scenarios"),
        (solve(sampled, config={"fresh": 20}), "20 fresh draws"),
    ):
        assert verdicts(page_of(result))[f"Leaves 100% of demand unmet in {others}"][0] == "poor"
    assert "good" not in [tone for tone, _ in verdicts(page_of(solve(sampled, reliability=0.5))).values()][1:]


def test_the_price_of_unmet_demand_is_told_apart_from_routing():
    problem = one_link([50, 100], unmet_cost=5)
    result = solve(problem)
    as_saved_before = attrs.evolve(result, unmet=None)
    for page in (page_of(result), reviewed(problem, as_saved_before), reviewed(problem, result.first_stage)):
        said = "Routing costs 55 on average, and the 20 of demand that goes unmet costs 100, for a total cost of 165."
        assert said in text(page, "building")


@pytest.fixture(scope="module")
def throttled():
    """The link carries most in `busy`, but is fullest in `works`, where it has a fifth of its capacity."""
    network = Network(
        [Arc("a", "b", fixed_cost=1, unit_cost=1, capacity=100)],
        [Commodity("a", "b")],
        [[70], [18]],
        scenario_names=["busy", "works"],
        changes=[Change(scenario="works", arc="a->b", capacity=20)],
    )
    return network_problem(network)


def test_the_peak_is_of_one_scenario(throttled):
    [link] = table_of(reviewed(throttled, {"a->b": 1}), "building")
    assert (link["Peak flow"], link["Peak load"], link["Peak scenario"]) == (
        "18",
        "90%",
        "works (capacity 20)",
    )


def test_an_export_has_that_peak_too_and_warns_of_failures(tmp_path):
    (tmp_path / "net").mkdir()
    for name, content in {
        "arcs": "from,to,fixed_cost,unit_cost,capacity\na,b,1,1,100",
        "commodities": "name,origin,destination\ngoods,a,b",
        "scenarios": "scenario,goods\nbusy,70\nworks,18",
        "changes": "scenario,arc,capacity\nworks,a->b,20",
    }.items():
        (tmp_path / "net" / f"{name}.csv").write_text(content)
    solve(hedgerow.read(tmp_path / "net")).save(tmp_path / "plan.json")
    export = "export", "net", "--result", "plan.json", "--output", "design.csv", "--set", "executor=inline"
    assert "fails" not in command(*export, cwd=tmp_path).stderr
    [link] = csv.DictReader((tmp_path / "design.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (float(link["peak flow"]), float(link["peak load"]), link["peak scenario"]) == (18, 0.9, "works")
    assert "fails in 1 of 2 scenarios" in command(*export, "--set", "format.growth=1.2", cwd=tmp_path).stderr


def test_a_comparison_lists_every_link_that_differs_and_by_how_much():
    arcs = [Arc("hub", f"n{k}", fixed_cost=k, capacity=10, max_count=9) for k in range(1, 8)]
    problem = network_problem(Network(arcs, [Commodity("hub", "n1")], [[5]]))
    own = {f"hub->n{k}": 3 for k in range(1, 8)}
    other = {f"hub->n{k}": count for k, count in enumerate([1, 0, 2, 2, 1, 5, 3], 1)}
    listed = table_of(reviewed(problem, own, against={"tender": other}), "rivals", 1)
    assert {row["Link"][-2:]: (row["Change in capacity"], row["Change in cost"]) for row in listed} == {
        "n1": ("-20", "-2"),
        "n2": ("-30", "-6"),
        "n3": ("-10", "-3"),
        "n4": ("-10", "-4"),
        "n5": ("-20", "-10"),
        "n6": ("+20", "+12"),
    }


def test_a_comparison_of_another_model_lists_its_variables():
    problem = hedgerow.read(EXAMPLES / "farmer.py")
    listed = table_of(reviewed(problem, solve(problem, gap=0)), "rivals", 1)
    assert sorted(row["Change"] for row in listed) == ["+50", "-50"]  # Birge and Louveaux: wheat for beets


def test_without_it_sorts_by_the_size_of_the_effect():
    """Without its link, each town's 10 units go unmet at their price; those of the last must be served."""
    prices = {"small": 9, "large": 200, "gain": 0.5, "medium": 20}
    arcs = [Arc("hub", town, fixed_cost=10, capacity=10) for town in (*prices, "must")]
    commodities = [*(Commodity("hub", town, unmet_cost=price) for town, price in prices.items())]
    problem = network_problem(Network(arcs, [*commodities, Commodity("hub", "must")], [[10] * 5]))
    page = reviewed(problem, dict.fromkeys(problem.first_stage.names, 1))
    body = page.get_element_by_id("reasons").find(".//tbody")
    ordered = sorted(body, key=lambda row: float(row[2].get("data-key")))
    assert [row[0].text.split()[-1] for row in ordered] == ["gain", "small", "medium", "large", "must"]


@pytest.mark.parametrize(
    ("maximize", "bound", "limit"), [(False, 988.9, "below 988"), (True, 1011.1, "above 1,012")]
)
def test_the_proof_is_rounded_in_the_safe_direction(maximize, bound, limit):
    result = solve(three_parallel_arcs())
    model = attrs.evolve(result.model, maximize=maximize)
    page = page_of(attrs.evolve(result, objective=1000.0, bound=bound, gap=0.0111, model=model))
    said = verdicts(page)["Proved within 1.2% of the best"][1]
    assert limit in said
    assert "at most 11.1, or 1.2%" in said


def test_a_limit_as_written_still_holds_and_is_near():
    def read(written):
        return float(re.sub("[,%]", "", written))

    rng = np.random.default_rng(0)
    for value in [*(rng.choice([-1, 1], 300) * 10 ** rng.uniform(-5, 13, 300)), 99.96, 999.7, -99.96]:
        low, high = (read(number_limit(value, upper)) for upper in (False, True))
        assert low <= value <= high <= low + 0.0101 * abs(value)
    for share in [*10 ** rng.uniform(-6, 0.5, 300), 0.9996, 0.0999]:
        low, high = (read(percent_limit(share, upper)) / 100 for upper in (False, True))
        assert low <= share <= high <= low + max(0.101 * share, 1e-4)
    assert (number_limit(6369.999999999999, False), percent_limit(0.07, True)) == ("6,370", "7%")
