"""Parses one date or period as people and ERP systems write it: 2026-03-02, 02.03.2026 14:30, Mar 2026 or 2026-W09.

Such a text is a *label*. Some labels can be read under several *conventions*, as 03/04/2027 can. `date_columns`
chooses among those, since that takes all the labels of a file.
"""

import re
import unicodedata
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from optfpr.reading.words import WORDS, meanings_of, word_set

Period = Literal["moment", "day", "week", "month", "quarter"]
Convention = Literal["certain", "day first", "month first", "year first", "months", "weeks"]

_YEARS = range(1970, 2200)
_SHORT_YEARS = range(10, 70)  # which stand for 2010 to 2069
_LONGEST_LABEL = 60  # characters
_MONTHS = {word: int(number) for word, number in meanings_of(WORDS["months"]).items()}
_WEEK_WORDS = word_set("dates", "week")
_MONTH_WORDS = word_set("dates", "month")
_QUARTER_WORDS = word_set("dates", "quarter")
_WEEKDAYS = word_set("dates", "weekdays")
_FILLERS = word_set("dates", "fillers")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_TIME_OF_DAY = re.compile(
    r"""
    [ t,]+ (?P<hour>\d\d?) : (?P<minute>[0-5]\d) (?: : (?P<second>[0-5]\d) (?:[.,]\d+)? )?
    \ ? (?: (?P<half>[ap]) \.?m\.? | uhr )?
    \ ? (?P<zone> z | utc | gmt | [-+]\d\d:?\d\d )? $
    """,
    re.VERBOSE,
)
_WEEK_AS_RANGE = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")  # as pandas writes a weekly period


