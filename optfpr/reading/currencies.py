"""Knows currencies by their signs, their codes and their abbreviations, and gives each one spelling."""

import re
from collections.abc import Collection

CURRENCY_SIGN = r"[$£¤¥฿\u20a0-\u20bf]"

# These words mean money wherever they stand, even in a header.
_CODES = """usd eur gbp jpy cny rmb inr chf cad aud nzd sek nok dkk pln czk huf brl mxn zar krw twd sgd hkd kr zł kč
    rs pkr lkr npr bdt idr myr thb php vnd aed egp ngn kes rub uah ron ils ars clp
    euro euros dollar dollars rupee rupees руб грн"""
# These mean money only beside a number: in a header, RM may be a raw material and FR a country. Each has its code.
_ABBREVIATIONS = {
    "rp": "idr",
    "rm": "myr",
    "nrs": "npr",
    "sfr": "chf",
    "tk": "bdt",
    "ksh": "kes",
    "kshs": "kes",
    "dh": "aed",
    "dhs": "aed",
    "lei": "ron",
    "skr": "sek",
    "nkr": "nok",
    "dkr": "dkk",
    "円": "jpy",
    "元": "cny",
    "원": "krw",
}
# Without their full stop, these would turn a name such as FR12 into an amount. They stand for a currency not named.
_WITH_FULL_STOP = "fr frs re r sh shs ush tsh bs gs q s/ sr qr kd bd ro din den br р лв"
_BEFORE_A_SPACE = "r s/ sar qar try tl cop"
_UNNAMED = "¤"

_CODES_BY_SPELLING = {
    "$": "usd cad aud nzd mxn twd sgd hkd brl ars clp dollar dollars",
    "€": "eur euro euros",
    "£": "gbp",
    "¥": "jpy cny rmb",
    "₹": "inr rs pkr lkr npr rupee rupees ₨",
    "PLN": "zł",
    "CZK": "kč",
    "RUB": "руб ₽",
    "UAH": "грн ₴",
}
_SPELLING_BY_CODE = {code: spelling for spelling, codes in _CODES_BY_SPELLING.items() for code in codes.split()}
_CROWNS = {"SEK", "NOK", "DKK"}


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


_ANYWHERE = rf"(?:(?:us|ca|au|nz|hk|nt|[acrs])?{CURRENCY_SIGN}|{_any_of(_CODES)}\.?)"
_IS_CURRENCY = re.compile(_ANYWHERE)
_ABBREVIATED = rf"{_any_of(' '.join(_ABBREVIATIONS))}\.?|{_any_of(_WITH_FULL_STOP)}\.|{_any_of(_BEFORE_A_SPACE)}(?=\s)"
BESIDE_A_NUMBER = f"(?:{_ANYWHERE}|{_ABBREVIATED})"  # the pattern of a currency in a cell, in lower case


def currency_of(word: str) -> str | None:
    """Return the currency that a word names, in one spelling, so that "EUR" and "€" do not count as two."""
    if not _IS_CURRENCY.fullmatch(word):
        return None
    code = word[-1] if re.fullmatch(CURRENCY_SIGN, word[-1]) else word.rstrip(".")
    return _SPELLING_BY_CODE.get(code, code.upper())


def currency_beside_number(text: str) -> str:
    """Return the currency of a text that matches `BESIDE_A_NUMBER`."""
    code = _ABBREVIATIONS.get(text.rstrip("."), text)
    return currency_of(code) or _UNNAMED


def distinct_currencies(currencies: Collection[str]) -> list[str]:
    """Return the currencies that surely differ. "kr" may be any crown, and "Fr." any franc."""
    distinct = set(currencies)
    if distinct & _CROWNS:
        distinct.discard("KR")
    if distinct.isdisjoint("$€£¥₹") and len(distinct) > 1:
        distinct.discard(_UNNAMED)
    return sorted(distinct)
