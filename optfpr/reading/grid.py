"""A table's cells as they stand in the file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from optfpr.domain.wording import printable

NO_STORED_VALUE = "\x00formula"  # stands for a formula that no program has calculated


class Spanned(str):
    """The empty rest of a text that is merged across several columns."""


class Measured(float):
    """A number whose cell's format shows a unit."""

    unit = ""

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.unit, float(self))


def _rebuilt(unit: str, value: float) -> Measured:
    return measured(unit)(value)


@cache
def measured(unit: str) -> type[Measured]:
    return type("Measured", (Measured,), {"unit": unit})


@dataclass
class Grid:
    """A column is a float array with NaN for empty cells, or an object array of text, numbers and None."""

    source: str
    headers: list[str]
    columns: list[np.ndarray]
    rows: np.ndarray  # as a spreadsheet numbers them
    notes: list[str] = field(default_factory=list)
    usual_decimal: str | None = None  # what the format implies when no cell settles it
    decimal: str | None = None  # if some numbers have been read with one already
    misshapen: dict[int, str] = field(default_factory=dict)  # by row number: why its cells cannot be trusted
    hidden: Sequence[int] = ()  # row numbers
    turned: bool = False  # if so, `rows` numbers the file's columns

    def keep(self, wanted: np.ndarray) -> None:
        if not wanted.all():
            self.columns, self.rows = [column[wanted] for column in self.columns], self.rows[wanted]

    def quoted(self, position: int) -> str:
        header = self.headers[position]
        return printable(repr(header), 60) if header else f"column {position + 1} (no header)"

    def place(self, position: int) -> str:
        return f"{'column' if self.turned else 'row'} {self.rows[position]}"


def is_empty(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and not cell.strip())


def blanks(cells: np.ndarray) -> np.ndarray:
    return np.isnan(cells) if cells.dtype != object else np.fromiter(map(is_empty, cells), bool, len(cells))


def text_of(cell: Any) -> str:
    """A cell as a name. A spreadsheet holds the name 7 as the number 7.0."""
    if isinstance(cell, str):
        return str(cell)
    if is_empty(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
