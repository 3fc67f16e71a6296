"""Reads all the dates of one file under one convention, which the dates themselves or their header must settle."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.ignored_columns import column_option
from optfpr.domain.wording import printable
from optfpr.reading.date_labels import Convention, Period, Readings, Span, has_time_zone, readings_of
from optfpr.reading.formats.number_formats import DAY_ZERO
from optfpr.reading.words import word_set, words_of

_ORDERS: dict[Convention, str] = {
    "day first": r"day first|\b(dd?|tt|jj)\W?mm|\bdmy",
    "month first": r"month first|\bmm?\W?dd?|\bmdy",
    "year first": r"year first|\byy\W?mm|\bymd",
}
_WEEK_WORDS = word_set("dates", "week")
_MONTH_WORDS = word_set("dates", "month")
_DAY_NUMBER = re.compile(r"[345]\d{4}([.,]\d+)?")  # a spreadsheet's date from 1982 to 2064, without its format
_MONTH_AND_TWO_DIGITS = re.compile(r"[^\W\d]+\W*\d\d|\d\d\W*[^\W\d]+\.?")
_EXAMPLES = "write a date or a period with its year, such as 2027-03-01, 2027-W09 or 2027-03"


class Dates(NamedTuple):
    """The dates of a file, with an entry for each label. One that has a fault is NaT."""

    start: np.ndarray  # datetime64[s]
    end: np.ndarray  # the first moment after the day or the period; with a time of day it equals `start`
    period: np.ndarray  # each one's `Period`
    faults: dict[int, str]  # by position; a label that comes again has its fault only once, and then ""
    notes: list[str]


def dates_of(labels: np.ndarray, header: str = "", address: str | None = None) -> Dates:
    """Read labels that are texts. `header` may say how, and `address` is what `--column` calls their column, if any."""
    codes, distinct = pd.factorize(labels)
    texts = [text.strip() for text in distinct.tolist()]
    notes: list[str] = []
    readings = [readings_of(text) for text in _with_day_numbers_spelt_out(texts, notes)]
    for code in _days_without_year(texts, readings):
        readings[code] = {}
    conventions = ["certain", *_orders(readings, header), _numbering(readings, header, notes)]
    candidates = [list(dict.fromkeys(one[name] for name in conventions if name in one)) for one in readings]

    faults = {}
    _, first_positions = np.unique(codes, return_index=True)
    for code, spans in enumerate(candidates):
        if len(spans) != 1:
            faults[int(first_positions[code])] = _fault(texts[code], readings[code], spans, conventions, address)
    is_faulty = np.array([len(spans) != 1 for spans in candidates], bool)[codes]
    faults = dict.fromkeys(np.flatnonzero(is_faulty).tolist(), "") | faults

    chosen = _without_idle_midnights([spans[0] if len(spans) == 1 else None for spans in candidates])
    if any(span and span.period == "moment" and has_time_zone(text) for span, text in zip(chosen, texts, strict=True)):
        notes.append("Took the times of day as they are written, whatever their time zone.")
    start = np.array([span and span.start for span in chosen], "datetime64[s]")
    end = np.array([span and span.end for span in chosen], "datetime64[s]")
    period = np.array([span and span.period for span in chosen], object)
    return Dates(start[codes], end[codes], period[codes], faults, notes)


def regular_period(start: np.ndarray, period: np.ndarray) -> Period | None:
    """Return the week, month or quarter that every date stands for, by its label or by their spacing; or else None.

    Days stand for months if each is a month's first or each its last, and for weeks if all fall on one weekday.
    """
    periods = set(period.tolist())
    if periods in ({"week"}, {"month"}, {"quarter"}):
        return periods.pop()
    days = np.unique(start.astype("datetime64[D]"))
    if periods != {"day"} or len(days) < 2:
        return None
    for bounds in (days, days + 1):
        months = bounds.astype("datetime64[M]")
        if (months == bounds).all():
            return "month" if (months.astype(int) % 3).any() else "quarter"
    return None if (np.diff(days).astype(int) % 7).any() else "week"


def _with_day_numbers_spelt_out(texts: list[str], notes: list[str]) -> list[str]:
    """Return the labels, with a date for each that is a spreadsheet's count of days. Note the first of those."""
    spelt_out = {}
    for text in filter(_DAY_NUMBER.fullmatch, texts):
        seconds = round(float(text.replace(",", ".")) * 86_400)
        spelt_out[text] = str(DAY_ZERO + timedelta(seconds=seconds)).removesuffix(" 00:00:00")
    if spelt_out:
        number, date = next(iter(spelt_out.items()))
        notes.append(f"Took numbers for dates as a spreadsheet counts them, so {number} is {date}.")
    return [spelt_out.get(text, text) for text in texts]


def _days_without_year(texts: Sequence[str], readings: Sequence[Readings]) -> list[int]:
    """Return the positions of labels such as "Mar 23" and "Mar 24", if they lie too far apart to be months."""
    months = {
        position: one["certain"].start
        for position, (text, one) in enumerate(zip(texts, readings, strict=True))
        if "certain" in one and _MONTH_AND_TWO_DIGITS.fullmatch(text)
    }
    numbers = sorted({12 * start.year + start.month for start in months.values()})
    return list(months) if len(numbers) > 1 and np.median(np.diff(numbers)) >= 12 else []


def _orders(readings: Sequence[Readings], header: str) -> list[Convention]:
    """Return the order of day, month and year that the header states, or else those under which most labels read."""
    for order, pattern in _ORDERS.items():
        if re.search(pattern, header.casefold()):
            return [order]
    counts = {order: sum(order in one for one in readings) for order in _ORDERS}
    return [order for order, count in counts.items() if count == max(counts.values())]


def _numbering(readings: Sequence[Readings], header: str, notes: list[str]) -> Convention:
    """Return whether labels such as 2026-09 number weeks or months. A lone 2026-13 is a slip, and settles nothing."""
    words = words_of(header)
    if not _WEEK_WORDS.isdisjoint(words):
        return "weeks"
    beyond_december = sum("weeks" in one and "months" not in one for one in readings)
    if beyond_december < 2 or not _MONTH_WORDS.isdisjoint(words):
        return "months"
    notes.append("Took the periods for weeks, since their numbers go beyond 12.")
    return "weeks"


def _without_idle_midnights(spans: list[Span | None]) -> list[Span | None]:
    """Return days in place of moments if every one is at 00:00, which is how databases write a date alone."""
    if any(span and span.start.time() != time() for span in spans):
        return spans
    return [span._replace(period="day") if span and span.period == "moment" else span for span in spans]


def _fault(
    text: str, readings: Readings, spans: Sequence[Span], conventions: Sequence[str], address: str | None
) -> str:
    """Return the fault of a label that has no reading or several under the file's conventions."""
    shown = printable(repr(text), 40)
    if not text:
        return "is empty; enter a date"
    if spans:
        remedy = "write the dates as year-month-day"
        if address is not None:
            options = [column_option(address, f"date ({order})") for order in conventions if order in readings]
            remedy += f", or give {' or '.join(options)}"
        days = " or ".join(_in_words(span.start) for span in spans)
        return f"{shown} may be {days}, and no other date says which; {remedy}"
    if readings.keys() & _ORDERS.keys():
        return f"{shown} does not have its {conventions[1]}, as this file's dates do; write them all one way"
    return f"{shown} is not a date; {_EXAMPLES}"


def _in_words(day: datetime) -> str:
    return f"{day.day} {day:%B %Y}"
