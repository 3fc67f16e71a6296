"""Turns the cells of numeric columns into numbers.

Texts that differ only in their digits have the same *shape* and are read alike, so a long column needs few decisions.
"""

import datetime
import math
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.columns import COLUMNS
from optfpr.domain.wording import printable
from optfpr.reading.durations import BARE_CLOCK, FULL_CLOCK, MINUTES_AND_SECONDS, parse_duration
from optfpr.reading.grid import NO_STORED_VALUE, NumberWithUnit, is_empty
from optfpr.reading.numbers import PERCENTAGE, ParsedNumber, is_dash, parse_number
from optfpr.reading.units import unit_of
from optfpr.reading.words import is_unit_word, words_of

_FEW_CELLS = 20  # of one shape, up to which they are read one by one
_MARK_NAMES = {".": "point", ",": "comma"}
_SEPARATOR = "\x1f"  # between texts that are joined, so that one operation on bytes serves them all
# In a shape every digit is 1, but for a leading zero: 0,500 has only one reading, while 1,500 has two.
_LEADING_ZERO = re.compile(rb"0(?<![\d.,]0)")
_LEADING_ZERO_MARK = b"\x1e"
_TO_SHAPE = bytes.maketrans(b"0123456789" + _LEADING_ZERO_MARK, b"11111111110")
_PLAIN_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# A full stop after a letter ends an abbreviation, as in "Rs. 1,200", and is no part of the number.
_BESIDE_DIGITS = r"(?:[^\d.,]|(?<=[^\W\d]|/)\.)*"
_ONE_NUMBER = re.compile(rf"(?P<before>{_BESIDE_DIGITS})[.,]?[0-9](?:[0-9.,' ]*[0-9.,])?(?P<after>{_BESIDE_DIGITS})")
_NEGATIVE_SIGN = re.compile("[-−–—(（－]")
_NUMBER_AND_UNIT = re.compile(r"(?P<number>.{0,40}?\d[.,]?(?: ?%)?)\s*(?P<unit>(?:[^\W\d_]|[/$€£¢‰]).{0,40})")


class CellUnit(NamedTuple):
    """A unit that cells state for themselves."""

    text: str
    overrides_header: bool = True  # if not, a header that says otherwise is a fault


class ColumnNumbers(NamedTuple):
    """The numbers of one column, with the units and the faults of its cells."""

    values: np.ndarray  # NaN where the cell is empty or faulty
    units: dict[CellUnit, np.ndarray]  # the positions of the cells that state each one
    faults: dict[int, str]  # by position


def parse_cell(cell: Any) -> ParsedNumber:
    """Parse a cell of any type. Times of day and durations come as hours."""
    if isinstance(cell, str):
        return _parse_text(cell)
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, None) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        return ParsedNumber.under_either_mark(cell.total_seconds() / 3600, FULL_CLOCK)
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
        return ParsedNumber({})
    overflows = isinstance(cell, int) and cell.bit_length() > 1000
    value = math.inf if overflows else float(cell)
    return ParsedNumber.under_either_mark(value, getattr(cell, "unit", ""))


def _parse_text(text: str) -> ParsedNumber:
    """Parse a text that may be a number, perhaps with a unit after it."""
    whole = parse_number(text)
    if whole.values:
        return whole
    parts = _NUMBER_AND_UNIT.fullmatch(text.strip())
    if parts is None or not _is_unit_text(parts["unit"]):
        return whole
    number = parse_number(parts["number"])
    return ParsedNumber(number.values, f"{number.unit} {parts['unit']}".strip())


def _is_unit_text(text: str) -> bool:
    """Return whether the text after a number is its unit. The rest of a size such as "6 x 100" is not."""
    return all(map(is_unit_word, words_of(text))) and text[0] != "x" and unit_of(text, "time").is_stated


class Cells:
    """One column's cells, in groups of one type or, for texts, of one shape."""

    def __init__(self, cells: np.ndarray) -> None:
        self._cells = cells
        self._groups = _groups_of(cells) if cells.dtype == object else []

    def text_groups(self) -> Iterator[tuple[np.ndarray, str, ParsedNumber]]:
        """Yield the positions of each group of texts, with its first text and how that parses."""
        for positions in self._groups:
            first = self._cells[positions[0]]
            if isinstance(first, str):
                yield positions, first, parse_cell(first)

    def numbers(self, column: str, decimal: str) -> ColumnNumbers:
        """Read the cells with this decimal mark. The column's name decides what is said of a cell that is no number."""
        if self._cells.dtype != object:
            return ColumnNumbers(self._cells, {}, {})
        values = np.full(len(self._cells), np.nan)
        by_unit: dict[CellUnit, list[np.ndarray]] = {}
        faults = {}
        for group in self._groups:
            group_values = _values_at_once(self._cells[group], decimal) if len(group) > _FEW_CELLS else None
            batches = np.expand_dims(group, 1) if group_values is None else [group]  # each cell alone, or all as one
            for positions in batches:
                cell = self._cells[positions[0]]
                parsed = parse_cell(cell)
                if decimal in parsed.values:
                    values[positions] = parsed.values[decimal] if group_values is None else group_values
                    if parsed.unit:
                        by_unit.setdefault(_cell_unit(cell, parsed), []).append(positions)
                elif fault := _fault_of(cell, column, parsed, decimal):
                    faults[int(positions[0])] = fault
        units = {unit: np.concatenate(parts) for unit, parts in by_unit.items()}
        return ColumnNumbers(values, units, faults)


