"""All that a schedule starts from: the machines, the stock, the demand on the calendar, and the last schedule.

Times are in seconds since the start, unless they are dates.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.cycle.data import Data
from optfpr.domain.dated_demand import ProductDemand
from optfpr.domain.overtime import Overtime
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.shifts import DAY
from optfpr.domain.time_zones import Timeline
from optfpr.domain.working_time import WorkingTime, without_overlaps

WEEK = 7 * DAY


class Setups(NamedTuple):
    """The cost and the seconds of each setup, from the product in the row to the one in the column.

    The last row is for a machine whose setup is not known. A forbidden pair is infinite in both.
    """

    cost: np.ndarray
    seconds: np.ndarray


@dataclass(frozen=True, eq=False)
class Line:
    """One machine, with the products that it can make and the wheel that it follows, if it has one."""

    name: str  # "" if it is the only one
    problem: Problem  # its table has a row for each of those products
    working: WorkingTime  # on the schedule's calendar
    wheel: Result | None = None
    overtime: tuple[Overtime, ...] = ()

    @property
    def table(self) -> Products:
        return self.problem.products

    @cached_property
    def rows(self) -> dict[str, int]:
        """The row of each product in `table`, by name."""
        return {name: row for row, name in enumerate(self.table.names.tolist())}

    @cached_property
    def wheel_rows(self) -> dict[str, int]:
        """The row of each product in the wheel, by name."""
        return {} if self.wheel is None else {name: row for row, name in enumerate(self.wheel.inputs.names.tolist())}

    def _per_time_unit(self, unit: str) -> float:
        """Return how many of a unit make the table's time unit, by the hours with which its rates were converted."""
        has_hours = self.table.working_time.count("second", self.table.time_unit)
        count = (self.table.working_time if has_hours else self.working).count(unit, self.table.time_unit)
        return count or self.working.count(unit, self.table.time_unit) or np.nan

    @cached_property
    def seconds_per_unit(self) -> float:
        """The working seconds in the table's time unit."""
        return self._per_time_unit("second")

    @cached_property
    def weeks_per_unit(self) -> float:
        """The calendar weeks in the table's time unit."""
        return self._per_time_unit("week")

    def data(self, name: str) -> Data:
        """Return what a process and a policy are given of one product, with any decisions as the wheel made them."""
        if self.wheel is not None and name in self.wheel_rows:
            return self.wheel.inputs.data(index=np.array([self.wheel_rows[name]]))
        return self.table.data(index=np.array([self.rows[name]]))

    def windows(self, days: int) -> np.ndarray:
        """Return the working time in so many days, overtime included, as rows of (from, to)."""
        weekly = [shift for extra in self.overtime if extra.day is None for shift in extra.weekly]
        windows = replace(self.working, shifts=tuple(sorted({*self.working.shifts, *weekly}))).windows(days)
        timeline = self.working.timeline
        dated = [extra.on_its_day(timeline.start) for extra in self.overtime if extra.day is not None]
        if not dated:
            return windows
        windows = np.vstack([windows, timeline.passed(np.clip(dated, 0, days * DAY))])
        windows = windows[windows[:, 1] > windows[:, 0]]
        return without_overlaps(windows[np.argsort(windows[:, 0], kind="stable")])

    @cached_property
    def setups(self) -> Setups:
        """The setups between the rows of `table`.

        A product that follows itself takes the setup of its own row. Where the product before is not known, a setup is
        the product's usual one: the wheel's, or else the median of its changeovers.
        """
        table = self.table
        count = len(table)
        if table.changeovers is None:
            cost = np.broadcast_to(table["setup_cost"], (count + 1, count))
            seconds = np.ceil(table["setup_time"] * self.seconds_per_unit - 1e-6)
            return Setups(cost, np.broadcast_to(seconds, (count + 1, count)))
        cost = np.vstack([table.changeovers.cost, _medians(table.changeovers.cost)])
        time = np.vstack([table.changeovers.time, _medians(table.changeovers.time)])
        if self.wheel is not None:
            pattern = self.wheel.pattern
            rows = [self.rows[name] for name in self.wheel.inputs.names[pattern.product]]
            cost[count, rows] = pattern.setup_cost
            time[count, rows] = pattern.setup_time
        if count > 1:
            plain = replace(table, changeovers=None)
            np.fill_diagonal(cost, plain["setup_cost"])
            np.fill_diagonal(time, plain["setup_time"])
        return Setups(cost, np.ceil(time * self.seconds_per_unit - 1e-6))


