"""Excel's older .xls, through xlrd."""

import io
from typing import Any

import xlrd

from hedgerow_plugins.formats.sheets.cells import Cell
from hedgerow_plugins.formats.sheets.workbooks.page import Page, cell_of, unsaved_formula

_XLWT_AUTHOR = b"\x5c\x00\x70\x00None  "  # the record WRITEACCESS as xlwt writes it, which xlrd cannot read


class XlsPages:
    def __init__(self, content: bytes) -> None:
        self._is_from_xlwt = _XLWT_AUTHOR in content
        # Without `formatting_info` it leaves out merged and hidden cells, and without `logfile` it prints.
        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )

    def titles(self) -> list[str]:
        return list(self._book.sheet_names())

    def is_empty(self, title: str) -> bool:
        return all(cell.value == "" for row in self._book.sheet_by_name(title).get_rows() for cell in row)

    def page(self, title: str, where: str) -> Page:
        sheet = self._book.sheet_by_name(title)
        if self._is_from_xlwt:  # it saves empty text for every formula, and for nothing else
            for number, row in enumerate(sheet.get_rows(), 1):
                if any(cell.ctype == xlrd.XL_CELL_TEXT and not cell.value for cell in row):
                    raise unsaved_formula(where, number)
        return Page(
            ((number, list(map(self._cell, row))) for number, row in enumerate(sheet.get_rows(), 1)),
            bool(sheet.visibility),
            [(range(top + 1, end + 1), range(left, right)) for top, end, left, right in sheet.merged_cells],
            [range(row + 1, row + 2) for row, info in sheet.rowinfo_map.items() if info.hidden],
            [range(column, column + 1) for column, info in sheet.colinfo_map.items() if info.hidden],
        )

    def _cell(self, cell: Any) -> Cell:
        """xlrd gives dates, truth values and errors as numbers."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_of(xlrd.xldate_as_datetime(cell.value, self._book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_of(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return cell_of(xlrd.error_text_from_code[cell.value])
        return cell_of(cell.value)
