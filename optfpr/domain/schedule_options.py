"""The options of a schedule, as they are typed. Those of the calendar may also have been given with the table."""

from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from typing import Any

from optfpr.domain.errors import InputError
from optfpr.domain.overtime import Overtime, hours_of, stated_overtime
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.shifts import DAY, SHIFTS
from optfpr.domain.situation import WEEK, Line, PreviousSchedule
from optfpr.domain.time_zones import checked_timezone
from optfpr.domain.wording import printable
from optfpr.domain.working_time import HOURS, WEEKS, WorkingTime, duration_of, each_of

USUAL_WEEKS = 13
MOST_WEEKS = 157  # three years
_CALENDAR_SECONDS = {
    **{unit: weeks * WEEK for unit, weeks in WEEKS.items()},
    "day": DAY,
    **{unit: hours * 3600 for unit, hours in HOURS.items()},
}


@dataclass(frozen=True)
class ScheduleOptions:
    """The keyword arguments of `optfpr.schedule` that name no file."""

    start: Any = None
    until: Any = None
    shifts: Any = None
    holidays: Any = None
    closed: Any = None
    timezone: Any = None
    demand_hours: Any = None
    overtime: Any = None
    frozen: Any = None

    def working_time(self, of_table: WorkingTime) -> WorkingTime:
        """Return a machine's calendar. What is given here counts in place of what its table was read with."""
        start = self.start or of_table.start
        if start is None or not (self.shifts or of_table.shifts):
            raise InputError(f"A schedule needs its first day and the working time, as in --start 2027-03-01 {SHIFTS}.")
        stated = WorkingTime.stated(None, self.shifts or "Mon-Sun 0-24", start, self.until, self.holidays, self.closed)
        assert stated.start is not None
        until = stated.until or of_table.until
        if until is None or until <= stated.start:
            until = datetime.combine(stated.start.date(), time()) + timedelta(weeks=USUAL_WEEKS)
        if until > stated.start + timedelta(weeks=MOST_WEEKS):
            raise InputError("A schedule covers at most three years, which is the limit. Give an earlier --until.")
        return replace(
            stated,
            shifts=stated.shifts if self.shifts else of_table.shifts,
            until=until,
            holidays=of_table.holidays if self.holidays is None else stated.holidays,
            closed=of_table.closed if self.closed is None else stated.closed,
            timezone=checked_timezone(self.timezone) or of_table.timezone,
        )

    def dated(self, problem: Problem) -> Problem:
        """Return the problem with a start date, so that its wheel is protected as a dated one is."""

        def with_start(products: Products) -> Products:
            working = products.working_time
            if working.start is not None:
                return products
            stated = self.working_time(working)
            if not working.shifts and working.hours_per_unit is not None:
                return products
            working = replace(working, shifts=working.shifts or stated.shifts, start=stated.start)
            return replace(products, working_time=working)

        if problem.products.working_time.start is not None:
            return problem
        return replace(problem, products=with_start(problem.products).with_machine_tables(with_start))

    def hours_of_demand(self, of_table: WorkingTime) -> WorkingTime:
        """Return the hours over which demand is spread. They are the regular shifts, unless others are given."""
        working = self.working_time(of_table)
        hours = hours_of("--demand-hours", each_of(self.demand_hours)) or working.shifts
        return replace(working, shifts=hours, holidays=(), closed=())

    def overtime_of(self, machines: list[str]) -> list[Overtime]:
        return [stated_overtime(str(text), machines) for text in each_of(self.overtime)]

    def frozen_seconds(self, previous: PreviousSchedule | None, line: Line) -> float:
        """Return the calendar time within which the last schedule's runs stay as they are."""
        timeline = line.working.timeline
        if previous is not None and timeline.seconds([previous.start])[0] > 0:
            raise InputError(
                f"--previous {printable(previous.source)} starts on {previous.start:%Y-%m-%d %H:%M}, after --start. "
                "Give the schedule that came before this one."
            )
        if self.frozen is None:
            return 0.0
        if previous is None:
            raise InputError("--frozen keeps runs of the last schedule. Give that with --previous FILE.json.")
        if isinstance(self.frozen, timedelta):
            return max(self.frozen.total_seconds(), 0.0)
        number, unit = duration_of(str(self.frozen)) or (None, "")
        lacks_unit = unit is None and number != 0 and isinstance(self.frozen, str)
        if number is None or lacks_unit or unit not in (None, *_CALENDAR_SECONDS):
            raise InputError(
                f"--frozen {printable(str(self.frozen), 40)}: give a time on the calendar with its unit, "
                "such as 1week, 3days or 36h."
            )
        seconds = number * (line.weeks_per_unit * WEEK if unit is None else _CALENDAR_SECONDS[unit])
        return float(max(min(seconds, timeline.seconds([previous.until])[0]), 0.0))
