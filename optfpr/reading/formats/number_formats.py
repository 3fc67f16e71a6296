"""What a cell's number format says about its number: a unit, a percent sign, a scale, or leading zeros."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any

from optfpr.reading.grid import measured
from optfpr.reading.numbers import PERCENTAGE
from optfpr.reading.units import SCALES, unit_of, words_of

_PART = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[\$(?P<currency>[^]-]*)[^]]*\]|(?P<code>\[[hms]+\])|\[[^]]*\]|(?P<plain>.)',
    re.IGNORECASE,
)


def _parts(code: str) -> tuple[str, str]:
    """The part for positive numbers: its codes, and the text that it shows as it is."""
    codes, text = "", ""
    for part in _PART.finditer(re.sub("(?i)general", "0", code)):
        if part["plain"] == ";":
            break
        if part["code"] or (part["plain"] and part["plain"].isascii() and part["plain"] != "$"):
            codes += part["code"] or part["plain"]
            text += " " * (part["plain"] != "/") or "/"
        else:
            text += part["quoted"] or part["escaped"] or part["currency"] or part["plain"] or ""
    return codes, " ".join(re.sub("[-+()]", " ", text).split()).strip("/ " if "?" in codes else " ")


def is_duration(code: str) -> bool:
    codes = _parts(code)[0].lower()
    return bool(re.search("[hs]", codes) or "[m" in codes) and not re.search("y|mmm", codes)


@cache
def reader_for(code: str) -> Callable[[float], Any] | None:
    """What makes a stored number into the cell as it is meant; None if that is the number itself."""
    codes, text = _parts(code)
    if re.search("[ymdhs]", codes, re.IGNORECASE):  # dates and times have types of their own
        return None
    if re.fullmatch("00+", code):  # an article number such as 007
        return lambda value: str(int(value)).zfill(len(code)) if value >= 0 and value.is_integer() else value
    if "%" in codes:
        return measured(f"{PERCENTAGE} | {text}".strip("| "))
    # Each comma at the end shows the number in thousands: kg as t, or money with a k that the number itself lacks.
    if scaling := re.search(r"[0#?](,+)(?![0#?,])", codes):
        divisor, unit = 1000 ** len(scaling[1]), unit_of(text, "quantity")
        if unit.measure in (None, "unit") or unit.factor != 1:
            text = " ".join([str(divisor), *(word for word in words_of(text) if word not in SCALES and word != "m")])
        return lambda value: measured(text)(value / divisor)
    return measured(text) if words_of(text) else None
