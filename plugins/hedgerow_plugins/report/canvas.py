"""Matplotlib figures as images for a page."""

import base64
import contextlib
import io
import warnings
from collections.abc import Iterator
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
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= most else name[: most - 1] + "…"
