"""OpenDocument spreadsheets, through odfdo.

The format stores a run of equal rows or cells once, with a count, and usually ends a sheet with a run of a
million empty rows. So the runs are walked here, and only those that hold something are written out.
"""

import io
import re
from decimal import Decimal
from typing import Any

import odfdo

from hedgerow_plugins.formats.sheets.cells import Cell, check_cells
from hedgerow_plugins.formats.sheets.workbooks.page import Page, cell_of, unsaved_formula

_ERROR = re.compile(r"#[A-Z]|Err:\d")
_LAST_COLUMN = 2**20  # far past what any spreadsheet holds, so a larger count is damage


class OdsPages:
    def __init__(self, content: io.BytesIO) -> None:
        self._document = odfdo.Document(content)
        self._tables = {str(table.name): table for table in self._document.body.tables}

    def titles(self) -> list[str]:
        return list(self._tables)

    def is_empty(self, title: str) -> bool:
        return not self._tables[title].xpath("(.//table:table-cell[@office:value-type or text:p])[1]")

    def page(self, title: str, where: str) -> Page:
        table = self._tables[title]
        rows: list[tuple[int, list[Cell]]] = []
        page = Page(rows, not self._document.get_table_displayed(title))
        position = 0
        for column in table.xpath(".//table:table-column"):
            run = range(position, position := position + _count(column, "number-columns-repeated"))
            if _is_hidden(column):
                page.hidden_columns.append(run)
        number, size = 1, 0
        for row in table.xpath(".//table:table-row"):
            run = range(number, number := number + _count(row, "number-rows-repeated"))
            if _is_hidden(row):
                page.hidden_rows.append(run)
            if cells := _cells(row, run.start, page, where):
                check_cells(where, size := size + len(run) * len(cells))
                rows.extend((each, cells) for each in run)
        return page


def _cells(row: Any, number: int, page: Page, where: str) -> list[Cell]:
    """A row's cells up to the last that holds something. Its merged cells are added to the page."""
    cells: list[Cell] = []
    position = 0
    for cell in row.xpath("table:table-cell | table:covered-table-cell"):
        count = _count(cell, "number-columns-repeated")
        if cell.tag == "table:table-cell" and (value := _value(cell, number, where)) != "":
            if cell.formula:
                page.formulas[value == 0] += count
            height, width = _count(cell, "number-rows-spanned"), _count(cell, "number-columns-spanned")
            if height > 1 or width > 1:
                page.merged.append((range(number, number + height), range(position, position + width)))
            if position + count > _LAST_COLUMN:
                raise ValueError(f"it has a column {position + count}")
            cells += [""] * (position - len(cells)) + [value] * count
        position += count
    return cells


def _value(cell: Any, number: int, where: str) -> Cell:
    is_text = cell.type in (None, "string")
    if is_text or cell.formula:
        # A formula's error has the value 0 or "", so only what the cell shows tells of it.
        paragraphs = cell.xpath("text:p")
        if cell.formula and not paragraphs and not _has_value(cell):
            raise unsaved_formula(where, number)
        shown = " ".join(paragraph.inner_text for paragraph in paragraphs)
        if (is_text and shown) or _ERROR.match(shown):
            return shown
    value = cell.value
    return cell_of(float(value) if isinstance(value, Decimal) else value)


def _has_value(cell: Any) -> bool:
    """Of a formula that shows nothing. A spreadsheet that computes 0 also shows it."""
    if cell.type in ("float", "currency", "percentage"):
        return float(cell.get_attribute_string("office:value") or 0) != 0
    return cell.type is not None


def _count(element: Any, attribute: str) -> int:
    return max(int(element.get_attribute_string(f"table:{attribute}") or 1), 1)


def _is_hidden(element: Any) -> bool:
    return element.get_attribute_string("table:visibility") in ("collapse", "filter")
