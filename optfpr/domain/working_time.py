"""When the plant works. That relates hours to years, and a plan's times to dates."""

import math
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from optfpr.domain.closed_days import Closure, closures_note, holiday_closures, holiday_warnings
from optfpr.domain.errors import InputError
from optfpr.domain.shift_length import mean_shift_hours
from optfpr.domain.shifts import DAY, SHIFTS, weekly_shifts
from optfpr.domain.time_zones import Timeline, checked_timezone
from optfpr.domain.wording import printable

WEEKS = {"year": 52.0, "quarter": 13.0, "month": 52 / 12, "week": 1.0}  # in each calendar unit
HOURS = {"hour": 1.0, "minute": 1 / 60, "second": 1 / 3600}  # in each unit of the clock
MOST_YEARS = 50  # of a calendar
_MINUTES_PER_DAY = 1440
_UNIT_ABBREVIATIONS = {"hr": "hour", "wk": "week", "yr": "year"}  # those that are not the start of the unit's name
_DAYS_AVERAGED = 52 * 7  # from the start, over which closed days shorten the working year


@dataclass(frozen=True)
class WorkingTime:
    """The machine's working time: as hours in one time unit, or as weekly shifts, which a calendar may put on dates."""

    hours_per_unit: float | None = None
    shifts: tuple[tuple[int, int], ...] = ()  # each one's start from Monday 00:00 and its length, in seconds
    start: datetime | None = None
    until: datetime | None = None  # the first moment that is not in the calendar
    holidays: tuple[str, ...] = ()  # the ISO codes of countries or regions
    closed: tuple[tuple[date, date], ...] = ()  # first and last days
    shift_warnings: tuple[str, ...] = ()  # about hours that may be meant otherwise
    timezone: str | None = None  # without one, the clocks never change

    @classmethod
    def stated(
        cls, hours_per_unit: Any, shifts: Any, start: Any, until: Any, holidays: Any, closed: Any, timezone: Any = None
    ) -> "WorkingTime":
        """Read the options as they are typed, and check that they agree with each other."""
        hours = _checked_hours(hours_per_unit)
        week, shift_warnings = weekly_shifts(map(str, each_of(shifts)))
        if week and hours is not None:
            raise InputError("--shifts and --hours-per-unit each state the working time. Drop --hours-per-unit.")
        if start is None and (until or holidays or each_of(closed)):
            raise InputError(f"--until, --holidays and --closed need a calendar. Give --start DATE and {SHIFTS}.")
        if start is None and timezone is not None:
            raise InputError(f"--timezone needs a calendar. Give --start DATE and {SHIFTS}.")
        if start is not None and not week:
            instead = "" if hours is None else ", in place of --hours-per-unit"
            raise InputError(f"--start needs the working time, such as {SHIFTS}{instead}.")

        first = None if start is None else parse_moment("--start", start)
        last = parse_moment("--until", until, end_of_day=True) if until else None
        if first and last and not first < last <= first + timedelta(days=366 * MOST_YEARS):
            raise InputError(f"--until must be after --start, and within {MOST_YEARS} years of it, which is the limit.")
        closures = tuple(_parse_closure(span) for span in each_of(closed))
        codes = tuple(map(str, each_of(holidays))) if first else ()
        working_time = cls(hours, week, first, last, codes, closures, shift_warnings, checked_timezone(timezone))
        if week and not working_time.weekly_hours:
            raise InputError("--closed leaves no working time in the first 52 weeks. Choose a later --start.")
        return working_time

    def count(self, unit: str | None, within: str | None) -> float | None:
        """Return how many of `unit` make one of the plan's time unit, which is `within`; or None if that is unknown."""
        if unit == within:
            return 1.0
        if unit in WEEKS and within in WEEKS:
            return WEEKS[within] / WEEKS[unit]
        hours_in_plan_unit = self._hours_in(within) or self.hours_per_unit
        hours_in_unit = self._hours_in(unit)
        if hours_in_plan_unit and hours_in_unit:
            return hours_in_plan_unit / hours_in_unit
        return None

    def _hours_in(self, unit: str | None) -> float | None:
        """Return the working hours in a time unit. For a shift, a day or anything longer, that needs the shifts."""
        if unit in HOURS:
            return HOURS[unit]
        if not self.shifts:
            return None
        if unit in WEEKS:
            return WEEKS[unit] * self.weekly_hours
        if unit == "shift":
            return mean_shift_hours(self.shifts)
        if unit == "day":
            return _seconds_in(self._weekly_windows) / self._working_days_per_week() / 3600
        return None

    def _working_days_per_week(self) -> int:
        """Count the days, with each night shift on the day that it begins or, if that makes fewer, that it ends."""
        starting_days = {start // DAY % 7 for start, _ in self.shifts}
        ending_days = {(start + length - 1) // DAY % 7 for start, length in self.shifts}
        return min(len(starting_days), len(ending_days))

    @cached_property
    def weekly_hours(self) -> float:
        """The working hours in a week. With a calendar, this is their average over its first 52 weeks."""
        if self.start is None:
            return self.weekly_hours_when_open
        return _seconds_in(self.windows(_DAYS_AVERAGED)) / (3600 * 52)

    @property
    def weekly_hours_when_open(self) -> float:
        """The working hours in a regular week, which has no closed day."""
        return _seconds_in(self._weekly_windows) / 3600

    @cached_property
    def _weekly_windows(self) -> np.ndarray:
        """The shifts without overlaps and cut at each midnight, as rows of (from, to) in seconds since Monday 00:00."""
        is_worked = np.zeros(7 * _MINUTES_PER_DAY, bool)
        for start, length in self.shifts:
            minutes = np.arange(start // 60, (start + length) // 60)
            is_worked[minutes % len(is_worked)] = True  # Sunday night runs on into Monday
        starts_or_stops = np.diff(is_worked.reshape(7, -1), prepend=False, append=False)
        day, minute = np.nonzero(starts_or_stops)
        return (day * DAY + minute * 60).reshape(-1, 2)

    @property
    def timeline(self) -> Timeline:
        """The conversion between dates and the seconds that have passed since `start`."""
        assert self.start is not None
        return Timeline(self.start, self.timezone)

    def windows(self, days: int) -> np.ndarray:
        """Return the working time in so many days from `start`, as rows of (from, to) in seconds since then.

        A shift belongs to the day on which it begins. If that is closed it is dropped whole, and if not it runs on.
        """
        assert self.start is not None
        first_day = self.start.date()
        monday = first_day - timedelta(days=first_day.weekday() + 7)  # a week early, since Sunday night may run on
        week_starts = 7 * DAY * np.arange(days // 7 + 4)
        weekly = np.array([(start, start + length) for start, length in self.shifts])
        since_monday = (weekly + week_starts[:, None, None]).reshape(-1, 2)

        day_begun = since_monday[:, 0] // DAY + monday.toordinal()
        is_closed = np.zeros(len(since_monday), bool)
        for first, last, _ in self._closures(first_day - timedelta(days=1), first_day + timedelta(days=days)):
            is_closed |= (first.toordinal() <= day_begun) & (day_begun <= last.toordinal())

        monday_to_start = int((self.start - datetime.combine(monday, time())).total_seconds())
        windows = np.clip(since_monday[~is_closed] - monday_to_start, 0, days * DAY)
        windows = self.timeline.passed(windows)
        return without_overlaps(windows[windows[:, 1] > windows[:, 0]])

    def _closures(self, first: date, last: date) -> list[Closure]:
        """Return the holidays and the other closures from the first day to the last, in order."""
        closures = holiday_closures(self.holidays, first, last)
        for begins, ends in self.closed:
            if begins <= last and ends >= first:
                closures.append(Closure(max(begins, first), min(ends, last)))
        return sorted(set(closures))

    def _days_in_view(self, calendar_end: date | None) -> tuple[date, date]:
        """Return the first and the last day that bear on a plan: those of its first 52 weeks and of its calendar."""
        assert self.start is not None
        end = max(self.start + timedelta(days=_DAYS_AVERAGED), self.until or self.start)
        last_day = (end - timedelta(seconds=1)).date()
        return self.start.date(), max(last_day, calendar_end or last_day)

    def closures(self, calendar_end: date | None = None) -> list[Closure]:
        """Return the closures that bear on a plan. `calendar_end` is the last day of its calendar, if that is known."""
        return self._closures(*self._days_in_view(calendar_end))

    def notes(self, calendar_end: date | None = None) -> list[str]:
        """Return a note that lists the closed days, if any were asked for."""
        if not self.holidays and not self.closed:
            return []
        return [closures_note(self.closures(calendar_end), *self._days_in_view(calendar_end))]

    def warnings(self) -> list[str]:
        """Return the warnings about the shifts' hours, and about holidays that may be missing."""
        if not self.holidays:
            return list(self.shift_warnings)
        return [*self.shift_warnings, *holiday_warnings(self.holidays, *self._days_in_view(None))]


def without_overlaps(windows: np.ndarray) -> np.ndarray:
    """Join the windows that overlap or touch. They are rows of (from, to), in the order of their starts."""
    if not len(windows):
        return windows
    starts = windows[:, 0]
    latest_ends = np.maximum.accumulate(windows[:, 1])
    follows_gap = starts[1:] > latest_ends[:-1]
    return np.column_stack([starts[np.append(True, follows_gap)], latest_ends[np.append(follows_gap, True)]])


def _seconds_in(windows: np.ndarray) -> float:
    """Return the total length of windows that are given as rows of (from, to)."""
    return float(np.diff(windows).sum())


def duration_of(text: str) -> tuple[float, str | None] | None:
    """Read a duration such as "1week" or "36 h" as its number and its unit, if it has one. None if it is not one."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)?\s*([a-z]*?)s?\s*", text.lower())
    if match is None:
        return None
    digits, word = match.groups()
    if not digits and not word:
        return None
    number = float(digits or 1)
    if not word:  # the pattern takes a lone "s" for the ending of a plural
        return number, "second" if text.strip().endswith("s") else None
    word = _UNIT_ABBREVIATIONS.get(word, word)
    units = [unit for unit in (*WEEKS, "day", "shift", *HOURS) if unit.startswith(word)]
    return (number, units[0]) if len(units) == 1 else None


def each_of(option: Any) -> list[Any]:
    """Return the values of an option that may be given once, several times or not at all."""
    if option is None:
        return []
    if isinstance(option, list | tuple):
        return list(option)
    return [option]


def _checked_hours(hours_per_unit: Any) -> float | None:
    if hours_per_unit is None:
        return None
    if not isinstance(hours_per_unit, Real) or not 0 < float(hours_per_unit) < math.inf:
        raise InputError(f"--hours-per-unit must be a number above 0, not {hours_per_unit!r}.")
    return float(hours_per_unit)


def parse_moment(option: str, value: Any, end_of_day: bool = False) -> datetime:
    """Read a local date, perhaps with a time. With `end_of_day`, a bare date stands for the midnight that ends it."""
    text = str(value).strip()
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is not None or not 1900 <= moment.year <= 9000:
        raise InputError(f"{option} {printable(text, 40)}: write a local date as year-month-day, such as 2027-01-04.")
    is_bare_date = len(text) <= len("2027-01-04")
    if end_of_day and is_bare_date:
        moment += timedelta(days=1)
    return moment.replace(microsecond=0)


def _parse_closure(span: Any) -> tuple[date, date]:
    """Return the first and the last day of a closure, which is given as one date, as FIRST..LAST or as a pair."""
    ends = span if isinstance(span, tuple) else str(span).split("..", 1)
    days = [parse_moment("--closed", end).date() for end in ends]
    first, last = days[0], days[-1]
    if last < first:
        raise InputError(f"--closed {first}..{last} ends before it begins. Swap the dates.")
    return first, last
