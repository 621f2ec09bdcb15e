"""The commands, as a user runs them."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

from support import EXAMPLES, command

VALLEY = EXAMPLES / "valley"


def test_solve_prints_a_summary_and_logs_progress(tmp_path):
    done = command("solve", VALLEY, "--output", tmp_path / "result.json")
    assert all(
        words in done.stdout for words in ("fixed", "expected routing", "arcs opened", "gap", "stopped")
    )
    assert "preset default, solver 'cuts': branch and cut" in done.stderr
    assert "solver 'cuts', grouper 'bisect'; no hedging" in done.stdout
    assert "\x1b" not in done.stderr
    result = json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    contract = "format_version status objective bound gap first_stage groups stop_reason seconds"
    contract += " iterations history config"
    assert set(contract.split()) <= set(result)
    assert result["gap"] == abs(result["objective"] - result["bound"]) / result["objective"]


def test_flags_override_the_config_file():
    flags = [
        "--config",
        EXAMPLES / "config.toml",
        "--statistic",
        "arc-flow",
        "--set",
        "grouper.max_size=3",
        "--seed",
        7,
    ]
    config = json.loads(command("solve", VALLEY, *flags, "--json").stdout)["config"]
    assert (config["statistic"]["name"], config["grouper"]["name"], config["grouper"]["max_size"]) == (
        "arc-flow",
        "similar",
        3,
    )
    assert (config["seed"], config["gap"], config["penalty"]["beta"]) == (7, 0.005, 1.2)


def test_an_infeasible_instance_exits_with_3(tmp_path):
    (tmp_path / "n.dow").write_text("2 1 1\n1 2 1 3 1\n1 2 4\n")
    assert "scenario '1'" in command("solve", tmp_path / "n.dow", status=3).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.dow"], "no such file"),
        ([EXAMPLES / "config.toml"], "cannot tell its format"),
        ([VALLEY, "--format", "dwo"], "Did you mean 'dow'"),
        ([VALLEY, "--output", "nowhere/result.json"], "cannot write it"),
        ([VALLEY, "--report", "."], "it is a folder"),
        ([VALLEY, "--output", "same", "--report", "same"], "already uses that file"),
        ([VALLEY, "--config", VALLEY / "arcs.csv"], "not valid TOML"),
        ([VALLEY, "--gap", "much"], "not a valid float"),
        ([EXAMPLES / "farmer.py", "--preset", "paper", "--statistic", "demand"], "'data' suits any model"),
    ],
)
def test_bad_input_exits_with_2_before_any_search(words, message, tmp_path):
    done = command("solve", *words, status=2, cwd=tmp_path)
    assert message in done.stderr
    assert not done.stdout
    assert not list(tmp_path.iterdir())


def test_groups_and_plugins():
    shown = json.loads(command("groups", VALLEY, "--grouper", "cover", "--json").stdout)
    assert sorted(position for group in shown["groups"] for position in group) == sorted([*range(8)] * 2)
    assert (
        "cold winter" in command("groups", VALLEY, "--grouper", "similar", "--statistic", "arc-flow").stdout
    )
    rows = json.loads(command("plugins", "--json", "--plugin", EXAMPLES / "peak_grouper.py").stdout)
    [mine] = [row for row in rows if row["name"] == "by-peak"]
    assert (mine["role"], mine["options"]["relative"]["default"], mine["unavailable"]) == (
        "grouper",
        True,
        None,
    )


@pytest.mark.parametrize(
    "role", ["statistic", "grouper", "solver", "penalty", "fixing", "stopping", "format"]
)
def test_a_scaffolded_plugin_passes_its_tests_and_is_chosen_by_name(role, tmp_path, monkeypatch):
    command("new-plugin", "my-idea", "--role", role, cwd=tmp_path)
    package = tmp_path / "my-idea"
    points = tomllib.loads((package / "pyproject.toml").read_text())["project"]["entry-points"]["hedgerow"]
    info = package / "src/idea-1.dist-info"  # what installing it would write
    info.mkdir()
    (info / "METADATA").write_text("Name: idea\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[hedgerow]\n" + "".join(f"{k} = {v}\n" for k, v in points.items())
    )
    monkeypatch.setenv("PYTHONPATH", str(package / "src"), prepend=os.pathsep)
    tested = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=package, capture_output=True, text=True
    )
    assert tested.returncode == 0, tested.stdout
    (tmp_path / "config.toml").write_text(f'{role} = "my-idea"\n')
    source = package / "tests/sample.my-idea" if role == "format" else VALLEY
    config = json.loads(command("solve", source, "--config", tmp_path / "config.toml", "--json").stdout)[
        "config"
    ]
    assert "my-idea" in json.dumps(config[role])
    assert "exists" in command("new-plugin", "other", "--directory", package, status=2).stderr
