"""Turns the cells of the numeric columns into numbers, under one convention for the whole file."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.columns import COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable
from optfpr.reading.grid import Grid, is_empty
from optfpr.reading.headers import Heading
from optfpr.reading.numbers import Percentage, Reading, decimal_mark, is_dash, plain_numbers, read_number

NO_STORED_VALUE = "\x00formula"  # stands for a formula that no program has calculated
_MARK_NAMES = {".": "point", ",": "comma"}


class Numbers(NamedTuple):
    values: np.ndarray  # NaN where the cell is empty or faulty
    faults: dict[int, str]  # by position


def proved_mark(grid: Grid, headings: Mapping[int, Heading]) -> str | None:
    return decimal_mark(read_number(text) for _, _, text in _formatted(grid, headings))


def read_numbers(grid: Grid, headings: Mapping[int, Heading], decimal: str | None) -> dict[str, Numbers]:
    """`headings` gives the numeric columns by their position in the grid."""
    decimal = decimal or proved_mark(grid, headings) or _unproved_mark(grid, headings)
    result, signs = {}, {heading.currency for heading in headings.values()}
    for i, heading in headings.items():
        cells, faults = grid.columns[i], {}
        if cells.dtype == object:
            values = plain_numbers(cells, decimal)
            unread = np.flatnonzero(np.isnan(values)).tolist()
        else:
            values, unread = cells, []
        values = values / 100 if heading.percent else values
        for position in unread:
            if isinstance(cell := cells[position], str):
                signs.add(read_number(cell).currency)
            if isinstance(value := _number(cell, heading, decimal), str):
                faults[position] = value
            else:
                values[position] = value
        result[heading.column] = Numbers(values, faults)
    if len(currencies := sorted(filter(None, signs))) > 1:
        raise InputError(f"{grid.source} mixes the currencies {' and '.join(currencies)}. Convert all costs to one.")
    return result


def _formatted(grid: Grid, headings: Mapping[int, Heading]) -> Iterator[tuple[int, str, str]]:
    """The row, column and text of each cell that holds more than digits, row by row."""
    mixed = {heading.column: grid.columns[i] for i, heading in headings.items() if grid.columns[i].dtype == object}
    for row, *cells in zip(grid.rows, *mixed.values(), strict=True) if mixed else ():
        for column, cell in zip(mixed, cells, strict=True):
            if isinstance(cell, str) and cell and not cell.isdecimal():
                yield row, column, cell


def _unproved_mark(grid: Grid, headings: Mapping[int, Heading]) -> str:
    """No cell settles the convention. That matters only if some cell reads differently under the two."""
    for row, column, text in _formatted(grid, headings):
        values = read_number(text).values
        if len(set(values.values())) < 2:
            continue
        if grid.usual_decimal is None:
            raise InputError(
                f"{grid.source}, row {row}, column {column}: {text.strip()!r} is {values['.']:g} with a decimal point "
                f"and {values[',']:g} with a decimal comma, and no other cell says which. Give --decimal . or "
                "--decimal ,"
            )
        if "," in text:
            grid.notes.append(f"Read {text.strip()!r} as {values['.']:g}. If it has a decimal comma, give --decimal ,")
            break
    return grid.usual_decimal or "."


def _number(cell: Any, heading: Heading, decimal: str) -> float | str:
    """The cell's value, or what is wrong with it."""
    column = heading.column
    if isinstance(cell, str):
        reading = read_number(cell)
        if decimal not in reading.values:
            return _not_a_number(cell, column, reading, decimal)
        if reading.currency and column in COLUMNS and not column.endswith("cost"):
            return f"{cell.strip()!r} is money, which this column is not; enter the plain quantity"
        value, percent = reading.values[decimal], reading.percent
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        try:
            value, percent = float(cell), isinstance(cell, Percentage)
        except OverflowError:
            return math.inf
    else:
        return math.nan if cell is None else f"{printable(str(cell), 40)} is not a number; enter one"
    if percent and column in COLUMNS and COLUMNS[column].kind != "share":
        return f"{100 * value:g}% is a percentage; enter the amount itself"
    return value / 100 if heading.percent and not percent else value


def _not_a_number(cell: str, column: str, reading: Reading, decimal: str) -> float | str:
    # A dash may mean "none" or 0. Those are the same but for rework_holding_cost, where none means holding_cost.
    if is_empty(cell) or (is_dash(cell) and column != "rework_holding_cost"):
        return math.nan
    if cell == NO_STORED_VALUE:
        return "is a formula with no stored value; open the workbook in a spreadsheet program and save it"
    shown = printable(repr(cell.strip()), 40)
    if reading.values:
        return f"{shown} does not fit this file's decimal {_MARK_NAMES[decimal]}; write all numbers one way"
    optional = column in COLUMNS and COLUMNS[column].when_empty != "required"
    return f"{shown} is not a number; enter a finite number{', or leave it empty' * optional}"
