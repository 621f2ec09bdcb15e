"""The manual's `bash` and `python` blocks run, and its reference matches the code."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import hedgerow
import hedgerow.testing
from docs.reference import pages
from hedgerow.registry.plugins import STRATEGIES, Registry
from support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MANUAL = "\n".join(page.read_text() for page in PAGES)
RUNNERS = {"bash": ["bash", "-e", "-c"], "python": [sys.executable, "-c"]}


def code(page, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))


@pytest.mark.parametrize(
    ("page", "language"),
    [(page, language) for page in PAGES for language in RUNNERS if code(page, language)],
    ids=lambda value: getattr(value, "stem", value),
)
def test_the_code_runs(page, language, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "docs/examples")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    done = subprocess.run(
        [*RUNNERS[language], code(page, language)], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("example", ["paper.toml", "by_total.py"])
def test_the_readme_shows_its_examples_as_they_are(example):
    assert (EXAMPLES / example).read_text() in PAGES[0].read_text()


def test_the_tables_of_flags_and_options_are_current():
    for path, text in pages():
        assert path.read_text() == text, "run: python tests/docs/reference.py"


def test_every_public_name_key_and_check_is_in_the_manual():
    names = [*hedgerow.__all__, *hedgerow.testing.__all__]
    for cls in (
        hedgerow.Result,
        hedgerow.Evaluation,
        hedgerow.Request,
        hedgerow.Solution,
        hedgerow.Penalties,
    ):
        names += attrs.fields_dict(cls)
    for function in (hedgerow.read, hedgerow.solve, hedgerow.evaluate):
        names += inspect.signature(function).parameters
    for base in STRATEGIES:
        names += [
            check.name
            for check in hedgerow.testing.checks_for(next(iter(Registry().of_role(base.role).values()))())
        ]
    quoted = " ".join(re.findall(r"```.*?```|`[^`]+`", MANUAL, re.DOTALL))
    assert not [name for name in names if not re.search(rf"\b{name}\b", quoted)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^    .*", "", page.read_text(), flags=re.MULTILINE)  # without indented formulas
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
