"""What the module of each workbook format provides."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Protocol

import attrs

from hedgerow import InputError
from hedgerow_plugins.formats.sheets.cells import Cell


@attrs.define
class Page:
    """A sheet as its file has it. Rows count from 1, and columns from 0.

    Attributes:
        rows: each with its number, in order.
        merged: the rows and the columns of each merged cell.
        formulas: how many there are, by whether their value is 0.
    """

    rows: Iterable[tuple[int, Sequence[Cell]]]
    hidden: bool
    merged: list[tuple[range, range]] = attrs.field(factory=list)
    hidden_rows: list[range] = attrs.field(factory=list)
    hidden_columns: list[range] = attrs.field(factory=list)
    formulas: Counter[bool] = attrs.field(factory=Counter)


class Pages(Protocol):
    def titles(self) -> list[str]: ...

    def is_empty(self, title: str) -> bool: ...

    def page(self, title: str, where: str) -> Page:
        """`where` names the sheet in messages."""


def cell_of(value: object) -> Cell:
    """Dates and truth values become text, so that they are never taken for amounts."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if math.isfinite(value) else str(value)
    return "" if value is None else str(value)


def unsaved_formula(where: str, row: int, found: str = "no saved value") -> InputError:
    return InputError(
        f"{where}, row {row}: a formula has {found}; open the workbook, recalculate it"
        " (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it again"
    )
