"""The map of a design, drawn by Bokeh, and the flows that the page's script shows on it."""

import base64
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from hedgerow_plugins.network.inventory import Asset, Places
from hedgerow_plugins.report.answers.building import modules_of
from hedgerow_plugins.report.answers.scenarios import MOST_ROWS
from hedgerow_plugins.report.canvas import short
from hedgerow_plugins.report.cells import number, percent
from hedgerow_plugins.report.layout import layout
from hedgerow_plugins.report.subject import Subject

COLOURS = {"new": "#12805c", "extended": "#2f6fd0", "existing": "#6b7280", "unused": "#9aa3ab"}
_FULL = "#f5a524"
_WIDTH, _HEIGHTS = 1060, (380, 820)  # pixels
_MOST_LABELS = 110  # with more nodes, their names hide the links
_MOST_UNUSED = 60  # links that are shown at first; more would hide the design
_MOST_FLOWS = 1_300_000  # over all scenarios that can be chosen; each takes 4 bytes of the page
_LEVELS = 2**16 - 1  # a flow is stored as a share of its link's highest


@attrs.frozen
class Map:
    """`data` is for the page's script. `scenarios` are those that can be chosen, the worst first."""

    data: dict[str, Any]
    scenarios: list[str]
    notes: list[str]
    height: int
    statuses: list[str]
    unused: int
    show_unused: bool
    depots: bool


def map_scripts() -> list[str]:
    from bokeh.resources import Resources

    return Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw


def map_of(subject: Subject) -> Map:
    from bokeh.embed import json_item

    places, note = layout(subject.result.model.details, subject.assets)
    # Links first, and of those the unused, since later ones are drawn on top.
    assets = sorted(subject.assets, key=lambda each: (each.lead.kind == "depot", each.status != "unused"))
    flows, notes = _flows(subject, assets)
    plot = _plot(subject, assets, places)
    loads = [subject.loads[asset.lead.column] for asset in assets]
    data = {
        **flows,
        "plot": json_item(plot),
        "thickest": float(np.clip(70 / math.sqrt(sum(a.status != "unused" for a in assets) or 1), 5, 11)),
        "limited": [0 < asset.capacity < math.inf for asset in assets],
        "flow": [(load.mean_flow if load.peak_flow is None else load.peak_flow) or 0 for load in loads],
        "load": [(load.mean_load if load.peak_load is None else load.peak_load) or 0 for load in loads],
    }
    statuses = [asset.status for asset in assets]
    return Map(
        data,
        flows["scenarios"],
        [note, *notes] if note else notes,
        plot.height,
        statuses=[status for status in COLOURS if status in statuses],
        unused=statuses.count("unused"),
        show_unused=statuses.count("unused") <= _MOST_UNUSED,
        depots=any(asset.lead.kind == "depot" for asset in assets),
    )


