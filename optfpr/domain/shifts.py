"""Reads shifts as they are typed, such as "Mon-Fri 06:00-22:00", and refuses hours from a twelve-hour clock."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable

DAY = 86_400  # seconds
SHIFTS = '--shifts "Mon-Fri 06:00-22:00"'  # the example that messages give
_HOUR = 3600
_NOON = 12 * _HOUR
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME_OF_DAY = r"(\d\d?)(?:[:.]([0-5]\d))?(?: ?([ap])\.?m\.?)?"  # the hour, and perhaps the minute and am or pm
_DAYS_AND_HOURS = re.compile(rf"\s*([a-z][-a-z, ]*?)\s*{_TIME_OF_DAY}\s*-\s*{_TIME_OF_DAY}\s*", re.IGNORECASE)


class _TypedShift(NamedTuple):
    """One value of `--shifts`. Its start and its end are in seconds since midnight."""

    text: str
    days_text: str
    days: list[int]  # on which it begins, with Monday as 0
    start: int
    end: int
    has_am_pm: bool
    is_padded: bool  # it is written as a 24-hour clock shows it, as 06:00 is and 6:00 is not

    @property
    def length(self) -> int:
        """The seconds from its start to its end. A shift that ends when it starts runs round the clock."""
        return (self.end - self.start) % DAY or DAY

    @property
    def fits_twelve_hour_clock(self) -> bool:
        """Whether both its times are from 1:00 to 12:59, and nothing says in which half of the day."""
        return not self.has_am_pm and all(_HOUR <= moment < _NOON + _HOUR for moment in (self.start, self.end))


def weekly_shifts(texts: Iterable[str]) -> tuple[tuple[tuple[int, int], ...], tuple[str, ...]]:
    """Return each shift's start from Monday 00:00 and its length, in seconds; and any warnings about their hours."""
    typed = [_parse_shift(text) for text in texts]
    warnings = []
    for shift in typed:
        if _is_likely_twelve_hour(shift, typed):
            raise _twelve_hour_error(shift)
        if shift.fits_twelve_hour_clock and shift.end < shift.start:
            warnings.append(
                f"{_as_option(shift)} is {shift.length / _HOUR:.4g} hours, and ends on the next day. If it ends in "
                f"the afternoon, write {_in_daytime(shift)}; if not, {_with_am_pm(shift)} quiets this warning."
            )
    shifts = {(day * DAY + shift.start, shift.length) for shift in typed for day in shift.days}
    return tuple(sorted(shifts)), tuple(warnings)


def _parse_shift(text: str) -> _TypedShift:
    """Read the days and the hours of a shift, which may run past midnight."""
    unreadable = InputError(
        f'--shifts {printable(repr(text), 60)}: give days and hours, as in {SHIFTS} or "Sat,Sun 22:00-06:00". Repeat '
        "the option for other shifts."
    )
    match = _DAYS_AND_HOURS.fullmatch(text.replace("–", "-"))
    if match is None:
        raise unreadable
    days_text, start_hour, start_minute, start_half, end_hour, end_minute, end_half = match.groups(default="")
    days = _parse_weekdays(days_text.lower())
    start = _since_midnight(start_hour, start_minute, start_half)
    end = _since_midnight(end_hour, end_minute, end_half)
    if days is None or start is None or end is None or start == DAY or bool(start_half) != bool(end_half):
        raise unreadable

    has_leading_zero = start_hour.startswith("0") or end_hour.startswith("0")
    has_all_digits = len(start_hour + start_minute + end_hour + end_minute) == 8
    return _TypedShift(text, days_text, days, start, end, bool(start_half), has_leading_zero or has_all_digits)


def _since_midnight(hour: str, minute: str, half: str) -> int | None:
    """Return a time of day in seconds, or None if there is no such time. `half` is "a" for am, "p" for pm, or ""."""
    seconds = _HOUR * int(hour) + 60 * int(minute or 0)
    if not half:
        return seconds if seconds <= DAY else None
    if not 1 <= int(hour) <= 12:
        return None
    return seconds % _NOON + (_NOON if half.lower() == "p" else 0)


