"""From the stock on hand to the wheel, against a replay by the minute, the run-out rule and a MILP."""

import numpy as np
import pandas as pd
import pytest

import optfpr
from benchmarks.schedule_cases import best_run_out, case, outcome_of
from tests.scheduling import shop_floor
from tests.scheduling.shop_floor import SHIFTS, WEEK, hours_mask, minutes, steady
from tests.support import frame

MONDAY = frame("monday")
DEMAND = MONDAY["Weekly demand"]


def scheduled(table=MONDAY, problem=None, shifts=SHIFTS, **options):
    problem = optfpr.Problem(optfpr.read_products(table, shifts=shifts), **{"policy": "continuous", **(problem or {})})
    usual = {"start": "2027-03-01", "until": "2027-07-18", "remedies": False, "method": "enumerate"}
    return optfpr.schedule(problem, **usual | options)


def stocks(schedule, table, works, demand_hours):
    document = schedule.to_dict()
    rows = zip(table["product"], table["on_hand"], table["Weekly demand"], strict=True)
    return [
        shop_floor.stock(document, name, units, steady(demand, demand_hours), works) for name, units, demand in rows
    ]


def test_monday_has_no_shortage_and_settles_on_the_wheel():
    schedule = scheduled()
    by_minute = stocks(schedule, MONDAY, hours_mask(20), hours_mask(20))
    assert schedule.lateness == 0
    assert min(units.min() for units in by_minute) > -1e-6
    assert np.allclose(schedule.stock["units"], np.concatenate([units[1440::1440] for units in by_minute]), atol=1)

    later = schedule.calendar[minutes(schedule.calendar["start"]) >= 6 * WEEK]
    setups = MONDAY.set_index("product")["setup_cost"][later["product"]].sum() / 14
    holding = MONDAY["Holding cost (per week)"] @ [units[6 * WEEK :].mean() for units in by_minute]
    assert schedule.wheel.cost == pytest.approx(2201.44, abs=0.01)
    assert setups + holding == pytest.approx(2201.44, rel=0.05)
    assert " ".join(later["product"]) in " ".join([*MONDAY["product"]] * 10)
    assert np.allclose(
        later["units"], schedule.wheel.products.set_index("product")["lot_size"][later["product"]], atol=1
    )


def test_stock_is_built_ahead_of_a_shutdown():
    schedule = scheduled(closed="2027-05-24..2027-06-06")
    works = hours_mask(20, closed=range(84, 98))
    assert schedule.lateness == 0
    assert min(units.min() for units in stocks(schedule, MONDAY, works, hours_mask(20))) > -1e-6


def test_a_shutdown_just_after_the_end_is_provided_for():
    at_end = [
        scheduled(until="2027-05-23", closed=closed).stock.groupby("product")["units"].last().to_numpy()
        for closed in (None, "2027-05-24..2027-06-06")
    ]
    assert (at_end[0] / DEMAND).mean() > 0.5  # the last week does not empty the store
    assert (at_end[1] >= 1.9 * DEMAND).all()


def test_demand_on_seven_days():
    table = MONDAY.assign(on_hand=MONDAY["on_hand"] + 0.3 * DEMAND)
    schedule = scheduled(table, demand_hours="Mon-Sun 00:00-24:00")
    assert schedule.lateness == 0
    assert min(units.min() for units in stocks(schedule, table, hours_mask(20), hours_mask(20, 7, 0, 24))) > -1e-6


def test_an_empty_store_is_less_late_than_under_the_run_out_rule():
    table = MONDAY.assign(on_hand=0)
    schedule = scheduled(table, until="2027-03-28")
    by_minute = stocks(schedule, table, hours_mask(4), hours_mask(4))
    assert schedule.lateness == pytest.approx(shop_floor.lateness(by_minute), rel=1e-3)
    assert 0 < schedule.lateness < best_run_out(schedule).lateness
    deepest = schedule.shortages.groupby("product")["most_units"].max()
    assert np.allclose(deepest, [-units.min() for units in by_minute], atol=2)
    assert schedule.shortages.groupby("product")["unavoidable"].first().all()  # each needs a setup first


def test_a_full_machine_with_lumpy_orders_costs_less_than_under_the_rule():
    problem, options = case(5, count=6, load=0.97, stock_weeks=5, demand="orders", weeks=10)
    schedule = optfpr.schedule(problem, **options, method="enumerate", remedies=False)
    assert schedule.lateness == 0
    assert outcome_of(schedule) < best_run_out(schedule)


def test_the_least_lateness_of_two_backlogs_is_by_smiths_rule():
    table = pd.DataFrame({"product": ["A", "B"], "demand": 1e-6, "P1": [800, 400], "K": 1, "h": 1, "on_hand": -100})
    products = optfpr.read_products(table.assign(backorder_cost=[1, 3]), time_unit="week", shifts="Mon-Sun 0-24")
    problem = optfpr.Problem(products, policy="continuous", max_cycle=50)
    schedule = optfpr.schedule(problem, start="2027-03-01", until="2027-03-07", method="enumerate", remedies=False)
    assert schedule.calendar["product"][0] == "B"
    assert schedule.lateness == pytest.approx(3 * 100 / 4 / 2 + 100 / 4 + 100 / 8 / 2, rel=0.02)