class Span(NamedTuple):
    """The time that a label stands for. A date with a time of day is a moment, which has no length."""

    start: datetime
    period: Period

    @property
    def end(self) -> datetime:
        """The first moment after it."""
        if self.period in ("month", "quarter"):
            months = self.start.month - 1 + (3 if self.period == "quarter" else 1)
            return datetime(self.start.year + months // 12, months % 12 + 1, 1)
        return self.start + timedelta(days={"moment": 0, "day": 1, "week": 7}[self.period])


Readings = dict[Convention, Span]


@lru_cache(maxsize=4096)
def readings_of(label: str) -> Readings:
    """Return what a label stands for under each convention that it allows. A text that is no date has no reading."""
    if len(label) > _LONGEST_LABEL:
        return {}
    text = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
    clock = _TIME_OF_DAY.search(text)
    if clock is None:
        return _readings_without_time(text)

    time_of_day = _time_of_day(clock)
    if time_of_day is None:
        return {}
    days = _readings_without_time(text[: clock.start()])
    return {
        convention: Span(span.start + time_of_day, "moment")
        for convention, span in days.items()
        if span.period == "day"
    }


def has_time_zone(label: str) -> bool:
    """Return whether a label's time of day is followed by a zone, which its readings take no account of."""
    clock = _TIME_OF_DAY.search(label.strip().casefold())
    return clock is not None and clock["zone"] is not None


def resembles_date(text: str) -> bool:
    """Return whether a text is made of a date's parts, as "Mar", "Week 9" and "2026-02-30" are."""
    tokens = _TOKEN.findall(text[:_LONGEST_LABEL].casefold())
    period_words = _WEEK_WORDS | _MONTH_WORDS | _QUARTER_WORDS
    are_parts = all(token.isdecimal() or token in _MONTHS or token in period_words for token in tokens)
    return are_parts and not period_words.issuperset(tokens)


def numbered_period(text: str) -> tuple[str, int] | None:
    """Return the unit and the number of a week or a month that has no year, such as "W09" or "Mar"; or else None."""
    match _TOKEN.findall(text[:_LONGEST_LABEL].casefold()):
        case [word] if word in _MONTHS:
            return "month", _MONTHS[word]
        case [word, number] if number.isdecimal() and len(number) <= 3 and word in _WEEK_WORDS | _MONTH_WORDS:
            return "week" if word in _WEEK_WORDS else "month", int(number)
    return None


def _time_of_day(clock: re.Match[str]) -> timedelta | None:
    """Return the time since midnight, or None if no clock shows it. 24:00 is the end of the day."""
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    time_of_day = timedelta(hours=hour, minutes=int(clock["minute"]), seconds=int(clock["second"] or 0))
    return time_of_day if time_of_day <= timedelta(days=1) else None


@lru_cache(maxsize=4096)
def _readings_without_time(text: str) -> Readings:
    """Return the readings of a label in lower case that has no time of day."""
    if week := _WEEK_AS_RANGE.fullmatch(text):
        return _week_from_to(week[1], week[2])
    tokens = [token for token in _TOKEN.findall(text) if token not in _FILLERS]
    if len(tokens) == 4 and tokens[0] in _WEEKDAYS:
        tokens = tokens[1:]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if not words:
        readings = _readings_of_numbers(numbers, text)
    elif len(words) == 1:
        readings = {"certain": _reading_with_word(words[0], numbers, leads=tokens[0] == words[0])}
    else:
        readings = {}
    return {convention: span for convention, span in readings.items() if span is not None}


def _readings_of_numbers(numbers: list[str], text: str) -> dict[Convention, Span | None]:
    """Return the readings of a label that has no words, with None for each one that is not in the calendar."""
    if len(numbers) == 1 and text.isdigit() and len(text) in (6, 8):  # 202603 or 20260302
        numbers = [text[:4], *re.findall("..", text[4:])]
    if len(numbers) == 2:
        year, number = sorted(numbers, key=len, reverse=True)
        if len(year) != 4 or text.startswith("-"):
            return {}
        return {"months": _span(_month, year, number), "weeks": _span(_week, year, number)}
    if len(numbers) != 3:
        return {}

    first, second, third = numbers
    if len(first) == 4:
        return {"certain": _span(_day, first, second, third)}
    readings: dict[Convention, Span | None] = {"day first": _span(_day, third, second, first)}
    if "." not in text:  # those who write points put the day first
        readings["month first"] = _span(_day, third, first, second)
    if "-" in text and len(first) == len(second) == len(third):
        readings["year first"] = _span(_day, first, second, third)
    return readings


def _reading_with_word(word: str, numbers: list[str], leads: bool) -> Span | None:
    """Return the reading of a label with a month's name or a word such as "week", which `leads` if it comes first."""
    if word in _MONTHS and len(numbers) == 1:
        return _span(_month, numbers[0], str(_MONTHS[word]))
    if len(numbers) != 2:
        return None
    number, year = numbers
    follows_short_year = word not in _MONTHS and not leads and len(year) < 4  # as in 26W09
    if len(number) == 4 or follows_short_year:
        year, number = numbers
    if word in _MONTHS:
        return _span(_day, year, str(_MONTHS[word]), number)
    for words, make in ((_WEEK_WORDS, _week), (_MONTH_WORDS, _month), (_QUARTER_WORDS, _quarter)):
        if word in words:
            return _span(make, year, number)
    return None


def _week_from_to(first_day: str, last_day: str) -> Readings:
    """Return the reading of a week that is given by its first and its last day."""
    first = _readings_without_time(first_day).get("certain")
    last = _readings_without_time(last_day).get("certain")
    if first is None or last is None or (last.start - first.start).days != 6:
        return {}
    return {"certain": Span(first.start, "week")}


def _span(make: Callable[..., Span], year: str, *parts: str) -> Span | None:
    """Return the span that `make` gives for these numbers, or None if the calendar has no such day or period."""
    full_year = int(year)
    if len(year) == 2 and full_year in _SHORT_YEARS:
        full_year += 2000
    if full_year not in _YEARS or any(len(part) > 3 for part in parts):
        return None
    try:
        return make(full_year, *map(int, parts))
    except ValueError:
        return None


def _day(year: int, month: int, day: int) -> Span:
    return Span(datetime(year, month, day), "day")


def _week(year: int, week: int) -> Span:
    return Span(datetime.fromisocalendar(year, week, 1), "week")


def _month(year: int, month: int) -> Span:
    return Span(datetime(year, month, 1), "month")


def _quarter(year: int, quarter: int) -> Span:
    return Span(datetime(year, 3 * quarter - 2, 1), "quarter")
