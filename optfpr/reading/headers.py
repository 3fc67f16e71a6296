"""What a header means: which column it names, and in which units."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from optfpr.domain.columns import COLUMNS, LATER_COLUMNS
from optfpr.reading.numbers import CURRENCY, currency_of

_NAMES = {name.replace("_", ""): name for name in COLUMNS} | {"productname": "product", "products": "product"}
_SYMBOLS = {column.symbol.casefold(): name for name, column in COLUMNS.items() if column.symbol} | {"λ": "demand"}
PRODUCT_ALIASES = ("name", "sku", "item", "productid", "productcode", "itemname", "part", "partnumber", "article")

_TIME_WORDS = {
    "year": "year years yr yrs y a annum annual annually yearly pa",
    "quarter": "quarter quarters qtr quarterly",
    "month": "month months mo mth mon monthly",
    "week": "week weeks wk wks weekly",
    "day": "day days d daily",
    "shift": "shift shifts",
    "hour": "hour hours hr hrs h hourly",
    "minute": "minute minutes min mins",
    "second": "second seconds sec secs s",
}
TIME_UNITS = {word: unit for unit, words in _TIME_WORDS.items() for word in words.split()}
_PERCENT = {"%", "percent", "percentage", "pct"}
_SCALES = re.compile(
    r"k|m|mn|mio|bn|(thousand|million|billion|hundred|cent|dozen)s?|pence|¢|‰|ppm|x?1?0{2,}s?|[km](eur|usd|gbp)"
)
_MEASURE_WORDS = {
    "units": "unit units piece pieces pc pcs item items part parts each ea",
    **{name: f"{name} {name}s" for name in ("kg", "lb", "ton", "tonne", "litre", "pallet", "case", "carton")},
    "boxes": "box boxes",
}
_MEASURES = {word: measure for measure, words in _MEASURE_WORDS.items() for word in words.split()}
_FILLERS = {
    "/",
    "per",
    "in",
    "of",
    "and",
    "time",
    "setup",
    "shipment",
    "run",
    "lot",
    "batch",
    "fraction",
    "share",
    "text",
}
_WORD = re.compile(rf"[^\W_]+|[%/‰¢]|{CURRENCY}")


class Heading(NamedTuple):
    column: str
    percent: bool = False
    times: tuple[str, ...] = ()
    measure: str | None = None  # what is counted: units, kg, pallets
    currency: str | None = None
    scale: str | None = None  # a word such as "thousands"
    unread: tuple[str, ...] = ()  # words in brackets that are no known unit


def _words(text: str) -> list[str]:
    return _WORD.findall(unicodedata.normalize("NFKC", text).casefold().replace("p.a.", " pa "))


def key_of(text: str) -> str:
    return "".join(_words(text))


def _is_unit(word: str) -> bool:
    known = word in TIME_UNITS or word in _PERCENT or word in _MEASURES or word in _FILLERS
    return known or bool(_SCALES.fullmatch(word) or currency_of(word))


def is_units(text: str) -> bool:
    """Whether a cell states units and nothing else. A bare number, or "n/a", does not."""
    words = _words(text)
    bracketed = text[0] in "([" and any(map(str.isalpha, text))
    return bracketed or (all(map(_is_unit, words)) and not any(word.isdigit() for word in words))


@lru_cache(maxsize=4096)
def heading_of(text: str) -> Heading | None:
    """A known name or symbol, with units after it or a word such as "annual" before it."""
    if len(text) > 200:
        return None
    text = unicodedata.normalize("NFKC", text)
    outside, *brackets = re.split(r"[(\[]", text)
    words, before = _words(outside), []
    while len(words) > 1 and (
        words[0] == "%" or words[0] == "annual" or (words[0].endswith("ly") and words[0] in TIME_UNITS)
    ):
        before.append(words.pop(0))
    for length in range(len(words), 0, -1):
        key, rest = "".join(words[:length]), words[length:]
        column = _NAMES.get(key) or _SYMBOLS.get(key)
        if column is None:
            continue
        rest = rest[1:] if rest and _SYMBOLS.get(rest[0]) == column and len(rest[0]) > 1 else rest
        if not all(_is_unit(word) or lead in ("/", "per") for lead, word in zip(["", *rest], rest, strict=False)):
            continue
        if column == "product":
            return None if rest else Heading(column)
        # "Holding cost (h)" repeats the symbol; it is not in hours. "Setup time (s)" is in seconds.
        remarks = [part for part in brackets if not _repeats(column, part.strip(")] "), text)]
        return _with_units(column, [*before, *rest, *_words(" ".join(remarks))])
    return None


def own_heading(text: str, name: str) -> Heading | None:
    """For a column of a variant or an extension: its name in any spelling, perhaps with units in brackets."""
    outside, *brackets = re.split(r"[(\[]", unicodedata.normalize("NFKC", text[:200]))
    return _with_units(name, _words(" ".join(brackets))) if key_of(outside) == key_of(name) else None


def _repeats(column: str, remark: str, header: str) -> bool:
    if remark.casefold() == "s":
        return remark == COLUMNS[column].symbol and not header.isupper()
    return remark == COLUMNS[column].symbol or (
        remark != "k" and column in (_NAMES.get(key_of(remark)), _SYMBOLS.get(key_of(remark)))
    )


def _with_units(column: str, words: list[str]) -> Heading:
    times: list[str] = []
    unread: list[str] = []
    kind = COLUMNS[column].kind if column in COLUMNS else "rate"
    for lead, word in zip(["", *words], words, strict=False):
        if word in TIME_UNITS and (word != "a" or lead == "/"):
            times.append(TIME_UNITS[word])
        elif not _is_unit(word):
            # After "per", a word in another language or a count ("per 2 weeks") makes a time unit of its own.
            (times if (kind == "rate" and lead in ("/", "per")) or kind == "time" else unread).append(word)
    return Heading(
        column,
        percent=any(word in _PERCENT for word in words),
        times=tuple(dict.fromkeys(times)),
        measure=next((_MEASURES[word] for word in words if word in _MEASURES), None),
        currency=next(filter(None, map(currency_of, words)), None),
        scale=next((word for word in words if _SCALES.fullmatch(word)), None),
        unread=tuple(unread),
    )


def likely_meant(text: str, absent: Collection[str]) -> str | None:
    """The absent column that an unknown header resembles, if any."""
    words = [word for word in _words(re.split(r"[(\[]", text)[0][:200]) if word.isalnum()]
    plain = [
        word for word in words if word in ("min", "unit", "setup", "shipment", "time", "hours") or not _is_unit(word)
    ]
    spellings = {"".join(words), "".join(plain), "".join(reversed(plain))}

    def likeness(column: str) -> float:
        parts = column.split("_")
        close = max(difflib.SequenceMatcher(None, spelling, "".join(parts)).ratio() for spelling in spellings)
        has_every_part = column != "product" and all(any(word.startswith(part) for word in words) for part in parts)
        is_shortened = len(parts) > 2 and words == parts[:-1]
        if column in LATER_COLUMNS:
            return close if close >= 0.9 else 0
        return max(close, 0.8 + 0.01 * len(parts) if has_every_part or is_shortened else 0)

    best = max(COLUMNS, key=likeness)
    candidates = [column for column in absent if likeness(column) >= max(0.8, likeness(best) - 0.05)]
    if candidates:
        return max(candidates, key=likeness)
    about_defects = any(word.startswith("defect") for word in words) and not any(
        word.startswith("cost") for word in words
    )
    return "defect_rate" if about_defects and {"defect_rate", "defect_max"} <= set(absent) else None
