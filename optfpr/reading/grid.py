"""Holds a table's cells as they stand in the file, before anything is made of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from optfpr.domain.wording import printable

NO_STORED_VALUE = "\x00formula"  # stands for a formula that no program has calculated
Rows = Sequence[Sequence[Any]]


class MergedBlank(str):
    """An empty cell that is covered by a text merged across several columns."""


class NumberWithUnit(float):
    """A number whose cell's format shows a unit. Each unit has a subclass, so cells group by unit as by type."""

    unit = ""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the number by its unit, since pickle cannot find the subclass by name."""
        return _unpickled, (self.unit, float(self))


def _unpickled(unit: str, value: float) -> NumberWithUnit:
    return number_type_for(unit)(value)


@cache
def number_type_for(unit: str) -> type[NumberWithUnit]:
    """Return the type of the numbers that show this unit."""
    return type("NumberWithUnit", (NumberWithUnit,), {"unit": unit})


@dataclass
class Grid:
    """A table's headers and raw cells.

    Each column is a float array with NaN for empty cells, or an object array of text, numbers and None. Throughout
    the reader a row's *position* is its index in these arrays, and its *number* is what a spreadsheet shows for it.
    """

    source: str
    headers: list[str]
    columns: list[np.ndarray]
    row_numbers: np.ndarray
    notes: list[str] = field(default_factory=list)
    usual_decimal: str | None = None  # the mark that the format implies when no cell settles it
    decimal: str | None = None  # the mark with which some numbers have been read already, if any
    row_faults: dict[int, str] = field(default_factory=dict)  # by row number: why its cells cannot be trusted
    hidden_rows: Sequence[int] = ()  # row numbers
    turned: bool = False  # the file has its headers down the side, so `row_numbers` numbers its columns
    column_numbers: Sequence[int] = ()  # of each column in the file, if they are not simply counted from 1
    top_rows: Rows = ()  # the titles and, last, the header's main row, all as they stand in the file

    @property
    def row_count(self) -> int:
        return len(self.row_numbers)

    @property
    def titles(self) -> list[str]:
        """The texts above the header, from the top."""
        return [text_of(cell) for row in self.top_rows[:-1] for cell in row if not is_empty(cell)]

    def keep_rows(self, wanted: np.ndarray) -> None:
        """Drop the rows at which a mask is false."""
        if not wanted.all():
            self.columns = [column[wanted] for column in self.columns]
            self.row_numbers = self.row_numbers[wanted]

    def quoted_header(self, position: int) -> str:
        """Return how a message names the column at this position."""
        header = self.headers[position]
        return printable(repr(header), 60) if header else f"column {self.column_number(position)} (no header)"

    def column_number(self, position: int) -> int:
        """Return the number that the column at this position has in the file."""
        return self.column_numbers[position] if position < len(self.column_numbers) else position + 1

    def place(self, position: int) -> str:
        """Return how a message names the row at this position."""
        line = "column" if self.turned else "row"
        return f"{line} {self.row_numbers[position]}"


def is_empty(cell: Any) -> bool:
    """Return whether a cell is None, NaN or only spaces."""
    return cell is None or cell != cell or (isinstance(cell, str) and not cell.strip())


def are_empty(cells: np.ndarray) -> np.ndarray:
    """Return a mask of a column's empty cells."""
    if cells.dtype != object:
        return np.isnan(cells)
    return np.fromiter(map(is_empty, cells), bool, len(cells))


def count_filled(row: Sequence[Any]) -> int:
    return sum(not is_empty(cell) for cell in row)


def text_of(cell: Any) -> str:
    """Return a cell as a name. A spreadsheet holds the name 7 as the number 7.0."""
    if isinstance(cell, str):
        return str(cell)
    if is_empty(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)
