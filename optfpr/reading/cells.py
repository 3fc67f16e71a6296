"""Turns the cells of numeric columns into numbers, under one decimal mark for the whole file.

Texts that differ only in their digits are read alike, so a long column needs few decisions.
"""

import datetime
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.columns import COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable
from optfpr.reading.grid import NO_STORED_VALUE, Grid, Measured, is_empty
from optfpr.reading.numbers import HOURS_AND_MINUTES, PERCENTAGE, Reading, is_dash, read_number
from optfpr.reading.units import Unit, is_unit, unit_of, words_of

FEW = 20  # cells of one shape, up to which they are read one by one
_MARK_NAMES = {".": "point", ",": "comma"}
_JOINT = "\x1f"
_LEADING_ZERO, _SHAPES = re.compile(rb"0(?<![\d.,]0)"), bytes.maketrans(b"0123456789\x1e", b"11111111110")
_ONE_NUMBER = re.compile(r"[^\d.,]*[0-9.,' ]*[0-9][0-9.,]*[^\d.,]*")
_PLAIN = re.compile(r"[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_WITH_UNIT = re.compile(r"(.{0,40}?\d[.,]?(?: ?%)?)\s*((?:[^\W\d_]|[/$€£¢‰]).{0,40})")


class Label(NamedTuple):
    """A unit that cells state for themselves. One that is `firm` holds whatever the header says."""

    text: str
    firm: bool = True


class Numbers(NamedTuple):
    values: np.ndarray  # NaN where the cell is empty or faulty
    labels: dict[Label, np.ndarray]  # the positions of each
    faults: dict[int, str]  # by position


def reading_of(cell: Any) -> Reading:
    """Of a cell of any type."""
    if isinstance(cell, str):
        found = read_number(cell)
        if not found.values and (parts := _WITH_UNIT.fullmatch(cell.strip())) and _is_unit_text(parts[2]):
            number = read_number(parts[1])
            return Reading(number.values, f"{number.unit} {parts[2]}".strip())
        return found
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell, None) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        return Reading(dict.fromkeys(".,", cell.total_seconds() / 3600), "h")
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
        return Reading({})
    value = math.inf if isinstance(cell, int) and cell.bit_length() > 1000 else float(cell)
    return Reading(dict.fromkeys(".,", value), getattr(cell, "unit", ""))


def _is_unit_text(text: str) -> bool:
    return all(map(is_unit, words_of(text))) and text[0] != "x" and unit_of(text, "time")[:5] != Unit()[:5]


class Cells:
    """One column's cells, in groups of one type or, for texts, of one shape."""

    def __init__(self, cells: np.ndarray) -> None:
        self.cells, self.groups = cells, list[np.ndarray]()
        if cells.dtype != object:
            return
        is_text = pd.api.types.infer_dtype(cells, skipna=False) == "string"
        for own in [np.arange(len(cells))] if is_text else _grouped(map(type, cells)):
            if isinstance(cells[own[0]], str):
                shapes = _LEADING_ZERO.sub(b"\x1e", _joined(cells[own])).translate(_SHAPES).split(_JOINT.encode())
                self.groups += [own[alike] for alike in _grouped(shapes if len(shapes) == len(own) else cells[own])]
            else:
                self.groups.append(own)

    def samples(self) -> Iterator[tuple[np.ndarray, str, Reading]]:
        """Each group of texts, with its first."""
        return ((own, cell, reading_of(cell)) for own in self.groups if isinstance(cell := self.cells[own[0]], str))

    def numbers(self, column: str, decimal: str) -> Numbers:
        if self.cells.dtype != object:
            return Numbers(self.cells, {}, {})
        values, labels, faults = np.full(len(self.cells), np.nan), dict[Label, list[np.ndarray]](), {}
        for group in self.groups:
            together = self._at_once(group, decimal) if len(group) > FEW else None
            for own in group[:, None] if together is None else [group]:
                reading = reading_of(cell := self.cells[own[0]])
                if decimal in reading.values:
                    values[own] = reading.values[decimal] if together is None else together
                    firm = not isinstance(cell, Measured) and reading.unit != HOURS_AND_MINUTES
                    if reading.unit:
                        labels.setdefault(Label(reading.unit, firm), []).append(own)
                elif fault := _not_a_number(cell, column, reading, decimal):
                    faults[int(own[0])] = fault
        return Numbers(values, {label: np.concatenate(parts) for label, parts in labels.items()}, faults)

    def _at_once(self, group: np.ndarray, decimal: str) -> np.ndarray | None:
        cells = self.cells[group]
        if isinstance(first := cells[0], float) or is_empty(first):
            return cells.astype(float) if isinstance(first, float) else np.full(len(group), np.nan)
        if not isinstance(first, str) or decimal not in (reading := reading_of(first)).values:
            return None
        if _PLAIN.fullmatch(first) and decimal == ".":
            return cells.astype(float)
        if _PLAIN.fullmatch(first.replace(".", "x").replace(",", ".")) and decimal == ",":
            return np.array(_joined(cells).replace(b",", b".").split(_JOINT.encode()), object).astype(float)
        if not _ONE_NUMBER.fullmatch(first) or re.search("[-−–—(（－]", first):
            return None
        others = bytes(set(range(256)) - set(f"0123456789{decimal}{_JOINT}".encode()))
        digits = _joined(cells).translate(bytes.maketrans(b",", b"."), others).split(_JOINT.encode())
        return np.fromiter(map(float, digits), float, len(cells)) / (100 if PERCENTAGE in reading.unit else 1)