def _cell_unit(cell: Any, parsed: ParsedNumber) -> CellUnit:
    """Return a cell's unit. One that was typed out overrides the header; a number format or a 1:30 does not."""
    is_typed_out = not isinstance(cell, NumberWithUnit) and parsed.unit not in (BARE_CLOCK, MINUTES_AND_SECONDS)
    return CellUnit(parsed.unit, overrides_header=is_typed_out)


def _groups_of(cells: np.ndarray) -> list[np.ndarray]:
    """Return the positions of the cells of each type, with the texts divided further by their shapes."""
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        by_type = [np.arange(len(cells))]
    else:
        by_type = _positions_by_key(map(type, cells))
    groups = []
    for positions in by_type:
        if isinstance(cells[positions[0]], str):
            groups += [positions[alike] for alike in _positions_by_key(_shapes_of(cells[positions]))]
        else:
            groups.append(positions)
    return groups


def _shapes_of(texts: np.ndarray) -> Iterable[Any]:
    """Return each text's shape. If a text holds the separator, the texts themselves have to serve."""
    marked = _LEADING_ZERO.sub(_LEADING_ZERO_MARK, _joined(texts))
    shapes = _split(marked.translate(_TO_SHAPE))
    return shapes if len(shapes) == len(texts) else texts


def _positions_by_key(keys: Iterable[Any]) -> list[np.ndarray]:
    """Return the positions of equal keys, in the order in which the keys first appear."""
    codes, _ = pd.factorize(np.fromiter(keys, object))
    if not len(codes):
        return []
    group_ends = np.cumsum(np.bincount(codes))
    return np.split(np.argsort(codes, kind="stable"), group_ends[:-1])


def _values_at_once(cells: np.ndarray, decimal: str) -> np.ndarray | None:
    """Return the values of cells of one type and shape, or None if they have to be read one by one."""
    first = cells[0]
    if isinstance(first, float):
        return cells.astype(float)
    if is_empty(first):
        return np.full(len(cells), np.nan)
    if not isinstance(first, str):
        return None
    parsed = parse_cell(first)
    if decimal not in parsed.values:
        return None
    if decimal == "." and _PLAIN_NUMBER.fullmatch(first):
        return cells.astype(float)
    if decimal == "," and "." not in first and _PLAIN_NUMBER.fullmatch(first.replace(",", ".")):
        with_points = _split(_joined(cells).replace(b",", b"."))
        return np.array(with_points, object).astype(float)
    parts = _ONE_NUMBER.fullmatch(first)
    if parts is None or _NEGATIVE_SIGN.search(first) or parse_duration(first.strip().replace("’", "'")):
        return None
    joined = _joined(cells)
    for words in sorted(parts.group("before", "after"), key=len, reverse=True):
        if "." in words:
            joined = joined.replace(words.encode(errors="replace"), b"")

    # Each text is one unsigned number, so all but its digits and its decimal mark can be deleted.
    other_bytes = bytes(set(range(256)) - set(f"0123456789{decimal}{_SEPARATOR}".encode()))
    digits = _split(joined.translate(bytes.maketrans(b",", b"."), other_bytes))
    values = np.fromiter(map(float, digits), float, len(cells))
    return values / 100 if PERCENTAGE in parsed.unit else values


def _joined(texts: np.ndarray) -> bytes:
    return _SEPARATOR.join(texts.tolist()).encode(errors="replace")


def _split(joined: bytes) -> list[bytes]:
    return joined.split(_SEPARATOR.encode())


def _fault_of(cell: Any, column: str, parsed: ParsedNumber, decimal: str) -> str | None:
    """Return what is wrong with a cell that gives no number under this decimal mark, or None if it counts as empty."""
    if is_empty(cell):
        return None
    if not isinstance(cell, str):
        return f"{printable(str(cell), 40)} is not a number; enter one"
    # A dash may mean "none" or 0. Those are the same but for rework_holding_cost, where none means holding_cost.
    if is_dash(cell) and column != "rework_holding_cost":
        return None
    if cell == NO_STORED_VALUE:
        return (
            "is a formula with no stored value, since it was never calculated; open the workbook in a spreadsheet "
            "program, recalculate it and save it"
        )
    shown = printable(repr(cell.strip()), 40)
    if parsed.values:
        return f"{shown} does not fit this file's decimal {_MARK_NAMES[decimal]}; write all numbers one way"
    fault = f"{shown} is not a number; enter a finite number"
    if column in COLUMNS and COLUMNS[column].when_empty != "required":
        fault += ", or leave it empty"
    return fault
