"""What users stored with the second release still opens whole, and means the same."""

import json
import shutil

import pytest

import hedgerow
from support import FIXTURES, assert_kept, command, solve

SAVED = FIXTURES / "second-release"
NETWORK = FIXTURES / "version-1/network"
INPUTS = {"capacity": "modules", "fix": "modules", "reliability": "forecast", "smps": "../smps"}
RESULTS = sorted(path.stem for path in (SAVED / "results").iterdir())
CHECKPOINTS = sorted(path.name for path in (SAVED / "checkpoints").iterdir())


def saved(name):
    """A saved result, and the problem that it was solved for."""
    result = hedgerow.Result.load(SAVED / f"results/{name}.json")
    source = SAVED / INPUTS[name] if name in INPUTS else NETWORK
    return result, hedgerow.read(source, options=result.config.get("format"))


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_opens_whole_and_its_run_can_be_repeated(name, tmp_path, monkeypatch):
    monkeypatch.chdir(SAVED)  # one names the result that it started from
    path = SAVED / f"results/{name}.json"
    result, problem = saved(name)
    assert_kept(json.loads(path.read_text()), json.loads(result.to_json()))
    assert result.headline() in result.summary()
    assert hedgerow.write(result, tmp_path / "page.html")
    again = solve(problem, config=path)
    assert again.objective == pytest.approx(result.objective, rel=result.config["gap"])


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_checkpoint_is_resumed(name, tmp_path):
    result, problem = saved(name)
    folder = shutil.copytree(SAVED / "checkpoints" / name, tmp_path / name)
    resumed = solve(problem, config=SAVED / f"results/{name}.json", checkpoint=folder, gap=0)
    assert resumed.history[0] == result.history[0]
    if not result.reliability:  # whose last solve has further scenarios
        assert resumed.objective <= result.objective + 1e-6
        assert resumed.bound >= result.bound - 1e-6


def test_a_config_gives_the_same_answer():
    result, problem = saved("config")
    again = solve(problem, config=SAVED / "config.toml")
    assert again.objective == pytest.approx(result.objective, rel=1e-3)
    assert (again.risk.alpha, again.risk.weight, again.config["solver"]["merge"]) == (0.75, 0.25, False)


@pytest.mark.parametrize("sheet", ["design.csv", "design.xlsx"])
def test_a_design_sheet_costs_what_it_did(sheet):
    result, problem = saved("capacity")
    assert hedgerow.evaluate(problem, SAVED / sheet).objective == pytest.approx(result.objective)


def test_an_evaluation_keeps_its_keys_and_figures():
    old = json.loads((SAVED / "evaluation.json").read_text())
    new = json.loads(command("evaluate", SAVED / "results/cuts.json", NETWORK, "--values", "--json").stdout)
    assert new["values"].keys() >= old.pop("values").keys()  # its intervals depend on where searches end
    assert_kept(old, new)
