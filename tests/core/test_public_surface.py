"""Whatever a program could use in an earlier release still exists, and can be called in the same ways."""

import json

import pytest

from support import FIXTURES
from surface import surface


@pytest.fixture(scope="module")
def today():
    return surface()


def breaks(old, new):
    """Why a call that the old parameters allowed might fail with the new ones."""
    by_name = {name: optional for name, _, optional in new}
    positional = [name for name, by_position, _ in old if by_position]
    if [name for name, by_position, _ in new if by_position][: len(positional)] != positional:
        yield "its positional parameters differ"
    for name, _, optional in old:
        if name not in by_name or (optional and not by_name[name]):
            yield f"'{name}' is gone, or now required"
    for name in by_name.keys() - {name for name, _, _ in old}:
        if not by_name[name]:
            yield f"the new '{name}' is required"


def test_the_comparison_sees_each_kind_of_break():
    old = [["a", True, False], ["b", True, True]]
    assert not list(breaks(old, [*old, ["c", False, True]]))
    for new in (old[::-1], old[:1], [old[0], ["b", True, False]], [*old, ["c", False, False]]):
        assert list(breaks(old, new))


@pytest.mark.parametrize("release", ["first", "second"])
def test_nothing_public_is_gone_or_changed(today, release):
    released = json.loads((FIXTURES / f"{release}-release-surface.json").read_text())
    assert not released["names"].keys() - today["names"].keys()
    faults = {
        name: list(breaks(old, today["names"][name]))
        for name, old in released["names"].items()
        if old is not None
    }
    assert not {name: fault for name, fault in faults.items() if fault}
    for command, flags in released["flags"].items():
        assert set(flags) <= set(today["flags"][command]), command
    for plugin, defaults in released["options"].items():
        assert defaults.items() <= today["options"][plugin].items(), plugin
    assert set(released["config"]) <= set(today["config"])
