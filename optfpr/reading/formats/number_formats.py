"""Says what a stored number means under its format: a unit, a percentage, a scale, a duration, a date or a name.

This is the one place that interprets formats. Each kind of workbook only supplies the number and the format's code, in
Excel's notation.
"""

import datetime
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from optfpr.reading.grid import number_type_for
from optfpr.reading.numbers import PERCENTAGE
from optfpr.reading.units import unit_of
from optfpr.reading.words import words_of

NumberReader = Callable[[float], Any]  # from a stored number to the cell as it is meant

DAY_ZERO = datetime.datetime(1899, 12, 30)  # from which a workbook counts its dates
DAY_ZERO_1904 = datetime.datetime(1904, 1, 1)  # likewise, if it is set to the other calendar
PERCENT_FORMAT = "0%"
DURATION_FORMAT = "[h]:mm:ss"
DATE_FORMAT = "yyyy-mm-dd"
# Excel's files name these formats by number alone. Those that are missing here say nothing about a cell.
BUILT_IN_FORMATS = {
    **dict.fromkeys((9, 10), PERCENT_FORMAT),
    **dict.fromkeys((*range(14, 18), *range(27, 32), *range(34, 37), *range(50, 59)), DATE_FORMAT),
    **dict.fromkeys((*range(18, 22), 32, 33, 45, 46, 47), DURATION_FORMAT),
    22: "yyyy-mm-dd h:mm",
}

