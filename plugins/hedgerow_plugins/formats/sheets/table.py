"""A sheet with its header found, and its columns read as names and numbers."""

import difflib
import math
import re
from collections.abc import Sequence
from typing import Any, overload

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.formats.lines import Place
from hedgerow_plugins.formats.sheets.agreement import Stated
from hedgerow_plugins.formats.sheets.cells import Cell, Cells, Sheet, letters, listing, name_of, warn
from hedgerow_plugins.formats.sheets.headers import Column, Columns, Holds, Titles, find_header, key
from hedgerow_plugins.formats.sheets.notes import table_rows
from hedgerow_plugins.formats.sheets.numbers import (
    CURRENCY_SIGNS,
    evident_decimal,
    is_dash,
    looks_like_number,
    parse_number,
    plain_numbers,
)
from hedgerow_plugins.formats.sheets.title_units import check_title
from hedgerow_plugins.formats.sheets.units import Unit, split_unit, unit_of

_UNLIMITED = ("inf", "infinity", "infinite", "unlimited", "no limit", "∞")
_FORMULA_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!")
# Titles of columns that describe a row, and so are no known column under another name.
_DESCRIPTIVE = re.compile(
    r"#|(notes?|comments?|remarks?|description|unnamed|total|length|distance|dist|duration)\b"
    r"|(?!.*(\bper\b|/|cost|capacit))(.*\b)?"
    r"(id|no|nr|number|index|row|code|ref|revision|rev|version|year|date|time|km|miles|length|distance"
    r"|priority|rank|phase|zone|region|lat|lon|latitude|longitude)\W*$"
)
RENAME_HINT = "or start its title with 'note' to have it ignored"


@attrs.frozen
class Notation:
    """What the tables of one input share: the units seen so far, and whatever the user has set.

    Attributes:
        dates: `day-first` or `month-first`.
        bucket: the period within which dated lines add up.
    """

    decimal: str = ""
    units: list[Stated] = attrs.field(factory=list)
    dates: str = ""
    bucket: str = ""


