"""What stands around a table and is no part of it: titles above it, notes beside it, and notes below it."""

import re

import attrs
import numpy as np

from hedgerow_plugins.formats.sheets.cells import Cell, Sheet, letters, listing, name_of, warn
from hedgerow_plugins.formats.sheets.headers import key
from hedgerow_plugins.formats.sheets.numbers import is_dash, looks_like_number

_NOTE_MARK = re.compile(r"([#*†]+|//|\(?\d\)|[^\W\d][\w .]*:) ")
_SENTENCE = 4  # words; the name in a row that was cut short has fewer
_TOTALS = ("total", "totals", "sum", "grandtotal")


def table_rows(sheet: Sheet, start: int, alone: int | None) -> Sheet:
    """The table's own rows and columns, below the header in row `start`. All that is left out is named.

    `alone` is the position of a column in which a single cell is a whole row, and so no note.
    """
    header = sheet.cells[start]
    width = np.flatnonzero(header != "")[-1] + 1
    first = start + 1
    while first < len(sheet.cells) and not sheet.delimiter and (sheet.cells[first] == header).all():
        first += 1  # titles that are merged down over several rows
    rows = _without_notes_below(sheet.only(slice(first, None)), alone)
    rows = _without_notes_beside(rows, width, sheet.lengths[start])
    if len(rows.cells):
        _check_rows(rows, header[:width].tolist())
        _warn_of_rows_above(sheet.only(slice(start)), rows.cells[0, :width].tolist())
    return rows


def _without_notes_below(rows: Sheet, alone: int | None) -> Sheet:
    filled = rows.cells != ""
    gaps = rows.after_gap()
    fullest = filled.sum(axis=1).max(initial=0)
    end = stop = len(rows.cells)
    while stop > 1:
        texts = list(dict.fromkeys(rows.cells[stop - 1][filled[stop - 1]]))  # a merged note counts once
        if looks_like_number(texts[0]):
            break
        # Where the first row starts with such a mark too, it is the user's way of naming.
        marked = _is_marked(texts[0]) and not _is_marked(rows.cells[0][filled[0]][0])
        single = len(texts) == 1 < fullest and (alone is None or not filled[stop - 1, alone])
        prose = not any(map(looks_like_number, texts)) or 2 * filled[stop - 1].sum() <= fullest
        if not (single or (marked and prose and len(texts) < fullest)):
            break
        stop -= 1
        if marked or gaps[stop] or len(texts[0].split()) >= _SENTENCE:
            end = stop
    if end < len(rows.cells):
        text = rows.cells[end][filled[end]][0]
        count = len(rows.cells) - end
        more = f", and the {count - 1} below it" if count > 1 else ""
        warn(rows.place(end), f"ignoring the note '{text[:60]}'{more}")
    return rows.only(slice(end))


def _is_marked(cell: Cell) -> bool:
    return bool(_NOTE_MARK.match(name_of(cell)))


def _without_notes_beside(rows: Sheet, width: int, header_length: int) -> Sheet:
    filled = rows.cells != ""
    width += _untitled_columns(rows, width, header_length)
    beside = np.flatnonzero(filled[:, width:].any(axis=1)).tolist()
    for row in beside:
        # Right next to the table, it may as well be a cell that a stray delimiter has pushed out.
        first = width + filled[row, width:].argmax()
        number = looks_like_number(rows.cells[row, first])
        longer = bool(rows.delimiter) and rows.lengths[row] > header_length
        if (first == width and (number or longer)) or (number and longer):
            hint = "is there a delimiter in a name or number?" if longer else "give its column a title"
            raise rows.place(row).error(f"it has more cells than the header; {hint}")
    if not beside:
        return rows
    columns = [letters(width + column) for column in np.flatnonzero(filled[:, width:].any(axis=0)).tolist()]
    warn(rows.place(beside[0]), f"ignoring the notes beside the table, in column {listing(columns)}")
    return attrs.evolve(rows, cells=rows.cells[:, :width]).only(filled[:, :width].any(axis=1))


def _untitled_columns(rows: Sheet, width: int, header_length: int) -> int:
    """How many columns after the last title are filled in every row. No stray delimiter has made those."""
    end = header_length if rows.delimiter else None
    is_full = (rows.cells[:, width:end] != "").all(axis=0)
    return int(np.append(is_full, False).argmin()) if len(rows.cells) > 1 else 0


def _check_rows(rows: Sheet, header: list[Cell]) -> None:
    titles = [key(title) for title in header]
    first = next(position for position, title in enumerate(header) if title != "")
    cells = rows.cells[:, first].tolist()
    if not titles[first][
        -1:
    ].isdigit():  # then no numbered row can be like it, and a long table has few others
        cells = [cell for cell in cells if not (isinstance(cell, str) and cell[-1:].isdigit())]
    alike = {cell for cell in set(cells) if key(cell) == titles[first]}
    for cell in alike:
        for row in np.flatnonzero(rows.cells[:, first] == cell).tolist():
            if [key(cell) for cell in rows.cells[row, : len(header)]] == titles:
                raise rows.place(row).error("the header stands here again")
    if all(map(is_dash, rows.cells[0, : len(header)])):
        warn(
            rows.place(0), "this row has only dashes, which count as 0; remove it if it stands for the units"
        )
    last = len(rows.cells) - 1
    if rows.delimiter and last and rows.lengths[last] < len(header) <= rows.lengths[:last].min():
        raise rows.place(last).error(
            f"it has {rows.lengths[last]} of {len(header)} cells; is the file cut short?"
        )
    if key(next(cell for cell in rows.cells[last] if cell != "")) in _TOTALS:
        raise rows.place(last).error("this looks like a row of totals; remove it")


def _warn_of_rows_above(above: Sheet, sample: list[Cell]) -> None:
    """Sorting a sheet with its header leaves rows of data above it."""

    def pattern(cells: list[Cell]) -> list[tuple[bool, bool]]:
        return [(cell == "", looks_like_number(cell)) for cell in cells]

    for row, cells in enumerate(above.cells[:, : len(sample)].tolist()):
        if pattern(cells) == pattern(sample) and len(set(cells) - {""}) > 1:
            shown = ", ".join(map(name_of, cells))[:60]
            warn(above.place(row), f"ignoring '{shown}', which looks like data but stands above the header")