_TOKEN = re.compile(
    r"""
    "(?P<quoted>[^"]*)"
    | \\(?P<escaped>.)
    | [_*].                             # padding
    | \[\$(?P<currency>[^]-]*)[^]]*\]   # with its locale
    | (?P<elapsed>\[[hms]+\])
    | \[(?P<comparison><=|>=|<>|[<>=])\ *(?P<limit>-?\d*\.?\d+(?:e[-+]?\d+)?)\]
    | \[[^]]*\]                         # a colour
    | (?P<general>general|standard)
    | (?<=[0#?.])e[-+] | am/pm | a/p    # an exponent, or the half of the day
    | (?P<plain>.)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_SCALING_COMMAS = re.compile(r"[0#?](,+)(?![0#?,])")
_SURELY_DATE_OR_TIME = re.compile(r"\[|yy|[hm]:|s[.,]0")  # even beside digits, as in mm:ss.0


@dataclass
class _Section:
    """One of the parts of a number format, which semicolons separate."""

    placeholders: str = ""  # the characters that stand for digits, dates and times, in lower case
    text: str = ""  # what is shown as it is
    condition: tuple[str, float] | None = None  # a comparison and its limit, as in [>=1000]

    def applies_to(self, value: float) -> bool:
        if self.condition is None:
            return True
        comparison, limit = self.condition
        return bool(_COMPARISONS[comparison](value, limit))

    @property
    def shows_date_or_time(self) -> bool:
        """Whether its letters stand for a date or a time. Beside digits they are a unit that lacks its quotes."""
        if re.search("[0#?]", self.placeholders):
            return _SURELY_DATE_OR_TIME.search(self.placeholders) is not None
        return re.search("[ymdhs]", self.placeholders) is not None

    @property
    def shows_value(self) -> bool:
        return re.search("[0#?ymdhs]", self.placeholders) is not None

    @property
    def divisor(self) -> int:
        """What the number is divided by to be shown: a thousand for each comma after its last digit."""
        commas = _SCALING_COMMAS.search(self.placeholders)
        return 1000 ** len(commas[1]) if commas else 1


@lru_cache(maxsize=4096)
def reader_for(code: str, day_zero: datetime.datetime = DAY_ZERO) -> NumberReader | None:
    """Return what makes a stored number in this format into the cell as it is meant; None if it is that already."""
    if re.fullmatch("00+", code):
        return partial(_with_leading_zeros, len(code))
    sections = _sections_of(code)
    if sections[0].condition is None:  # the others are for negative numbers, for zero and for text
        return _section_reader(sections[0], day_zero)

    sections = [section for section in sections if section.shows_value] or sections
    if any(section.divisor > 1 for section in sections):  # these only shorten the same number in different ways
        return _section_reader(sections[0], day_zero) or float
    readers = [_section_reader(section, day_zero) or float for section in sections]
    return partial(_read_by_condition, sections, readers)


def _sections_of(code: str) -> list[_Section]:
    """Split a format into its sections, and each of those into its placeholders, its text and its condition."""
    section = _Section()
    sections = [section]
    for token in _TOKEN.finditer(code):
        plain = token["plain"]
        if plain == ";":
            section = _Section()
            sections.append(section)
        elif token["comparison"]:
            section.condition = (token["comparison"], float(token["limit"]))
        elif token["general"] or token["elapsed"]:
            section.placeholders += (token["elapsed"] or "0").lower()
            section.text += " "
        elif plain and plain.isascii() and plain != "$":
            section.placeholders += plain.lower()
            section.text += plain if plain == "/" or plain.isalpha() else " "
        else:
            section.text += token["quoted"] or token["escaped"] or token["currency"] or plain or ""
    return sections


def _read_by_condition(sections: Sequence[_Section], readers: Sequence[NumberReader], value: float) -> Any:
    """Read a number by the first section that applies to it, or else by the first of all."""
    position = next((i for i, section in enumerate(sections) if section.applies_to(value)), 0)
    return readers[position](value)


def _section_reader(section: _Section, day_zero: datetime.datetime) -> NumberReader | None:
    """Return the reader for the numbers that one section shows, or None if it says nothing about them."""
    if section.shows_date_or_time:
        return _date_or_time_reader(section.placeholders, day_zero)
    text = " ".join(re.sub("[-+()]", " ", section.text).split())
    if "?" in section.placeholders:  # the slash is that of a fraction, as in # ?/?
        text = text.strip("/ ")
    if "%" in section.placeholders:
        return number_type_for(f"{PERCENTAGE} | {text}".strip("| "))
    if section.divisor > 1:
        return _scaled_reader(text, section.divisor)
    return number_type_for(text) if words_of(text) else None


def _date_or_time_reader(placeholders: str, day_zero: datetime.datetime) -> NumberReader:
    """Return the reader for a number of days, which is a duration unless the format shows a day of the calendar."""
    # An m stands for minutes after hours, before seconds or in brackets, and for the month anywhere else.
    without_times = re.sub(r"\[m+\]|h[^a-z]*m+|m+[^a-z]*s|[hs]", "", placeholders)
    shows_time = without_times != placeholders
    if shows_time and not re.search("[ym]|ddd", without_times):
        return as_duration
    return partial(_as_date, day_zero, shows_time)


def as_duration(days: float) -> datetime.timedelta | str:
    """Return a number of days as a duration; or, if it is too large for one, as a text that is no number."""
    try:
        return datetime.timedelta(days=days)
    except (OverflowError, ValueError):
        return f"{days:g} shown as a time"


def _as_date(day_zero: datetime.datetime, shows_time: bool, days: float) -> datetime.date | datetime.timedelta | str:
    """Return a number of days as a date. Less than one day is only a time of day, if the format shows that."""
    if shows_time and 0 <= days < 1:
        return as_duration(days)
    try:
        moment = day_zero + datetime.timedelta(seconds=round(days * 86_400))
    except (OverflowError, ValueError):
        return f"{days:g} shown as a date"
    return moment.date() if days.is_integer() else moment


def _with_leading_zeros(width: int, value: float) -> str | float:
    """Return a whole number as the article number that it is shown as, such as 007."""
    if value >= 0 and value.is_integer():
        return str(int(value)).zfill(width)
    return value


def _scaled_reader(text: str, divisor: int) -> NumberReader:
    """Return the reader for a format that shows numbers in thousands, once for each comma at its end.

    Such a format may show kg as t, or thousands as millions, and then the shown number and its unit hold. If it names
    no scale and no measure it only shortens the number, and the unit gets the divisor for its scale. So it does for a
    mere M, which in American accounts may stand for thousands.
    """
    words = words_of(text)
    without_m = " ".join(word for word in words if word not in ("m", "mm"))
    unit = unit_of(without_m, "quantity")
    has_m = "m" in words or "mm" in words
    if has_m and unit.currency not in (None, "$"):
        text = f"million {without_m}"
    elif has_m or (unit.factor == 1 and unit.measure in (None, "unit")):
        text = f"{divisor} {without_m}"
    number_type = number_type_for(text.strip())
    return lambda value: number_type(value / divisor)
