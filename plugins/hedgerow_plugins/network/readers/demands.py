"""What all layouts of the scenarios table come to, and the checks that they share."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.formats.lines import Place
from hedgerow_plugins.formats.probabilities import check_sum, sums_to
from hedgerow_plugins.formats.sheets.cells import listing, warn
from hedgerow_plugins.formats.sheets.headers import key
from hedgerow_plugins.formats.sheets.numbers import parse_number
from hedgerow_plugins.formats.sheets.summaries import find_summary
from hedgerow_plugins.formats.sheets.table import RENAME_HINT, Table
from hedgerow_plugins.network.data.forecast import Forecast
from hedgerow_plugins.network.data.parts import Commodity

_YEAR = re.compile(r"(fy|cy|y|year)? ?(19|20)\d\d(/[2-9]\d|[-/]20\d\d|\.0)?|(fy|year) ?\d\d?", re.IGNORECASE)


@attrs.frozen(eq=False)
class Demands:
    """A row of `values` per scenario, and a column per commodity.

    Attributes:
        added: the commodities of the last columns, which only this table names.
        added_places: where it first names each.
        history: whether the scenarios are moments in time.
        forecast: if scenarios are to be drawn, what from; `values` are then its typical ones.
    """

    values: Floats
    probabilities: Floats
    scenario_names: Sequence[str]
    added: Sequence[Commodity] = ()
    added_places: Sequence[Place] = ()
    history: bool = False
    forecast: Forecast | None = None


def probabilities_of(table: Table, names: Sequence[str], scenarios: Ints, firsts: Ints) -> Floats:
    """One for each name. `scenarios` has each row's position among the names, and `firsts` each one's first row."""
    given = table.numbers("probability", empty=np.nan)
    stated = np.flatnonzero(~np.isnan(given))
    if not len(stated):
        _refuse_other_probabilities(table, firsts)
        return np.full(len(names), 1 / len(names))
    title = table.title("probability")
    probabilities: Floats = np.full(len(names), np.nan)
    found, earliest = np.unique(scenarios[stated], return_index=True)
    probabilities[found] = given[stated[earliest]]
    wrong = stated[(given[stated] < 0) | (given[stated] != probabilities[scenarios[stated]])]
    if len(wrong):
        raise table[wrong[0]].error(
            f"the probability {given[wrong[0]]:g} under '{title}' is negative, or not the scenario's earlier one"
        )
    if len(found) < len(names):
        lacking = int(np.isnan(probabilities).argmax())
        raise table[firsts[lacking]].error(
            f"scenario '{names[lacking]}' has no probability, though others have"
        )
    if ("%" in title or "percent" in title.casefold()) and sums_to(probabilities, 100):
        return probabilities / 100
    if len(names) > 2 and not sums_to(probabilities, 1) and sums_to(probabilities[:-1], probabilities[-1]):
        raise table[firsts[-1]].error("this looks like a row of totals; remove it")
    hint = "; if they are percentages, add % to the title" if sums_to(probabilities, 100) else ""
    check_sum(probabilities, table.rows, f"the probabilities under '{title}'", hint)
    return probabilities


def _refuse_other_probabilities(table: Table, firsts: Ints) -> None:
    """A column of shares under a title of any language gives itself away by its sum."""
    for position in table.others:
        cells = table.cells(position)[firsts].tolist()
        try:
            values = np.array([parse_number(str(cell).replace(",", "."), ".", "", True) for cell in cells])
        except ValueError:
            continue
        if len(values) > 1 and (sums_to(values, 1) or sums_to(values, 100)) and table.may_matter(position):
            raise table.header.error(
                f"the column {table.called(position)} sums to {values.sum():g}, so it may be the 'probability';"
                f" call it so, {RENAME_HINT}"
            )


def warn_of_years(table: Table, labels: Sequence[str], title: str) -> None:
    """Years without probabilities look like the periods of a plan. `title` heads the labels' column."""
    is_yearly = key(title) in ("year", "years") or all(_YEAR.fullmatch(label) for label in labels)
    if is_yearly and len(set(labels)) > 1 and not (table.cells("probability") != "").any():
        warn(
            table.header,
            f"the years {listing(labels)} are read as equally likely alternatives, not as periods that follow each"
            " other, so their costs are averaged and not added; give them a 'probability' if that is meant",
        )


def check_no_summary(table: Table, values: Floats, labels: Sequence[str], firsts: Ints) -> None:
    """Refuse a scenario that only sums up the others. One that has a probability of its own is meant."""
    if (table.cells("probability") != "").any():
        return
    gaps = table.rows.after_gap()[firsts]
    if gaps[1:].mean() > 0.5 if len(gaps) > 2 else True:  # blank rows between all scenarios set none apart
        gaps[:] = False
    if summary := find_summary(values, labels, gaps):
        place, label = table[firsts[summary.row]], labels[summary.row]
        cause = f"{f'{label!r}' if label else 'this row'} holds the {summary.kind} of the other scenarios"
        remedy = "remove it, or give the scenarios a 'probability' to show that it is one"
        if summary.certain:
            raise place.error(f"{cause}, so it looks like a summary; {remedy}")
        warn(place, f"{cause}, and counts as one more; {remedy}")
