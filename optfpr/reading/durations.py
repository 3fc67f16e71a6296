"""Parses a length of time that has several parts, as 1:30, 1h30 and 20 min 30 s have."""

import re

BARE_CLOCK = "h:mm"  # the unit of a time such as 1:30, which is hours and minutes unless its header says mm:ss
MINUTES_AND_SECONDS = "mm:ss"
FULL_CLOCK = "h:mm:ss"  # also the unit of a spreadsheet's times and durations

_SIXTIETHS = r"[0-5]\d(?:[.,]\d+)?"
_HOUR = r"(?:h|hrs?|hours?|std)\.?"
_MINUTE = r"(?:m|mn|mins?|minutes?|['′])\.?"
_SECOND = r"""(?:s|secs?|sek|seconds?|["″]|'')\.?"""
_AFTER_A_CLOCK = rf" ?(?:(?P<in_hours>{_HOUR})|(?P<in_minutes>{_MINUTE}))?"
_TWO_PARTS = re.compile(rf"(?P<first>\d+) ?:(?P<second>{_SIXTIETHS}){_AFTER_A_CLOCK}")
_THREE_PARTS = re.compile(rf"(?P<hours>\d+) ?:(?P<minutes>[0-5]\d):(?P<seconds>{_SIXTIETHS}){_AFTER_A_CLOCK}")
_SMALLER_PART = r"[0-5]?\d(?:[.,]\d+)?"
_NAMED_PARTS = (
    re.compile(rf"(?P<hours>\d+) ?{_HOUR} ?(?P<minutes>[0-5]\d)"),
    re.compile(
        rf"(?P<hours>\d+) ?{_HOUR} ?(?P<minutes>[0-5]?\d) ?{_MINUTE}(?: ?(?P<seconds>{_SMALLER_PART}) ?{_SECOND})?"
    ),
    re.compile(rf"(?P<hours>\d+) ?h ?(?P<minutes>[0-5]\d):(?P<seconds>{_SIXTIETHS})"),
    re.compile(rf"(?P<minutes>\d+) ?{_MINUTE} ?(?P<seconds>{_SMALLER_PART}) ?{_SECOND}"),
    re.compile(r"(?P<minutes>\d+) ?(?:mn|min) ?(?P<seconds>[0-5]\d)"),
)


def parse_duration(text: str) -> tuple[float, str] | None:
    """Return the number and the unit of a duration in plain lower-case characters, or None if the text is not one."""
    if clock := _TWO_PARTS.fullmatch(text):
        return _number(clock["first"]) + _number(clock["second"]) / 60, _unit_of_two_parts(clock)
    for pattern in (_THREE_PARTS, *_NAMED_PARTS):
        if match := pattern.fullmatch(text):
            parts = match.groupdict(default="0")
            minutes = _number(parts["minutes"])
            seconds = _number(parts["seconds"]) if "seconds" in parts else 0.0
            if "hours" in parts:
                return _number(
                    parts["hours"]
                ) + minutes / 60 + seconds / 3600, FULL_CLOCK if pattern is _THREE_PARTS else "h"
            return minutes + seconds / 60, "min"
    return None


def _unit_of_two_parts(clock: re.Match[str]) -> str:
    """Return the unit of a time such as 20:30. A unit after it names its first part, and only seconds have decimals."""
    if clock["in_hours"]:
        return "h"
    if clock["in_minutes"] or not clock["second"].isdigit():
        return MINUTES_AND_SECONDS
    return BARE_CLOCK


def _number(digits: str) -> float:
    return float(digits.replace(",", "."))
