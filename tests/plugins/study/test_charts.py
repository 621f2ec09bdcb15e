"""The charts on a study's page, read back from their SVG."""

import base64
import re
from xml.etree import ElementTree

import pytest

import hedgerow
from hedgerow_plugins.report.canvas import GREEN, GREY
from support import EXAMPLES, command


def charts_of(path):
    """Each chart's caption and drawing, by its title."""
    pattern = r'<figcaption>([^<]*)</figcaption>\s*<img alt="([^"]*)" src="[^,]*,([^"]*)"'
    found = re.findall(pattern, path.read_text(encoding="utf-8"))
    return {
        title: (caption, ElementTree.fromstring(base64.b64decode(image))) for caption, title, image in found
    }


def texts_of(chart):
    return {
        text.text: (float(text.get("x")), float(text.get("y"))) for text in chart.iterfind(".//{*}text[@x]")
    }


def filled(chart, tag, colour):
    return [each for each in chart.iterfind(f".//{{*}}{tag}") if f"fill: {colour}" in each.get("style", "")]


def test_a_missing_or_failed_run_gets_words_and_no_bar(tmp_path):
    rows = [["exact", 2, 0, 0.0], ["rough", 2, 0, 3.25], ["unproved", 2, 0, None], ["flaky", 2, 1, 0.75]]
    summary = hedgerow.Table("summary", ("strategy", "runs", "failed", "final gap (%)"), rows)
    hedgerow.write([summary], tmp_path / "study.html")
    _, chart = charts_of(tmp_path / "study.html")["Final gap (%)"]
    texts = texts_of(chart)
    beside = {"exact": "0.00", "rough": "3.25", "unproved": "not known", "flaky": "failed in 1 of 2 runs"}
    for strategy, words in beside.items():
        assert texts[words][1] == pytest.approx(texts[strategy][1], abs=3)
    assert len(filled(chart, "path", GREEN)) == 2


def test_a_sweep_of_the_weight_is_charted_as_mean_against_cvar(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        f"instances = [{{input = '{EXAMPLES / 'farmer.py'}'}}]\n"
        "settings = {cvar = 0.7, gap = 0, executor = 'inline'}\n"
        "[strategies]\nneutral.cvar_weight = 0\naverse.cvar_weight = 1\nbroken.fix.nothing = 1\n"
    )
    command("compare", study, "--report", tmp_path / "study.html")
    caption, chart = charts_of(tmp_path / "study.html")["Mean against CVaR at 0.7: farmer.py"]
    assert "upper right is best" in caption and "broken" in caption  # the farmer maximises profit
    texts = texts_of(chart)
    assert texts["averse"][0] < texts["neutral"][0]  # a lower mean
    assert texts["averse"][1] < texts["neutral"][1]  # a higher CVaR, as y runs downwards
    assert len(filled(chart, "use", GREEN)) == 2 and "broken" not in texts


@pytest.mark.parametrize(("sense", "beaten"), [("min", 1), ("max", 2)])
def test_instances_and_levels_are_charted_apart_and_beaten_runs_are_grey(tmp_path, sense, beaten):
    points = [("x", 0.9, 10.0, 30.0), ("x", 0.9, 12.0, 20.0), ("x", 0.9, 13.0, 31.0)]
    points += [("x", 0.5, 1.0, 2.0), ("y", 0.9, 1.0, 2.0)]
    rows = [[f"s{at}", sense, *point] for at, point in enumerate(points)]
    runs = hedgerow.Table("runs", ("strategy", "sense", "instance", "alpha", "mean", "cvar"), rows)
    hedgerow.write([runs], tmp_path / "study.html")
    charts = charts_of(tmp_path / "study.html")
    assert [title.removeprefix("Mean against CVaR at ") for title in charts] == ["0.9: x", "0.5: x", "0.9: y"]
    assert len(filled(charts["Mean against CVaR at 0.9: x"][1], "use", GREY)) == beaten
