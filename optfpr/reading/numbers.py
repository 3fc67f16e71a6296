"""Numbers as people write them: 1,234.5 or 1.234,5, with currency and percent signs."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

_CODES = "usd eur gbp jpy cny rmb inr chf cad aud nzd sek nok dkk pln czk huf brl mxn zar krw twd sgd hkd kr zł kč"
CURRENCY = r"[$£¤¥฿\u20a0-\u20bf]"
_ANY_CURRENCY = rf"(?:(?:us|ca|au|nz|hk|nt|[acrs])?{CURRENCY}|(?:{'|'.join(_CODES.split())})\.?)"
_SIGNS = {"$": "usd cad aud nzd mxn twd sgd hkd brl", "€": "eur", "£": "gbp", "¥": "jpy cny rmb", "₹": "inr"}
_SIGN_OF = {code: sign for sign, codes in _SIGNS.items() for code in codes.split()}

# Not NFKC, which would turn 10² into 102.
_PLAIN = {0xFF01 + i: 0x21 + i for i in range(94)} | str.maketrans(
    "\u00a0\u202f\u2009\u3000’−–—￥", "    '---¥", "\u200b\u200e\u200f\ufeff"
)
_DRESSED = re.compile(
    rf"(?P<sign>[-+]?)\s*(?P<before>{_ANY_CURRENCY})?\s*(?P<inner>[-+(]?)\s*(?P<digits>[\d.,][\d.,' ]*?(?:e[-+]?\d+)?|)"
    rf"\s*(?P<after>%|{_ANY_CURRENCY})?\s*(?P<last>[-)]?)"
)


def _grammar(point: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"(?=[{point}]?\d)(?:\d*|{thousands}|{lakhs})(?:[{point}]\d*)?(?:e[-+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Percentage(float):
    """A number that a workbook shows as a percentage. It is the fraction already."""


class Reading(NamedTuple):
    """What a cell is worth under each decimal mark that it allows; under none, if it is no number."""

    values: dict[str, float]
    percent: bool = False
    currency: str | None = None


def currency_of(word: str) -> str | None:
    """One spelling for each currency, so that "EUR" and "€" do not count as two."""
    if not re.fullmatch(_ANY_CURRENCY, word):
        return None
    return word[-1] if re.fullmatch(CURRENCY, word[-1]) else _SIGN_OF.get(word.rstrip("."), word.rstrip(".").upper())


@lru_cache(maxsize=65_536)
def read_number(text: str) -> Reading:
    text = " ".join(text.translate(_PLAIN).lower().split())
    bracketed = text.startswith("(") and text.endswith(")")  # how accountants write a negative
    match = _DRESSED.fullmatch(text[1:-1] if bracketed else text) if len(text) < 400 else None
    if match is None or (match["inner"] == "(") != (match["last"] == ")") or (match["before"] and match["after"]):
        return Reading({})
    digits, percent = match["digits"], match["after"] == "%"
    signs = match["sign"] + match["inner"] + match["last"].strip(")")
    currency = currency_of(match["before"] or match["after"] or "")
    if currency and not digits and signs == "-":  # the accounting format's zero
        return Reading({".": 0.0, ",": 0.0}, currency=currency)
    values = {}
    for point, grammar in _GRAMMARS.items():
        if len(signs) <= 1 and grammar.fullmatch(digits):
            number, _, exponent = re.sub(rf"[^\de+\-{point}]", "", digits).replace(",", ".").partition("e")
            value = float(f"{number}e{int(exponent or 0) - 2 * percent}")
            values[point] = -value if bracketed or signs in ("-", "(") else value
    return Reading(values, percent, currency)


def plain_numbers(cells: np.ndarray, decimal: str) -> np.ndarray:
    """A short cut past `read_number`: floats, and digits with at most a decimal mark and an exponent. NaN elsewhere."""
    is_plain = re.compile(rf"[0-9]{{1,99}}(?:[{decimal}][0-9]{{1,99}})?(?:[eE][-+]?[0-9]{{1,3}})?").fullmatch

    def value(cell: object) -> float:
        if type(cell) is str:
            return float(cell.replace(",", ".")) if is_plain(cell) else math.nan
        return cell if type(cell) is float else math.nan

    return np.fromiter(map(value, cells), float, len(cells))


def is_dash(text: str) -> bool:
    return text.translate(_PLAIN).strip() in ("-", "--")


def decimal_mark(readings: Iterable[Reading]) -> str | None:
    """The mark that most of the cells which allow only one agree on.

    The first thousand are enough: the vote only decides which cells to blame in a file that has both marks.
    """
    votes = Counter(islice((next(iter(reading.values)) for reading in readings if len(reading.values) == 1), 1000))
    return max(votes, key=lambda mark: (votes[mark], mark == "."), default=None)