def _is_likely_twelve_hour(shift: _TypedShift, all_shifts: Sequence[_TypedShift]) -> bool:
    """Return whether a shift's hours are likelier on a twelve-hour clock than on a 24-hour one."""
    if not shift.fits_twelve_hour_clock:
        return False
    if shift.is_padded:  # two long shifts may well fill 06:00-02:00, but hardly 08:00-05:00
        return 3 * _HOUR <= shift.end < shift.start
    if shift.end <= shift.start:
        return True
    # 1-5 and 2-10 are afternoons, unless they adjoin a shift on the 24-hour clock, as 2-10 does 18-2.
    plain_shifts = [other for other in all_shifts if not other.fits_twelve_hour_clock]
    adjoins = any(other.end == shift.start or other.start == shift.end for other in plain_shifts)
    return shift.start < 4 * _HOUR and not adjoins


def _twelve_hour_error(shift: _TypedShift) -> InputError:
    """Return the refusal of a shift, with how to write each thing that it may mean."""
    suggestion = _in_daytime(shift)
    if 9 * _HOUR < shift.start < _NOON and shift.end < shift.start:
        suggestion += f", or {_with_hours(shift, shift.start + _NOON, shift.end)} for a night"
    return InputError(
        f"{_as_option(shift)} looks like a twelve-hour clock. Count the hours from 0 to 24, as in {suggestion}. If it "
        f"does last {shift.length / _HOUR:.4g} hours from {_on_clock(shift.start)}, write {_with_am_pm(shift)}."
    )


def _as_option(shift: _TypedShift) -> str:
    return f'--shifts "{printable(shift.text.strip(), 60)}"'


def _in_daytime(shift: _TypedShift) -> str:
    """Write a shift from a twelve-hour clock on the 24-hour one, taking it to end after noon."""
    starts_after_noon = shift.start < shift.end or shift.start < 4 * _HOUR
    start = shift.start + _NOON if starts_after_noon else shift.start
    length = (shift.end - shift.start) % _NOON or _NOON
    end = start + length
    return _with_hours(shift, start, end - DAY if end > DAY else end)


def _with_hours(shift: _TypedShift, start: int, end: int) -> str:
    return f'"{shift.days_text} {_on_clock(start)}-{_on_clock(end)}"'


def _on_clock(seconds: int) -> str:
    return f"{seconds // _HOUR:02}:{seconds % _HOUR // 60:02}"


def _with_am_pm(shift: _TypedShift) -> str:
    """Write a shift whose times both fit a twelve-hour clock so that it is taken just as it was typed."""
    times = []
    for seconds in (shift.start, shift.end):
        half = "am" if seconds < _NOON else "pm"
        times.append(_on_clock(seconds).removeprefix("0").removesuffix(":00") + half)
    return f'"{shift.days_text} {"-".join(times)}"'


def _parse_weekdays(text: str) -> list[int] | None:
    """Return the days in a text such as "mon-wed, sat", with Monday as 0; or None if it cannot be read."""
    spans = re.sub(" *- *", "-", text.replace("daily", "mon-sun")).replace(",", " ").split()
    days = []
    for span in spans:
        ends = [_weekday_named(word) for word in span.split("-")]
        first, last = ends[0], ends[-1]
        if len(ends) > 2 or first is None or last is None:
            return None
        day_count = (last - first) % 7 + 1  # a span may run over the weekend, as Fri-Mon does
        days += [(first + step) % 7 for step in range(day_count)]
    return days


def _weekday_named(word: str) -> int | None:
    """Return the day whose name begins with this word, or None unless there is exactly one."""
    candidates = [day for day, name in enumerate(_WEEKDAYS) if name.startswith(word)]
    return candidates[0] if len(candidates) == 1 else None
