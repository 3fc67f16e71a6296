"""Reads a column whose cells are units, such as "kg", "min" or "t/h", one for each row."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.columns import Kind
from optfpr.domain.working_time import HOURS
from optfpr.reading.grid import text_of
from optfpr.reading.numbers import is_dash
from optfpr.reading.units import Unit, unit_of
from optfpr.reading.words import PER, WORDS, is_unit_word, meanings_of, words_of

MOST_UNITS = 200  # in one column; with more different cells it holds something else
_CODES = meanings_of(WORDS["unit_codes"])
_ONE_WORD = re.compile(r"[^\W\d_][\w.-]{0,19}")


class UnitCells(NamedTuple):
    """A column of units."""

    header: str  # as messages quote it
    address: str  # for --column
    rows_by_text: dict[str, np.ndarray]  # a mask for each text; "" is that of the blank cells

    @property
    def texts(self) -> list[str]:
        """The different units, as they are written."""
        return [text for text in self.rows_by_text if text]

    def take(self, positions: np.ndarray) -> "UnitCells":
        """Return the column with only the rows at these positions."""
        taken = {text: rows[positions] for text, rows in self.rows_by_text.items()}
        return self._replace(rows_by_text={text: rows for text, rows in taken.items() if rows.any()})


def rows_by_text(cells: np.ndarray) -> dict[str, np.ndarray] | None:
    """Return a mask of the rows that hold each text; or None if there are too many texts, or none."""
    if cells.dtype != object:
        return None
    if pd.api.types.infer_dtype(cells, skipna=True) != "string":
        cells = np.array([text_of(cell) for cell in cells.tolist()], object)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    if len(distinct) > MOST_UNITS:
        return None
    masks: dict[str, np.ndarray] = {}
    for code, cell in enumerate(distinct):
        text = "" if is_dash(text_of(cell)) else text_of(cell).strip()
        masks[text] = masks.get(text, np.False_) | (codes == code)
    return masks if any(masks) else None


def _spelt_out(text: str) -> str:
    """Return a unit with an ERP system's codes as words, so that TO/HUR is t/h."""
    return re.sub(r"[^\W_]+", lambda word: _CODES.get(word[0].casefold(), word[0]), text)


def known_unit(text: str) -> Unit | None:
    """Return what a cell states if all its words are understood, or else None."""
    words = words_of(_spelt_out(text))
    if not all(is_unit_word(word) or word.isdigit() for word in words):
        return None
    readings = (unit_of(_spelt_out(text), "flow"), unit_of(_spelt_out(text), "holding"))
    return next((unit for unit in readings if unit.is_stated and not unit.doubt), None)


def counted_unit(text: str) -> Unit | None:
    """Return the measure and the scale in which a cell says that something is counted, or None if it says more.

    An unknown word is a measure too, which converts to no other. A lone M is the metre.
    """
    if text.casefold() == "m":
        return Unit(measure="metre")
    unit = known_unit(text)
    if unit is None:
        return Unit(measure=text.casefold().rstrip(".").removesuffix("s")) if _ONE_WORD.fullmatch(text) else None
    if unit.time or unit.currency or unit.percent:
        return None
    return Unit(factor=unit.factor, measure=unit.measure or "unit")


def unit_for(text: str, kind: Kind) -> Unit | None:
    """Return the unit that a cell gives a column of this kind, or None if such a column cannot be in it."""
    is_cost = kind in ("holding", "price")
    counted = counted_unit(text)
    if counted is not None and is_cost and PER.isdisjoint(words_of(text)):  # "100 kg" beside a price is per 100 kg
        return counted._replace(factor=1 / counted.factor)
    if counted is not None and kind in ("flow", "quantity", "deviation"):
        return counted

    unit = unit_of(_spelt_out(text), kind)
    if unit.doubt or unit.remarks or not unit.is_stated:
        return None
    is_duration = bool(unit.is_duration and not unit.measure)
    has_money = bool(unit.currency or unit.percent)
    fits = {
        "time": is_duration and not has_money,
        "calendar_time": is_duration and not has_money,
        "quantity": is_duration and not has_money,  # a stock, as the time for which it lasts
        "flow": not has_money,
        "deviation": not has_money,
        "holding": has_money or not ((unit.time and unit.measure) or unit.time in HOURS),
        "price": not unit.time and not unit.percent,
        "money": not (unit.time or unit.measure or unit.percent),
        "share": not (unit.time or unit.measure or unit.currency),
    }
    return unit if fits[kind] else None
