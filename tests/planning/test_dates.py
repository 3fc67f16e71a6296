"""Whole steps and the calendar, against a walk through the plant's minutes."""

import datetime
from dataclasses import replace
from pathlib import Path

import icalendar
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optfpr
from optfpr.simulation.dated_replay import CalendarReplay
from tests.support import cost_or_infinity, frame, options, path, problem, tables

WEEK = {"shifts": "Mon-Fri 06:00-22:00"}
COMMAND = ["solve", path("bottling"), "--policy", "continuous", "--shifts", WEEK["shifts"], "--cycle-step", "1week"]


def test_a_wheel_of_whole_weeks(cli):
    plan = cli(*COMMAND, "--start", "2027-01-04", "--json").json
    assert (plan["cycle_time"], plan["cost"]) == (pytest.approx(3 / 52), pytest.approx(11_397_518.75, abs=0.01))
    starts = [run["start"] for run in plan["calendar"] if run["product"] == "004711"]
    assert starts == [f"2027-{day}T06:00:00" for day in ("01-04", "01-25", "02-15", "03-08", "03-29")]


@settings(max_examples=settings().max_examples // 2)
@pytest.mark.usefixtures("without_remedies")
@given(tables(), options(), st.sampled_from([0.03, 0.11, 0.4]), st.sampled_from(["enumerate", "enumerate", "highs"]))
def test_whole_steps_against_each_of_them(table, chosen, step, method):
    low, high = chosen.get("min_cycle", 0), chosen.get("max_cycle", np.inf)
    try:
        plan = optfpr.solve(problem(table, cycle_step=step, **chosen), method)
    except optfpr.InfeasibleError:
        plan = None
    middle = 3 if plan is None else round(plan.cycle_time / step)
    cycles = [k * step for k in range(max(1, middle - 2), middle + 3) if low <= k * step <= high]
    free = {name: value for name, value in chosen.items() if not name.endswith("_cycle")}
    assert min(
        (cost_or_infinity(table, "enumerate", cycle=cycle, **free) for cycle in cycles), default=np.inf
    ) == pytest.approx(plan.cost if plan else np.inf)


@pytest.mark.parametrize(
    ("table", "chosen", "method"),
    [
        ("overloaded", {"outsource": True, "shipments": 3}, "auto"),
        ("vendor_buyer", {"shipments": 3}, "bonmin"),
        ("vendor_buyer", {"shipments": 3}, "scip"),
        ("five_products", {"shipments": 3, "service": 0.9}, "auto"),
    ],
)
def test_every_search_keeps_to_the_steps(table, chosen, method):
    plan = optfpr.solve(problem(table, cycle_step=0.25, **chosen), method)
    costs = [cost_or_infinity(table, "auto", cycle=cycle, **chosen) for cycle in (0.25, 0.5, 0.75)]
    assert plan.cost == pytest.approx(min(costs), rel=1e-3 if "service" in chosen else 1e-7)


def dated(table, settings, **chosen):
    return optfpr.solve(
        optfpr.Problem(optfpr.read_products(table, time_unit="year", **settings), **chosen),
        "auto" if "max_multiple" in chosen else "enumerate",
    )


def test_no_overlap_no_work_outside_shifts_and_no_stock_out():
    closed = {"closed": "2027-04-12..2027-04-13", "holidays": "DE-BY"}
    plan = dated(
        path("bottling"),
        {"shifts": "Sun-Thu 22:00-14:00", "start": "2027-03-17", "until": "2027-05-31", **closed},
        policy="continuous",
    )
    minutes = pd.date_range("2027-03-17", "2027-07-01", freq="min", inclusive="left")
    shut = pd.to_datetime(
        ["2027-03-26", "2027-03-29", "2027-04-12", "2027-04-13", "2027-05-06", "2027-05-17", "2027-05-27"]
    )
    day_begun = (minutes - pd.Timedelta(hours=22)).normalize()
    in_shift = (minutes.hour >= 22) | (minutes.hour < 14)
    minutes = minutes[in_shift & day_begun.day_of_week.isin([6, 0, 1, 2, 3]) & ~day_begun.isin(shut)]
    runs, per_minute = plan.calendar, 1 / plan.inputs.working_time.count("minute", "year")
    assert (runs.start.to_numpy()[1:] >= runs.end.to_numpy()[:-1]).all()
    assert runs.start.dt.floor("min").isin(minutes).all()
    assert pd.Timestamp("2027-05-24") < runs.start.max() < pd.Timestamp("2027-06-01")
    for i, (rate, pack) in enumerate(frame("bottling").iloc[:, [3, 8]].to_numpy()):
        own = runs.loc[[i]]
        running = sum((minutes >= run.run_start) & (minutes < run.end) for run in own.itertuples())
        assert running.sum() * rate / 60 == pytest.approx(own.units.sum(), abs=len(own) * rate / 60)
        stock = plan.products.opening_stock[i] + np.cumsum(running * rate / 60 - plan.inputs["demand"][i] * per_minute)
        assert -rate / 20 < stock[minutes < "2027-06-01"].min() < 2 * pack
        ahead = own.units.cumsum() - plan.products.lot_size[i] * np.arange(1, len(own) + 1)
        assert ((own.units % pack == 0) & (ahead > -1e-6) & (ahead < pack)).all()


@settings(max_examples=settings().max_examples // 2)
@pytest.mark.usefixtures("without_remedies")
@given(
    tables(),
    options(),
    st.sampled_from([np.nan, 25, 3000]),
    st.sampled_from([{}, {"formula": "exact"}]),
    st.sampled_from([0, 0.5]),
)
def test_any_plan_passes_the_calendars_check(table, chosen, pack, more, scrap):
    try:
        plan = dated(table.assign(pack_size=pack, scrap_share=scrap), {**WEEK, "start": "2027-01-06"}, **chosen | more)
    except optfpr.InfeasibleError:
        return
    assert (plan.checks[-1].name, plan.checks[-1].passed) == ("calendar", True)
    assert (plan.shipment_calendar.units % 1 == 0).all()


@pytest.mark.parametrize("policy", ["n+1", "continuous"])
def test_the_check_can_fail(policy):
    plan = dated(frame("vendor_buyer"), {**WEEK, "start": "2027-01-04"}, policy=policy)
    runs, hour = plan.calendar, pd.Timedelta(hours=1)
    for fault, changed in {
        "a product runs out": replace(
            plan, products=plan.products.assign(opening_stock=plan.products.opening_stock - 10)
        ),
        "runs overlap": replace(plan, calendar=runs.assign(end=runs.end + 7 * 24 * hour)),
        "work falls outside the shifts": replace(plan, calendar=runs.assign(start=runs.start - hour)),
        "a run is too short for its lot": replace(plan, calendar=runs.assign(units=runs.units + 5)),
    }.items():
        assert fault in list(CalendarReplay(changed).faults())


def test_the_opening_stock_lasts_until_the_first_delivery():
    table = optfpr.solve(problem("vendor_buyer", policy="n", shipments=3)).products
    assert table.opening_stock.tolist() == pytest.approx(
        frame("vendor_buyer").demand * (table.start + table.setup_time + table.first_shipment_time)
    )


@pytest.mark.usefixtures("blank_charts")
def test_the_schedule_reaches_the_page_the_workbook_and_the_calendar_file(cli):
    name = "A;b,c\\d\nEND:VEVENT"
    frame("vendor_buyer", product=[name, *"BCDE"]).to_csv("t.csv", index=False)
    files = [part for kind in ("ics", "xlsx", "html") for part in ("-o", f"plan.{kind}")]
    plan = cli(
        "solve", "t.csv", "--time-unit", "year", "--shifts", WEEK["shifts"], "--start", "2027-01-04", "--json", *files
    ).json
    events = icalendar.Calendar.from_ical(Path("plan.ics").read_bytes()).walk("VEVENT")
    assert len(events) == len(plan["calendar"]) + len(plan["shipment_calendar"])
    assert events[0]["summary"].startswith("Make A;b,c\\d")
    first = datetime.datetime(2027, 1, 4, 6)
    assert (events[0].start, events[0].end.isoformat()) == (first, plan["calendar"][0]["end"])
    assert list(openpyxl.load_workbook("plan.xlsx")["What to make"].values)[1][:3] == (
        name,
        plan["calendar"][0]["units"],
        first,
    )
    assert "Mon 2027-01-04 06:00" in Path("plan.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "plan.ics"], "needs dates"),
        (["--start", "4.1.2027"], "year-month-day"),
        (["--holidays", "US"], "Give --start"),
        (["--start", "2027-01-04", "--holidays", "DE-XX"], "DE has the regions"),
        (["--start", "2027-01-04", "--until", "2026-01-04"], "must be after --start"),
        (["--start", "2027-01-02", "--until", "2027-01-03"], "no working time"),
        (["--start", "2027-01-04", "--closed", "2027-01-01..2029-01-01"], "leaves no working time"),
        (["--shifts", "weekdays"], "give days and hours"),
        (["--hours-per-unit", 4000], "Drop --hours-per-unit"),
        (["--cycle-step", "1m"], "a duration such as"),
        (["--start", "2027-01-04", "--until", "2070-01-01", "--policy", "n", "--shipments", 90], "50,000 is the limit"),
    ],
)
def test_refusals(cli, arguments, message):
    result = cli(*COMMAND, *arguments)
    assert (result.code, message in result.err) == (2, True)
