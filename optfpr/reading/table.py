"""Reads a grid's known columns as texts and numbers. Products, past lots and changeovers all come this way."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.wording import listing, nearest, printable
from optfpr.reading.cells import Cells
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.currencies import distinct_currencies
from optfpr.reading.decimal_marks import assumed_decimal_mark, evident_decimal_mark
from optfpr.reading.grid import Grid, text_of
from optfpr.reading.headers import Vocabulary, choice_key
from optfpr.reading.layout import layout_of
from optfpr.reading.stated import StatedColumn, stated_column


@dataclass
class ReadingOptions:
    """The options that hold for all of a problem's files."""

    decimal: str | None = None
    encoding: str | None = None
    chosen: Mapping[str, str] = field(default_factory=dict)  # from --column
    headers_seen: list[str] = field(default_factory=list)  # in the files that have been read so far

    def require_chosen_headers(self) -> None:
        """Raise if `--column` names a header that none of the files so far has, with or without its brackets."""
        keys = set()
        for header in self.headers_seen:
            before_brackets = header.replace("[", "(").split("(")[0]
            keys |= {choice_key(header), choice_key(before_brackets)}
        for header in self.chosen:
            if choice_key(header) not in keys:
                seen = listing([repr(text) for text in self.headers_seen if text], 30)
                raise InputError(f"--column: there is no header {printable(repr(header), 60)}. The headers are {seen}.")


class Table:
    """A grid's known columns by name: `texts` holds those of text, and `stated` those of numbers, not yet converted."""

    def __init__(
        self, grid: Grid, vocabulary: Vocabulary, options: ReadingOptions, own_columns: Collection[str] = ()
    ) -> None:
        options.headers_seen += grid.headers
        self.grid = grid
        self.layout = layout_of(grid, vocabulary, own_columns)
        self._vocabulary = vocabulary

        self.texts: dict[str, np.ndarray] = {}
        cells: dict[str, Cells] = {}
        for position, heading in self.layout.headings.items():
            if vocabulary.kinds[heading.column] == "text":
                self.texts[heading.column] = _texts_of(grid.columns[position])
            else:
                cells[heading.column] = Cells(grid.columns[position])

        self.decimal = options.decimal or grid.decimal or evident_decimal_mark(cells.values())  # None if it is open
        decimal = self.decimal or assumed_decimal_mark(grid, cells)
        self.stated: dict[str, StatedColumn] = {}
        for position, heading in self.layout.headings.items():
            if heading.column in cells:
                numbers = cells[heading.column].numbers(heading.column, decimal)
                column = stated_column(grid.headers[position], heading, vocabulary.kinds[heading.column], numbers)
                self.stated[column.name] = column

    def header_as_chosen(self, position: int) -> str:
        """Return what `--column` puts in place of a header, or else the header."""
        header = self.grid.headers[position]
        return self._vocabulary.chosen_for(header) or header

    def faults(self, plan_units: PlanUnits, kept: np.ndarray, names: np.ndarray | None = None) -> Faults:
        """Return all that is wrong so far with the headers, the units, and the rows at the positions `kept`."""
        grid = self.grid
        _require_one_currency(grid.source, plan_units.currencies)
        row_numbers = grid.row_numbers[kept]
        faults = Faults(grid.source, row_numbers, names, grid.turned)
        for fault in (*self.layout.faults, *plan_units.faults):
            faults.add(fault)
        if grid.row_faults:
            is_faulty = np.isin(row_numbers, list(grid.row_faults))
            faults.flag_rows(is_faulty, lambda i: grid.row_faults[int(row_numbers[i])])
        for name, column in self.stated.items():
            if column.faults:
                faulty = np.flatnonzero(np.isin(kept, list(column.faults))).tolist()
                faults.flag_cells(name, {i: column.faults[int(kept[i])] for i in faulty})
        return faults


def _require_one_currency(source: str, currencies: Collection[str]) -> None:
    distinct = distinct_currencies(currencies)
    if len(distinct) > 1:
        raise InputError(f"{source} mixes the currencies {' and '.join(distinct)}. Convert all costs to one.")


def _texts_of(cells: np.ndarray) -> np.ndarray:
    """Return a column's cells as an array of names."""
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return cells.copy()
    return np.array([text_of(cell) for cell in cells.tolist()], object)


def unknown_name_fault(name: str, known: Collection[str], what: str) -> str:
    """Return the fault of a cell that should name one of the `known` things, each of which is called a `what`."""
    if not name.strip():
        return f"is empty; name the {what}"
    match = nearest(name, known)
    hint = f"did you mean {printable(repr(match), 40)}?" if match else f"the table has {listing(list(known))}"
    return f"{printable(repr(name), 40)} is no {what} of the table; {hint}"
