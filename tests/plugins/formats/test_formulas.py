"""A formula that was never computed is no number, whichever program saved it."""

import odfdo
import openpyxl
import pytest
import xlsxwriter
import xlwt

from hedgerow import InputError
from table_support import HARBOUR, read, rows_of, workbook


def with_xlsxwriter(path, values, mode="auto", computed=False):
    """The capacities are formulas with these saved values. XlsxWriter's own default is 0."""
    with xlsxwriter.Workbook(path) as book:
        book.set_calc_mode(mode)
        book.calc_on_load &= not computed
        for title, text in HARBOUR.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows_of(text)):
                sheet.write_row(number, 0, row)
        for number, value in enumerate(values, 1):
            book.worksheets()[0].write_formula(number, 4, "=3*4", None, value)
    return path


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_xlsxwriters_zero_is_refused(tmp_path, mode):
    with pytest.raises(InputError, match=r"sheet 'arcs', row 3: a formula has the value 0 .* recalculate"):
        read(with_xlsxwriter(tmp_path / "n.xlsx", [12, 0], mode))


@pytest.mark.parametrize(
    ("values", "computed"), [([12, 12, 12], False), ([12, 0, 12], True), ([0, 0, 0], True)]
)
def test_saved_values_count(tmp_path, values, computed):
    network, warned = read(with_xlsxwriter(tmp_path / "n.xlsx", values, computed=computed))
    assert [arc.capacity for arc in network.arcs] == values
    assert ("all its 3 formulas are 0" in warned) == (not any(values))


def with_openpyxl(path):
    book = openpyxl.load_workbook(workbook(path))
    book["arcs"]["E2"] = "=3*4"
    book.save(path)


def with_xlwt(path):
    book = xlwt.Workbook()
    for title, text in HARBOUR.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows_of(text)):
            for column, value in enumerate(row):
                sheet.write(number, column, xlwt.Formula("3*4") if value == 12 else value)
    book.save(str(path))


def with_odfdo(path):
    document = odfdo.Document(workbook(path))
    [cell] = document.body.tables[0].xpath(".//table:table-cell[@office:value=12]")
    cell.formula = "of:=3*4"
    cell.set_attribute("office:value", "0")
    for paragraph in cell.xpath("text:p"):
        cell.delete(paragraph)
    document.save(path)


@pytest.mark.parametrize(
    ("write", "suffix"), [(with_openpyxl, "xlsx"), (with_xlwt, "xls"), (with_odfdo, "ods")]
)
def test_a_formula_without_a_value_is_refused(tmp_path, write, suffix):
    write(tmp_path / f"n.{suffix}")
    with pytest.raises(InputError, match="sheet 'arcs', row 2: a formula has no saved value"):
        read(tmp_path / f"n.{suffix}")