def _joined(texts: np.ndarray) -> bytes:
    return _JOINT.join(texts.tolist()).encode(errors="replace")


def _grouped(keys: Iterable[Any]) -> list[np.ndarray]:
    """The positions of equal keys, in the order in which they first appear."""
    codes = pd.factorize(np.fromiter(keys, object))[0]
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]) if len(codes) else []


def proved_mark(columns: Iterable[Cells]) -> str | None:
    """The decimal mark that most of the cells which allow only one agree on."""
    votes: Counter[str] = Counter()
    for own, _, reading in (sample for cells in columns for sample in cells.samples()):
        if len(reading.values) == 1:
            votes[next(iter(reading.values))] += len(own)
    return max(votes, key=lambda mark: (votes[mark], mark == "."), default=None)


def unproved_mark(grid: Grid, columns: Mapping[str, Cells]) -> str:
    """No cell settles the convention. That matters only if some cell reads differently under the two."""
    samples = [
        (own[0], name, text, read.values) for name, cells in columns.items() for own, text, read in cells.samples()
    ]
    for position, column, text, values in sorted(samples, key=lambda sample: sample[0]):
        if len(set(values.values())) < 2:
            continue
        if grid.usual_decimal is None:
            raise InputError(
                f"{grid.source}, {grid.place(position)}, column {column}: {text.strip()!r} is {values['.']:g} with a "
                f"decimal point and {values[',']:g} with a decimal comma, and no other cell says which. Give "
                "--decimal . or --decimal ,"
            )
        if "," in text:
            grid.notes.append(f"Read {text.strip()!r} as {values['.']:g}. If it has a decimal comma, give --decimal ,")
            break
    return grid.usual_decimal or "."


def _not_a_number(cell: Any, column: str, reading: Reading, decimal: str) -> str | None:
    # A dash may mean "none" or 0. Those are the same but for rework_holding_cost, where none means holding_cost.
    if is_empty(cell) or (isinstance(cell, str) and is_dash(cell) and column != "rework_holding_cost"):
        return None
    if not isinstance(cell, str):
        return f"{printable(str(cell), 40)} is not a number; enter one"
    if cell == NO_STORED_VALUE:
        return (
            "is a formula with no stored value, since it was never calculated; open the workbook in a spreadsheet "
            "program, recalculate it and save it"
        )
    shown = printable(repr(cell.strip()), 40)
    if reading.values:
        return f"{shown} does not fit this file's decimal {_MARK_NAMES[decimal]}; write all numbers one way"
    optional = column in COLUMNS and COLUMNS[column].when_empty != "required"
    return f"{shown} is not a number; enter a finite number{', or leave it empty' * optional}"
