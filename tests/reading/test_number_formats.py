"""A number format means the same in every kind of workbook.

number_formats.ods and number_formats.xls are what LibreOffice makes of the file that `write_formats` writes.
"""

import datetime
from functools import cache
from pathlib import Path

import pytest
import xlsxwriter

import optfpr
from optfpr.reading.cells import parse_cell
from optfpr.reading.formats.number_formats import reader_for
from optfpr.reading.formats.opening import _workbook_sheets
from optfpr.reading.units import unit_of
from tests.reading.workbooks import TABLE, ods_cell, write_ods_xml
from tests.support import fault

PER_YEAR = {"time_unit": "year", "hours_per_unit": 2000}
DATE = datetime.date(2027, 1, 4)
# Each format with a stored number, and what that means: a date, a name, or an amount and the unit that it counts.
FORMATS = [
    ('"$"0.0,"K"', 3800, (3800, "$")),
    ("#,##0,", 3800, (3800, None)),
    ('0,"\'000"', 3800, (3800, None)),
    ('0.0,,"M"', 3800, (3800, None)),
    ('"$"0.0,"M"', 3800, (3800, "$")),
    ('0.0,"M€"', 3800, (3_800_000, "€")),
    ('0.0," Mio. €"', 3800, (3_800_000, "€")),
    ('0.0 "k€"', 3.8, (3800, "€")),
    ('0.0," t"', 3800, (3.8, "t")),
    ('[>=1000000]0.0,,"M";[>=1000]0.0,"K";0', 500, (500, None)),
    ('[<1000]0;0.0,"K"', 3800, (3800, None)),
    ('[=0]"-";0" kg"', 5, (5, "kg")),
    ('[<1]0%;0"%"', 5, (0.05, None)),
    ('[<1]0%;0"%"', 0.05, (0.05, None)),
    ('_("$"* #,##0_);_("$"* \\(#,##0\\);_("$"* "-"_);_(@_)', 3800, (3800, "$")),
    ('0.0E+0" kg"', 3800, (3800, "kg")),
    ('# ?/?" h"', 1.5, (1.5, "hour")),
    ("000", 7, "007"),
    *((code, 0.0625, (1.5, "hour")) for code in ("[m]", '[mm]" min"', "[s]", "[mm]:ss", "mm:ss.0", "h:mm AM/PM")),
    *((code, 400.5, (9612, "hour")) for code in ("[h]:mm", "hh:mm", 'd" d "h:mm')),
    *((code, 46391, DATE) for code in ("yyyy-mm-dd", "mm", "dd.mm. hh:mm")),
]


def write_formats(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for row, (code, value, _) in enumerate(FORMATS):
            sheet.write(row, 0, value, book.add_format({"num_format": code}))


@cache
def first_column(path):
    return [row[0] for row in _workbook_sheets(path.name, path.read_bytes())[0].content().rows]


def meaning_of(cell):
    if isinstance(cell, str | datetime.date):
        return cell
    parsed = parse_cell(cell)
    unit = unit_of(parsed.unit, "quantity")
    amount = parsed.values["."] * unit.factor / (100 if unit.percent else 1)
    return round(amount, 9), unit.currency or unit.measure or unit.time


@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls"])
def test_every_format_means_the_same_in_every_workbook(tmp_path, kind):
    path = Path(__file__).with_name(f"number_formats.{kind}")
    if kind == "xlsx":
        path = tmp_path / path.name
        write_formats(path)
    read = [(code, value, meaning_of(cell)) for (code, value, _), cell in zip(FORMATS, first_column(path), strict=True)]
    assert read == FORMATS


def test_a_unit_without_quotes_is_no_date():
    assert meaning_of(reader_for("#,##0.00 USD")(3800.0)) == (3800, "$")
    assert meaning_of(reader_for("0 min")(90.0)) == (90, "minute")


@pytest.mark.parametrize("name", ["thousands.ods", "long_duration.ods"])
def test_the_cost_of_a_formatted_spreadsheet(name):
    plan = optfpr.solve(optfpr.Problem(optfpr.read_products(fault(name), **PER_YEAR), policy="continuous"))
    assert plan.cost == pytest.approx(56_824.31, abs=0.01)


def test_elapsed_minutes():
    assert optfpr.read_products(fault("elapsed_minutes.xls"), **PER_YEAR)["setup_time"][0] == pytest.approx(0.00075)


def read_with_cell(folder, header, cell, columns="", styles=""):
    """Read a spreadsheet with one product, whose last column has this header and this cell."""
    first, second = ("".join(map(ods_cell, row)) for row in TABLE[:2])
    rows = (
        f"<table:table-row>{first}{ods_cell(header)}</table:table-row><table:table-row>{second}{cell}</table:table-row>"
    )
    return optfpr.read_products(write_ods_xml(folder / "t.ods", columns + rows, styles), **PER_YEAR)[header][0]


@pytest.mark.parametrize(
    ("header", "attributes", "shown", "expected"),
    [
        ("unit_cost", '"currency" office:value="3800"', "$3.8K", 3800),
        ("unit_cost", '"float" office:value="3800"', "3,8 k€", 3800),
        ("unit_cost", '"float" office:value="3800"', "3.800 k€", 3_800_000),
        ("setup_time", '"float" office:value="90"', "90 min", 0.00075),
        ("setup_time", '"time" office:time-value="P4DT4H"', "", 0.05),
        ("scrap_rate", '"percentage" office:value="0.05"', "5%", 0.05),
    ],
)
def test_a_cell_without_a_style_is_read_as_it_is_shown(tmp_path, header, attributes, shown, expected):
    cell = f"<table:table-cell office:value-type={attributes}><text:p>{shown}</text:p></table:table-cell>"
    assert read_with_cell(tmp_path, header, cell) == pytest.approx(expected)


def test_a_format_may_come_from_the_parent_of_a_columns_style(tmp_path):
    styles = (
        '<number:number-style style:name="N"><number:number/><number:text> min</number:text></number:number-style>'
        '<style:style style:name="minutes" style:family="table-cell" style:data-style-name="N"/>'
        '<style:style style:name="bold" style:family="table-cell" style:parent-style-name="minutes"/>'
    )
    columns = '<table:table-column table:number-columns-repeated="5"/>'
    columns += '<table:table-column table:default-cell-style-name="bold"/>'
    assert read_with_cell(tmp_path, "setup_time", ods_cell(90), columns, styles) == pytest.approx(0.00075)


def test_a_value_that_cannot_be_read_is_a_fault_of_its_cell(tmp_path):
    cell = '<table:table-cell office:value-type="time" office:time-value="P1M"/>'
    with pytest.raises(optfpr.InputError, match=r"row 2 .*setup_time: .* is not a number"):
        read_with_cell(tmp_path, "setup_time", cell)
