"""The command `export`."""

import csv
import json

import highspy
import openpyxl
import pytest

import hedgerow
from support import EXAMPLES, command, solve


def test_exports_keep_names_as_text(tmp_path):
    (tmp_path / "arcs.csv").write_text("name,from,to,fixed_cost,unit_cost\n=1+1,a b,-c,10,2\n")
    (tmp_path / "commodities.csv").write_text("name,origin,destination,demand\n@ore,a b,-c,3\n")
    command("solve", tmp_path, "--output", tmp_path / "r.json")
    for name in ("out.xlsx", "out.csv"):
        command("export", tmp_path, "--result", tmp_path / "r.json", "--output", tmp_path / name)
    row = openpyxl.load_workbook(tmp_path / "out.xlsx")["flows"][2]
    assert [cell.value for cell in row] == ["1", "@ore", "=1+1", "a b", "-c", 3]
    assert {cell.data_type for cell in row[:5]} == {"s"}
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[1][:3] == ["'=1+1", "1.0", "10.0"]


@pytest.mark.parametrize("name", ["valley", "farmer.py"])
def test_the_mps_export_has_the_same_optimum(tmp_path, name):
    command("export", EXAMPLES / name, "--output", tmp_path / "whole.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "whole.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(
        solve(hedgerow.read(EXAMPLES / name), gap=0).objective, rel=1e-4
    )


@pytest.fixture
def plan(tmp_path):
    """Two modules of 10 on a link that carries 4 or 16, and a depot at its start."""
    (tmp_path / "arcs.csv").write_text("from,to,fixed_cost,capacity,max_count\na,b,5,10,3\nb,a,5,10,1\n")
    (tmp_path / "nodes.csv").write_text("name,latitude,longitude,fixed_cost\na,50,350,7\nb,51,2,\n")
    (tmp_path / "commodities.csv").write_text("name,origin,destination\nore,a,b\n")
    (tmp_path / "scenarios.csv").write_text("scenario,probability,ore\nlow,0.75,4\nhigh,0.25,16\n")
    (out := tmp_path / "out").mkdir()
    command("solve", tmp_path, "--output", out / "r.json")
    return lambda name: (
        command("export", tmp_path, "--result", "r.json", "--output", name, cwd=out) and out / name
    )


def test_the_design_sheet_has_the_reports_columns_and_reads_back_without_a_warning(plan, tmp_path):
    header, link, unused, depot = openpyxl.load_workbook(plan("design.xlsx"))["design"].values
    assert dict(zip(header, link, strict=True)) == {
        "name": "a->b",
        "value": 2,
        "cost": 10,
        "kind": "link",
        "from": "a",
        "to": "b",
        "status": "new",
        "capacity": 20,
        "mean flow": 7,
        "peak flow": 16,
        "mean load": 0.35,
        "peak load": 0.8,
        "peak scenario": "high",
    }
    assert (unused[6], depot[3], depot[7], depot[9]) == ("unused", "depot", "unlimited", 16)
    done = command("evaluate", tmp_path / "out/design.xlsx", tmp_path, "--json")
    assert (json.loads(done.stdout)["objective"], done.stderr) == (17, "")


def test_geojson_has_longitudes_first_and_a_line_per_link(plan):
    link, unused, depot, node = json.loads(plan("map.geojson").read_text())["features"]
    assert link["geometry"] == {"type": "LineString", "coordinates": [[-10, 50], [2, 51]]}
    assert {"status": "new", "modules": 2, "peak_load": 0.8}.items() <= link["properties"].items()
    assert [each["properties"].get("cost") for each in (unused, depot, node)] == [0, 7, None]


def test_geojson_needs_coordinates(tmp_path):
    command("solve", EXAMPLES / "farmer.py", "--output", tmp_path / "r.json")
    flags = "--result", tmp_path / "r.json", "--output", tmp_path / "map.geojson"
    assert "coordinates" in command("export", EXAMPLES / "farmer.py", *flags, status=2).stderr
