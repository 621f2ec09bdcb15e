"""Outputs that another program has open, which Windows does not replace."""

import errno
import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner

import hedgerow
from hedgerow import InputError, write_file
from hedgerow.base import files
from hedgerow.cli.frame import cli
from support import EXAMPLES


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """A function that makes a file with old content, and keeps it from being replaced so many times."""
    refusals, replace = {}, os.replace

    def as_on_windows(source, target):
        if refusals.get(Path(target), 0) > 0:
            refusals[Path(target)] -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    def open_elsewhere(name, times=1000):
        refusals[tmp_path / name] = times
        (tmp_path / name).write_text("old")
        return tmp_path / name

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(files, "_RETRY_PAUSES", (0, 0, 0))
    return open_elsewhere


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def test_a_file_that_is_held_for_a_moment_is_replaced(opened, tmp_path):
    write_file(opened("runs.csv", times=3), b"new")
    assert contents(tmp_path) == {"runs.csv": "new"}


def test_the_content_goes_beside_an_open_file_and_over_no_other(opened, tmp_path):
    path = opened("runs.csv")
    (tmp_path / "runs-2.csv").write_text("another")
    for content in (b"first", b"second"):
        with pytest.raises(InputError, match=r"runs\.csv: .*open in another program.* as .*runs-3\.csv"):
            write_file(path, content)
    assert contents(tmp_path) == {"runs.csv": "old", "runs-2.csv": "another", "runs-3.csv": "second"}
    opened("runs-3.csv")
    with pytest.raises(InputError, match=r"runs-4\.csv"):
        write_file(path, b"third")
    assert (tmp_path / "runs-4.csv").read_text() == "third"


@pytest.mark.parametrize("names", [["plan.json"], ["plan.html"], ["plan.json", "plan.html"]])
def test_a_solve_loses_neither_its_result_nor_its_report(opened, tmp_path, names):
    for name in names:
        opened(name)
    outputs = ["--output", tmp_path / "plan.json", "--report", tmp_path / "plan.html"]
    words = ["solve", EXAMPLES / "valley", "--json", "--report-seconds", 0, *outputs]
    done = CliRunner().invoke(cli, list(map(str, words)), standalone_mode=False, catch_exceptions=False)
    result, report = (
        tmp_path / (name.replace(".", "-2.") if name in names else name)
        for name in ("plan.json", "plan.html")
    )
    assert done.return_value == 2
    assert hedgerow.Result.load(result).objective == json.loads(done.stdout)["objective"]
    assert "</html>" in report.read_text()
    assert done.stderr.count("The new content is saved as") == len(names)
    assert all((tmp_path / name).read_text() == "old" for name in names)


def test_one_open_table_does_not_cost_the_others(opened, tmp_path):
    tables = [hedgerow.Table(name, ("letter",), [[name]]) for name in "ab"]
    first, second = hedgerow.write(tables, tmp_path / "design.csv")
    expected = second.read_bytes()
    opened(first.name)
    second.unlink()
    with pytest.raises(InputError, match="open in another program"):
        hedgerow.write(tables, tmp_path / "design.csv")
    assert second.read_bytes() == expected


def test_a_study_goes_on_while_its_runs_are_open(opened, tmp_path):
    study = tmp_path / "study.toml"
    instances = f'instances = [{{ input = "{EXAMPLES / "valley"}" }}]'
    study.write_text(f"seeds = [0]\n{instances}")
    words = ["compare", str(study), "--workers", "1"]
    CliRunner().invoke(cli, words, catch_exceptions=False)
    saved = (tmp_path / "study.csv").read_bytes()
    opened("study.csv").write_bytes(saved)
    study.write_text(f"seeds = [0, 1, 2]\n{instances}")
    done = CliRunner().invoke(cli, [*words, "--report", str(tmp_path / "study.html")])
    assert "study-2.csv" in str(done.exception)
    assert (tmp_path / "study-2.csv").read_text().count("optimal") == 3
    assert "</html>" in (tmp_path / "study.html").read_text()