def _flows(subject: Subject, assets: Sequence[Asset]) -> tuple[dict[str, Any], list[str]]:
    """By built asset and scenario: flows in 16 bits, and loads in whole percent."""
    built = [at for at, asset in enumerate(assets) if asset.status != "unused"]
    routed = [each for each in subject.worst_first if each.usage]
    loads = subject.loads_in(routed[: min(MOST_ROWS, _MOST_FLOWS // max(len(built), 1))])
    series = np.array([loads.series(assets[at].items) for at in built]).reshape(
        len(built), 2, len(loads.names)
    )
    highest = series[:, 0].max(axis=1, initial=0)
    levels = np.round(series[:, 0] / np.maximum(highest, 1e-300)[:, None] * _LEVELS).astype("<u2")
    shares = np.minimum(np.round(100 * series[:, 1]), 255).astype(np.uint8)
    data = {
        "scenarios": list(loads.names),
        "built": built,
        "steps": (highest / _LEVELS).tolist(),
        "levels": base64.b64encode(levels.tobytes()).decode(),
        "shares": base64.b64encode(shares.tobytes()).decode(),
    }
    fewer = len(loads.names) < len(routed)
    return data, [
        f"The worst {len(loads.names):,} of {len(routed):,} scenarios can be shown."
    ] if fewer else []


def _plot(subject: Subject, assets: Sequence[Asset], places: Places) -> Any:
    """The script fills in the columns `width`, `halo` and `shown`."""
    from bokeh import models
    from bokeh.plotting import figure

    points = np.array(list(places.values()))
    spans = np.ptp(points, axis=0)
    height = int(np.clip(_WIDTH * spans[1] / (spans[0] or 1e-9), *_HEIGHTS))
    pixel = max(spans[0] / _WIDTH, spans[1] / height) or 1.0  # in the map's own units
    zoom = models.WheelZoomTool(modifiers="ctrl")  # the plain wheel still scrolls the page
    plot: Any = figure(
        height=height,
        sizing_mode="stretch_width",
        match_aspect=True,
        x_axis_type=None,
        y_axis_type=None,
        outline_line_color=None,
        tools=[models.PanTool(), zoom, models.ZoomInTool(), models.ZoomOutTool(), models.ResetTool()],
        active_scroll=zoom,
        toolbar_location="above",
        name="map",
    )
    plot.toolbar.logo = None
    plot.x_range.range_padding = plot.y_range.range_padding = 0.11
    count = sum(asset.lead.kind == "link" for asset in assets)
    links = models.ColumnDataSource(
        _figures(subject, assets[:count]) | _lines(assets[:count], places, pixel), name="links"
    )
    sites = np.array([places[asset.lead.source] for asset in assets[count:]]).reshape(-1, 2)
    depots = models.ColumnDataSource(
        _figures(subject, assets[count:]) | {"x": sites[:, 0], "y": sites[:, 1]}, name="depots"
    )
    ends = "x0", "y0", "x1", "y1"
    plot.segment(*ends, source=links, color=_FULL, line_width="halo", line_alpha=0.55, line_cap="round")
    lines = plot.segment(
        *ends, source=links, color="colour", line_width="width", line_alpha="alpha", line_dash="dash"
    )
    plot.scatter(
        "x", "y", source=links, marker="triangle", angle="angle", size="arrow", color="colour", alpha="alpha"
    )
    nodes = models.ColumnDataSource({"x": points[:, 0], "y": points[:, 1], "name": list(places)})
    plot.scatter("x", "y", source=nodes, size=8, fill_color="white", line_color="#1d2723", line_width=1.5)
    plot.scatter(
        "x",
        "y",
        source=depots,
        marker="square",
        size=17,
        fill_color=None,
        line_color=_FULL,
        line_width="halo",
    )
    squares = plot.scatter(
        "x", "y", source=depots, marker="square", size=17, color="colour", line_color="white"
    )
    if len(places) <= _MOST_LABELS:
        size = "12px" if len(places) <= 30 else "10px"
        labels = {"x": points[:, 0], "y": points[:, 1], "text": [short(node, 18) for node in places]}
        style = {"text_align": "center", "text_font_size": size, "text_color": "#1d2723", "y_offset": -11}
        plot.text(
            "x", "y", "text", source=labels, background_fill_color="white", background_fill_alpha=0.7, **style
        )
    fields = ("status", "modules", "cost", "capacity", "mean", "peak", "shown")
    tips = [("", "@name"), *((field, f"@{field}") for field in fields)]
    plot.add_tools(
        models.HoverTool(
            renderers=[lines, squares], tooltips=tips, line_policy="interp", limit=2, visible=False
        )
    )
    return plot


def _figures(subject: Subject, assets: Sequence[Asset]) -> dict[str, Any]:
    """Columns for the style and the tooltip."""

    def carried(flow: float | None, load: float | None, scenario: str | None = None) -> str:
        share = "" if load is None else f" ({percent(load)} of capacity)"
        return number(flow) + share + (f", in {scenario}" if scenario else "")

    loads, unused = [subject.loads[a.lead.column] for a in assets], [a.status == "unused" for a in assets]
    idle = [
        load.peak_flow == 0 and asset.status == "existing" for load, asset in zip(loads, assets, strict=True)
    ]
    return {
        "name": [asset.name for asset in assets],
        "status": [asset.status for asset in assets],
        "modules": [modules_of(asset) or "none" for asset in assets],
        "cost": [number(asset.cost) for asset in assets],
        "capacity": [number(asset.capacity) for asset in assets],
        "mean": [carried(load.mean_flow, load.mean_load) for load in loads],
        "peak": [carried(load.peak_flow, load.peak_load, load.peak_scenario) for load in loads],
        "shown": [""] * len(assets),
        "colour": [COLOURS[asset.status] for asset in assets],
        "alpha": np.where(idle, 0.25, 0.9),
        "dash": ["dashed" if each else "solid" for each in unused],
        "width": np.ones(len(assets)),
        "halo": np.zeros(len(assets)),
    }


def _lines(links: Sequence[Asset], places: Places, pixel: float) -> dict[str, Any]:
    """Each link's line and arrowhead. Links between the same two nodes lie side by side."""
    beside: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at, link in enumerate(links):
        beside[tuple(sorted((link.lead.source, link.lead.target)))].append(at)
    starts, ends = (np.array([places[getattr(a.lead, end)] for a in links]) for end in ("source", "target"))
    angles = np.arctan2(*(ends - starts).T[::-1])
    aside = np.zeros(len(links))
    for (first, _), own in beside.items():
        built = [at for at in own if links[at].status != "unused"]
        for turn, at in enumerate(built):
            aside[at] = (turn - (len(built) - 1) / 2) * (1 if links[at].lead.source == first else -1)
    shift = 9 * pixel * aside[:, None] * np.column_stack([np.sin(angles), -np.cos(angles)])
    starts, ends = starts + shift, ends + shift
    heads = starts + 0.62 * (ends - starts)
    return {
        **dict(zip(("x0", "y0", "x1", "y1", "x", "y"), (*starts.T, *ends.T, *heads.T), strict=True)),
        "angle": angles - math.pi / 2,
        "one_way": [link.lead.direction == "one-way" and link.status != "unused" for link in links],
        "arrow": np.zeros(len(links)),
    }
