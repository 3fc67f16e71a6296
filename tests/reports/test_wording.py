"""The words and the layout of the tables that planners read."""

from pathlib import Path

import openpyxl

from optfpr.reports.terminal import table_text
from tests.support import path


def test_the_product_table_has_whole_headings_and_fits_100_columns(cli):
    lines = cli("solve", path("vendor_buyer"), "--shipments", "each", "--time-unit", "year").out.splitlines()
    first = next(number for number, line in enumerate(lines) if line.startswith("Product"))
    assert lines[first - 1 : first + 1] == [
        "           Lot   Start  Opening    Setup      Run   Rework     Early   Shipments  Shipment",
        "Product   size    time    stock     time     time     time  shipment  (n x size)  interval",
    ]
    assert max(map(len, lines[1:])) <= 100  # the first line has the table's path


def test_a_heading_takes_two_lines_only_where_that_saves_room():
    wide_cells = {"Product": ["A"], "Run starts": ["Mon 2027-01-04"]}
    assert table_text(wide_cells, fold_headings=True).splitlines()[0] == "Product      Run starts"
    narrow_cells = {"Product": ["A"], "Mean lot size": ["1"], "Ends (working days)": ["2"]}
    assert table_text(narrow_cells, fold_headings=True).splitlines() == [
        "             Mean            Ends",
        "Product  lot size  (working days)",
        "A               1               2",
    ]


def test_a_phase_cannot_take_the_place_of_another_column(cli):
    Path("v.py").write_text(
        "from optfpr import Phase\n"
        "def process(data, lot):\n"
        "    run = lot / data['production_rate']\n"
        "    return [Phase('run', run, good=lot), Phase('setup', run / 9), Phase('cooling time', run / 5)]\n"
    )
    assert cli("solve", path("vendor_buyer"), "--variant", "v.py", "--time-unit", "year", "-o", "p.xlsx").code == 0
    headings = next(openpyxl.load_workbook("p.xlsx")["Lots and stock"].values)
    assert headings[4:8] == ("Setup time (years)", "Run time (years)", "Setup time 2 (years)", "Cooling time (years)")
