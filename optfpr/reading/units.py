"""Parses units as planners write them, in a header, beside a number or in a cell's format: "k€ per 100 kg and year"."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from optfpr.domain.columns import Kind
from optfpr.domain.working_time import WEEKS
from optfpr.reading.currencies import currency_of
from optfpr.reading.words import (
    BREAK,
    CLOCKS,
    MEASURES,
    PER,
    PER_TIME,
    PERCENT,
    RATES,
    SCALES,
    TIME_UNITS,
    is_harmless,
    is_unit_word,
    word_set,
    words_of,
)

_NUMBERED = word_set("other", "numbered")
_DOUBTFUL = word_set("other", "doubtful")
_PERIODS = word_set("other", "periods")
_ANY_UNITS = {"u", "unit", "units"}
_LIKE_A_RATE = re.compile("[a-z]{1,2}p[hms]|[a-z]{1,3}p[dwy]|m+tpa")
_TIME_NAMES = TIME_UNITS | PER_TIME | {"a": "year"}


class Unit(NamedTuple):
    """All that a text says about the unit of some numbers. The defaults are those of a text that says nothing."""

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
    initial: str | None = None  # of what is counted, where a rate is abbreviated: the b of BPH
    says_units: bool = False  # the measure is only the word "units", which may stand for whatever a product is sold in
    has_seconds: bool = False  # a time such as 20:30 is minutes and seconds
    periods: float = 1.0  # how many of `time` it is for: the 4 of "per 4 weeks". A rate has that in its factor too

    @property
    def is_stated(self) -> bool:
        """Whether the text has a scale, a percent sign, a currency, a time or a measure."""
        return self.factor != 1 or self.percent or any((self.currency, self.time, self.measure))


def time_unit_of(name: str) -> str:
    """Return the standard name of a time unit, such as "year" for "yr". An unknown name stays as it is."""
    return _TIME_NAMES.get(name.casefold(), name)


def is_only_units(text: str) -> bool:
    """Return whether a cell states units and nothing else. A bare number, or "n/a", does not."""
    if text[0] in "([" and any(map(str.isalpha, text)):
        return True
    is_bare_number = re.fullmatch(r"[\W]*[1-9][\d\W]*|0", text)
    return all(map(is_unit_word, words_of(text))) and not is_bare_number


@lru_cache(maxsize=4096)
def unit_of(text: str, kind: Kind) -> Unit:
    """Parse the unit of a column. The column's kind decides what an ambiguous or an unknown word stands for."""
    return _UnitParser(words_of(text), kind).parse()


