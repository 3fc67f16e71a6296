"""Reads what a cell's number format says about its number: a unit, a percent sign, a scale, or leading zeros."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from optfpr.reading.grid import number_type_for
from optfpr.reading.numbers import PERCENTAGE
from optfpr.reading.units import unit_of
from optfpr.reading.words import SCALES, words_of

NumberReader = Callable[[float], Any]  # from a stored number to the cell as it is meant

_TOKEN = re.compile(
    r"""
    "(?P<quoted>[^"]*)"
    | \\(?P<escaped>.)
    | [_*].                             # padding
    | \[\$(?P<currency>[^]-]*)[^]]*\]   # with its locale
    | (?P<elapsed>\[[hms]+\])
    | \[[^]]*\]                         # a colour or a condition
    | (?P<plain>.)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_SCALING_COMMAS = re.compile(r"[0#?](,+)(?![0#?,])")


class _Format(NamedTuple):
    """The section of a number format that holds for positive numbers."""

    placeholders: str  # the characters that stand for digits, dates and times
    text: str  # what is shown as it is


def _parsed(code: str) -> _Format:
    """Separate a format's placeholders from its text."""
    placeholders = ""
    text = ""
    for token in _TOKEN.finditer(re.sub("(?i)general", "0", code)):
        plain = token["plain"]
        if plain == ";":
            break
        if token["elapsed"] or (plain and plain.isascii() and plain != "$"):
            placeholders += token["elapsed"] or plain
            text += "/" if plain == "/" else " "
        else:
            text += token["quoted"] or token["escaped"] or token["currency"] or plain or ""
    text = " ".join(re.sub("[-+()]", " ", text).split())
    if "?" in placeholders:  # the slash is that of a fraction, as in # ?/?
        text = text.strip("/ ")
    return _Format(placeholders, text)


def is_duration(code: str) -> bool:
    """Return whether a format shows hours, minutes or seconds, and no date."""
    placeholders = _parsed(code).placeholders.lower()
    shows_time = re.search("[hs]", placeholders) is not None or "[m" in placeholders
    return shows_time and not re.search("y|mmm", placeholders)


def percentage_unit(text: str) -> str:
    """Return the unit of a number that is shown as a percentage, with this text beside it."""
    return f"{PERCENTAGE} | {text}".strip("| ")


@cache
def reader_for(code: str) -> NumberReader | None:
    """Return what makes a stored number in this format into the cell as it is meant; None if it is that already."""
    placeholders, text = _parsed(code)
    if re.search("[ymdhs]", placeholders, re.IGNORECASE):  # dates and times have types of their own
        return None
    if re.fullmatch("00+", code):
        return partial(_with_leading_zeros, len(code))
    if "%" in placeholders:
        return number_type_for(percentage_unit(text))
    if commas := _SCALING_COMMAS.search(placeholders):
        return _scaled_reader(text, divisor=1000 ** len(commas[1]))
    return number_type_for(text) if words_of(text) else None


def _with_leading_zeros(width: int, value: float) -> str | float:
    """Return a whole number as the article number that it is shown as, such as 007."""
    if value >= 0 and value.is_integer():
        return str(int(value)).zfill(width)
    return value


def _scaled_reader(text: str, divisor: int) -> NumberReader:
    """Return the reader for a format that shows numbers in thousands, once for each comma at its end.

    Such a format may show kg as t, and then the shown number and its unit hold. Or it only shortens the number, as
    money with a k does. Then the unit gets the divisor for its scale, in place of any that the text names.
    """
    unit = unit_of(text, "quantity")
    if unit.measure in (None, "unit") or unit.factor != 1:
        without_scale = [word for word in words_of(text) if word not in SCALES and word != "m"]
        text = " ".join([str(divisor), *without_scale])
    number_type = number_type_for(text)
    return lambda value: number_type(value / divisor)
