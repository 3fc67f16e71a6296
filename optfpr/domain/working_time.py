"""When the plant works. That relates hours to years, and a plan's times to dates."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, printable

WEEKS = {"year": 52.0, "quarter": 13.0, "month": 52 / 12, "week": 1.0}
HOURS = {"hour": 1.0, "minute": 1 / 60, "second": 1 / 3600}
DAY = 86_400  # seconds
MOST_YEARS = 50  # of a calendar
SHIFTS = '--shifts "Mon-Fri 06:00-22:00"'
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME = r"(\d\d?)(?:[:.]([0-5]\d))?"
_SHIFT = re.compile(rf"\s*([a-z][-a-z, ]*?)\s*{_TIME}\s*-\s*{_TIME}\s*")


@dataclass(frozen=True)
class WorkingTime:
    hours_per_unit: float | None = None
    shifts: tuple[tuple[int, int], ...] = ()  # each one's start from Monday 00:00 and its length, in seconds
    start: datetime | None = None
    until: datetime | None = None  # the first moment that is not in the calendar
    holidays: str | None = None
    closed: tuple[tuple[date, date], ...] = ()  # first and last days

    @classmethod
    def stated(
        cls, hours_per_unit: Any, shifts: Any, start: Any, until: Any, holidays: str | None, closed: Any
    ) -> "WorkingTime":
        """From the options as they are typed."""
        if hours_per_unit is not None and not (
            isinstance(hours_per_unit, Real) and 0 < float(hours_per_unit) < math.inf
        ):
            raise InputError(f"--hours-per-unit must be a number above 0, not {hours_per_unit!r}.")
        week = tuple(sorted({shift for text in each_of(shifts) for shift in _shifts(str(text))}))
        if week and hours_per_unit is not None:
            raise InputError("--shifts and --hours-per-unit each state the working time. Drop --hours-per-unit.")
        if start is None and (until or holidays or each_of(closed)):
            raise InputError(f"--until, --holidays and --closed need a calendar. Give --start DATE and {SHIFTS}.")
        if start is not None and not week:
            instead = ", in place of --hours-per-unit" * bool(hours_per_unit)
            raise InputError(f"--start needs the working time, such as {SHIFTS}{instead}.")
        first, last = start and _moment("--start", start), until and _moment("--until", until, end_of_day=True)
        if last and not first < last <= first + timedelta(366 * MOST_YEARS):
            raise InputError(f"--until must be after --start, and within {MOST_YEARS} years of it, which is the limit.")
        working = cls(
            float(hours_per_unit or 0) or None, week, first, last, holidays, tuple(map(_closed, each_of(closed)))
        )
        if week and not working.weekly_hours:
            raise InputError("--closed leaves no working time in the first 52 weeks. Choose a later --start.")
        return working

    def count(self, unit: str | None, within: str | None) -> float | None:
        """How many of a time unit make one of the plan's, if that is known."""
        if unit == within:
            return 1.0
        if unit in WEEKS and within in WEEKS:
            return WEEKS[within] / WEEKS[unit]
        whole, part = self._hours(within) or self.hours_per_unit, self._hours(unit)
        return whole / part if whole and part else None

    def _hours(self, unit: str | None) -> float | None:
        if unit in HOURS or not self.shifts:
            return HOURS.get(unit or "")
        if unit in WEEKS:
            return WEEKS[unit] * self.weekly_hours
        if unit == "shift":
            return sum(length for _, length in self.shifts) / len(self.shifts) / 3600
        # A night shift belongs to the day on which it begins, or else to that on which it ends.
        days = min(len({(at + (length - 1) * end) // DAY % 7 for at, length in self.shifts}) for end in (0, 1))
        return float(np.diff(self._week).sum()) / days / 3600 if unit == "day" else None

    @cached_property
    def weekly_hours(self) -> float:
        """On average over the first 52 weeks."""
        return float(np.diff(self._week if self.start is None else self.windows(364)).sum()) / (
            3600 * (52 if self.start else 1)
        )

    @cached_property
    def _week(self) -> np.ndarray:
        """The shifts without overlaps and cut at each midnight, as rows of (from, to)."""
        minutes = np.zeros(7 * 1440, bool)
        for at, length in self.shifts:
            minutes[np.arange(at // 60, (at + length) // 60) % len(minutes)] = True
        day, minute = np.nonzero(np.diff(minutes.reshape(7, -1), prepend=False, append=False))
        return (day * DAY + minute * 60).reshape(-1, 2)

    def windows(self, days: int) -> np.ndarray:
        """The working time in so many days from `start`, as rows of (from, to) in seconds since then."""
        assert self.start is not None
        monday = self.start.date() - timedelta(self.start.weekday())
        weeks = (self._week + 7 * DAY * np.arange(days // 7 + 3)[:, None, None]).reshape(-1, 2)
        day, shut = weeks[:, 0] // DAY + monday.toordinal(), np.zeros(len(weeks), bool)
        for first, last in (*self.closed, *((day, day) for day in self._holidays(days))):
            shut |= (first.toordinal() <= day) & (day <= last.toordinal())
        since = int((self.start - datetime.combine(monday, time())).total_seconds())
        spans = np.clip(weeks[~shut] - since, 0, days * DAY)
        return spans[spans[:, 1] > spans[:, 0]]

    def _holidays(self, days: int) -> Iterable[date]:
        if self.holidays is None or self.start is None:
            return ()
        import holidays

        country, _, region = self.holidays.strip().replace("_", "-").partition("-")
        years, country = range(self.start.year, (self.start + timedelta(days)).year + 1), country.upper()
        regions = {code.upper(): code for code in holidays.list_supported_countries().get(country, ())}
        try:
            return list(holidays.country_holidays(country, regions.get(region.upper(), region or None), years))
        except (NotImplementedError, TypeError):
            known = f" {country} has the regions {listing(list(regions), 60)}." * bool(regions)
            raise InputError(
                f"--holidays {printable(self.holidays)} is unknown. Give a country's ISO code, such as US or DE, or a "
                f"region's, such as DE-BY.{known}"
            ) from None


def duration_of(text: str) -> tuple[float, str | None] | None:
    """Such as "1week" or "36 h": the number, and its unit if it has one."""
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)?\s*([a-z]*?)s?\s*", text.lower())
    if match is None or not (match[1] or match[2]):
        return None
    word = {"hr": "h", "wk": "w", "yr": "y", "": "sec" * text.strip().endswith("s")}.get(match[2], match[2])
    units = [unit for unit in (*WEEKS, "day", "shift", *HOURS) if unit.startswith(word)]
    return None if word and len(units) != 1 else (float(match[1] or 1), units[0] if word else None)


def each_of(option: Any) -> list[Any]:
    """The values of an option that may be repeated."""
    return [] if option is None else list(option) if isinstance(option, list | tuple) else [option]


def _shifts(text: str) -> list[tuple[int, int]]:
    wrong = InputError(
        f'--shifts {printable(repr(text), 60)}: give days and hours, as in {SHIFTS} or "Sat,Sun 22:00-06:00". Repeat '
        "the option for other shifts."
    )
    if not (match := _SHIFT.fullmatch(text.lower().replace("–", "-"))):
        raise wrong
    days = []
    for part in re.sub(" *- *", "-", match[1].replace("daily", "mon-sun")).replace(",", " ").split():
        ends = [[i for i, day in enumerate(_DAYS) if day.startswith(word)] for word in part.split("-")]
        if len(ends) > 2 or any(len(found) != 1 for found in ends):
            raise wrong
        days += [(ends[0][0] + step) % 7 for step in range((ends[-1][0] - ends[0][0]) % 7 + 1)]
    begin, end = (3600 * int(match[i]) + 60 * int(match[i + 1] or 0) for i in (2, 4))
    if begin >= DAY or end > DAY:
        raise wrong
    return [(day * DAY + begin, (end - begin) % DAY or DAY) for day in days]


def _moment(option: str, value: Any, end_of_day: bool = False) -> datetime:
    text = str(value).strip()
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if moment.tzinfo is not None or not 1900 <= moment.year <= 9000:
        raise InputError(f"{option} {printable(text, 40)}: write a local date as year-month-day, such as 2027-01-04.")
    return moment.replace(microsecond=0) + timedelta(end_of_day and len(text) <= 10)


def _closed(span: Any) -> tuple[date, date]:
    ends = [_moment("--closed", end).date() for end in (span if isinstance(span, tuple) else str(span).split("..", 1))]
    if ends[-1] < ends[0]:
        raise InputError(f"--closed {ends[0]}..{ends[-1]} ends before it begins. Swap the dates.")
    return ends[0], ends[-1]