class _UnitParser:
    """Gathers a unit from its words, one at a time. A word after "per" or "/" is in the unit's denominator."""

    def __init__(self, words: list[str], kind: Kind) -> None:
        self.words = words
        self.kind = "flow" if kind == "deviation" else kind  # which is written alike
        self.grows_with_time = kind not in ("deviation", "share")  # in proportion, if at all
        self.periods = 1.0
        self.currency = next(filter(None, map(currency_of, words)), None)
        self.factor = 1.0
        self.doubt: str | None = None
        self.initial: str | None = None
        self.remarks: list[str] = []
        self.times: dict[str, bool] = {}  # for each one that is named, whether it is in the denominator
        self.measures: dict[str, bool] = {}  # likewise
        self.unknown_divisors: list[str] = []  # the unknown words in the denominator

    def parse(self) -> Unit:
        """Take the words in order, and return the unit that they state."""
        for word, in_denominator, next_word in _placed_words(_without_label_numbers(self.words)):
            if word == "m":
                word = self._meaning_of_m(in_denominator, next_word)
            self._take(word, in_denominator, next_word)
        self._take_unknown_divisors()
        return self._unit()

    def _meaning_of_m(self, in_denominator: bool, next_word: str) -> str:
        """Return whether "m" stands for minutes, millions or metres here. It stays "m" where that is open."""
        if self.kind == "time":
            return "minute"
        if not in_denominator and (self.currency or next_word in MEASURES):
            return "million"
        if in_denominator and self.kind != "flow":
            return "metre"
        return "m"

    def _take(self, word: str, in_denominator: bool, next_word: str) -> None:
        """Add what one word says to the unit."""
        is_flow = self.kind == "flow"
        if self.kind == "share" and word in ("min", "max"):
            return
        if word in PER_TIME or word in TIME_UNITS or (word == "a" and in_denominator):
            self.times[time_unit_of(word)] = in_denominator or word in PER_TIME
            is_plural = word.removesuffix("s") != word and word.removesuffix("s") in TIME_UNITS
            if is_plural and not in_denominator and not self.grows_with_time:  # as in "Std dev (days)"
                self.doubt = self.doubt or "it seems to be a length of time"
        elif word in RATES and (is_flow or word not in SCALES):  # elsewhere ppm is parts per million
            self._take_rate(word)
        elif word in MEASURES:
            self.measures[MEASURES[word]] = in_denominator
        elif _is_scale(word, in_denominator):
            scale = SCALES.get(word) or float(word)
            divides = in_denominator or (is_flow and next_word in TIME_UNITS)
            if divides and next_word in TIME_UNITS:
                self._take_periods(scale, in_denominator)
            else:
                self.factor *= 1 / scale if divides else scale
        elif is_flow and re.fullmatch("[1-9][0-9]?", word) and TIME_UNITS.get(next_word) in WEEKS:
            self._take_periods(int(word), in_denominator)  # the demand of 6 months
        elif word == "m":
            self.doubt = "m may stand for millions, metres, months or minutes"
        elif not self._has_no_effect(word):
            self._take_unknown(word, in_denominator, next_word)

    def _take_periods(self, count: float, in_denominator: bool) -> None:
        """Add the number before a time. A deviation "of 12 months" may be one of monthly figures."""
        self.periods *= count
        if self.grows_with_time:
            self.factor /= count
        elif not in_denominator:
            self.doubt = f"{count:g} in it may count the periods that were measured"

    def _take_rate(self, abbreviation: str) -> None:
        """Add the time of a rate such as BPH, and as much as it says of what is counted."""
        time, *measures = RATES[abbreviation]
        self.times[time] = True
        self.measures |= dict.fromkeys(measures, False)
        self.initial = (measures[0] if measures else abbreviation)[0]

    def _has_no_effect(self, word: str) -> bool:
        """Return whether a word surely leaves the numbers as they are. In a rate, "March" may be its period."""
        if word in _PERIODS and (self.kind != "flow" or self.words[:2] == ["as", "of"]):
            return True
        return is_unit_word(word) or is_harmless(word)

    def _take_unknown(self, word: str, in_denominator: bool, next_word: str) -> None:
        """Take a word that is no known unit for a doubt, a thing that is counted or a remark."""
        is_lone_plural = word.endswith("s") and len(self.words) <= 2
        if word in _DOUBTFUL or word in _PERIODS or any(map(str.isdigit, word)):
            self.doubt = f"{word!r} in it could change the numbers"
        elif self.kind == "flow" and _LIKE_A_RATE.fullmatch(word) and not self._names_a_time():
            self.doubt = f"{word!r} is no known rate"
        elif in_denominator:
            self.unknown_divisors.append(word)
        elif self.kind in ("time", "calendar_time"):
            self.remarks.append(word)
            if not any(other in TIME_UNITS for other in self.words):
                self.doubt = f"{word!r} is no known unit of time"
        elif self.kind == "flow" and len(word) == 1 and next_word in PER:  # as in b/h
            self.initial = word
        elif self.kind in ("flow", "quantity") and (next_word in PER or is_lone_plural):
            self.measures[word.removesuffix("s")] = False
        else:
            self.remarks.append(word)

    def _names_a_time(self) -> bool:
        return any(word in _TIME_NAMES or word in RATES for word in self.words)

    def _take_unknown_divisors(self) -> None:
        """Take an unknown word after "per" for what the column lacks: a time in another language, or a measure."""
        unknown = self.unknown_divisors
        if unknown and self.kind in ("flow", "holding") and not self.times:
            self.times[unknown.pop()] = True
        if unknown and self.kind in ("holding", "price") and not self.measures:
            self.measures[unknown.pop().removesuffix("s")] = True
        if unknown and self.kind != "money":
            self.doubt = f"'per {unknown[0]}' could change the numbers"

    def _unit(self) -> Unit:
        """Return the unit that the words make up, with a doubt if they do not fit together."""
        time = next(iter(self.times), None)
        measure = next(iter(self.measures), None)
        is_per_time = time is not None and self.times[time]
        time_in_numerator = time is not None and not is_per_time
        inverse = self.kind == "flow" and measure is not None and self.measures[measure]

        doubt = self.doubt
        if self.kind == "time" and is_per_time:
            doubt = f"it is per {time}, and not the length of one setup"
        elif inverse and not time_in_numerator:
            doubt = f"it is per {measure}"
        elif len(self.times) > 1:
            doubt = f"it names both {' and '.join(self.times)}"
        elif len(self.measures) > 1:
            doubt = f"it names both {' and '.join(self.measures)}"

        has_number = self.factor != 1 or any(word.isdigit() and not is_harmless(word) for word in self.words)
        return Unit(
            factor=self.factor,
            percent=not PERCENT.isdisjoint(self.words),
            currency=self.currency,
            time=time,
            measure=measure,
            inverse=inverse,
            remarks=(*self.remarks, *self.unknown_divisors),
            doubt=doubt,
            is_duration=time_in_numerator and not has_number,
            clock=next((CLOCKS[word] for word in self.words if word in CLOCKS), None),
            initial=self.initial,
            says_units=measure == "unit" and not _ANY_UNITS.isdisjoint(self.words),
            has_seconds="mmss" in self.words,
            periods=self.periods,
        )


def _without_label_numbers(words: list[str]) -> list[str]:
    """Drop the small numbers that only label something, as the 2 of "line 2" does."""
    labels = {number for word, number in pairwise(words) if word in _NUMBERED and number.isdigit() and len(number) < 3}
    return [word for word in words if word not in labels]


def _placed_words(words: list[str]) -> Iterator[tuple[str, bool, str]]:
    """Yield each word other than "per" and breaks, with whether it is in the denominator, and the word after it."""
    in_denominator = False
    for word, next_word in pairwise([*words, BREAK]):
        if word in PER:
            in_denominator = True
        elif word == BREAK:
            in_denominator = False
        else:
            yield word, in_denominator, next_word


def _is_scale(word: str, in_denominator: bool) -> bool:
    """Return whether a word scales the numbers. A power of ten does so anywhere, and any number after "per"."""
    if word in SCALES or re.fullmatch("10*", word):
        return True
    return in_denominator and bool(re.fullmatch(r"[1-9][0-9]*(\.[0-9]+)?", word))
