"""Parses numbers as people write them: 1,234.5 or 1.234,5, with currency and percent signs, or as 1:30."""

import re
from functools import lru_cache
from typing import NamedTuple

PERCENTAGE = "% x100"  # the unit of a percentage whose value is the fraction already
HOURS_AND_MINUTES = "h:mm"  # the unit of a time such as 1:30, which does not name its parts
CURRENCY_SIGN = r"[$£¤¥฿\u20a0-\u20bf]"
_LONGEST_NUMBER = 400  # characters

_CURRENCY_CODES = (
    "usd eur gbp jpy cny rmb inr chf cad aud nzd sek nok dkk pln czk huf brl mxn zar krw twd sgd hkd kr zł kč"
)
_CURRENCY = rf"(?:(?:us|ca|au|nz|hk|nt|[acrs])?{CURRENCY_SIGN}|(?:{'|'.join(_CURRENCY_CODES.split())})\.?)"
_CODES_BY_SIGN = {"$": "usd cad aud nzd mxn twd sgd hkd brl", "€": "eur", "£": "gbp", "¥": "jpy cny rmb", "₹": "inr"}
_SIGN_BY_CODE = {code: sign for sign, codes in _CODES_BY_SIGN.items() for code in codes.split()}

# These make typographic characters plain, and drop invisible ones. NFKC would also turn 10² into 102.
_FULL_WIDTH_TO_ASCII = {0xFF01 + i: 0x21 + i for i in range(94)}
_TO_PLAIN = _FULL_WIDTH_TO_ASCII | str.maketrans(
    "\u00a0\u202f\u2009\u3000’−–—￥", "    '---¥", "\u200b\u200e\u200f\ufeff"
)

_CLOCK_TIME = re.compile(
    r"(?P<hours>\d+) ?(?::|h ?)(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))? ?(?:h|hrs?|m|mins?)?"
)
_NUMBER_WITH_SIGNS = re.compile(
    rf"""
    (?P<first_sign>[-+]?) \s*
    (?P<before>{_CURRENCY})? \s*
    (?P<inner_sign>[-+(]?) \s*
    (?P<digits>[\d.,][\d.,' ]*?(?:e[-+]?\d+)?|) \s*
    (?P<after>%|{_CURRENCY})? \s*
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


def currency_of(word: str) -> str | None:
    """Return the currency that a word names, in one spelling, so that "EUR" and "€" do not count as two."""
    if not re.fullmatch(_CURRENCY, word):
        return None
    if re.fullmatch(CURRENCY_SIGN, word[-1]):
        return word[-1]
    code = word.rstrip(".")
    return _SIGN_BY_CODE.get(code, code.upper())


@lru_cache(maxsize=65_536)
def parse_number(text: str) -> ParsedNumber:
    """Parse a text that may be a number, with at most a currency or a percent sign beside it."""
    text = " ".join(text.translate(_TO_PLAIN).lower().split())
    if clock := _CLOCK_TIME.fullmatch(text[:_LONGEST_NUMBER]):
        hours = float(clock["hours"]) + int(clock["minutes"]) / 60 + float(clock["seconds"] or 0) / 3600
        surely_hours = clock["seconds"] or "h" in text
        return ParsedNumber.under_either_mark(hours, "h" if surely_hours else HOURS_AND_MINUTES)
    if len(text) >= _LONGEST_NUMBER:
        return ParsedNumber({})
    return _parse_decimal_number(text)


def _parse_decimal_number(text: str) -> ParsedNumber:
    """Parse a text that is in plain lower-case characters, and is no clock time."""
    in_brackets = text.startswith("(") and text.endswith(")")  # how accountants write a negative
    match = _NUMBER_WITH_SIGNS.fullmatch(text[1:-1] if in_brackets else text)
    if match is None:
        return ParsedNumber({})
    has_lone_bracket = (match["inner_sign"] == "(") != (match["last_sign"] == ")")
    if has_lone_bracket or (match["before"] and match["after"]):
        return ParsedNumber({})

    digits = match["digits"]
    signs = match["first_sign"] + match["inner_sign"] + match["last_sign"].strip(")")
    currency = currency_of(match["before"] or match["after"] or "")
    if currency and not digits and signs == "-":  # the accounting format's zero
        return ParsedNumber.under_either_mark(0.0, currency)

    is_percentage = match["after"] == "%"
    is_negative = in_brackets or signs in ("-", "(")
    values = {}
    for decimal, pattern in _DIGITS_BY_MARK.items():
        if len(signs) <= 1 and pattern.fullmatch(digits):
            value = _value_of(digits, decimal, is_percentage)
            values[decimal] = -value if is_negative else value
    return ParsedNumber(values, PERCENTAGE if is_percentage else currency or "")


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
