"""Checks a schedule from the stock on hand against a replay of it, and withholds one that fails."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from optfpr.domain.dated_schedule import DatedSchedule, machines_of
from optfpr.domain.errors import CheckError
from optfpr.domain.result import Check
from optfpr.domain.situation import WEEK, Line
from optfpr.domain.wording import printable
from optfpr.simulation.schedule_replay import MOMENT, ReplayedStock, ScheduleReplay

ROUNDING = 1e-6  # as a share of an amount
_PASSED = {
    "calendar": "all work is within the shifts, with its setups, and no runs overlap",
    "limits": "lots are whole packs, and lots, shipments and stock keep the limits that were read",
    "replay": "every stock and shortage follows from the dates and quantities as they are written",
}


def checked_schedule(schedule: DatedSchedule) -> DatedSchedule:
    """Return the schedule with its checks, or raise `CheckError`."""
    replay = ScheduleReplay(schedule)
    faults: dict[str, list[str]] = {name: [] for name in _PASSED}
    for line in schedule.situation.lines:
        faults["calendar"] += _machine_faults(schedule, replay, line)
        faults["limits"] += _lot_faults(schedule, replay, line)
    for product, name in enumerate(schedule.situation.names.tolist()):
        stock = replay.stock(product)
        subject = printable(name, 40)
        faults["limits"] += [f"{subject} {fault}" for fault in _stock_limit_faults(schedule, replay, product, stock)]
        faults["replay"] += [f"{subject} {fault}" for fault in _stock_faults(schedule, product, stock)]
    for name, found in faults.items():
        if found:
            raise CheckError(
                f"The schedule failed its {name} check, and is withheld: {found[0]}. Another --seed may give one that "
                "passes. Please report this, with the files and the options."
            )
    return replace(schedule, checks=tuple(Check(name, True, detail) for name, detail in _PASSED.items()))


def _machine_faults(schedule: DatedSchedule, replay: ScheduleReplay, line: Line) -> Iterator[str]:
    """Say what is wrong with the times of one machine's runs and shipments."""
    timeline = schedule.situation.timeline
    rows = np.flatnonzero(machines_of(schedule.calendar) == line.name)
    runs = schedule.calendar.iloc[rows]
    shipments = schedule.shipment_calendar[machines_of(schedule.shipment_calendar) == line.name]
    hours = replay.hours[line.name]
    start, run_start, end = (timeline.seconds(runs[name]) for name in ("start", "run_start", "end"))
    moments = np.concatenate([start, run_start, end, timeline.seconds(shipments["time"])])
    if not hours.hold(moments[moments > 0]).all():
        yield "work falls outside the shifts"
    if np.any(start[1:] < end[:-1]) or np.any(run_start < start):
        yield "runs overlap"
    if np.any(hours.by(end) + 1e-3 < [replay.runs[row].machine_end for row in rows]):
        yield "a run is too short for its lot"

    set_up_for = next(use.set_up_for for use in schedule.machines if use.machine == line.name)
    products = [line.rows[name] for name in runs["product"]]
    before = [line.rows.get(set_up_for or "", len(line.table)), *products][:-1]
    needed = line.setups.seconds[np.array(before, int), np.array(products, int)]
    if np.any((start >= 0) & (hours.by(run_start) - hours.by(start) + 1e-3 < needed)):
        yield "a setup is too short, or follows a product that it must not"


