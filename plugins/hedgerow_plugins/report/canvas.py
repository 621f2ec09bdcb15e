"""Matplotlib figures as images for a page, and names cut to fit a figure."""

import base64
import contextlib
import io
import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import matplotlib
from matplotlib.figure import Figure as Canvas

GREEN, ORANGE, GREY = "#2f7a54", "#c8701c", "#9aa5a0"
_STYLE: Any = {
    "text.parse_math": False,  # users' names may hold dollar signs
    "svg.fonttype": "none",
    "font.family": "sans-serif",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 10),
    "legend.frameon": False,
}


@attrs.define
class Figure:
    title: str
    caption: str = ""
    image: str = ""


@contextlib.contextmanager
def drawing(figure: Figure, height: float = 3.3) -> Iterator[Any]:
    """Axes to draw on. The figure gets its image when the block ends."""
    with (
        matplotlib.rc_context(_STYLE),
        warnings.catch_warnings(action="ignore"),
    ):  # the browser has more glyphs
        canvas = Canvas(figsize=(5.4, height), layout="constrained")
        yield canvas.add_subplot()
        content = io.BytesIO()
        canvas.savefig(content, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    figure.image = base64.b64encode(content.getvalue()).decode()


def short(name: str, most: int = 24) -> str:
    """A long name loses its middle, since names tend to differ at their start or their end."""
    name = _printable(name)
    if len(name) <= most:
        return name
    head = most // 2
    tail = most - 1 - head
    return f"{name[:head]}…{name[len(name) - tail :]}"


def short_names(names: Sequence[str], most: int = 24) -> list[str]:
    """Labels for names that are shown together. Those that would be cut alike keep the part where they differ."""
    names = [_printable(name) for name in names]
    labels = _distinct_labels(set(names), most)
    uses = Counter(labels.values())
    return [labels[name] if uses[labels[name]] == 1 else name for name in names]


def _distinct_labels(names: set[str], most: int) -> dict[str, str]:
    alike = defaultdict(list)
    for name in names:
        alike[short(name, most)].append(name)
    labels = {}
    for label, group in alike.items():
        if len(group) == 1:
            labels[group[0]] = label
            continue
        shared = os.path.commonprefix(group)  # noqa: RUF071 (these are names, not paths)
        start = shared.rfind(" ") + 1 or len(shared)  # at a whole word, where there is one
        rests = _distinct_labels({name[start:] for name in group}, max(most - 1, 3))
        labels |= {name: "…" + rests[name[start:]].removeprefix("…") for name in group}
    return labels


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in name)
