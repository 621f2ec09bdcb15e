"""The scenarios table: which layout it has, and the two in which demands stand side by side."""

from collections.abc import Sequence

import numpy as np

from hedgerow_plugins.formats.lines import without_small_negatives
from hedgerow_plugins.formats.sheets.cells import Sheet
from hedgerow_plugins.formats.sheets.headers import Titles, find_header, key
from hedgerow_plugins.formats.sheets.table import Notation, Table
from hedgerow_plugins.formats.sheets.transposed import transposed
from hedgerow_plugins.network.data.network import check_size
from hedgerow_plugins.network.data.parts import Commodity
from hedgerow_plugins.network.readers.columns import LONG, ORDERS, WIDE
from hedgerow_plugins.network.readers.demands import (
    Demands,
    check_no_periods,
    check_no_summary,
    outlooks_of,
    probabilities_of,
    warn_of_years,
)
from hedgerow_plugins.network.readers.history import read_long, with_outlook
from hedgerow_plugins.network.readers.names import Names, check_once
from hedgerow_plugins.network.readers.orders import are_orders


def read_scenarios(
    sheet: Sheet,
    notation: Notation,
    commodities: Sequence[Commodity],
    names: Sequence[str],
    nodes: Names,
    supplied: bool,
    outlooks: Names | None = None,
) -> Demands:
    """`commodities` and their `names` are those that another table lists, if any does."""
    if (is_dated := are_orders(sheet, notation)) or not names or _is_long(sheet, names):
        table = Table(sheet, with_outlook(ORDERS if is_dated else LONG, outlooks), notation)
        return read_long(table, commodities, names, nodes, supplied, outlooks)
    titles = Titles(names)
    header = find_header(sheet, WIDE, titles)
    across = len(header.named) if header else 0
    # Where commodities are numbered like the scenarios, a missing column must not pass for a transposed table.
    if across < len(names) and not (header and across and "scenario" in header.fields):
        others = ("probability", *WIDE["probability"].names, *WIDE["probability"].fallbacks, "outlook")
        sheet = transposed(sheet, titles, across + 1, others, corner="scenario") or sheet
    return _read_wide(Table(sheet, with_outlook(WIDE, outlooks), notation, titles), names, outlooks)


def _is_long(sheet: Sheet, names: Sequence[str]) -> bool:
    """A commodity that is called like a column of the long layout proves nothing by heading one."""
    telling = [name for name in names if key(name) not in ("scenario", "demand", "probability")]
    header = find_header(sheet, LONG, Titles(telling))
    if header is None or header.fields.keys().isdisjoint(("commodity", "destination")):
        return False
    if telling and len(header.named) == len(telling):
        return False
    return "demand" in header.fields or ("scenario" in header.fields and not header.named)


def _read_wide(table: Table, names: Sequence[str], known: Names | None) -> Demands:
    if absent := [name for name in names if name not in table.named]:
        kind = "row" if table.rows.turned_from else "column"
        extra = next((f" ('{title}' is no commodity)" for title in table.others.values() if title), "")
        raise table.header.error(f"there is no {kind} for the commodity '{absent[0]}'{extra}")
    table.require_rows()
    with table.rows.checking():
        check_size(1, len(names), len(table))
    rows = np.arange(len(table))
    values = np.column_stack([table.numbers(table.named[name]) for name in names])
    values = without_small_negatives(values, table, table.rows.where)
    labels, outlooks = _labels_column(table), outlooks_of(table, known)
    labelled = table.names(labels)
    check_no_summary(table, values, labelled, rows, outlooks)
    warn_of_years(table, labelled, table.title(labels) if isinstance(labels, int) else "")
    if "scenario" in table.fields:
        scenario_names = table.names("scenario", required=True)
        repeats = len(set(scenario_names)) < len(table)
        check_no_periods(table, repeats, known is not None)
        if repeats:
            keys = list(zip(scenario_names, outlooks or [""] * len(table), strict=True))
            check_once(table, keys, "this scenario")
    else:
        scenario_names = [str(row + 1) for row in rows]
    probabilities = probabilities_of(table, scenario_names, rows, rows, outlooks)
    table.ignore_others()
    return Demands(values, probabilities, scenario_names, outlooks=outlooks)


def _labels_column(table: Table) -> str | int:
    """That of the scenarios' names, or else whatever stands first to the left of the demands."""
    left = [position for position in table.others if position < min(table.named.values())]
    return left[0] if left and "scenario" not in table.fields else "scenario"
