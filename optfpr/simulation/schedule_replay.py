"""Replays a schedule from the stock on hand, from its dates and quantities as they are written.

It shares no code with the search. Times are in seconds since the start.
"""

from dataclasses import replace
from datetime import timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.dated_demand import ProductDemand
from optfpr.domain.dated_schedule import DatedSchedule, machines_of
from optfpr.domain.shifts import DAY
from optfpr.domain.situation import WEEK, Situation

MOMENT = 1e-4  # seconds; just before or just after an event


class Hours:
    """Rows of (from, to), and how much of them has passed by any time."""

    def __init__(self, windows: np.ndarray) -> None:
        self.edges = np.append(windows[:1, 0] - 1, windows.ravel()).astype(float)
        self._passed = np.append(0, np.repeat(np.append(0, np.diff(windows).cumsum()), 2)[1:-1])

    def by(self, times: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(times, self.edges, self._passed))

    def when(self, passed: np.ndarray) -> np.ndarray:
        """Return a time by which so much has passed."""
        return np.asarray(np.interp(passed, self._passed, self.edges))

    def hold(self, times: np.ndarray) -> np.ndarray:
        """Tell for each time whether it is within the hours, their ends included."""
        return np.asarray((np.searchsorted(self.edges[1:], times) % 2 == 1) | np.isin(times, self.edges[1:]))


class ReplayedRun(NamedTuple):
    """One run's output. Its times are the seconds that its machine has worked since the start."""

    machine: str
    phase_ends: np.ndarray  # with the run's start first
    made: np.ndarray  # the good units that its lot gives by each of those
    machine_end: float  # when the lot needs the machine no longer
    good_units: float  # as they are written
    is_fixed: bool

    def made_by(self, worked: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(worked, self.phase_ends, self.made * self.good_units / self.made[-1]))


class ReplayedStock(NamedTuple):
    """One product at a series of times, between which everything changes at a steady rate."""

    times: np.ndarray
    stock: np.ndarray  # from which demand is met
    at_plant: np.ndarray
    in_all: np.ndarray  # at the plant and the buyer together
    is_making: np.ndarray  # whether a run that is not fixed is then adding to it

    @property
    def unit_weeks_short(self) -> float:
        first = -self.stock[:-1]
        last = -self.stock[1:]
        higher = np.maximum(np.maximum(first, last), 0)
        crosses = first * last < 0
        mean = np.where(crosses, higher**2 / np.where(crosses, 2 * np.abs(first - last), 1), (first + last) / 2)
        return float(np.maximum(mean, 0) @ np.diff(self.times) / WEEK)


