"""Forecasts and orders, as the stock by day shows them. With plenty on hand, nothing is made."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optfpr
from tests.scheduling.shop_floor import SHIFTS

TABLE = pd.DataFrame({"product": ["A", "B"], "demand": 500, "P1": 1e5, "K": 50, "h": 1, "on_hand": 10**6})


def rows(*records):
    return pd.DataFrame(records, columns=["product", "date", "units"])


def scheduled(table=TABLE, until="2027-03-28", reading=None, **options):
    products = optfpr.read_products(table, time_unit="week", shifts=SHIFTS, **reading or {})
    problem = optfpr.Problem(products, policy="continuous")
    return optfpr.schedule(problem, **{"start": "2027-03-01", "until": until, "method": "enumerate", **options})


def daily(schedule, product="A"):
    stock = schedule.stock["units"][schedule.stock["product"] == product]
    return (-np.diff(stock, prepend=10**6)).round(3).tolist()


def week(units):
    return [units] * 5 + [0, 0]


def test_a_forecast_is_used_evenly_and_then_the_steady_demand_returns():
    schedule = scheduled(forecast=rows(("A", "2027-03-01", 50), ("A", "2027-03-08", 1000)), closed="2027-03-02")
    assert daily(schedule) == week(10) + week(200) + week(100) * 2
    assert daily(schedule, "B") == week(100) * 4
    assert any("up to 2027-03-14, except for B" in note for note in schedule.notes)


def test_a_column_for_each_month_and_a_start_within_one():
    forecast = pd.DataFrame({"product": ["A"], "2027-03-01": 2300, "2027-04-01": 4400})
    schedule = scheduled(forecast=forecast, start="2027-03-29", until="2027-05-03")
    assert daily(schedule) == [100] * 3 + [200, 200, 0, 0] + week(200) * 4 + [100]
    assert any("is past" in note for note in schedule.notes)


def test_a_missing_row_is_no_demand_unless_products_have_their_own_dates():
    weekly = [("A", f"2027-03-{day:02}", 50) for day in (1, 8, 15)]
    assert daily(scheduled(forecast=rows(*weekly, ("B", "2027-03-08", 5))), "B") == week(0) + week(1) + week(0) + week(
        100
    )
    own_dates = rows(*weekly, ("B", "2027-03-01", 7), ("B", "2027-03-10", 7))
    schedule = scheduled(forecast=own_dates)
    assert daily(schedule)[:21] == week(10) * 3
    assert daily(schedule, "B")[:14] == week(1) * 2


def test_orders_are_due_at_their_moment_and_earlier_ones_are_a_backlog():
    orders = rows(("A", "2027-02-20", 7), ("A", "2027-03-03", 30), ("A", "2027-03-06 10:00", 40))
    schedule = scheduled(orders=orders)
    assert daily(schedule)[:14] == [7, 0, 30, 0, 0, 40, 0, *week(100)]
    assert any("7 units were due by --start" in note for note in schedule.notes)


def test_an_order_on_the_last_day_is_made_in_time():
    schedule = scheduled(TABLE.head(1).assign(on_hand=0), until="2027-03-07", orders=rows(("A", "2027-03-07", 900)))
    assert schedule.stock["units"].iloc[-1] >= 0
    assert schedule.shortages.empty


def test_orders_consume_their_periods_forecast_and_any_excess_adds():
    forecast = rows(("A", "2027-03-01", 500), ("A", "2027-03-08", 500))
    schedule = scheduled(forecast=forecast, orders=rows(("A", "2027-03-07", 200), ("A", "2027-03-09", 800)))
    assert daily(schedule)[:21] == [60] * 5 + [0, 200] + [0, 800, 0, 0, 0, 0, 0] + week(100)


def test_without_a_demand_column_their_mean_is_the_demand():
    forecast = rows(
        ("A", "2027-03-01", 100), ("A", "2027-03-08", 300), ("B", "2027-03-01", 50), ("B", "2027-03-08", 50)
    )
    schedule = scheduled(TABLE.drop(columns="demand"), reading={"forecast": forecast})
    assert schedule.problem.products["demand"].tolist() == [200, 50]
    assert daily(schedule) == week(20) + week(60) + week(40) * 2
    with pytest.raises(optfpr.InputError, match=r"B.*no demand"):
        scheduled(TABLE.drop(columns="demand"), reading={"forecast": forecast.head(2)})


def test_quantities_are_converted_to_the_tables_measure():
    table = TABLE.rename(columns={"demand": "demand (kg/week)"})
    orders = rows(("A", "2027-03-01", 2)).rename(columns={"units": "Quantity (t)"})
    assert daily(scheduled(table, orders=orders))[0] == 2000


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("A,2027-03-02,5\nC,2027-03-02,5", "row 3 (C)"),
        ("A,03/04/2027,5\nB,05/04/2027,5", "row 2 (A), column date"),
        ("A,2027-03-02,5\nB,2027-03-02,-5", "row 3 (B), column units: is negative"),
    ],
)
def test_a_bad_row_is_an_error_with_its_number(cli, text, fault):
    TABLE.to_csv("t.csv", index=False)
    Path("o.csv").write_text(f"product,date,units\n{text}\n")
    result = cli(
        "schedule", "t.csv", "--orders", "o.csv", "--time-unit", "week", "--shifts", SHIFTS, "--start", "2027-03-01"
    )
    assert result.code == 2
    assert "o.csv" in result.err
    assert fault in result.err


def test_demand_beyond_the_look_ahead_is_not_dropped_in_silence():
    schedule = scheduled(orders=rows(("A", "2027-03-02", 5), ("A", "2028-03-02", 77)))
    assert any("77 units" in note for note in schedule.notes)
    assert any("for A (0%)" in warning for warning in schedule.warnings)


@pytest.mark.parametrize("header", ["On hand", "Stock on hand", "Lagerbestand", "Current stock (days)"])
def test_planners_words_for_the_stock(header):
    table = TABLE.assign(on_hand=[-2, 3]).rename(columns={"on_hand": header})
    products = optfpr.read_products(table, time_unit="week", shifts=SHIFTS)
    assert products["on_hand"].tolist() == ([-200, 300] if "days" in header else [-2, 3])


@pytest.mark.parametrize(("due", "share"), [("2027-03-02", "10%"), ("2027-02-20", "0%")])
def test_a_thin_order_book_is_told_product_by_product(due, share):
    schedule = scheduled(orders=rows(("A", due, 100), ("B", "2027-03-14", 9000)))
    assert any(f"that it replaces for A ({share}). If" in warning for warning in schedule.warnings)


def test_a_later_until_is_suggested_only_for_what_it_can_reach():
    notes = " ".join(scheduled(orders=rows(("A", "2027-12-01", 70), ("B", "2072-03-05", 100))).notes)
    assert "The 70 units that are forecast or ordered for later" in notes
    assert "100 units are forecast or ordered for 2072-03-05 or later, beyond the three years" in notes


def test_overtime_outside_the_schedule_is_told():
    days = ("2027-02-27", "2027-03-06", "2027-03-28", "2028-03-04")
    schedule = scheduled(overtime=[f"{day} 06:00-14:00" for day in days])
    (warning,) = (each for each in schedule.warnings if each.startswith("--overtime"))
    assert [day in warning.partition("adds")[0] for day in days] == [True, False, False, True]
    with pytest.raises(optfpr.InputError, match=r"'2027-03-06 early'.* give its date"):
        scheduled(overtime="2027-03-06 early")
