"""Columns that only some plans have, in every report that shows them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from icalendar import Calendar

import optfpr
from tests.support import frame

DATES = {"time_unit": "year", "shifts": "Mon-Fri 06:00-22:00", "start": "2027-01-04"}
DESCRIPTIONS = ["=1+1", "<i>Cola</i>, 0.33 l; a case of 24", "", "two\nlines", "\x1b[31mred"]


def solved(descriptions=None, dated=True, **options):
    products = optfpr.read_products(frame("vendor_buyer"), **DATES if dated else {})
    if descriptions is not None:
        products = replace(products, labels={"description": np.array(descriptions, object)})
    return optfpr.solve(optfpr.Problem(products, shipments=2, **options), "closed-form")


def sheets(plan):
    plan.save("plan.xlsx")
    return openpyxl.load_workbook("plan.xlsx")


def events(plan):
    plan.save("plan.ics")
    return [str(event["summary"]) for event in Calendar.from_ical(Path("plan.ics").read_bytes()).walk("VEVENT")]


def test_the_terminal_cuts_descriptions_short():
    lines = repr(solved(DESCRIPTIONS)).splitlines()
    assert sum(line.startswith("Product  Description  ") for line in lines) == 2  # the runs and the products
    for start in (
        "P1       =1+1  ",
        "P2       <i>Cola</i>, 0.33...  ",
        "P4       two lines  ",
        r"P5       \x1b[31mred",
    ):
        assert sum(line.startswith(start) for line in lines) >= 2


@pytest.mark.parametrize("dated", [True, False])
def test_the_workbook_has_each_description_beside_its_name(cli, dated):
    book = sheets(solved(DESCRIPTIONS, dated))
    for name in ("What to make", "Lots and stock", "Shipments"):
        rows = {row[:2] for row in book[name].values}
        assert {("Product", "Description"), ("P1", "=1+1"), ("P2", DESCRIPTIONS[1]), ("P4", "two lines")} <= rows
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)


def test_the_page_and_the_calendar_keep_descriptions_as_text(cli):
    plan = solved(DESCRIPTIONS)
    plan.save("plan.html")
    page = Path("plan.html").read_text(encoding="utf-8")
    for heading in ("What to make, and when", "Products, and the stock to start with", "Shipments"):
        section = page.split(f"<h2>{heading}</h2>")[1].split("<h2>")[0]
        assert '<td>P2</td><td class="prose">&lt;i&gt;Cola&lt;/i&gt;, 0.33 l; a case of 24</td>' in section
    assert "<i>" not in page + plan._repr_html_()
    assert "\x1b" not in page
    subjects = {summary.rpartition(":")[0] for summary in events(plan)}
    assert {f"Make P2 ({DESCRIPTIONS[1]})", "Ship P1 (=1+1)", "Make P3", r"Make P5 (\x1b[31mred)"} <= subjects


def test_blank_descriptions_get_no_column():
    assert repr(solved(["", " ", "", "", ""])) == repr(solved())


def with_good_units(plan, lost_of_p2):
    """Return the plan with a column of good units in its calendar, and the columns in another order."""
    calendar = plan.calendar
    calendar = calendar.assign(good_units=calendar["units"] - np.where(calendar["product"] == "P2", lost_of_p2, 0))
    return plan.revised(calendar=calendar[sorted(calendar)])


def test_good_units_stand_beside_the_units_where_they_differ(cli):
    plan = with_good_units(solved(), lost_of_p2=17)
    first, second = plan.calendar["units"].iloc[:2]
    assert ["Product", "Units", "units", "Setup"] in [line.split()[:4] for line in repr(plan).splitlines()]
    rows = [row[:3] for row in sheets(plan)["What to make"].values]
    assert rows[:3] == [("Product", "Units", "Good units"), ("P1", first, first), ("P2", second, second - 17)]
    assert events(plan)[:2] == [
        f"Make P1: {first:,.0f} units",
        f"Make P2: {second:,.0f} units, {second - 17:,.0f} good units",
    ]


def test_good_units_are_left_out_where_all_units_are_good(cli):
    plan = solved()
    without = plan.revised(calendar=plan.calendar.drop(columns="good_units", errors="ignore"))
    equal = with_good_units(plan, lost_of_p2=0)
    assert "Good" not in repr(equal)
    assert (repr(equal), events(equal)) == (repr(without), events(without))


def test_safety_stock_is_explained_without_a_service():
    plan = solved(dated=False)
    with_stock = plan.revised(products=plan.products.assign(safety_stock=20.0))
    assert "Safety" not in repr(plan)
    assert "Safety stock is the part of the opening stock" in " ".join(repr(with_stock).split())


def test_the_machine_cost_is_listed_only_if_it_is_set(cli):
    assert "--machine-cost" not in dict(sheets(solved())["Summary"].values)
    assert dict(sheets(solved(machine_cost=40))["Summary"].values)["--machine-cost"] == 40
