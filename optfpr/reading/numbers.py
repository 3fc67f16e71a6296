"""Parses numbers as people write them: 1,234.5 or 1.234,5, with currency and percent signs, or as 1:30."""

import re
from functools import lru_cache
from typing import NamedTuple

from optfpr.reading.currencies import BESIDE_A_NUMBER, currency_beside_number
from optfpr.reading.durations import parse_duration

PERCENTAGE = "% x100"  # the unit of a percentage whose value is the fraction already
_LONGEST_NUMBER = 400  # characters

# These make typographic characters plain, and drop invisible ones. NFKC would also turn 10² into 102.
_FULL_WIDTH_TO_ASCII = {0xFF01 + i: 0x21 + i for i in range(94)}
_TO_PLAIN = _FULL_WIDTH_TO_ASCII | str.maketrans(
    "\u00a0\u202f\u2009\u3000’−–—￥", "    '---¥", "\u200b\u200e\u200f\ufeff"
)

_NO_CENTS = re.compile(r"(?<=\d)(?:([.,])|/)--?(?=$| ?[^\d\s])")  # as in 1.200,- and 1,200/-
_NUMBER_WITH_SIGNS = re.compile(
    rf"""
    (?P<first_sign>[-+]?) \s*
    (?P<before>{BESIDE_A_NUMBER})? \s*
    (?P<inner_sign>[-+(]?) \s*
    (?P<digits>[\d.,][\d.,' ]*?(?:e[-+]?\d+)?|) \s*
    (?P<after>%|{BESIDE_A_NUMBER})? \s*
    (?P<last_sign>[-)]?)
    """,
    re.VERBOSE,
)


def _digits_pattern(decimal: str, separator: str) -> re.Pattern[str]:
    """Return the pattern of an unsigned number with this decimal mark and this separator of thousands."""
    thousands = rf"[1-9]\d{{0,2}}([{separator}' ])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    return re.compile(rf"(?=[{decimal}]?\d)(?:\d*|{thousands}|{lakhs})(?:[{decimal}]\d*)?(?:e[-+]?\d+)?")


_DIGITS_BY_MARK = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


class ParsedNumber(NamedTuple):
    """A cell's value under each decimal mark that it allows, and its unit. A cell that is no number has no values."""

    values: dict[str, float]
    unit: str = ""

    @classmethod
    def under_either_mark(cls, value: float, unit: str) -> "ParsedNumber":
        return cls({".": value, ",": value}, unit)


@lru_cache(maxsize=65_536)
def parse_number(text: str) -> ParsedNumber:
    """Parse a text that may be a number, with at most a currency or a percent sign beside it, or a duration."""
    text = " ".join(text.translate(_TO_PLAIN).lower().split())
    if len(text) >= _LONGEST_NUMBER:
        return ParsedNumber({})
    if text.endswith("-") or ",-" in text or ".-" in text:
        text = _NO_CENTS.sub(lambda match: f"{match[1]}00" if match[1] else "", text)
    number = _parse_decimal_number(text)
    if not number.values and (duration := parse_duration(text)):
        return ParsedNumber.under_either_mark(*duration)
    return number


def _parse_decimal_number(text: str) -> ParsedNumber:
    """Parse a text that is in plain lower-case characters."""
    in_brackets = text.startswith("(") and text.endswith(")")  # how accountants write a negative
    match = _NUMBER_WITH_SIGNS.fullmatch(text[1:-1] if in_brackets else text)
    if match is None:
        return ParsedNumber({})
    has_lone_bracket = (match["inner_sign"] == "(") != (match["last_sign"] == ")")
    if has_lone_bracket or (match["before"] and match["after"]):
        return ParsedNumber({})

    digits = match["digits"]
    signs = match["first_sign"] + match["inner_sign"] + match["last_sign"].strip(")")
    is_percentage = match["after"] == "%"
    currency_text = match["before"] or ("" if is_percentage else match["after"])
    currency = currency_beside_number(currency_text) if currency_text else ""
    if currency and not digits and signs == "-":  # the accounting format's zero
        return ParsedNumber.under_either_mark(0.0, currency)

    is_negative = in_brackets or signs in ("-", "(")
    values = {}
    for decimal, pattern in _DIGITS_BY_MARK.items():
        if len(signs) <= 1 and pattern.fullmatch(digits):
            value = _value_of(digits, decimal, is_percentage)
            values[decimal] = -value if is_negative else value
    return ParsedNumber(values, PERCENTAGE if is_percentage else currency)


def _value_of(digits: str, decimal: str, is_percentage: bool) -> float:
    """Return the value of an unsigned number. A percentage moves the exponent, which rounds less than dividing."""
    without_separators = re.sub(rf"[^\de+\-{decimal}]", "", digits)
    mantissa, _, written_exponent = without_separators.replace(",", ".").partition("e")
    exponent = int(written_exponent or 0)
    if is_percentage:
        exponent -= 2
    return float(f"{mantissa}e{exponent}")


def is_dash(text: str) -> bool:
    return text.translate(_TO_PLAIN).strip() in ("-", "--")
