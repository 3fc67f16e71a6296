"""A schedule obeys all that the wheel does, and one that does not is withheld."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from optfpr.checking.schedule import checked_schedule
from tests.scheduling import shop_floor
from tests.scheduling.shop_floor import SHIFTS, WEEK, hours_mask, minutes, so_far, steady
from tests.scheduling.test_from_stock import DEMAND, MONDAY, scheduled, stocks
from tests.support import POLICIES, ROOT, frame, path, random_table


def working_hours(first, last, works):
    clock = np.arange(len(works) + 1)
    return (np.interp(minutes(last), clock, so_far(works)) - np.interp(minutes(first), clock, so_far(works))) / 60


def test_limits_packs_scrap_and_rework():
    limits = {"min_lot": 0.4 * DEMAND, "max_lot": 1.6 * DEMAND, "max_stock": 1.5 * DEMAND, "pack_size": 24}
    table = MONDAY.assign(**limits, on_hand=DEMAND, scrap_rate=0.05)
    schedule = scheduled(table, until="2027-04-25", closed="2027-03-26")
    runs = schedule.calendar.join(table.set_index("product"), on="product")
    works = hours_mask(12, closed=[25])
    assert (runs["good_units"] % 24 == 0).all()
    assert (runs["units"] == np.ceil(runs["good_units"] / 0.95 - 1e-9)).all()
    assert runs["units"].between(runs["min_lot"], runs["max_lot"]).all()
    assert np.allclose(
        working_hours(runs["run_start"], runs["end"], works), runs["units"] / runs["Run rate (units/h)"], atol=1e-3
    )
    assert np.allclose(working_hours(runs["start"], runs["run_start"], works), runs["Setup time (h)"])
    by_minute = stocks(schedule, table, works[: 8 * WEEK], hours_mask(8))
    assert ([units.max() for units in by_minute] <= 1.5 * DEMAND + 1e-6).all()


def test_no_unit_outlasts_its_shelf_life_by_the_calendar():
    table = MONDAY.head(3).assign(on_hand=2500, **{"Shelf life (days)": 5})
    document = scheduled(table, until="2027-03-28").to_dict()
    for name, demand in zip(table["product"], DEMAND, strict=False):
        demanded = steady(demand, hours_mask(5))
        units = shop_floor.stock(document, name, 2500, demanded[: 4 * WEEK], hours_mask(4))
        is_made = np.flatnonzero(np.diff(units) > 0) + 1
        assert (units[is_made] <= demanded[is_made + 5 * 1440] - demanded[is_made] + 2).all()


def test_changeovers_and_a_forbidden_pair():
    pairs = pd.DataFrame({"from": ["*", "S4", "S1"], "to": ["*", "S2", "S3"], "Setup time (h)": [1, "forbidden", 3]})
    products = optfpr.read_products(MONDAY.head(4), shifts=SHIFTS, changeovers=pairs)
    problem = optfpr.Problem(products, policy="continuous", machine_cost=100)
    runs = optfpr.schedule(problem, start="2027-03-01", until="2027-04-11").calendar
    followed = list(zip(runs["product"], runs["product"][1:], strict=False))
    assert ("S4", "S2") not in followed
    own = MONDAY.set_index("product")["Setup time (h)"]
    expected = [own[b] if a == b else 3 if (a, b) == ("S1", "S3") else 1 for a, b in followed]
    assert np.allclose(working_hours(runs["start"], runs["run_start"], hours_mask(8))[1:], expected)


@pytest.mark.parametrize("policy", ["n", "n+1"])
def test_lots_are_shipped_as_the_policy_says(policy):
    table = MONDAY.assign(on_hand=2 * DEMAND, shipment_cost=20, buyer_holding_cost=0.1, max_shipment=6000)
    schedule = scheduled(table, {"policy": policy, "shipments": 4})
    shipments = schedule.shipment_calendar
    assert schedule.lateness == 0
    assert shipments["units"].max() <= 6000
    for name, demand in zip(table["product"], DEMAND, strict=True):
        own = shipments[(shipments["product"] == name) & (shipments["time"] < "2027-07-18")]
        used = np.interp(minutes(own["time"]), np.arange(20 * WEEK + 1), steady(demand, hours_mask(20)))
        assert (2 * demand + so_far(own["units"])[:-1] >= used).all()

    run = schedule.calendar[schedule.calendar["start"] > "2027-05-01"].iloc[0]
    own = shipments[shipments["run"] == run["id"]]
    wheel = schedule.wheel.products.set_index("product").loc[run["product"]]
    hours = working_hours([run["run_start"]] * 4, own["time"][-4:], hours_mask(20))
    assert own["units"].sum() == run["good_units"]
    assert len(own) == (4 if policy == "n" else 5)
    assert np.allclose(hours / 80, wheel["first_shipment_time"] + np.arange(4) * wheel["shipment_interval"], rtol=0.01)


def test_a_run_goes_to_another_machine_when_the_wheels_is_busy():
    table = MONDAY.head(2).assign(machine="L1", on_hand=0)
    table = pd.concat([table, table.assign(machine="L2", unit_cost=5)]).fillna({"unit_cost": 1})
    orders = pd.DataFrame({"product": ["S1", "S2"], "date": "2027-03-05", "units": [70 * 323, 70 * 419]})
    products = optfpr.read_products(table, shifts=SHIFTS, orders=orders, all_machines=True)
    problem = optfpr.Problem(products, policy="continuous", all_machines=True)
    schedule = optfpr.schedule(problem, start="2027-03-01", until="2027-03-21")
    assert set(schedule.wheel.assignment.values()) == {"L1"}
    assert schedule.lateness == 0
    assert set(schedule.calendar["machine"]) == {"L1", "L2"}
    assert schedule.costs["dearer_machines"] == 4 * schedule.calendar.query("machine == 'L2'")["units"].sum()
    assert schedule.to_dict()["wheel"]["assignment"] == {"S1": "L1", "S2": "L1"}


def test_a_variant_with_a_phase_of_its_own():
    table = frame("vendor_buyer").assign(on_hand=1500)
    products = optfpr.read_products(table, time_unit="year", shifts=SHIFTS, columns={})
    problem = optfpr.Problem(products, variant=ROOT / "models" / "bench_rework.py", shipments=2)
    schedule = optfpr.schedule(problem, start="2027-03-01", until="2027-10-31", method="enumerate")
    assert schedule.lateness == 0
    assert len(schedule.shipment_calendar) == 3 * len(schedule.calendar) > 0


@settings(max_examples=4)
@given(st.integers(0, 10**6), st.sampled_from(POLICIES), st.sampled_from([SHIFTS, "Mon-Fri 22:00-06:00"]))
def test_random_plants_pass_the_check_twice_running(seed, policy, shifts):
    table = random_table(seed, 3, trucks=True).assign(scrap_share=0.3, pack_size=6)
    table = table.assign(
        setup_cost=40 * table["setup_cost"], max_stock=2 * table["demand"], on_hand=table["demand"] / 2
    )
    options = {"method": "enumerate", "remedies": False, "closed": "2027-03-17", "timezone": "America/Chicago"}
    previous = None
    for start, until in (("2027-03-01", "2027-03-21"), ("2027-03-09T23:15", "2027-03-28")):
        problem = optfpr.Problem(optfpr.read_products(table, time_unit="week", shifts=shifts), policy=policy)
        previous = optfpr.schedule(problem, start=start, until=until, previous=previous, **options)
        assert [check.passed for check in previous.checks] == [True] * 3


@pytest.mark.parametrize(
    ("table", "column", "change", "fault"),
    [
        ("calendar", "end", lambda end: end - pd.Timedelta(seconds=5), "too short for its lot"),
        ("calendar", "start", lambda start: start + pd.Timedelta(seconds=5), "setup is too short"),
        ("calendar", "start", lambda start: start.dt.normalize() + pd.Timedelta(hours=5), "outside the shifts"),
        ("calendar", "good_units", lambda units: units - 0.5, "whole packs"),
        ("calendar", "good_units", lambda units: units - 9, "another stock"),
        ("stock", "units", lambda units: units + 1, "another stock"),
        ("shortages", "lateness", lambda lateness: lateness / 2, "another lateness"),
        ("shortages", "most_units", lambda units: units - 5, "not reported"),
    ],
)
def test_a_wrong_schedule_is_withheld(late_schedule, table, column, change, fault):
    rows = getattr(late_schedule, table)
    with pytest.raises(optfpr.CheckError, match=fault):
        checked_schedule(replace(late_schedule, **{table: rows.assign(**{column: change(rows[column])})}))


@pytest.fixture
def late_schedule(cache={}):  # noqa: B006
    if not cache:
        cache["schedule"] = scheduled(MONDAY.assign(on_hand=0), until="2027-03-07")
    return cache["schedule"]


def test_a_table_without_a_time_unit_is_refused():
    with pytest.raises(optfpr.InputError, match="time_unit"):
        optfpr.schedule(optfpr.Problem(optfpr.generate(2)), start="2027-03-01", shifts=SHIFTS)


def test_what_a_schedule_cannot_follow_is_refused(cli):
    dates = ("--start", "2027-03-01", "--shifts", SHIFTS, "--time-unit", "year")
    models = ROOT / "models"
    refusals = {
        "--buyers": cli("schedule", path("vendor_buyer"), "--buyers", path("buyers"), *dates),
        "--extend": cli("schedule", path("vendor_buyer"), "--extend", models / "warehouse.py", *dates),
        "scales": cli(
            "schedule", path("drifting"), "--policy", "continuous", "--variant", models / "drifting_process.py", *dates
        ),
        "--start 2027": cli("schedule", path("monday")),
        "--previous": cli("schedule", path("monday"), "--frozen", "1week", *dates),
        "--demand-hours": cli("schedule", path("monday"), "--demand-hours", "always", *dates),
        "Europe/Berlin": cli("schedule", path("monday"), "--timezone", "berlin", *dates),
    }
    assert {word: (result.code, word in result.err) for word, result in refusals.items()} == dict.fromkeys(
        refusals, (2, True)
    )