def test_a_wheel_of_whole_weeks_keeps_its_weekday_across_closed_days():
    table = MONDAY.assign(on_hand=MONDAY["on_hand"] + DEMAND, pack_size=50)
    schedule = scheduled(table, {"cycle_step": "1week"}, closed="2027-04-02")
    runs = schedule.calendar[schedule.calendar["start"] > "2027-05-01"]
    assert (runs["start"].dt.day_of_week.groupby(runs["product"]).nunique() == 1).all()
    assert {f"{start:%a %H:%M}" for start in runs["start"][runs["product"] == "S1"]} == {"Mon 06:00"}


def test_the_wheels_own_opening_stock_gives_the_wheel():
    products = optfpr.read_products(MONDAY, shifts=SHIFTS, start="2027-03-01")
    wheel = optfpr.solve(optfpr.Problem(products, policy="continuous"), "enumerate")
    schedule = scheduled(MONDAY.assign(on_hand=np.ceil(wheel.products["opening_stock"]) + 5))
    runs = len(wheel.calendar)
    assert schedule.calendar["product"][:runs].tolist() == wheel.calendar["product"].tolist()
    assert np.allclose(schedule.calendar["units"][:runs], wheel.calendar["units"], rtol=0.002)
    assert "optfpr schedule" in wheel.warnings[0]


def test_the_safety_stock_comes_after_lateness_and_is_then_kept():
    table = MONDAY.assign(safety_stock=0.3 * DEMAND)
    schedule = scheduled(table)
    assert schedule.lateness == 0
    assert "S4" in set(schedule.below_safety_stock["product"])
    for units, safety_stock in zip(stocks(schedule, table, hours_mask(20), hours_mask(20)), 0.3 * DEMAND, strict=True):
        assert units[10 * WEEK :].min() >= safety_stock - 1e-6


def test_a_service_targets_safety_stock_is_kept():
    table = MONDAY.head(2).assign(on_hand=9000, demand_sd=800)
    schedule = scheduled(table, {"service": 0.95, "cycle": 2})
    lowest = schedule.stock.groupby("product")["units"].min().to_numpy()
    assert (lowest >= schedule.wheel.products["safety_stock"]).all()
    assert (lowest > 1000).all()


def test_without_a_wheel_there_is_still_a_schedule():
    table = MONDAY.assign(**{"Weekly demand": 1.5 * DEMAND, "on_hand": 3 * DEMAND})
    schedule = scheduled(table, until="2027-03-21")
    assert schedule.wheel is None
    assert schedule.lateness == 0
    assert "follows none" in schedule.warnings[0]


def test_a_shortage_is_called_unavoidable_only_with_a_proof():
    overloaded = scheduled(MONDAY.assign(**{"Weekly demand": 2 * DEMAND, "on_hand": 0.7 * DEMAND}), until="2027-03-21")
    assert overloaded.is_unavoidable
    assert not overloaded.shortages["unavoidable"].any()  # any one product could be kept supplied
    held_back = scheduled(MONDAY.assign(max_lot=400), until="2027-03-14")
    assert held_back.lateness > 0
    assert not held_back.is_unavoidable


def test_a_remedy_was_tried_and_works_as_it_is_given():
    orders = pd.DataFrame({"product": "S1", "date": ["2027-03-07"], "units": 2263 + 88 * 323})
    options = {"table": MONDAY.head(1), "orders": orders, "until": "2027-03-14"}
    schedule = scheduled(**options, remedies=True)
    assert schedule.shortages["most_units"].tolist() == pytest.approx([9.5 * 323], abs=1)
    (remedy,) = schedule.remedies
    assert (remedy.options, remedy.lateness) == ({"overtime": ["2027-03-06 06:00-22:00"]}, 0)
    assert scheduled(**options, **remedy.options).lateness == 0


def test_the_search_is_seeded_and_shows_progress():
    lines = []
    first, again, other = (scheduled(until="2027-03-28", seed=seed, progress=lines.append) for seed in (1, 1, 2))
    assert first.calendar.equals(again.calendar)
    assert not first.calendar.equals(other.calendar)
    assert any(line.startswith("scheduling") for line in lines)


def test_a_time_limit_that_is_up_at_once_still_gives_a_checked_schedule():
    schedule = scheduled(time_limit=1e-6)
    assert "time limit" in schedule.stopped
    assert all(check.passed for check in schedule.checks)


def test_a_policys_own_cost_of_a_shipment_counts_like_shipment_cost():
    def charging(fee):
        def policy(data, cycle, n):
            return [optfpr.Shipment(cycle.end, cycle.good_units / n, count=n, every=cycle.rest / n, cost=fee)]

        table = MONDAY[:2].assign(shipment_cost=50 - fee, buyer_holding_cost=0.1)
        return scheduled(table, {"policy": policy, "shipments": 2}, until="2027-03-28")

    own, in_table = charging(30), charging(0)
    assert own.costs["shipments"] == in_table.costs["shipments"] > 0
