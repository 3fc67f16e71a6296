"""Going on from the last schedule."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from icalendar import Calendar

import optfpr
from benchmarks.replanning import replanned
from tests.scheduling.shop_floor import SHIFTS
from tests.scheduling.test_from_stock import DEMAND, MONDAY, scheduled

SHIPPED = MONDAY.assign(on_hand=1.5 * DEMAND, shipment_cost=20, buyer_holding_cost=0.1)


def a_week_later(previous, table=MONDAY, surprise=0, problem=None, **options):
    stock = previous.stock[previous.stock["date"].astype(str) == "2027-03-07"]["units"].to_numpy()
    table = table.assign(on_hand=(stock + surprise).round())
    return scheduled(table, problem, start="2027-03-08", until="2027-05-30", previous=previous, **options)


def first_week(table=MONDAY, problem=None, **options):
    return scheduled(table, problem, until="2027-05-23", **options)


def runs_between(schedule, first, last):
    runs = schedule.calendar
    return runs[(runs["end"] > first) & (runs["start"] < last)].reset_index(drop=True)


@pytest.mark.parametrize(
    ("table", "problem", "options"),
    [
        (MONDAY, {}, {}),
        (MONDAY.assign(on_hand=0, pack_size=100), {}, {"closed": "2027-04-05..2027-04-09"}),
        (SHIPPED, {"policy": "n+1", "shipments": 3}, {}),
    ],
)
def test_with_no_news_nothing_changes(table, problem, options):
    previous = first_week(table, problem, **options)
    schedule = a_week_later(previous, table, problem=problem, seed=5, **options)
    before, after = (runs_between(each, "2027-03-08", "2027-04-19") for each in (previous, schedule))
    assert after[["id", "product", "units"]].equals(before[["id", "product", "units"]])
    assert (after["start"] - before["start"]).abs().max() < pd.Timedelta(hours=1)
    assert schedule.changes[schedule.changes["start"] < "2027-04-19"].empty
    days = schedule.stock.merge(previous.stock, on=["product", "date"])
    assert np.allclose(*(days[days["date"].astype(str) < "2027-04-19"][f"units_{side}"] for side in "xy"), atol=60)


def test_the_run_under_way_goes_on():
    previous = first_week()
    (before,) = runs_between(previous, "2027-03-08", "2027-03-08").to_dict("records")
    run = a_week_later(previous, surprise=2000).calendar.iloc[0]
    assert {name: run[name] for name in before} == before
    hours_left = (run["end"] - pd.Timestamp("2027-03-08 06:00")) / pd.Timedelta(hours=1)
    rate = MONDAY.set_index("product")["Run rate (units/h)"][run["product"]]
    assert run["good_units"] - run["made_before"] == pytest.approx(hours_left * rate, abs=1)


def test_frozen_runs_stay_though_a_product_then_runs_short():
    previous = first_week()
    is_next = previous.calendar["start"] > "2027-03-11"
    surprise = np.where(MONDAY["product"] == previous.calendar["product"][is_next].iloc[0], -900, 0)
    frozen = a_week_later(previous, surprise=surprise, frozen="1week", remedies=True)
    columns = ["id", "start", "run_start", "end", "units"]
    before, after = (runs_between(each, "2027-03-08", "2027-03-15")[columns] for each in (previous, frozen))
    assert after.equals(before)
    assert 0 < frozen.shortages["most_units"].max() < 901
    assert frozen.remedies[-1].options == {"frozen": "0"}
    assert a_week_later(previous, surprise=surprise).lateness < frozen.lateness


def test_more_stock_shrinks_one_lot_and_that_is_listed():
    previous = first_week()
    changes = a_week_later(previous, surprise=np.where(MONDAY["product"] == "S3", 3000, 0)).changes
    resized = changes[changes["change"].str.contains("resized")]
    assert resized["product"].tolist() == ["S3"]
    assert (resized["units_before"] - resized["units"]).tolist() == pytest.approx([3000], abs=2)
    assert not changes["change"].isin(["added", "dropped"]).any()


def test_the_machines_setup_is_known():
    pairs = pd.DataFrame({"from": ["S1", "S2"], "to": ["S2", "S1"], "Setup time (h)": [1, 5]})
    table = MONDAY.head(2).assign(on_hand=10**5)

    def week(start, name, due, previous=None):
        orders = pd.DataFrame({"product": [name], "date": due, "units": 10**5 + 500})
        products = optfpr.read_products(table, shifts=SHIFTS, changeovers=pairs, orders=orders)
        return optfpr.schedule(optfpr.Problem(products, policy="continuous"), start=start, until=due, previous=previous)

    second = week("2027-03-08", "S1", "2027-03-09", week("2027-03-01", "S1", "2027-03-02"))
    assert second.machines[0].set_up_for == "S1"
    assert second.machines[0].setup_hours == 1.5  # its own setup, and not the changeover from S2


def events(file):
    return {str(event["uid"]): event for event in Calendar.from_ical(Path(file).read_bytes()).walk("VEVENT")}


def test_calendar_entries_keep_their_uid_and_dropped_ones_are_cancelled(tmp_path):
    previous = first_week()
    schedule = a_week_later(previous, surprise=np.where(MONDAY["product"] == "S1", 9000, -100))
    previous.save(tmp_path / "old.ics")
    schedule.save(tmp_path / "new.ics")
    old, new = events(tmp_path / "old.ics"), events(tmp_path / "new.ics")
    assert {uid for uid, event in old.items() if str(event["dtend"].dt) > "2027-03-08"} <= new.keys()
    cancelled = [event for event in new.values() if event.get("status") == "CANCELLED"]
    assert len(cancelled) == (schedule.changes["change"] == "dropped").sum() > 0
    assert len(new) == len(schedule.calendar) + len(cancelled)
    assert all(event["summary"][:7] == old[uid]["summary"][:7] for uid, event in new.items() if uid in old)
    assert {event["sequence"] for event in new.values()} == {1}


def test_a_dated_wheels_uids_do_not_depend_on_its_end(tmp_path):
    for until in ("2027-03-31", "2027-04-30"):
        products = optfpr.read_products(SHIPPED, shifts=SHIFTS, start="2027-03-01", until=until)
        optfpr.solve(optfpr.Problem(products, shipments=2), "enumerate").save(tmp_path / f"{until}.ics")
    shorter, longer = events(tmp_path / "2027-03-31.ics"), events(tmp_path / "2027-04-30.ics")
    assert all(longer[uid]["dtstart"].dt == event["dtstart"].dt for uid, event in shorter.items())


def test_a_file_that_is_no_schedule_is_refused(tmp_path):
    document = first_week().to_dict()
    faults = {
        "is not JSON": "product,date",
        "a wheel, and not a schedule": json.dumps(document["wheel"]),
        "record 1 of calendar has no date under end": json.dumps(
            document | {"calendar": [document["calendar"][0] | {"end": 5}]}
        ),
        "after --start": json.dumps(document | {"start": "2027-04-01T00:00:00"}),
    }
    for fault, text in faults.items():
        (tmp_path / "last.json").write_text(text)
        with pytest.raises(optfpr.InputError, match=fault):
            scheduled(start="2027-03-08", previous=tmp_path / "last.json")


def test_some_weeks_of_replanning_under_random_demand():
    safety_stock = (0.5 * DEMAND).round()
    table = MONDAY.assign(demand_sd=0.2 * DEMAND, safety_stock=safety_stock, on_hand=MONDAY["on_hand"] + safety_stock)
    year = replanned(table, weeks=6, seed=1, horizon_weeks=8)
    assert year.fill_rate > 0.99
    assert year.weekly_cost < 1.2 * year.wheel_cost
    assert year.frozen_changes == 0
    assert year.added_or_dropped < 0.15 * year.near_runs


def test_a_frozen_time_that_is_typed_needs_its_unit():
    previous = first_week()
    with pytest.raises(optfpr.InputError, match=r"--frozen 3: .* with its unit, such as 1week, 3days"):
        a_week_later(previous, frozen="3")
    assert a_week_later(previous, frozen="0").situation.frozen == 0
