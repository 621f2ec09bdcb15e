"""Excel's .xlsx and .xlsm, through openpyxl."""

import io
import zipfile
from xml.etree.ElementTree import Element, fromstring, iterparse

import openpyxl
from openpyxl.utils import range_boundaries

from hedgerow_plugins.formats.sheets.workbooks.page import Page, cell_of, unsaved_formula

_LAST_ROW = 2**24  # far past what Excel holds; openpyxl would count its way up to a damaged number


class XlsxPages:
    def __init__(self, content: io.BytesIO) -> None:
        self._awaits_calculation = _awaits_calculation(content)
        book = openpyxl.load_workbook(content, read_only=True, data_only=True)
        self._sheets = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in self._sheets.values():
            sheet.reset_dimensions()  # some programs state a wrong size

    def titles(self) -> list[str]:
        return list(self._sheets)

    def is_empty(self, title: str) -> bool:
        return all(value is None for row in self._sheets[title].values for value in row)

    def page(self, title: str, where: str) -> Page:
        sheet = self._sheets[title]
        rows = ((number, list(map(cell_of, row))) for number, row in enumerate(sheet.values, 1) if row)
        page = Page(rows, sheet.sheet_state != "visible")
        # openpyxl's streaming mode, the only one that copes with large sheets, gives nothing but the values.
        with sheet._get_source() as source:
            _read_layout(source, page, where, self._awaits_calculation)
        return page


def _read_layout(source: io.BufferedIOBase, page: Page, where: str, awaits_calculation: bool) -> None:
    """Add the merged and hidden cells from the sheet's XML, and refuse formulas that were never computed."""
    number = 0
    for _, element in iterparse(source):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            number = int(float(element.get("r", number + 1)))
            if number > _LAST_ROW:
                raise ValueError(f"it has a row {number}")
            if _is_hidden(element):
                page.hidden_rows.append(range(number, number + 1))
            for formula in element.iterfind("{*}c/{*}f/.."):
                page.formulas[_is_zero(formula, where, number, awaits_calculation)] += 1
            element.clear()
        elif tag == "col" and _is_hidden(element):
            page.hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.attrib["ref"])
            page.merged.append((range(top, bottom + 1), range(left - 1, right)))


def _is_hidden(element: Element) -> bool:
    return element.get("hidden") in ("1", "true")


def _awaits_calculation(content: io.BytesIO) -> bool:
    """Whether the program that wrote the workbook says that it left the formulas to be computed on opening.

    openpyxl cannot tell, since it takes `fullCalcOnLoad` to be set where the file does not have it.
    """
    with zipfile.ZipFile(content) as archive:
        parts = [name for name in archive.namelist() if name.lower().endswith("workbook.xml")]
        settings = fromstring(archive.read(parts[0])).find("{*}calcPr") if parts else None
    if settings is None:
        return False
    return settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcOnSave") in ("0", "false")


def _is_zero(formula: Element, where: str, row: int, awaits_calculation: bool) -> bool:
    """Whether a formula's saved value is 0. One that was never computed is refused."""
    kind, value = formula.get("t", "n"), formula.findtext("{*}v")
    # Empty text is a result, and has another type than `n`.
    if not value and (kind == "n" or awaits_calculation):
        raise unsaved_formula(where, row)
    is_zero = kind == "n" and float(value or 0) == 0
    if is_zero and awaits_calculation:
        raise unsaved_formula(where, row, "the value 0 in a workbook that was saved without computing it")
    return is_zero
