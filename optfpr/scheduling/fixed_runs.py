"""What the last schedule has settled: the runs under way or frozen, their shipments, and each machine's setup."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.situation import Line, PreviousSchedule, Situation
from optfpr.scheduling.clocks import MachineClock
from optfpr.scheduling.curves import Curve, time_within
from optfpr.scheduling.output import Output


class Booking(NamedTuple):
    """A run with its place on a machine. Its times are working times, and below 0 if they lie before the start."""

    product: int
    machine: int
    start: int  # of the setup
    run_start: int
    end: int
    units: float
    good_units: float
    setup_cost: float
    shipments: list[tuple[int, float]]  # the time and the units of those that are still to leave
    before: Any = None  # its record in the last schedule, if it is fixed by that


class Delivery(NamedTuple):
    """A shipment that is still to leave, of a run that was finished before the start."""

    product: int
    machine: int
    time: int
    units: float
    before: Any  # its record in the last schedule


class FixedRuns(NamedTuple):
    """The search begins after these. Each list but the first two has an entry for each machine."""

    bookings: list[Booking]
    deliveries: list[Delivery]
    receipts: np.ndarray  # by product: the units that they add to the stock on hand
    free_from: list[int]
    set_up_for: list[str | None]  # after them
    set_up_at_start: list[str | None]  # before them


def fixed_runs(situation: Situation, clocks: Sequence[MachineClock]) -> FixedRuns:
    """Lay the runs that stay on today's calendar. Where a shift has been dropped since, they keep only their order."""
    count = len(situation.lines)
    free_from = [math.ceil(clock.worked.after(situation.frozen)) for clock in clocks]
    fixed = FixedRuns([], [], np.zeros(len(situation.names)), free_from, [None] * count, [None] * count)
    previous = situation.previous
    for machine, line in enumerate(situation.lines):
        if previous is not None and line.name in previous.lines:
            _book_runs(situation, previous, machine, clocks[machine], fixed)
    if previous is not None:
        _book_deliveries(situation, previous, fixed)
    return fixed


def worked_as_planned(situation: Situation, previous: PreviousSchedule, name: str) -> Curve:
    """Return a machine's working time as the last schedule had it, from that schedule's start.

    It is a function of the seconds since that start.
    """
    timeline = situation.timeline
    hours = previous.lines[name].working_time
    windows = np.column_stack([timeline.seconds(hours["from"]), timeline.seconds(hours["to"])])
    return time_within(windows - timeline.seconds([previous.start])[0], 1.0)


class _OldClock:
    """It tells how much working time the last schedule had between today's start and a date."""

    def __init__(self, situation: Situation, previous: PreviousSchedule, name: str) -> None:
        self._timeline = situation.timeline
        self._worked = worked_as_planned(situation, previous, name)
        self._elapsed = -float(self._timeline.seconds([previous.start])[0])

    def at(self, dates: Any) -> list[int]:
        worked = self._worked.at(self._timeline.seconds(dates) + self._elapsed) - self._worked.after(self._elapsed)
        return list(np.round(worked).astype(int).tolist())


def _book_runs(
    situation: Situation, previous: PreviousSchedule, machine: int, clock: MachineClock, fixed: FixedRuns
) -> None:
    """Add one machine's runs that are under way or frozen, and note what it is set up for."""
    line = situation.lines[machine]
    old_clock = _OldClock(situation, previous, line.name)
    runs = previous.calendar[previous.calendar["machine"] == line.name].sort_values("start", kind="stable")
    runs = runs.assign(
        begins=situation.timeline.seconds(runs["start"]),
        planned_start=np.array(old_clock.at(runs["run_start"])) - np.round(3600 * runs["hours_done"]).astype(int),
    )
    set_up_for = previous.lines[line.name].set_up_for
    fixed.set_up_at_start[machine] = set_up_for
    free_from = 0
    for run in runs[runs["begins"] < situation.frozen].itertuples():
        is_known = run.product in line.rows
        booking = _booking(situation, machine, run, set_up_for, free_from, clock) if is_known else None
        if run.begins < 0:
            fixed.set_up_at_start[machine] = run.product
        if run.begins < 0 or booking is not None:
            set_up_for = run.product
        if booking is None:
            continue
        output = Output(line, run.product)
        if booking.run_start + output.times[-1] * run.units <= 0:  # all its phases are over
            continue
        shipments = previous.shipment_calendar[previous.shipment_calendar["run"] == run.id]
        shipments = shipments[situation.timeline.seconds(shipments["time"]) > 0]
        delay = booking.run_start - run.planned_start
        times = [time + delay for time in old_clock.at(shipments["time"])]
        fixed.bookings.append(booking._replace(shipments=list(zip(times, shipments["units"].tolist(), strict=True))))
        still_to_make = run.good_units * (1 - output.made_by(-booking.run_start, run.units))
        fixed.receipts[booking.product] += shipments["units"].sum() if situation.ships else still_to_make
        free_from = max(free_from, booking.end)
    fixed.set_up_for[machine] = set_up_for
    fixed.free_from[machine] = max(fixed.free_from[machine], free_from)


def _booking(
    situation: Situation, machine: int, run: Any, set_up_for: str | None, free_from: int, clock: MachineClock
) -> Booking:
    """Return where a fixed run lies now. One that has begun goes on, and its setup has been paid for."""
    line: Line = situation.lines[machine]
    duration = math.ceil(Output(line, run.product).machine_time * run.units - 1e-6)
    if run.begins < 0:
        start = -1
        run_start = int(run.planned_start)
        setup_cost = 0.0
    else:
        pair = line.rows.get(set_up_for or "", len(line.table)), line.rows[run.product]
        if math.isinf(line.setups.seconds[pair]):
            pair = len(line.table), pair[1]
        start = max(round(clock.worked.after(run.begins)), free_from)
        run_start = start + int(line.setups.seconds[pair])
        setup_cost = float(line.setups.cost[pair])
    product = situation.positions[run.product]
    end = run_start + duration
    return Booking(product, machine, start, run_start, end, run.units, run.good_units, setup_cost, [], run)


def _book_deliveries(situation: Situation, previous: PreviousSchedule, fixed: FixedRuns) -> None:
    """Add the shipments that are still to leave, of the runs that are over."""
    calendar = previous.calendar
    not_over = {*calendar["id"][situation.timeline.seconds(calendar["start"]) >= 0]}
    not_over |= {booking.before.id for booking in fixed.bookings}
    shipments = previous.shipment_calendar
    is_pending = (situation.timeline.seconds(shipments["time"]) > 0) & ~shipments["run"].isin(not_over)
    pending = shipments[is_pending & shipments["product"].isin(situation.positions)]
    for machine, line in enumerate(situation.lines):
        own = pending[pending["machine"] == line.name]
        if not situation.ships or line.name not in previous.lines:
            continue
        times = _OldClock(situation, previous, line.name).at(own["time"])
        for shipment, time in zip(own.itertuples(), times, strict=True):
            product = situation.positions[shipment.product]
            fixed.deliveries.append(Delivery(product, machine, time, shipment.units, shipment))
            fixed.receipts[product] += shipment.units
