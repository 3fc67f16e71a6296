"""A lot as the search sees it: when it may start, when it must, and what it costs at any start."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple

from optfpr.scheduling.clocks import MachineClock
from optfpr.scheduling.curves import Curve

CUSHION = 60  # seconds by which a run is planned ahead of its need, so that a rounded stock figure leaves no shortage
LINEAR_UP_TO = 3600  # seconds of delay
SLIVER = 1e-6  # of a unit; the ends of a lot are taken in by this, so that rounding cannot put them into another order

# Some of a lot's units, as (first, last, begins, ends). They are numbered like the demand that they meet, and come
# at a steady rate between two times since the start of the run. A plain tuple is several times quicker to make.
Supply = tuple[float, float, float, float]


class Need(NamedTuple):
    """When each unit of a product's demand is needed, and what that means on one machine."""

    worked: Curve  # the machine's working time by then
    calendar: Curve  # the calendar time, capped where lateness stops counting
    clock: MachineClock
    safety_stock: float
    weight: float  # of one unit that is a second late
    least_late: float  # the units that count as late, on top of those that are, for each second that a run is late
    weight_later: float  # the cost of that beyond the end of the schedule


def slacks(supplies: Sequence[Supply], need: Curve, shift: float = 0.0) -> list[float]:
    """Return the starts at which a unit comes just when it is needed, for each unit at a corner of either curve.

    With `shift`, each unit is set against the need of the unit so many before it.
    """
    xs = need.xs
    found = []
    for first, last, begins, ends in supplies:
        first += SLIVER - shift
        last -= SLIVER + shift
        found.append(need.after(first) - begins)
        found.append(need.before(last) - ends)
        for corner in range(bisect_right(xs, first), bisect_left(xs, last)):
            found.append(need.ys[corner] - begins - (xs[corner] - first) / (last - first) * (ends - begins))
    return found


class Lot:
    """The packs of a product from `first` up to `last`, made in one run on one machine. Times are working times.

    Attributes:
        deadline, safe_deadline: the latest start of the run without a shortage, and with the safety stock kept.
        release: the earliest start that keeps the limits on stock.
        due: the start that it is given if nothing is in the way.
        is_kept: whether it is a turn of the wheel or a run of the last schedule, which is left alone if it can be.
        is_near: whether it is such a run in the next weeks, before which no other is put merely to save cost.
        shipments: the time of each since the start of the run, and its units.
    """

    __slots__ = (
        *("product", "machine", "row", "first", "last", "units", "good_units", "duration", "shipments", "supplies"),
        *("need", "deadline", "safe_deadline", "release", "due", "is_kept", "fixed_cost", "holding", "mean_arrival"),
        *("is_near", "_late_parts"),
    )
    product: int
    machine: int
    row: int  # in that machine's table of setups
    first: int
    last: int
    units: float
    good_units: float
    duration: int
    shipments: list[tuple[int, float]]
    fixed_cost: float  # its cost is this, less `holding` for each second of the calendar before its units arrive
    holding: float
    mean_arrival: float  # of its units, after the start of the run

    def __init__(self, supplies: list[Supply], need: Need, release: float) -> None:
        self.supplies = supplies
        self.need = need
        self.deadline = min(slacks(supplies, need.worked))
        self.safe_deadline = self.deadline
        if need.safety_stock:
            self.safe_deadline = min(slacks(supplies, need.worked, need.safety_stock))
        self.release = math.ceil(release)
        self.due = max(math.floor(self.safe_deadline) - CUSHION, self.release)
        self.is_kept = False
        self.is_near = False
        self._late_parts: dict[float, list[tuple[float, ...]]] = {}

    def by(self, time: float, bonus: float = 0.0) -> "Lot":
        """Return the lot with a start no later than this time. With a `bonus` off its cost, it is kept."""
        lot = copy(self)
        lot.due = max(min(self.due, round(time)), self.release)
        lot.is_kept = bonus > 0
        lot.fixed_cost -= bonus
        return lot

    def figures(self, start: int) -> tuple[float, float, float]:
        """Return its lateness, its shortfall below the safety stock and its cost, if the run starts at this time."""
        need = self.need
        cost = self.fixed_cost - self.holding * need.clock.smoothed.after(start + self.mean_arrival)
        if start <= self.safe_deadline:
            return 0.0, 0.0, cost
        cost += need.weight_later * self.good_units * (start - self.safe_deadline)
        lateness = self._lateness(start, 0.0) if start > self.deadline else 0.0
        shortfall = self._lateness(start, need.safety_stock) - lateness if need.safety_stock else 0.0
        return lateness, shortfall, cost

    def _lateness(self, start: int, shift: float) -> float:
        """Return the weighted sum, over its units, of the calendar time from their need to their arrival."""
        if shift not in self._late_parts:
            self._late_parts[shift] = list(self._straight_parts(shift))
        arrival = self.need.clock.within_horizon
        needed = self.need.calendar
        total = 0.0
        for first, last, begins, ends, first_slack, last_slack in self._late_parts[shift]:
            if start <= first_slack and start <= last_slack:
                continue
            if start < first_slack or start < last_slack:  # only some of the units are late
                share = (start - first_slack) / (last_slack - first_slack)
                if start < last_slack:
                    last = first + share * (last - first)
                    ends = begins + share * (ends - begins)
                else:
                    first += share * (last - first)
                    begins += share * (ends - begins)
            if ends - begins > 1:
                mean_arrival = (arrival.area(start + ends) - arrival.area(start + begins)) / (ends - begins)
            else:
                mean_arrival = arrival.before(start + ends)
            total += mean_arrival * (last - first) - (needed.area(last) - needed.area(first))
        if total <= 1e-3:
            return 0.0
        # The sum grows with the square of a small delay, so alone it would favour many shallow shortages over none.
        delay = start - (self.safe_deadline if shift else self.deadline)
        return self.need.weight * (total + self.need.least_late * min(delay, LINEAR_UP_TO))

    def _straight_parts(self, shift: float) -> Iterator[tuple[float, ...]]:
        """Cut the supplies where the need has a corner. Yield each part, with the slack of its first and last unit."""
        worked = self.need.worked
        for first, last, begins, ends in self.supplies:
            first -= shift
            last -= shift
            pace = (ends - begins) / (last - first)
            corners = worked.xs[bisect_right(worked.xs, first) : bisect_left(worked.xs, last)]
            low = first
            for high in (*corners, last):
                if high > low + SLIVER:
                    from_time = begins + pace * (low - first)
                    to_time = begins + pace * (high - first)
                    yield low, high, from_time, to_time, worked.after(low) - from_time, worked.before(high) - to_time
                low = high
