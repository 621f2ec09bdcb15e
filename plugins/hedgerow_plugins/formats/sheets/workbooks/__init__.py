"""Sheets from workbooks. A module per file format gives pages, whose merged and hidden cells are treated here."""

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hedgerow import InputError
from hedgerow_plugins.arrays import Bools, Ints
from hedgerow_plugins.formats.memory import check_memory
from hedgerow_plugins.formats.sheets.cells import Sheet, letters, listing, sheet_of, warn
from hedgerow_plugins.formats.sheets.workbooks.page import Page, Pages

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_MAX_UNPACKED = 2**31
_XLS_MARK = b"\xd0\xcf\x11\xe0"
_TREE_FACTOR = 15  # .xls and .ods are loaded whole, which takes about this many times their unpacked size


class Workbook:
    """Its format is told from its content, since files get renamed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._reading():
            self._pages = _open(path)
            self.titles = self._pages.titles()

    def is_empty(self, title: str) -> bool:
        with self._reading():
            return self._pages.is_empty(title)

    def sheet(self, title: str) -> Sheet:
        where = f"{self._path}, sheet '{title}'"
        with self._reading():
            page = self._pages.page(title, where)
            sheet = sheet_of(where, (([number], [row]) for number, row in page.rows))
        _fill_merged(sheet, page)
        _warn_of_hidden(sheet, page)
        # LibreOffice may keep the zeros of a program that computes nothing, and saves them as results.
        if page.formulas[True] > 1 and not page.formulas[False]:
            warn(
                sheet,
                f"all its {page.formulas[True]:,} formulas are 0; if they should not be, recalculate it",
            )
        return sheet

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no data
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML and cell layers
            cause = f"{type(error).__name__}: {str(error)[:200]}"
            raise InputError(f"{self._path}: not a readable workbook ({cause})") from None


def _open(path: Path) -> Pages:
    with path.open("rb") as file:
        if file.read(len(_XLS_MARK)) == _XLS_MARK:
            from hedgerow_plugins.formats.sheets.workbooks.xls import XlsPages

            _check_size(path, path.stat().st_size, _TREE_FACTOR)
            return XlsPages(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        is_ods = "content.xml" in archive.namelist()
    _check_size(path, size, _TREE_FACTOR if is_ods else 1)
    if is_ods:
        from hedgerow_plugins.formats.sheets.workbooks.ods import OdsPages

        return OdsPages(io.BytesIO(path.read_bytes()))
    from hedgerow_plugins.formats.sheets.workbooks.xlsx import XlsxPages

    return XlsxPages(io.BytesIO(path.read_bytes()))


def _check_size(path: Path, size: int, factor: int) -> None:
    if size > _MAX_UNPACKED:
        raise InputError(f"{path}: it unpacks to more than the limit of {_MAX_UNPACKED:,} bytes")
    check_memory(path, f"{size:,} bytes of sheets", size * factor)


def _fill_merged(sheet: Sheet, page: Page) -> None:
    """A merged cell holds for all that it covers. Rows with nothing of their own stay out."""
    for rows, columns in page.merged:
        start, stop = np.searchsorted(sheet.numbers, [rows.start, rows.stop])
        if start < stop and sheet.numbers[start] == rows.start and columns.start < sheet.cells.shape[1]:
            sheet.cells[start:stop, columns.start : columns.stop] = sheet.cells[start, columns.start]


def _warn_of_hidden(sheet: Sheet, page: Page) -> None:
    used = np.flatnonzero((sheet.cells != "").any(axis=0))
    rows = sheet.numbers[_among(sheet.numbers, page.hidden_rows)].tolist()
    columns = [letters(column) for column in used[_among(used, page.hidden_columns)]]
    parts = ["the whole sheet"] if page.hidden else []
    parts += [f"{kind} {listing(found)}" for kind, found in (("row", rows), ("column", columns)) if found]
    if parts:
        warn(
            sheet, f"hidden cells are read like the others ({'; '.join(parts)}); delete what should not count"
        )


def _among(ascending: Ints, ranges: list[range]) -> Bools:
    inside = np.zeros(len(ascending), dtype=bool)
    for each in ranges:
        inside[slice(*np.searchsorted(ascending, [each.start, each.stop]))] = True
    return inside
