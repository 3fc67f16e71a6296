"""Past sales, forecasts and orders, as rows or with a column for each date."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from optfpr import InputError
from optfpr.domain.working_time import WorkingTime
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.dated_quantities import read_dated_quantities
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant

NAMES = np.array(["A", "B"], object)
ONE_MACHINE = Plant(None, [], set(), False)


@pytest.fixture
def read(tmp_path):
    def read(source, options=None, plant=ONE_MACHINE, measure=None):
        if isinstance(source, str):
            (tmp_path / "orders.csv").write_text(source, encoding="utf-8")
            source = tmp_path / "orders.csv"
        units = PlanUnits(WorkingTime(), measure=measure)
        return read_dated_quantities(source, "orders", options or ReadingOptions(), NAMES, plant, units)

    return read


def entries(quantities):
    days = quantities.start.astype("datetime64[D]").astype(str)
    return list(zip(NAMES[quantities.product], days, quantities.units.tolist(), strict=True))


@pytest.mark.parametrize(
    ("label", "start", "hours"),
    [
        *[
            (label, "2026-03-02", 24)
            for label in [
                "2026-03-02",
                "02.03.2026",
                "2.3.26",
                "20260302",
                "2026/3/2",
                "02-Mar-26",
                "Mon, March 2nd, 2026",
                "46083",
            ]
        ],
        ("2026-03-02 00:00:00", "2026-03-02", 24),
        ("2026-03-02T14:30:00Z", "2026-03-02T14:30", 0),
        ("3/25/2026 2:30 PM", "2026-03-25T14:30", 0),
        *[
            (label, "2026-03-01", 31 * 24)
            for label in ["Mar 2026", "2026-03", "03.2026", "202603", "Mär-26", "2026M03"]
        ],
        *[(label, "2026-02-23", 7 * 24) for label in ["2026-W09", "KW 09/2026", "Week 9 2026", "26W09"]],
        ("Q4 2026", "2026-10-01", 92 * 24),
    ],
)
def test_labels(read, label, start, hours):
    quantities = read(f"product;Period;units\nA;{label};5\n")
    assert quantities.start[0] == np.datetime64(start)
    assert quantities.end[0] - quantities.start[0] == np.timedelta64(hours, "h")
    assert quantities.has_time_of_day[0] == (hours == 0)


def test_an_export_with_titles_totals_and_returns(read):
    options = ReadingOptions()
    quantities = read(
        "Sales by day\n\nMaterial;Order date;Due date;Qty;Net value\nA;01.02.2026;02.03.2026;1.200,5;10\n"
        "A;01.02.2026;09.03.2026;200-;10\nA;;;1.000,5;20\nB;01.02.2026;09.03.2026;7;1\nTotal;;;1.007,5;21\n",
        options,
    )
    assert entries(quantities) == [("A", "2026-03-02", 1200.5), ("A", "2026-03-09", -200), ("B", "2026-03-09", 7)]
    assert quantities.rows.tolist() == [4, 5, 7]
    assert "Skipped row 6, row 8, a summary" in " ".join(quantities.notes)
    assert [ignored.column.header for ignored in options.ignored] == ["Net value"]


@pytest.mark.parametrize("corner", ["SKU", "", "Recipe"])
@pytest.mark.parametrize("headers", ["Jan 2026,Feb 2026", "202601,202602", "Sales 2026-01 (pcs),Sales 2026-02 (pcs)"])
def test_a_column_for_each_period(read, corner, headers):
    quantities = read(f"{corner},{headers},Total\nA,1,,1\nB,3,-4,-1\n,4,-4,0\n")
    expected = [("A", "2026-01-01", 1), ("A", "2026-02-01", 0), ("B", "2026-01-01", 3), ("B", "2026-02-01", -4)]
    assert entries(quantities) == expected
    assert quantities.rows.tolist() == [2, 2, 3, 3]


def test_a_column_for_each_product(read):
    quantities = read("Month,A,B,Total\n2026-01,1,3,4\n2026-02,,-4,-4\nTotal,1,-1,0\n")
    expected = [("A", "2026-01-01", 1), ("B", "2026-01-01", 3), ("A", "2026-02-01", 0), ("B", "2026-02-01", -4)]
    assert entries(quantities) == expected


def test_workbooks_and_frames(read, tmp_path):
    days = [datetime.datetime(2026, 3, 2), datetime.datetime(2026, 3, 9)]
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Orders")
    for row in (["Open orders"], ["Item", *days], ["A", 1, 2]):
        sheet.append(row)
    book.save(tmp_path / "orders.xlsx")
    frame = pd.DataFrame({"product": "A", "date": days, "units": [1, 2]})
    pivot = frame.pivot_table(index="product", columns="date", values="units")
    by_week = frame.assign(date=frame["date"].dt.to_period("W"))
    for source in (tmp_path / "orders.xlsx", frame, pivot, by_week):
        quantities = read(source)
        assert entries(quantities) == [("A", "2026-03-02", 1), ("A", "2026-03-09", 2)]
        assert not quantities.has_time_of_day.any()


def test_a_year_or_a_time_in_a_column_of_its_own(read):
    assert entries(read("SKU,Year,Week,Weekly sales\nA,2026,9,1\n")) == [("A", "2026-02-23", 1)]
    assert read("SKU,Date,Time,Qty\nA,2026-03-02,14:30,1\n").start[0] == np.datetime64("2026-03-02T14:30")


def test_the_order_of_day_and_month_must_be_settled(read):
    text = "product,Date,units\nA,03/04/2027,1\n"
    with pytest.raises(InputError, match=r"row 2 \(A\), column date: '03/04/2027' may be 3 April 2027 or 4 March"):
        read(text)
    assert entries(read(text + "A,03/25/2027,1\n"))[0][1] == "2027-03-04"
    assert entries(read(text, ReadingOptions(chosen={"Date": "date (day first)"})))[0][1] == "2027-04-03"
    assert entries(read(text.replace("Date", "Date (MM/DD/YYYY)")))[0][1] == "2027-03-04"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "product,date,units\nA,2026-02-30,1\n",
            r"orders.csv has 1 fault:\n  row 2 \(A\), column date: '2026-02-30' is",
        ),
        ("product,date,units\nA,2026-12,1\nA,2026-13,1\n", r"row 3 \(A\), column date: '2026-13' is not a date"),
        ("product,date,units\nA,25/03/2026,1\nA,26/03/2026,1\nA,03/27/2026,1\n", "row 4 .* not have its day first"),
        ("product,date,units\nA,2026-03-02,1\nA,,2\n", r"row 3 \(A\), column date: is empty"),
        ("product,date,units\nC,2026-03-02,1\n", r"row 2 \(C\), column product: 'C' is no product"),
        ("product,date,units\nA,2026-03-02,\nB,2026-03-02,1\n", r"row 2 \(A\), column units: is empty"),
        ("product,date,Amount\nA,2026-03-02,1\n", 'column units is missing.*"Amount=units"'),
        ("product,date,units\n", "has no quantities"),
        ("product,2026-01,2026-02\nA,1,many\nB,1,2\n", r"row 2 \(A\), column 2026-02: 'many' is not a number"),
        ("product,2026-01,Feb,2026-03\nA,1,2,3\n", "column 3: 'Feb' is not a date"),
        ("product,Mar 23,Mar 24\nA,1,2\n", "column 2: 'Mar 23' is not a date"),
        ("date,A,C\n2026-01,1,2\n", "'C' is no product"),
        ("product,2026-01,Jan 2026\nA,1,2\n", "column 3: 'Jan 2026' repeats the date of column 2"),
        ("product,03/04/2027,10/04/2027\nA,1,2\n", "column 2: '03/04/2027' may be"),
        ("product,2026-01,2026-02\nA,1\nB,1,2\n", r"1 fault:\n  row 2 \(A\): has only 2 of the 3 cells"),
    ],
)
def test_faults(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_quantities_convert_to_the_plans_measure(read):
    text = "product,date,Qty,UoM\nA,2026-03-02,2,TO\nA,2026-03-03,500,KG\n"
    assert read(text, measure="kg").units.tolist() == [2000, 500]
    assert read(text).units.tolist() == [2, 0.5]


def test_other_machines_rows_count_only_for_the_extent(read):
    plant = Plant("L1", ["L1", "L2"], {"A", "B", "C"}, False)
    quantities = read("product,date,units\nA,2026-03-02,1\nC,2026-03-09,2\n", plant=plant)
    assert entries(quantities) == [("A", "2026-03-02", 1)]
    assert quantities.extent == (np.datetime64("2026-03-02"), np.datetime64("2026-03-10"))
