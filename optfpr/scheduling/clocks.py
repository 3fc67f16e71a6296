"""Relates a machine's working time to the calendar."""

from dataclasses import replace

import numpy as np

from optfpr.domain.situation import WEEK, Line
from optfpr.domain.working_time import WorkingTime
from optfpr.scheduling.curves import Curve, time_within


def seconds_per_week(working: WorkingTime) -> float:
    """Return the working seconds in a regular week, which has no closed day."""
    return 3600 * working.weekly_hours_when_open


def regular_time(working: WorkingTime, days: int) -> Curve:
    """Return the time worked so far, if no day were closed."""
    return time_within(replace(working, holidays=(), closed=()).windows(days), seconds_per_week(working) / WEEK)


class MachineClock:
    """One machine's working time.

    Attributes:
        worked: the working time by each calendar time.
        calendar: its inverse. Between two shifts, `before` is the end of one and `after` the start of the next.
        within_horizon: the same, but it stops at the time up to which lateness counts.
        smoothed: the calendar without its nights and weekends. Holding is costed by this, so that it does not pay to
            bend a schedule around them.
    """

    def __init__(self, line: Line, days: int, horizon: float) -> None:
        self.per_week = seconds_per_week(line.working)
        self.windows = line.windows(days)
        self.worked = time_within(self.windows, self.per_week / WEEK)
        self.calendar = self.worked.inverse
        self.within_horizon = self.calendar.capped(horizon)

        week_ends = WEEK * np.arange(days // 7 + 1)
        worked = self.worked.at(week_ends)
        by_weeks = Curve(worked, week_ends, self.calendar.slope)
        bias = (self.calendar.area(worked[-1]) - by_weeks.area(worked[-1])) / max(worked[-1], 1.0)
        self.smoothed = Curve(worked, week_ends + bias, self.calendar.slope)
