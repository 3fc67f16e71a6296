"""Turns the cells of the numeric columns into numbers, under one convention for the whole file."""

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.columns import COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable
from optfpr.io.reading.grid import Grid, is_empty
from optfpr.io.reading.headers import Heading
from optfpr.io.reading.numbers import Percentage, Reading, decimal_mark, is_dash, read_number

NO_STORED_VALUE = "\x00formula"  # stands for a formula that no program has calculated
_MARK_NAMES = {".": "point", ",": "comma"}


class Numbers(NamedTuple):
    values: np.ndarray  # NaN where the cell is empty or faulty
    faults: dict[int, str]  # by position


def read_numbers(grid: Grid, headings: Mapping[int, Heading], decimal: str | None) -> dict[str, Numbers]:
    """`headings` gives the numeric columns by their position in the grid."""
    mixed = [grid.columns[i] for i in headings if grid.columns[i].dtype == object]
    texts = dict.fromkeys(cell for column in mixed for cell in column if isinstance(cell, str))
    readings = {text: read_number(text) for text in texts}
    signs = [*(reading.currency for reading in readings.values()), *(heading.currency for heading in headings.values())]
    if len(currencies := sorted(set(filter(None, signs)))) > 1:
        raise InputError(f"{grid.source} mixes the currencies {' and '.join(currencies)}. Convert all costs to one.")
    decimal = decimal or decimal_mark(readings.values()) or _unproved_mark(grid, headings, readings)

    result = {}
    for i, heading in headings.items():
        cells, faults = grid.columns[i], {}
        if cells.dtype == object:
            parsed = [_number(cell, heading, readings, decimal) for cell in cells]
            faults = {position: value for position, value in enumerate(parsed) if isinstance(value, str)}
            values = np.array([math.nan if isinstance(value, str) else value for value in parsed], float)
        else:
            values = cells / 100 if heading.percent else cells
        result[heading.column] = Numbers(values, faults)
    return result


def _unproved_mark(grid: Grid, headings: Mapping[int, Heading], readings: Mapping[str, Reading]) -> str:
    """No cell settles the convention. That matters only if some cell reads differently under the two."""
    unclear = {text for text, reading in readings.items() if len(set(reading.values.values())) > 1}
    for i, heading in headings.items():
        for row, cell in zip(grid.rows, grid.columns[i], strict=True) if unclear else ():
            if isinstance(cell, str) and cell in unclear:
                point, comma = (readings[cell].values[mark] for mark in ".,")
                if grid.usual_decimal is None:
                    raise InputError(
                        f"{grid.source}, row {row}, column {heading.column}: {cell.strip()!r} is {point:g} with a "
                        f"decimal point and {comma:g} with a decimal comma, and no other cell says which. Give "
                        "--decimal . or --decimal ,"
                    )
                if "," in cell:
                    grid.notes.append(
                        f"Read {cell.strip()!r} as {point:g}. If it has a decimal comma, give --decimal ,"
                    )
                    return grid.usual_decimal
    return grid.usual_decimal or "."


def _number(cell: Any, heading: Heading, readings: Mapping[str, Reading], decimal: str) -> float | str:
    """The cell's value, or what is wrong with it."""
    column = heading.column
    if isinstance(cell, str):
        reading = readings[cell]
        if decimal not in reading.values:
            return _not_a_number(cell, column, reading, decimal)
        if reading.currency and not column.endswith("cost"):
            return f"{cell.strip()!r} is money, which this column is not; enter the plain quantity"
        value, percent = reading.values[decimal], reading.percent
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        try:
            value, percent = float(cell), isinstance(cell, Percentage)
        except OverflowError:
            return math.inf
    else:
        return math.nan if cell is None else f"{printable(str(cell), 40)} is not a number; enter one"
    if percent and COLUMNS[column].kind != "share":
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
    optional = COLUMNS[column].when_empty != "required"
    return f"{shown} is not a number; enter a finite number{', or leave it empty' * optional}"
