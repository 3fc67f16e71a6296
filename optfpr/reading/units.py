"""Units as planners write them, in a header, beside a number or in a cell's format: "k€ per 100 kg and year"."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from optfpr.domain.columns import Kind
from optfpr.domain.working_time import WEEKS
from optfpr.reading.numbers import CURRENCY, currency_of

WORDS = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))


def _meanings(section: dict[str, Any]) -> dict[str, str]:
    return {word: meaning for meaning, words in section.items() for word in words.split()}


TIME_UNITS, PER_TIME = _meanings(WORDS["times"]), _meanings(WORDS["per_time"])
SCALES = {word: float(factor) for word, factor in _meanings(WORDS["scales"]).items()}
_SIZES = [{name: size for name, (size, _) in WORDS[family].items()} for family in ("masses", "volumes")]
_MEASURES = _meanings({name: words for name, (_, words) in (WORDS["masses"] | WORDS["volumes"]).items()}) | {
    spelling: word if name == "others" else name
    for word, name in _meanings(WORDS["counted"]).items()
    for spelling in ([word, f"{word}s"] if name == "others" else [word])
}
_PERCENT, _FILLERS, HARMLESS, _NUMBERED, _DOUBTFUL, _PERIODS = (set(words.split()) for words in WORDS["other"].values())
CLOCKS = _meanings(WORDS["clocks"])
PER, BREAK = {"/", "per", "pro", "par", "je"}, "|"
_YEAR = re.compile(r"(19|20)\d\d|fy\d+")
_WORD = re.compile(rf"\d+(?:\.\d+)?|[^\W_]+|[%/‰¢|]|{CURRENCY}")
_REWRITES = [
    (re.compile(pattern), text)
    for pattern, text in {
        r"\bp\. ?a\b\.?": " pa ",
        r"\bc/o\b": "co",
        r"\[?\bhh?\]?:mm(:ss)?\b": "hour",
        r"\bmm?:ss\b": "minute",
        r"\bmetric tons?\b": "tonne",
        r"\b((?:19|20)\d\d)[/-]\d\d(\d\d)?\b": r"\1",
        r"(?<=\d)[,.' ](?=000(?!\d))": "",
        r"(?<![\d.])(?:\bx ?|× ?)?1?(0{2,}|(?<=x1)0)'?s?\b": r" 1\1 ",
        r"\b([kmt])(eur|usd|gbp|chf|sek|nok|dkk)\b|\b(t)(€)": lambda m: (
            f"{(m[1] or m[3]).replace('t', 'k')} {m[2] or m[4]}"
        ),
        r"(?:(?<=/)|(?<=per)) *\(": " ",
        r"[(\[,;]|\bin\b": " | ",
    }.items()
]


class Unit(NamedTuple):
    factor: float = 1.0  # for "thousands" or "per 100"
    percent: bool = False
    currency: str | None = None
    time: str | None = None
    measure: str | None = None  # what is counted: units, kg, pallets
    inverse: bool = False  # a time for each unit, in place of a rate
    remarks: tuple[str, ...] = ()  # words that are no unit
    doubt: str | None = None  # why it cannot be relied on
    is_duration: bool = False  # the numbers count `time`, as with "days"; not so with "per day" or "for 10 days"
    clock: str | None = None  # "working" or "calendar", if the text says which days or hours count


def words_of(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).casefold()
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)  # type: ignore[call-overload]
    return _WORD.findall(text)


def key_of(text: str) -> str:
    return "".join(word for word in words_of(text) if word not in ("/", BREAK))


def time_unit_of(name: str) -> str:
    return (TIME_UNITS | PER_TIME | {"a": "year"}).get(name.casefold(), name)


def is_unit(word: str) -> bool:
    known = (TIME_UNITS, PER_TIME, SCALES, _MEASURES, _PERCENT, _FILLERS, PER, (BREAK, "m", "a"))
    return any(word in words for words in known) or bool(re.fullmatch("10+", word) or currency_of(word))


def is_harmless(word: str) -> bool:
    return word in HARMLESS or bool(_YEAR.fullmatch(word))


def is_units(text: str) -> bool:
    """Whether a cell states units and nothing else. A bare number, or "n/a", does not."""
    words = words_of(text)
    if text[0] in "([" and any(map(str.isalpha, text)):
        return True
    return all(map(is_unit, words)) and not re.fullmatch(r"[\W]*[1-9][\d\W]*|0", text)


def ratio(measure: str, other: str) -> float | None:
    """How many of the other make one of the first, if they are of one kind."""
    found = (sizes[measure] / sizes[other] for sizes in _SIZES if measure in sizes and other in sizes)
    return 1.0 if measure == other else next(found, None)


def _sides(words: list[str]) -> Iterator[tuple[str, bool, str]]:
    """Each word, whether it stands below the line, and the word after it."""
    below = False
    for word, following in zip(words, [*words[1:], BREAK], strict=False):
        below = word in PER or (below and word != BREAK)
        if word not in PER and word != BREAK:
            yield word, below, following


@lru_cache(maxsize=4096)
def unit_of(text: str, kind: Kind) -> Unit:
    words = words_of(text)
    currency = next(filter(None, map(currency_of, words)), None)
    factor, doubt, remarks = 1.0, None, []
    times: dict[str, bool] = {}  # and whether it is below the line
    measures: dict[str, bool] = {}
    unknown_below = []
    labels = {number for word, number in pairwise(words) if word in _NUMBERED and number.isdigit() and len(number) < 3}
    for word, below, following in _sides([word for word in words if word not in labels]):
        if word == "m":  # minutes, metres or millions
            scales = not below and (currency or following in _MEASURES)
            word = "minute" if kind == "time" else "million" if scales else "metre" if below and kind != "flow" else "m"
        if kind == "share" and word in ("min", "max"):
            continue
        if word in PER_TIME or word in TIME_UNITS or (word == "a" and below):
            times[time_unit_of(word)] = below or word in PER_TIME
        elif word in _MEASURES:
            measures[_MEASURES[word]] = below
        elif word in SCALES or re.fullmatch("10*", word) or (below and re.fullmatch(r"[1-9][0-9]*(\.[0-9]+)?", word)):
            scale = SCALES.get(word) or float(word)
            factor *= 1 / scale if below or (kind == "flow" and following in TIME_UNITS) else scale
        elif kind == "flow" and re.fullmatch("[1-9][0-9]?", word) and TIME_UNITS.get(following) in WEEKS:
            factor /= int(word)  # the demand of 6 months
        elif word == "m":
            doubt = "m may stand for millions, metres, months or minutes"
        elif is_unit(word) or is_harmless(word) or (word in _PERIODS and (kind != "flow" or words[:2] == ["as", "of"])):
            continue
        elif word in _DOUBTFUL or word in _PERIODS or any(map(str.isdigit, word)):
            doubt = f"{word!r} in it could change the numbers"
        elif below:
            unknown_below.append(word)
        elif kind in ("time", "calendar_time"):
            remarks.append(word)
            doubt = doubt if any(other in TIME_UNITS for other in words) else f"{word!r} is no known unit of time"
        elif kind in ("flow", "quantity") and (following in PER or (word.endswith("s") and len(words) <= 2)):
            measures[word.removesuffix("s")] = False
        else:
            remarks.append(word)
    # An unknown word below the line is what the column still lacks: a time in another language, or a thing counted.
    if unknown_below and kind in ("flow", "holding") and not times:
        times[unknown_below.pop()] = True
    if unknown_below and kind in ("holding", "price") and not measures:
        measures[unknown_below.pop().removesuffix("s")] = True
    if unknown_below and kind != "money":
        doubt = f"'per {unknown_below[0]}' could change the numbers"
    if len(times) > 1 or len(measures) > 1:
        doubt = f"it names both {' and '.join(times if len(times) > 1 else measures)}"
    time, measure = next(iter(times), None), next(iter(measures), None)
    inverse = kind == "flow" and measure is not None and measures[measure]
    if inverse and (time is None or times[time]):
        doubt = f"it is per {measure}"
    if kind == "time" and time and times[time]:
        doubt = f"it is per {time}, and not the length of one setup"
    percent = not _PERCENT.isdisjoint(words)
    has_number = factor != 1 or any(word.isdigit() and not is_harmless(word) for word in words)
    is_duration = time is not None and not times[time] and not has_number
    clock = next((CLOCKS[word] for word in words if word in CLOCKS), None)
    remarks += unknown_below
    return Unit(factor, percent, currency, time, measure, inverse, tuple(remarks), doubt, is_duration, clock)
