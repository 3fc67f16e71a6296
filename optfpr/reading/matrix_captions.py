"""Reads the texts around a matrix of changeovers: what its numbers are, and whether its rows are "from" or "to"."""

import re
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

from optfpr.domain.working_time import HOURS
from optfpr.reading.currencies import currency_of
from optfpr.reading.words import BREAK, PER, SCALES, TIME_UNITS, word_set, words_of

# What a matrix's rows name: the product before each setup, or the next.
RowsAre = Literal["from", "to", "unclear"]

# A caption is boiled down to a letter for each of its words. X is any other word.
_LETTERS = {
    word: letter
    for letter, key in (("F", "from"), ("T", "to"), ("R", "rows"), ("C", "columns"))
    for word in word_set("matrix", key)
}
_NOUNS = word_set("matrix", "nouns")
_COST_WORDS = word_set("matrix", "cost")
_TIME_WORDS = word_set("matrix", "time")
_ROWS_ARE_FROM = ("FRTC", "TCFR", "RFCT", "CTRF")
_ROWS_ARE_TO = ("TRFC", "FCTR", "RTCF", "CFRT")
_SHORT_FORMS: dict[str, RowsAre] = {
    **dict.fromkeys(("FR", "RF", "TC", "CT", "RTC"), "from"),
    **dict.fromkeys(("TR", "RT", "FC", "CF", "CTR"), "to"),
}
_MARK = rf"\b(?:{'|'.join(_LETTERS)})\b"
_MARKS = re.compile(rf"[↓→]? ?{_MARK}(?:[\W_]*(?:{_MARK}|\b(?:{'|'.join(_NOUNS)})\b))*[ ↓→]*", re.IGNORECASE)


class Quantity(NamedTuple):
    """What a matrix holds."""

    column: str  # "setup_cost" or "setup_time"
    units: str

    @property
    def header(self) -> str:
        """The header that a list would have for it."""
        return f"{self.column} ({self.units})" if self.units else self.column


def _letters_of(text: str) -> str:
    """Return a letter for each run of like words in a caption, such as "XTF" for "Cost (to / from product)"."""
    if "↓" in text:  # only then does an arrow to the right point along the columns
        text = text.replace("↓", " rows ").replace("→", " columns ")
    words = [word for word in re.findall(r"[^\W_]+", text[:300].casefold()) if word not in _NOUNS]
    return "".join(letter for letter, _ in groupby(_LETTERS.get(word, "X") for word in words))


def lone_end(text: str) -> RowsAre | None:
    """Return "from" or "to" if a label says only that, or else None."""
    ends: dict[str, RowsAre] = {"F": "from", "T": "to"}
    return ends.get(_letters_of(text))


def direction_in(text: str, is_corner: bool) -> RowsAre | None:
    """Return what a corner or a title says of the rows, if it speaks of both ends or names the rows or the columns."""
    letters = _letters_of(text)
    marks = "".join(letter for letter, _ in groupby(letters.replace("X", "")))
    if set(marks) & set("RC") and set(marks) & set("FT"):
        return _direction_by_axes(marks)
    if is_corner and letters in ("FT", "TF") and _is_split_diagonally(text):
        return "from" if letters == "TF" else "to"
    if "TF" in letters and "FT" not in letters and re.search(r"[-/\\|←]", text):
        return "to"
    if is_corner and "TF" in letters and "FT" not in letters:
        return "unclear"
    # In a title, "from-to matrix" only names the kind of table.
    return "from" if is_corner and "FT" in letters else None


def _direction_by_axes(marks: str) -> RowsAre:
    """Return the direction in a caption such as "rows: to, columns: from" or "from row to column"."""
    says_from = any(form in marks for form in _ROWS_ARE_FROM)
    says_to = any(form in marks for form in _ROWS_ARE_TO)
    if says_from != says_to:
        return "from" if says_from else "to"
    return _SHORT_FORMS.get(marks, "unclear")


def _is_split_diagonally(corner: str) -> bool:
    """Return whether a corner has one word at its upper right, for the columns, and another below it, for the rows."""
    return corner.startswith("  ") and "\n" in corner.strip()


def without_direction(corner: str) -> str:
    """Return a corner without its words for the direction: "Cost (To / From, €)" gives "Cost (€)"."""
    text = _MARKS.sub(" ", corner)
    text = re.sub(r"\([\s,;:]*", "(", text)
    text = re.sub(r"[\s,;:]*\)", ")", text).replace("()", "")
    if text.count("(") != text.count(")"):
        text = text.replace("(", " ").replace(")", " ")
    return " ".join(text.split()).strip(" ,;:-\\")


def quantity_in(text: str) -> Quantity | None:
    """Return what a text such as "Changeover times in minutes" says a matrix holds, or None unless that is clear."""
    words = words_of(text[:300])
    times = _time_units_in(words)
    currencies = list(dict.fromkeys(word for word in words if currency_of(word)))
    is_time = bool(times) or not _TIME_WORDS.isdisjoint(words)
    is_cost = bool(currencies) or not _COST_WORDS.isdisjoint(words)
    if is_time == is_cost:
        return None
    scales = [word for word, following in pairwise([*words, BREAK]) if _is_scale(word, following)]
    units = [*scales, *(times if is_time else currencies)]
    return Quantity("setup_time" if is_time else "setup_cost", " ".join(units).replace("mmss", "mm:ss"))


def _is_scale(word: str, following: str) -> bool:
    """Return whether a word of a title scales the numbers. A lone letter does so only before a currency."""
    if word in ("k", "m"):
        return bool(currency_of(following))
    return word == "1000" or word in SCALES


def _time_units_in(words: list[str]) -> list[str]:
    """Return the units of time that a title gives its numbers. In "week 12" and "per day" a word is no such unit."""
    units = []
    for before, word, after in zip([BREAK, *words], words, [*words[1:], BREAK], strict=False):
        if word not in TIME_UNITS or before in PER or after.isdigit() or word in ("second", "an", "mon"):
            continue
        is_set_apart = before in (BREAK, "working") and after in (BREAK, *PER)
        if is_set_apart or (TIME_UNITS[word] in HOURS and len(word) > 1):
            units.append(word)
    return list(dict.fromkeys(units))