def _medians(matrix: np.ndarray) -> np.ndarray:
    """Return the median of the allowed changeovers to each product, or 0 where there is none."""
    return np.array([np.median(column[np.isfinite(column)]) if column.min() < np.inf else 0.0 for column in matrix.T])


class PreviousLine(NamedTuple):
    """What the last schedule says of one machine."""

    working_time: pd.DataFrame  # from and to
    set_up_for: str | None  # when that schedule started
    wheel_offset: float | None  # the regular working hours from that start to the beginning of a turn of the wheel


@dataclass(frozen=True, eq=False)
class PreviousSchedule:
    """The last schedule, as its JSON has it."""

    source: str
    start: datetime
    until: datetime
    revision: int
    lines: dict[str, PreviousLine]
    calendar: pd.DataFrame
    shipment_calendar: pd.DataFrame
    stock: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Situation:
    """What there is to schedule. Each array has an entry for each product."""

    names: np.ndarray
    lines: tuple[Line, ...]
    demand_hours: WorkingTime  # it has the schedule's start, end and time zone, and no closed days
    demands: tuple[ProductDemand, ...]
    on_hand: np.ndarray
    safety_stock: np.ndarray
    previous: PreviousSchedule | None = None
    frozen: float = 0.0  # the runs of `previous` that begin before this time stay as they are

    @property
    def timeline(self) -> Timeline:
        return self.demand_hours.timeline

    @cached_property
    def until(self) -> float:
        """The time at which the schedule ends."""
        return float(self.timeline.seconds([self.demand_hours.until])[0])

    @cached_property
    def day_ends(self) -> np.ndarray:
        """The time at which each day of the schedule ends. The last may end before midnight."""
        midnights = self.timeline.seconds(self.days + pd.Timedelta(days=1))
        return np.minimum(midnights, self.until)

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """The days of the schedule."""
        last_moment = pd.Timestamp(self.demand_hours.until) - pd.Timedelta(seconds=1)
        return pd.date_range(self.timeline.start.date(), last_moment.date())

    @property
    def ships(self) -> bool:
        """Whether lots are shipped, so that the stock and the shortages are the buyer's."""
        return self.lines[0].problem.description.ships

    @cached_property
    def positions(self) -> dict[str, int]:
        """The position of each product, by name."""
        return {name: position for position, name in enumerate(self.names.tolist())}

    def column(self, name: str) -> np.ndarray:
        """Return a column that belongs to the product, whichever machine makes it."""
        values = np.zeros(len(self.names))
        for line in self.lines:
            values[[self.positions[product] for product in line.rows]] = line.table.built_in(name)
        return values

    def per_week(self, name: str) -> np.ndarray:
        """Return such a column of amounts per time unit, as amounts per calendar week."""
        values = np.zeros(len(self.names))
        for line in self.lines:
            values[[self.positions[product] for product in line.rows]] = line.table[name] / line.weeks_per_unit
        return values

    @cached_property
    def lateness_weights(self) -> np.ndarray:
        """What a unit counts that is short for a week: 1, or its `backorder_cost`. An empty cell is the highest."""
        costs = self.per_week("backorder_cost")
        is_given = np.isfinite(costs)
        if not is_given.any():
            return np.ones(len(costs))
        return np.where(is_given, costs, costs[is_given].max())

    @cached_property
    def negligible(self) -> np.ndarray:
        """The units by which a stock may be off through rounding: one, or less where few are used in a week."""
        return np.minimum(1.0, 1e-3 * np.array([demand.per_week for demand in self.demands]))
