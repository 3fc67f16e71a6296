"""Loads the planners' words from words.toml, and splits headers and units into such words."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path

from optfpr.reading.currencies import CURRENCY_SIGN, currency_of

WORDS = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))


def meanings_of(section: Mapping[str, str]) -> dict[str, str]:
    """Invert a section of words.toml, which lists the words for each meaning, to give each word's meaning."""
    return {word: meaning for meaning, words in section.items() for word in words.split()}


def word_set(section: str, key: str) -> set[str]:
    return set(WORDS[section][key].split())


def _measures() -> dict[str, str]:
    """Return the measure that each word names: a mass, a volume or a thing that is counted."""
    sized = WORDS["masses"] | WORDS["volumes"]
    measures = meanings_of({measure: spellings for measure, (_, spellings) in sized.items()})
    for word, measure in meanings_of(WORDS["counted"]).items():
        if measure == "others":  # each of these is a measure of its own, with a regular plural
            measures[word] = word
            measures[f"{word}s"] = word
        else:
            measures[word] = measure
    return measures


TIME_UNITS = meanings_of(WORDS["times"])
PER_TIME = meanings_of(WORDS["per_time"])
CLOCKS = meanings_of(WORDS["clocks"])
SCALES = {word: float(factor) for word, factor in meanings_of(WORDS["scales"]).items()}
MEASURES = _measures()
RATES: dict[str, list[str]] = WORDS["rates"]
PERCENT = word_set("other", "percent")
PER = {"/", "per", "pro", "par", "je"}
BREAK = "|"  # the word that stands for a bracket, a comma or "in": it ends what a "per" applies to

_UNIT_WORDS = {*TIME_UNITS, *PER_TIME, *RATES, *SCALES, *MEASURES, *PERCENT, *PER, BREAK, "m", "a"}
_UNIT_WORDS |= word_set("other", "fillers")
_HARMLESS = word_set("other", "harmless")
_YEAR = re.compile(r"(19|20)\d\d|fy\d+")
_WORD = re.compile(rf"\d+(?:\.\d+)?|[^\W_]+|[%/‰¢|]|{CURRENCY_SIGN}")


def _scale_and_currency(match: re.Match[str]) -> str:
    """Write a scaled currency such as "meur" as two words. The t of "teur" is German for a thousand."""
    scale = match[1] or match[3]
    currency = match[2] or match[4]
    return f"{scale.replace('t', 'k')} {currency}"


# These are applied in order, before a text is split into words.
_REWRITES: list[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]] = [
    (re.compile(r"\bp\. ?a\b\.?"), " pa "),
    (re.compile(r"\bc/o\b"), "co"),
    (re.compile(r"\[?\b(hh?|hrs?|hours?|std)\]? ?: ?(mm?|mins?|minutes?)( ?: ?(ss?|secs?|seconds?))?\b"), " hhmm "),
    (re.compile(r"\[?\b(mm?|mins?|minutes?)\]? ?: ?(ss?|secs?|sek|seconds?)(\.0+)?\b"), " mmss "),
    (re.compile(r"\b([a-z])\.p\.([hm])\b\.?"), r"\1p\2"),  # b.p.h.
    (re.compile(r"(\d)[ -]?(h|hrs?|hours?)[ -]shift\b"), r"\1 hour"),  # a shift of 8 hours is 8 hours
    (re.compile(r"\bshift[ |(]*(?:of )?(\d+(?:\.\d+)?) ?(h|hrs?|hours?)\b"), r"\1 hour"),
    (re.compile(r"(?<=/) ?std\b(?![ .]*\w)"), "hour"),  # in Stk/Std it is not "standard"
    (re.compile(r"\bmetric tons?\b"), "tonne"),
    (re.compile(r"\b((?:19|20)\d\d)[/-]\d\d(\d\d)?\b"), r"\1"),  # 2026/27 is a year, not a fraction
    (re.compile(r"(?<=\d)[,.' ](?=000(?!\d))"), ""),  # 1,000 is one word
    (re.compile(r"(?<![\d.])(?:\bx ?|× ?)?1?(0{2,}|(?<=x1)0)'?s?\b"), r" 1\1 "),  # '000s and x1000 are 1000
    (re.compile(r"\b([kmt])(eur|usd|gbp|chf|sek|nok|dkk)\b|\b(t)(€)"), _scale_and_currency),
    (re.compile(r"(?:(?<=/)|(?<=per)) *\("), " "),  # the bracket in €/(kg*year) is no break
    (re.compile(r"[(\[,;]|\bin\b"), " | "),
]


def words_of(text: str) -> list[str]:
    """Split a text into lower-case words. Numbers, "/", "%", currency signs and `BREAK` are words too."""
    text = unicodedata.normalize("NFKC", text).casefold()
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return _WORD.findall(text)


def joined_words(words: list[str]) -> str:
    """Join words to the key under which a name is looked up."""
    return "".join(word for word in words if word not in ("/", BREAK))


@lru_cache(maxsize=4096)
def key_of(text: str) -> str:
    """Return a name without its case, spaces and punctuation, so that all its spellings are equal."""
    return joined_words(words_of(text))


def is_unit_word(word: str) -> bool:
    """Return whether a word may be part of a unit."""
    return word in _UNIT_WORDS or bool(re.fullmatch("10+", word) or currency_of(word))


def is_harmless(word: str) -> bool:
    """Return whether a word leaves a column's meaning as it is, as "average" and "2027" do."""
    return word in _HARMLESS or bool(_YEAR.fullmatch(word))