def _lot_faults(schedule: DatedSchedule, replay: ScheduleReplay, line: Line) -> Iterator[str]:
    """Say which limits one machine's lots and shipments break. What the last schedule has fixed stays as it is."""
    calendar = schedule.calendar
    is_fixed = calendar.get("is_fixed", pd.Series(False, calendar.index))
    positions = np.flatnonzero((machines_of(calendar) == line.name) & ~is_fixed)
    runs = calendar.iloc[positions]
    rows = np.array([line.rows[name] for name in runs["product"]], int)
    table = line.table
    packs = runs["good_units"] / np.where(table["pack_size"] > 0, table["pack_size"], 1)[rows]
    if np.any(np.abs(packs - packs.round()) > ROUNDING):
        yield "a lot is not whole packs"
    if any(replay.runs[i].made[-1] < replay.runs[i].good_units * (1 - ROUNDING) for i in positions):
        yield "a run starts too few units for its good ones"
    if np.any(runs["units"] < table.built_in("min_lot")[rows] * (1 - ROUNDING)):
        yield "a lot is below min_lot"
    if np.any(runs["units"] > table.built_in("max_lot")[rows] * (1 + ROUNDING)):
        yield "a lot is above max_lot"
    if not schedule.situation.ships:
        return
    by_run = schedule.shipment_calendar.groupby("run")["units"]
    if np.any(by_run.max().reindex(runs["id"]).to_numpy() > table["max_shipment"][rows] * (1 + ROUNDING)):
        yield "a shipment is above max_shipment"
    if not np.allclose(by_run.sum().reindex(runs["id"]), runs["good_units"], ROUNDING):
        yield "a lot is not shipped whole"


def _stock_limit_faults(
    schedule: DatedSchedule, replay: ScheduleReplay, product: int, stock: ReplayedStock
) -> Iterator[str]:
    """Say which limits a product's stock breaks while runs add to it. The stock on hand is as it is."""
    situation = schedule.situation
    tolerance = _tolerance(stock)
    if np.any(stock.at_plant[stock.is_making] > situation.column("max_stock")[product] + tolerance):
        yield "goes above max_stock"
    life = replay.shelf_lives[product]
    if life < 3650 * WEEK / 7:
        times = stock.times[stock.is_making]
        used_in_time = replay.demanded(product, times + life + 2 * MOMENT) - replay.demanded(product, times)
        if np.any(stock.in_all[stock.is_making] > used_in_time + tolerance):
            yield "outlasts its shelf_life"
    if situation.ships and stock.at_plant.min() < -tolerance:
        yield "is shipped before it is made"


def _stock_faults(schedule: DatedSchedule, product: int, stock: ReplayedStock) -> Iterator[str]:
    """Say where the stock and the shortages that a schedule reports for a product differ from the replay's."""
    situation = schedule.situation
    tolerance = _tolerance(stock)
    name = situation.names[product]
    days = len(situation.days)
    reported = schedule.stock["units"].to_numpy()[product * days : (product + 1) * days]
    if np.any(np.abs(np.interp(situation.day_ends + MOMENT, stock.times, stock.stock) - reported) > tolerance):
        yield "has another stock than is reported"

    shortages = schedule.shortages[schedule.shortages["product"] == name]
    starts, ends = (situation.timeline.seconds(shortages[end]) for end in ("start", "end"))
    is_reported = np.zeros(len(stock.times), bool)
    for start, end, most_units in zip(starts, ends, shortages["most_units"], strict=True):
        is_within = (start - 1 <= stock.times) & (stock.times <= end + 1)
        is_reported |= is_within
        if -stock.stock[is_within].min(initial=0) < most_units - tolerance:
            yield "is not as short as is reported"
    unreported = situation.negligible[product] + tolerance
    deepest = shortages["most_units"].max() + tolerance if len(shortages) else 0
    if np.any(stock.stock[~is_reported] < -unreported) or np.any(stock.stock[is_reported] < -deepest):
        yield "has a shortage that is not reported"
    lateness = situation.lateness_weights[product] * stock.unit_weeks_short
    allowed = situation.lateness_weights[product] * unreported * situation.until / WEEK
    if abs(lateness - shortages["lateness"].sum()) > allowed + ROUNDING * lateness:
        yield "has another lateness than is reported"


def _tolerance(stock: ReplayedStock) -> float:
    return ROUNDING * max(float(np.abs(stock.in_all).max()), 1.0)
