"""A saved result is reopened with the options that it was solved with, and the output says so."""

import csv
import json
import warnings

import pytest

import hedgerow
from hedgerow import HedgerowWarning
from report_support import INLINE
from support import FIXTURES, command, solve

QUICK = "--set", "executor=inline"
CARRIED = "carried over from the saved result: "


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One link of 60 costs 10, and 1 a unit. Demand is 40, and was solved for grown by a quarter: 60 in all."""
    folder = tmp_path_factory.mktemp("reopening")
    for name, demand in (("net", 40), ("later", 55)):
        (folder / name).mkdir()
        (folder / name / "arcs.csv").write_text("from,to,fixed_cost,unit_cost,capacity\na,b,10,1,60\n")
        (folder / name / "commodities.csv").write_text(f"origin,destination,demand\na,b,{demand}\n")
    what_if = "--set", "format.growth=1.25", "--budget", 15
    command("solve", "net", *what_if, "--output", "grown.json", *QUICK, cwd=folder)
    return folder


def evaluated(folder, *words):
    done = command("evaluate", *words, "--json", *QUICK, cwd=folder)
    return json.loads(done.stdout), done.stderr


def test_evaluate_gives_no_false_all_clear(folder):
    evaluation, said = evaluated(folder, "grown.json", "later")
    assert list(evaluation["unserved"][0]["shortfall"].values()) == pytest.approx([55 * 1.25 - 60])
    assert evaluation["conditions"] == ["demand multiplied by 1.25", "a budget of 15"]
    assert f"{CARRIED}format.growth=1.25, format.budget=15.0" in said


def test_an_option_that_is_set_again_or_emptied_is_not_carried_over(folder):
    evaluation, said = evaluated(
        folder, "grown.json", "net", "--set", "format.growth=1.5", "--set", "format.budget="
    )
    assert (evaluation["objective"], evaluation["conditions"]) == (70, ["demand multiplied by 1.5"])
    assert CARRIED not in said


def test_report_and_export_reopen_a_what_if(folder):
    assert "format.growth=1.25" in command("report", "grown.json", "net", *QUICK, cwd=folder).stderr
    done = command("export", "net", "--result", "grown.json", "--output", "design.csv", *QUICK, cwd=folder)
    assert "format.growth=1.25" in done.stderr
    [link] = csv.DictReader((folder / "design.csv").read_text(encoding="utf-8-sig").splitlines())
    assert float(link["peak flow"]) == 50


def test_python_records_the_options_and_reopens_with_them(folder):
    result = solve(hedgerow.read(folder / "net", options={"growth": 1.25}))
    with warnings.catch_warnings(action="error"):
        for saved in (result, folder / "grown.json"):
            for options, cost in (({}, 60), ({"growth": 1.5}, 70), ({"growth": None}, 50)):
                problem = hedgerow.read(folder / "net", options=options, saved=saved)
                assert hedgerow.evaluate(problem, saved, config=INLINE).objective == cost
        hedgerow.evaluate(hedgerow.read(folder / "net", options={"growth": 1.0}), result, config=INLINE)
    for function in (hedgerow.evaluate, hedgerow.second_stage_values):
        with pytest.warns(HedgerowWarning, match="solved with demand multiplied by 1.25"):
            function(hedgerow.read(folder / "net"), result, config=INLINE)


def test_a_repeated_config_claims_no_growth_that_was_not_read(folder):
    result = solve(hedgerow.read(folder / "net"), config=folder / "grown.json")
    assert (result.objective, result.conditions()) == (50, [])


def test_a_sample_is_drawn_again_whatever_the_seed_of_the_run(folder):
    result = solve(hedgerow.read(folder / "net", options={"spread": 0.1, "sample": 3}), seed=7, holdout=0)
    again = hedgerow.evaluate(hedgerow.read(folder / "net", saved=result), result, config=INLINE)
    assert again.scenario_totals == pytest.approx([10 + cost for cost in result.scenario_costs])


def test_a_sample_of_smps_is_carried_over_until_it_is_set_again(folder):
    source = FIXTURES / "smps"
    result = solve(hedgerow.read(source, options={"sample": 7}), holdout=0)
    result.save(folder / "sampled.json")
    same, other, whole = (
        evaluated(folder, "sampled.json", source, *flags)[0]["scenario_totals"]
        for flags in ((), ("--seed", 1), ("--set", "format.sample="))
    )
    assert same == pytest.approx([result.first_stage_cost + cost for cost in result.scenario_costs])
    assert len(other) == 7
    assert other != same
    assert len(whole) == hedgerow.read(source).scenario_count != 7


def test_a_models_own_arguments_carry_over_one_by_one(tmp_path):
    (tmp_path / "model.py").write_text(
        "import pyomo.environ as pyo\n"
        "scenario_names, first_stage = ['only'], ['x']\n"
        "def scenario_creator(name, need=1, price=1):\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.x, m.y = pyo.Var(bounds=(0, 0)), pyo.Var(bounds=(0, None))\n"
        "    m.row = pyo.Constraint(expr=m.x + m.y >= need)\n"
        "    m.cost = pyo.Objective(expr=m.x + price * m.y)\n"
        "    return m\n"
    )
    result = solve(hedgerow.read(tmp_path / "model.py", options={"arguments": ["need=3", "price=5"]}))
    for options, cost in (({}, 15), ({"arguments": ["price=7"]}, 21)):
        problem = hedgerow.read(tmp_path / "model.py", options=options, saved=result)
        assert hedgerow.evaluate(problem, result, config=INLINE).objective == pytest.approx(cost)