class ScheduleReplay:
    """What a schedule's runs and shipments do.

    Attributes:
        hours: each machine's working time, by its name.
    """

    def __init__(self, schedule: DatedSchedule) -> None:
        self._schedule = schedule
        self._situation = situation = schedule.situation
        written = [situation.timeline.seconds(schedule.calendar["end"]), self._leaves, np.array([situation.until])]
        life = self.shelf_lives[np.isfinite(self.shelf_lives)].max(initial=0)
        last_period = max((period.end for demand in situation.demands for period in demand.periods), default=0)
        days = int(max(np.concatenate(written).max(), last_period) + min(life, 3660 * DAY)) // DAY + 8
        self.hours = {line.name: Hours(line.windows(days)) for line in situation.lines}
        self._demand_hours = _demand_hours(situation, days)

    @cached_property
    def _leaves(self) -> np.ndarray:
        return self._situation.timeline.seconds(self._schedule.shipment_calendar["time"])

    @cached_property
    def shelf_lives(self) -> np.ndarray:
        """Each product's shelf life, in seconds."""
        return WEEK * self._situation.column("shelf_life") * self._situation.lines[0].weeks_per_unit

    @cached_property
    def runs(self) -> list[ReplayedRun]:
        """The output of each run in the calendar, from the description of its cycle."""
        calendar = self._schedule.calendar
        lines = {line.name: line for line in self._situation.lines}
        run_starts = self._situation.timeline.seconds(calendar["run_start"])
        runs = []
        for run, name, run_start in zip(calendar.itertuples(), machines_of(calendar), run_starts, strict=True):
            line = lines[name]
            cycle = line.problem.description.cycle(line.data(run.product), np.ones(1), np.array([run.units]))
            begun = self.hours[name].by(run_start) - 3600 * getattr(run, "hours_done", 0)
            times = begun + line.seconds_per_unit * np.hstack([*cycle.starts, cycle.machine_time])
            made = np.hstack(cycle.made).astype(float)
            runs.append(ReplayedRun(name, times[:-1], made, times[-1], run.good_units, getattr(run, "is_fixed", False)))
        return runs

    def demanded(self, product: int, times: np.ndarray) -> np.ndarray:
        """Return a product's demand from the start to each time."""
        demand: ProductDemand = self._situation.demands[product]
        hours = self._demand_hours
        in_a_week = 3600 * self._situation.demand_hours.weekly_hours_when_open
        units = demand.per_week * np.maximum(hours.by(times) - hours.by(demand.steady_from), 0) / in_a_week
        for start, end, amount in demand.periods:
            so_far = np.clip(times, max(start, 0), end)
            if (length := hours.by(end) - hours.by(start)) > 0:
                units += amount * (hours.by(so_far) - hours.by(max(start, 0))) / length
            else:
                units += amount * (so_far - max(start, 0)) / (end - start)
        for due, amount in demand.orders:
            units += amount * (times >= due)
        return np.asarray(units)

    def stock(self, product: int) -> ReplayedStock:
        """Follow one product from the start to the end of the schedule."""
        situation = self._situation
        name = situation.names[product]
        runs = [self.runs[row] for row in np.flatnonzero(self._schedule.calendar["product"] == name)]
        is_own = (self._schedule.shipment_calendar["product"] == name).to_numpy()
        leaves = self._leaves[is_own]
        sizes = self._schedule.shipment_calendar["units"].to_numpy()[is_own]
        times = self._moments(product, runs, leaves)

        made = np.zeros(len(times))
        to_make = 0.0
        is_making = np.zeros(len(times), bool)
        for run in runs:
            worked = self.hours[run.machine].by(times)
            made += run.made_by(worked) - run.made_by(0.0)
            to_make += run.good_units - float(run.made_by(0.0))
            if not run.is_fixed:
                is_making |= (run.phase_ends[0] < worked) & (worked <= run.phase_ends[-1] + 1)
        unsupplied = situation.on_hand[product] - self.demanded(product, times)
        if not situation.ships:
            return ReplayedStock(times, unsupplied + made, unsupplied + made, unsupplied + made, is_making)
        order = np.argsort(leaves)
        shipped = np.append(0, sizes[order].cumsum())[np.searchsorted(leaves[order], times, "right")]
        at_start = sizes.sum() - to_make if situation.previous is not None else 0.0
        return ReplayedStock(
            times, unsupplied + shipped, at_start + made - shipped, unsupplied + at_start + made, is_making
        )

    def _moments(self, product: int, runs: list[ReplayedRun], leaves: np.ndarray) -> np.ndarray:
        """Return the times just before and just after anything that changes how a product's stock moves."""
        situation = self._situation
        demand = situation.demands[product]
        events: list[Any] = [[0, demand.steady_from], situation.day_ends, self._demand_hours.edges, leaves]
        events += [[order.due for order in demand.orders], [end for period in demand.periods for end in period[:2]]]
        events += [self.hours[machine].edges for machine in {run.machine for run in runs}]
        events += [self.hours[run.machine].when(run.phase_ends) for run in runs]
        moments = np.unique(np.concatenate(events))
        moments = moments[(moments >= 0) & (moments <= situation.until)]
        return np.unique(np.concatenate([moments[1:] - MOMENT, moments + MOMENT]))


def _demand_hours(situation: Situation, days: int) -> Hours:
    """Return the demand's hours, from before the earliest period of any forecast."""
    earliest = min((period.start for demand in situation.demands for period in demand.periods), default=0)
    days_before = int(max(-earliest, 0)) // DAY + 1
    earlier = replace(situation.demand_hours, start=situation.timeline.start - timedelta(days=days_before))
    return Hours(earlier.windows(days_before + days) + situation.timeline.seconds([earlier.start])[0])
