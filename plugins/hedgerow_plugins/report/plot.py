"""The map as Bokeh draws it, once for the screen and once for paper. The page's script styles it by flow."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.outputs.inventory import Asset, Places
from hedgerow_plugins.report.canvas import short_names


@attrs.frozen
class Style:
    colour: str
    dash: str = "solid"


STYLES = {  # by standing; `page.css` has the same for the legend and the tables
    "new": Style("#12805c"),
    "required": Style("#7a3fb0"),
    "extended": Style("#2f6fd0"),
    "existing": Style("#6b7280"),
    "closed": Style("#c0392b", "dashed"),
    "unused": Style("#8b949b", "dashed"),
    "forbidden": Style("#8a4b14", "dotted"),
}
WIDTH = 1060  # pixels, on a wide screen
_HEIGHTS = 380, 820
_PAPER_WIDTH = 670  # fits A4 and Letter; a browser shrinks the whole page to fit anything wider
_LANE = 9  # pixels between links that join the same nodes
_INK, _FULL = "#1d2723", "#f5a524"
_ENDS = "x0", "y0", "x1", "y1"


def height_of(places: Places) -> int:
    width, height = np.ptp(list(places.values()), axis=0)
    return int(np.clip(WIDTH * height / (width or 1e-9), *_HEIGHTS))


def screen_plot(assets: Sequence[Asset], standings: Sequence[str], places: Places) -> Any:
    from bokeh import models

    # The plain wheel still scrolls the page. With a button for this tool, Bokeh would fold Reset into a menu.
    zoom = models.WheelZoomTool(modifiers="ctrl", visible=False, name="zoom")
    plot = _empty_plot(
        sizing_mode="stretch_both",
        match_aspect=True,
        tools=[
            models.PanTool(name="pan"),
            zoom,
            models.ZoomInTool(),
            models.ZoomOutTool(),
            models.ResetTool(),
        ],
        active_scroll=zoom,
        toolbar_location="above",
    )
    plot.toolbar.logo = None
    plot.x_range.range_padding = plot.y_range.range_padding = 0.11
    _draw_links(plot, assets, standings, places)
    pointed = models.ColumnDataSource({end: [] for end in _ENDS}, name="pointed")
    plot.segment(*_ENDS, source=pointed, color=_INK, line_width=2.5)
    _draw_nodes(plot, assets, standings, places)
    return plot


def paper_plot(assets: Sequence[Asset], standings: Sequence[str], places: Places) -> Any:
    """A browser prints before Bokeh can draw anew, so this one is kept ready. The script sets its ranges."""
    plot = _empty_plot(
        width=_PAPER_WIDTH,
        height=height_of(places) * _PAPER_WIDTH // WIDTH,
        x_range=(0, 1),
        y_range=(0, 1),
        tools=[],
        toolbar_location=None,
        output_backend="svg",
    )
    _draw_links(plot, assets, standings, places)
    _draw_nodes(plot, assets, standings, places)
    return plot


def _empty_plot(**options: Any) -> Any:
    from bokeh.plotting import figure

    return figure(x_axis_type=None, y_axis_type=None, outline_line_color=None, **options)


def _source(kind: str, assets: Sequence[Asset], standings: Sequence[str], geometry: dict[str, Any]) -> Any:
    """The links or the depots. They are invisible until the script has filled in the columns of their style."""
    from bokeh.models import ColumnDataSource

    own = [at for at, asset in enumerate(assets) if asset.lead.kind == kind]
    columns = {
        "name": [assets[at].name for at in own],
        "status": [standings[at] for at in own],
        "colour": [_INK] * len(own),
        "dash": ["solid"] * len(own),
        **{name: [0] * len(own) for name in ("width", "alpha", "halo", "size", "cross")},
    }
    return ColumnDataSource(columns | geometry, name=f"{kind}s")


def _draw_links(plot: Any, assets: Sequence[Asset], standings: Sequence[str], places: Places) -> None:
    links = [asset for asset in assets if asset.lead.kind == "link"]
    source = _source("link", assets, standings, _lines(links, places))
    plot.segment(*_ENDS, source=source, color=_FULL, line_width="halo", line_alpha=0.55, line_cap="round")
    plot.segment(*_ENDS, source=source, color="colour", line_width="width", alpha="alpha", line_dash="dash")
    marks = {"source": source, "angle": "angle", "color": "colour"}
    plot.scatter("x", "y", marker="triangle", size="size", alpha="alpha", **marks)
    plot.scatter("x", "y", marker="x", size="cross", line_width=3, **marks)


def _draw_nodes(plot: Any, assets: Sequence[Asset], standings: Sequence[str], places: Places) -> None:
    from bokeh.models import ColumnDataSource

    x, y = np.array(list(places.values())).T
    # A name at the edge runs inwards, or a narrow map would cut it off.
    across = (x - x.min()) / np.ptp(x) if np.ptp(x) else np.full(len(x), 0.5)
    sides = [across < 0.08, across > 0.92]
    columns = {
        "x": x,
        "y": y,
        "name": list(places),
        "label": short_names(list(places), 18),
        "align": np.select(sides, ["left", "right"], "center").tolist(),
        "offset": np.select(sides, [-14.0, 14.0], 0.0),
    }
    nodes = ColumnDataSource(columns, name="nodes")
    plot.scatter("x", "y", source=nodes, size=8, fill_color="white", line_color=_INK, line_width=1.5)

    sites = np.array([places[each.lead.source] for each in assets if each.lead.kind == "depot"]).reshape(
        -1, 2
    )
    depots = _source("depot", assets, standings, {"x": sites[:, 0], "y": sites[:, 1]})
    squares = {"source": depots, "marker": "square", "size": "size"}
    plot.scatter("x", "y", fill_color=None, line_color=_FULL, line_width="halo", **squares)
    plot.scatter("x", "y", color="colour", fill_alpha="alpha", line_width=1.5, line_dash="dash", **squares)
    plot.scatter("x", "y", source=depots, marker="x", size="cross", color="colour", line_width=3)

    plot.text(
        "x",
        "y",
        "label",
        source=nodes,
        name="labels",
        visible=False,  # until the script finds room for them
        text_align="align",
        x_offset="offset",
        y_offset=-11,
        text_color=_INK,
        text_font_size="12px" if len(places) <= 30 else "10px",
        background_fill_color="white",
        background_fill_alpha=0.7,
    )


def _lines(links: Sequence[Asset], places: Places) -> dict[str, Any]:
    """Each link's line, and the place and angle of its arrowhead."""
    starts = np.array([places[link.lead.source] for link in links])
    ends = np.array([places[link.lead.target] for link in links])
    angles = np.arctan2(*(ends - starts).T[::-1])
    width, height = np.ptp(list(places.values()), axis=0)
    pixel = max(width / WIDTH, height / height_of(places)) or 1.0  # in the map's own units
    shift = _LANE * pixel * _lanes(links)[:, None] * np.column_stack([np.sin(angles), -np.cos(angles)])
    starts, ends = starts + shift, ends + shift
    heads = starts + 0.62 * (ends - starts)
    return {
        **dict(zip((*_ENDS, "x", "y"), (*starts.T, *ends.T, *heads.T), strict=True)),
        "angle": angles - math.pi / 2,
        "one_way": [link.lead.direction == "one-way" for link in links],
    }


def _lanes(links: Sequence[Asset]) -> Floats:
    """How many lanes each link lies to its right. Between two nodes the built are centred, and the rest beside."""
    between: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at, link in enumerate(links):
        between[tuple(sorted((link.lead.source, link.lead.target)))].append(at)
    lanes = np.zeros(len(links))
    for (first, _), own in between.items():
        built = [at for at in own if links[at].status != "unused"]
        unbuilt = [at for at in own if links[at].status == "unused"]
        middle = (len(built or unbuilt) - 1) / 2
        for lane, at in enumerate(built + unbuilt):
            lanes[at] = lane - middle if links[at].lead.source == first else middle - lane
    return lanes