class Table(Sequence[Place]):
    """The rows below a header. As a sequence it gives each row's place, for messages.

    Attributes:
        fields: the position of each known column that the header has.
        named: the position of each column that is headed by one of the user's own names.
        others: the title of each remaining column that has a title or a cell, by position.
    """

    def __init__(
        self,
        sheet: Sheet,
        columns: Columns,
        notation: Notation,
        titles: Titles | None = None,
        alone: str = "",
    ) -> None:
        """Columns under `titles` hold amounts. `alone` is a column whose cell suffices for a row."""
        if (header := find_header(sheet, columns, titles)) is None:
            raise sheet.error(f"found no header; it should have columns such as {listing(list(columns))}")
        self.header, self.fields, self.named = sheet.place(header.row), header.fields, header.named
        self.rows = table_rows(sheet, header.row, self.fields.get(alone))
        self._titles = [name_of(cell) for cell in sheet.cells[header.row]]
        self._columns, self.notation = columns, notation
        known = {*self.fields.values(), *self.named.values()}
        self._names_at = {position: name for name, position in self.named.items()}
        self.others = {
            position: title
            for position, title in enumerate(self._titles[: self.rows.cells.shape[1]])
            if position not in known and (title or (self.cells(position) != "").any())
        }
        self._decimals: dict[bool, str] = {}
        self._warn_of_short_rows()

    def __len__(self) -> int:
        return len(self.rows.cells)

    @overload
    def __getitem__(self, row: int) -> Place: ...
    @overload
    def __getitem__(self, row: slice) -> list[Place]: ...
    def __getitem__(self, row: int | slice) -> Place | list[Place]:
        rows = range(len(self))[row]
        return self.rows.place(rows) if isinstance(rows, int) else [self.rows.place(each) for each in rows]

    def title(self, column: str | int) -> str:
        """As the user wrote it."""
        return self._titles[self.fields[column] if isinstance(column, str) else column]

    def unit(self, column: str | int) -> Unit:
        """What its title states; nothing if there is no such column."""
        if isinstance(column, str) and column not in self.fields:
            return Unit()
        return unit_of(split_unit(self.title(column))[1], self._column(column).holds is not Holds.AMOUNT)

    def knows(self, field: str) -> bool:
        """Whether the table may have this column."""
        return field in self._columns

    def require(self, *fields: str) -> None:
        for field in fields:
            if field not in self.fields:
                found = ", ".join(filter(None, self._titles))
                raise self.header.error(f"there is no column '{field}'; the columns are: {found}")

    def require_rows(self) -> None:
        if not len(self):
            raise self.header.error("there are no rows below this header")

    def disown(self, *fields: str) -> None:
        """Count these among the other columns, since they do not mean here what their titles suggest."""
        for field in fields:
            self._columns = {name: column for name, column in self._columns.items() if name != field}
            if (position := self.fields.pop(field, None)) is not None:
                self.others[position] = self._titles[position]

    def rename(self, field: str, other: str) -> None:
        """Read a known column as another, which the table lacks."""
        self.fields[other] = self.fields.pop(field)

    def adopt(self, position: int, field: str, column: Column) -> None:
        """Count one of the other columns as a known one, since the table turns out to need it."""
        del self.others[position]
        self.fields[field] = position
        self._columns = {**self._columns, field: column}
        self._decimals.clear()

    def ignore_others(self) -> None:
        """Other columns are notes, unless one may be a known column that is misspelt or named otherwise."""
        missing = {field: column for field, column in self._columns.items() if field not in self.fields}
        for position, title in self.others.items():
            for field, column in missing.items():
                if difflib.get_close_matches(key(title), [key(field)], cutoff=column.misspelt_from):
                    raise self.header.error(f"unknown column '{title}'. Did you mean '{field}'?")
            patterns = {field: c.resembling for field, c in missing.items() if c.resembling is not None}
            suspected = [f"'{field}'" for field, p in patterns.items() if re.search(p, title.casefold())]
            if suspected and self.may_matter(position):
                raise self.header.error(
                    f"the column {self.called(position)} may be {' or '.join(suspected)}, which is missing;"
                    f" call it so, {RENAME_HINT}"
                )
        if self.others:
            warn(self.header, f"ignoring the columns {listing([self.called(at) for at in self.others])}")

    def may_matter(self, position: int) -> bool:
        """Whether a column mostly holds numbers that neither count the rows nor just describe them."""
        title = self._titles[position].casefold().replace("_", " ")
        if _DESCRIPTIVE.match(re.sub(r"\(.*\)|\[.*\]", "", title[:200])):
            return False
        texts = [name_of(cell) for cell in self.cells(position) if cell != ""]
        if not title and any(texts == [str(start + n) for n in range(len(texts))] for start in (0, 1)):
            return False
        numeric = [text[0].isdigit() or looks_like_number(text) or text in _UNLIMITED for text in texts]
        return 2 * sum(numeric) > len(texts)

    def cells(self, column: str | int) -> Cells:
        position = self.fields.get(column) if isinstance(column, str) else column
        return np.full(len(self), "", dtype=object) if position is None else self.rows.cells[:, position]

    def categories(self, column: str | int, required: bool = False) -> tuple[list[str], Ints]:
        """A column's distinct names in the order of their first rows, and each row's position among them."""
        cells = self.cells(column).tolist()
        positions: dict[str, int] = {}
        codes = {cell: positions.setdefault(name_of(cell), len(positions)) for cell in dict.fromkeys(cells)}
        rows = np.fromiter(map(codes.__getitem__, cells), dtype=np.int64, count=len(cells))
        for wrong in ("", *_FORMULA_ERRORS) if required else _FORMULA_ERRORS:
            if wrong in positions:
                found = f"{wrong}, a formula's error" if wrong else "empty"
                raise self[int((rows == positions[wrong]).argmax())].error(f"{self._what(column)} is {found}")
        return list(positions), rows

    def names(self, column: str | int, required: bool = False) -> list[str]:
        cells = self.cells(column).tolist()
        if self.rows.delimiter and {*_FORMULA_ERRORS, *[""] * required}.isdisjoint(cells):
            return list(cells)  # in a CSV file all are texts
        names, rows = self.categories(column, required)
        return [names[row] for row in rows.tolist()]

    def optional_numbers(self, field: str, limit: bool = False) -> list[float | None]:
        values = self.numbers(field, empty=math.nan, limit=limit).tolist()
        return [None if math.isnan(value) else value for value in values]

    def numbers(self, column: str | int, empty: float | None = None, limit: bool = False) -> Floats:
        """A column's numbers, with `empty` for its empty cells, which are otherwise an error.

        A `limit` may be a word such as `unlimited`. A dash is 0, unless an empty cell means something else.
        """
        if isinstance(column, str) and column not in self.fields and empty is not None:
            return np.full(len(self), empty)
        cells = self.cells(column).tolist()
        holds = self._column(column).holds
        decimal, delimiter = self._decimal(holds is Holds.COORDINATE), self.rows.delimiter
        if (plain := plain_numbers(cells, decimal, delimiter)) is not None:
            self._note_unit(column, [], plain)
            return plain
        values: dict[Any, Any] = dict.fromkeys(cells)
        for cell in values:
            try:
                values[cell] = (
                    cell
                    if isinstance(cell, float)
                    else parse_number(cell, decimal, delimiter, holds is Holds.SHARE)
                )
            except ValueError as error:
                if (value := _meaning(cell, empty, limit)) is None:
                    fault = _fault(cell, str(error))
                    position = self.fields[column] if isinstance(column, str) else column
                    place = self.rows.place(cells.index(cell), position)
                    raise place.error(f"{self._what(column)} is {fault}") from None
                values[cell] = value
        numbers = np.fromiter(map(values.__getitem__, cells), dtype=np.float64, count=len(cells))
        self._note_unit(column, list(values), numbers)
        return numbers

    def _what(self, column: str | int) -> str:
        return f"'{column}'" if isinstance(column, str) else self.called(column)

    def called(self, position: int) -> str:
        title = self._titles[position]
        return f"'{title}'" if title else f"{letters(position)} (it has no title)"

    def _number_columns(self) -> dict[int, Holds]:
        holds = {position: self._columns[field].holds for field, position in self.fields.items()}
        holds |= dict.fromkeys(self.named.values(), Holds.AMOUNT)
        return {position: kind for position, kind in holds.items() if kind is not Holds.TEXT}

    def _decimal(self, coordinates: bool) -> str:
        """Only columns that are read settle it. Coordinates, often pasted from elsewhere, have their own."""
        if coordinates not in self._decimals:
            columns = self._number_columns().items()
            positions = sorted(at for at, holds in columns if (holds is Holds.COORDINATE) == coordinates)
            evident = evident_decimal(iter(self.rows.cells[:, positions].ravel()))
            chosen = self.notation.decimal
            self._decimals[coordinates] = (evident or chosen) if coordinates else (chosen or evident)
        return self._decimals[coordinates]

    def _note_unit(self, column: str | int, cells: list[Cell], values: Floats) -> None:
        known, title = self._column(column), self.title(column)
        if known.holds in (Holds.SHARE, Holds.COORDINATE):
            return
        # The user's own name for a commodity may hold any word.
        name = "" if isinstance(column, str) else self._names_at.get(column, "")
        beyond_name = title[len(name) :] if title.casefold().startswith(name.casefold()) else title
        check_title(self.header, title, beyond_name if name else split_unit(title)[1], known)
        if known.holds is Holds.COUNT:
            return
        is_zero = not np.nan_to_num(values).any()
        stated = Stated(self.header, title, known.holds, self.unit(column), is_zero, known.by_weight)
        self.notation.units.append(stated)
        # Many currencies share the signs $ and ¥, so a sign counts only if the title names none.
        if known.holds is not Holds.AMOUNT and not stated.unit.base:
            text = "".join(cell for cell in cells if isinstance(cell, str))
            for sign in filter(text.__contains__, CURRENCY_SIGNS):
                signed = attrs.evolve(stated.unit, base=sign)
                self.notation.units.append(attrs.evolve(stated, title=f"{title} in {sign}", unit=signed))

    def _column(self, column: str | int) -> Column:
        return self._columns[column] if isinstance(column, str) else Column(Holds.AMOUNT)

    def _warn_of_short_rows(self) -> None:
        """A cell that was left out moves those after it, so that a number may stand under the wrong title."""
        needed = max(self._number_columns(), default=-1) + 1
        short = np.flatnonzero(self.rows.lengths < needed)
        if self.rows.delimiter and len(short):
            lines = listing(self.rows.numbers[short].tolist())
            warn(self.rows, f"line {lines}: fewer cells than the header has; the last ones count as empty")


def _meaning(cell: str, empty: float | None, limit: bool) -> float | None:
    """What a cell that holds no number stands for."""
    if not cell:
        return empty
    if limit and cell.casefold() in _UNLIMITED:
        return math.inf
    return 0.0 if is_dash(cell) and not empty else None


def _fault(cell: str, cause: str) -> str:
    if not cell:
        return "empty; it must be a number"
    if is_dash(cell):
        return f"'{cell}', which may mean 0 or nothing; write 0, or leave the cell empty"
    return f"'{cell[:40]}'{cause}"
