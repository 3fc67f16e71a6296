"""Numbers as people write them: 1,234.5 or 1.234,5, with currency and percent signs, or as 1:30."""

import re
from functools import lru_cache
from typing import NamedTuple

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


_CLOCK = re.compile(r"(\d+) ?(?::|h ?)([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:h|hrs?|m|mins?)?")
PERCENTAGE = "% x100"  # the unit of a percentage whose value is the fraction already
HOURS_AND_MINUTES = "h:mm"


class Reading(NamedTuple):
    """What a cell is worth under each decimal mark that it allows; under none, if it is no number."""

    values: dict[str, float]
    unit: str = ""


def currency_of(word: str) -> str | None:
    """One spelling for each currency, so that "EUR" and "€" do not count as two."""
    if not re.fullmatch(_ANY_CURRENCY, word):
        return None
    return word[-1] if re.fullmatch(CURRENCY, word[-1]) else _SIGN_OF.get(word.rstrip("."), word.rstrip(".").upper())


@lru_cache(maxsize=65_536)
def read_number(text: str) -> Reading:
    text = " ".join(text.translate(_PLAIN).lower().split())
    if clock := _CLOCK.fullmatch(text[:400]):
        hours = float(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
        return Reading({".": hours, ",": hours}, "h" if clock[3] or "h" in text else HOURS_AND_MINUTES)
    bracketed = text.startswith("(") and text.endswith(")")  # how accountants write a negative
    match = _DRESSED.fullmatch(text[1:-1] if bracketed else text) if len(text) < 400 else None
    if match is None or (match["inner"] == "(") != (match["last"] == ")") or (match["before"] and match["after"]):
        return Reading({})
    digits, percent = match["digits"], match["after"] == "%"
    signs = match["sign"] + match["inner"] + match["last"].strip(")")
    currency = currency_of(match["before"] or match["after"] or "")
    if currency and not digits and signs == "-":  # the accounting format's zero
        return Reading({".": 0.0, ",": 0.0}, currency)
    values = {}
    for point, grammar in _GRAMMARS.items():
        if len(signs) <= 1 and grammar.fullmatch(digits):
            number, _, exponent = re.sub(rf"[^\de+\-{point}]", "", digits).replace(",", ".").partition("e")
            value = float(f"{number}e{int(exponent or 0) - 2 * percent}")
            values[point] = -value if bracketed or signs in ("-", "(") else value
    return Reading(values, PERCENTAGE if percent else currency or "")


def is_dash(text: str) -> bool:
    return text.translate(_PLAIN).strip() in ("-", "--")
