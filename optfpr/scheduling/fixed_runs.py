"""What the last schedule has settled: the runs under way or frozen, their shipments, and each machine's setup."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.situation import PreviousSchedule, Situation
from optfpr.scheduling.clocks import MachineClock
from optfpr.scheduling.curves import time_within
from optfpr.scheduling.output import Output


class Booking(NamedTuple):
    """A run with its place on a machine. Its times are working times, and below 0 if they lie before the start.

    A run that is over, but still has shipments to leave, is booked with no units.
    """

    product: int
    machine: int
    start: int  # of the setup
    run_start: int
    end: int
    units: float
    good_units: float
    setup_cost: float
    shipments: list[tuple[int, float]]  # the time and the units of those that are still to leave
    id: str = ""
    record: Any = None  # its row in the last schedule, if that has fixed it


class FixedRuns:
    """The runs that stay, on today's calendar. Where a shift has been dropped since, they keep only their order.

    Attributes:
        receipts: by product, the units that they add to the stock on hand.
        free_from: by machine, the working time from which the search may use it.
        set_up_at_start, set_up_for: by machine, the product that it is set up for before them and after them.
    """

    def __init__(self, situation: Situation, clocks: Sequence[MachineClock]) -> None:
        self._situation = situation
        self._clocks = clocks
        self.bookings: list[Booking] = []
        self.receipts = np.zeros(len(situation.names))
        self.free_from = [math.ceil(clock.worked.after(situation.frozen)) for clock in clocks]
        self.set_up_at_start: list[str | None] = [None] * len(clocks)
        self.set_up_for: list[str | None] = [None] * len(clocks)
        previous = situation.previous
        for machine, line in enumerate(situation.lines):
            if previous is not None and line.name in previous.lines:
                self._book_machine(previous, machine)

    def _book_machine(self, previous: PreviousSchedule, machine: int) -> None:
        situation = self._situation
        line = situation.lines[machine]
        timeline = situation.timeline
        runs = previous.calendar[previous.calendar["machine"] == line.name].sort_values("start", kind="stable")
        worked_before = np.round(3600 * runs["hours_done"].to_numpy()).astype(int)
        planned_starts = self._as_planned(previous, line.name, runs["run_start"]) - worked_before
        runs = runs.assign(begins=timeline.seconds(runs["start"]), planned_start=planned_starts)
        shipments = previous.shipment_calendar[previous.shipment_calendar["machine"] == line.name]
        is_pending = (timeline.seconds(shipments["time"]) > 0) & shipments["product"].isin(situation.positions)
        shipments = shipments[is_pending & situation.ships]
        shipments = shipments.assign(planned_time=self._as_planned(previous, line.name, shipments["time"]))

        self.set_up_at_start[machine] = self.set_up_for[machine] = previous.lines[line.name].set_up_for
        not_over = set(runs["id"][runs["begins"] >= 0])
        last_end = 0
        for run in runs[runs["begins"] < situation.frozen].itertuples():
            if run.product in line.rows and (booking := self._booking(machine, run, last_end, shipments)):
                not_over.add(run.id)
                last_end = max(last_end, booking.end)
            if run.begins < 0:
                self.set_up_at_start[machine] = run.product
            if run.begins < 0 or run.product in line.rows:
                self.set_up_for[machine] = run.product
        self.free_from[machine] = max(self.free_from[machine], last_end)

        for (run_id, name), own in shipments[~shipments["run"].isin(not_over)].groupby(["run", "product"]):
            product = situation.positions[name]
            self.bookings.append(Booking(product, machine, -1, -1, -1, 0.0, 0.0, 0.0, _shipments(own, 0), run_id))
            self.receipts[product] += own["units"].sum()

    def _as_planned(self, previous: PreviousSchedule, name: str, dates: pd.Series) -> np.ndarray:
        """Return how much working time the last schedule had on a machine, from today's start to each date."""
        timeline = self._situation.timeline
        hours = previous.lines[name].working_time
        origin = timeline.seconds([previous.start])[0]
        windows = np.column_stack([timeline.seconds(hours["from"]), timeline.seconds(hours["to"])])
        worked = time_within(windows - origin, 1.0)
        return np.round(worked.at(timeline.seconds(dates) - origin) - worked.after(-origin)).astype(int)

    def _booking(self, machine: int, run: Any, last_end: int, shipments: pd.DataFrame) -> Booking | None:
        """Book a run, unless it is over. One that has begun goes on, and its setup has been paid for."""
        situation = self._situation
        line = situation.lines[machine]
        output = Output(line, run.product)
        start = -1
        run_start = int(run.planned_start)
        setup_cost = 0.0
        if run.begins >= 0:
            pair = line.rows.get(self.set_up_for[machine] or "", len(line.table)), line.rows[run.product]
            if math.isinf(line.setups.seconds[pair]):
                return None
            start = max(round(self._clocks[machine].worked.after(run.begins)), last_end)
            run_start = start + int(line.setups.seconds[pair])
            setup_cost = float(line.setups.cost[pair])
        if run_start + output.times[-1] * run.units <= 0:
            return None

        product = situation.positions[run.product]
        own = shipments[shipments["run"] == run.id]
        still_to_make = run.good_units * (1 - output.made_by(-run_start, run.units))
        self.receipts[product] += own["units"].sum() if situation.ships else still_to_make
        times = start, run_start, run_start + output.duration(run.units)
        delayed = _shipments(own, run_start - run.planned_start)
        booking = Booking(product, machine, *times, run.units, run.good_units, setup_cost, delayed, run.id, run)
        self.bookings.append(booking)
        return booking


def _shipments(rows: pd.DataFrame, delay: int) -> list[tuple[int, float]]:
    return list(zip((rows["planned_time"] + delay).tolist(), rows["units"].tolist(), strict=True))
