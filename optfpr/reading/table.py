"""Reads a grid's known columns as texts and numbers. Every kind of table comes this way."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.ignored_columns import SourceColumn, column_option
from optfpr.domain.wording import listing, nearest, printable
from optfpr.reading.cells import Cells, ColumnNumbers
from optfpr.reading.choices import column_addresses
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.currencies import currency_of, distinct_currencies
from optfpr.reading.decimal_marks import assumed_decimal_mark, evident_decimal_mark
from optfpr.reading.durations import BARE_CLOCK
from optfpr.reading.grid import Grid, text_of
from optfpr.reading.headers import Vocabulary
from optfpr.reading.layout import layout_of
from optfpr.reading.lookalikes import holds_numbers
from optfpr.reading.options import FileColumn, ReadingOptions
from optfpr.reading.row_measures import in_row_measures
from optfpr.reading.stated import StatedColumn, stated_column
from optfpr.reading.unit_cells import UnitCells, counted_unit
from optfpr.reading.units import unit_of


class Table:
    """A grid's known columns by name: `texts` holds those of text, and `stated` those of numbers, not yet converted."""

    def __init__(
        self, grid: Grid, vocabulary: Vocabulary, options: ReadingOptions, own_columns: Collection[str] = ()
    ) -> None:
        headers_in_file = grid.headers
        grid.headers = headers_as_addressed(grid.headers, grid, vocabulary)
        self.grid = grid
        self.layout = layout_of(grid, vocabulary, own_columns)
        self.vocabulary = vocabulary
        self._options = options
        self._addresses = column_addresses(grid.headers, grid)
        in_use = [grid.headers[position] for position in (*self.layout.headings, *self.layout.units.in_use)]
        options.record_headers(vocabulary.table_kind, [*headers_in_file, *grid.headers], in_use)

        self.texts: dict[str, np.ndarray] = {}
        cells: dict[str, Cells] = {}
        for position, heading in self.layout.headings.items():
            if vocabulary.kinds[heading.column] == "text":
                self.texts[heading.column] = texts_of(grid.columns[position])
            else:
                cells[heading.column] = Cells(grid.columns[position])

        self.decimal = options.decimal or grid.decimal or evident_decimal_mark(cells.values())  # None if it is open
        decimal = self.decimal or assumed_decimal_mark(grid, cells)
        self.stated: dict[str, StatedColumn] = {}
        self.positions: dict[str, int] = {}  # of the columns in `stated`
        self.warnings: list[str] = []
        for position, heading in self.layout.headings.items():
            if heading.column in cells:
                numbers = cells[heading.column].numbers(heading.column, decimal)
                kind = vocabulary.kinds[heading.column]
                column = stated_column(grid.headers[position], heading, kind, numbers, self.unit_columns_of(position))
                self.stated[column.name] = column
                self.positions[column.name] = position
                if not heading.units and not self.unit_columns_of(position) and _has_long_clock_time(numbers):
                    self.warnings.append(_minutes_or_hours(grid.source, column))

    def unit_columns_of(self, position: int) -> list[UnitCells]:
        """Return the columns that hold the units of the numbers at a position.

        The measures that the rows are counted in add nothing to a column whose header names none.
        """
        units = self.layout.units
        owned = units.by_owner.get(position, [])
        heading = self.layout.headings.get(position)
        if heading is None or units.counting is None or not all(map(counted_unit, units.counting.texts)):
            return owned
        header_unit = unit_of(heading.units, self.vocabulary.kinds[heading.column])
        if header_unit.measure and not header_unit.says_units:
            return owned
        return [cells for cells in owned if cells is not units.counting]

    def in_row_measures(self, plan_units: PlanUnits) -> dict[str, StatedColumn]:
        """Return the columns of numbers, in each row's own measure if a column gives those."""
        counting = self.layout.units.counting
        return {name: in_row_measures(column, counting, plan_units) for name, column in self.stated.items()}

    def file_column(self, position: int) -> FileColumn:
        """Return the column at a position, as warnings know it."""
        header = self.layout.unknown.get(position) or self.header_as_chosen(position)
        reason = self.layout.reasons.get(position, "")
        column = SourceColumn(self.grid.source, header, self._addresses[position], reason)
        return FileColumn(self.vocabulary.table_kind, column)

    def record_ignored(self, kept: np.ndarray, without_effect: Collection[str] = ()) -> None:
        """Record the columns to warn of: those with numbers in the rows `kept` that nothing uses.

        `without_effect` names the known columns that are of no use in this table.
        """
        for position in (*self.layout.unknown, *(self.positions[name] for name in without_effect)):
            if self.vocabulary.chosen_for(self.grid.headers[position]) == "":
                continue
            if position in self.layout.doubtful or holds_numbers(self.grid.columns[position][kept]):
                self._options.ignored.append(self.file_column(position))

    def header_as_chosen(self, position: int) -> str:
        """Return what `--column` puts in place of a header, or else the header."""
        header = self.grid.headers[position]
        return self.vocabulary.chosen_for(header) or header

    def faults(self, plan_units: PlanUnits, kept: np.ndarray, names: np.ndarray | None = None) -> Faults:
        """Return all that is wrong so far with the headers, the units, and the rows at the positions `kept`."""
        grid = self.grid
        row_numbers = grid.row_numbers[kept]
        faults = Faults(grid.source, row_numbers, names, grid.turned)
        for cells in self.layout.units.currencies:
            _check_currencies(cells.take(kept), plan_units.currencies, faults)
        _require_one_currency(grid.source, plan_units.currencies)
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


def headers_as_addressed(headers: list[str], grid: Grid, vocabulary: Vocabulary) -> list[str]:
    """Return the headers, with "column 8" and the like for the columns that `--column` names by their place."""
    return [
        address if vocabulary.chosen_for(address) is not None else header
        for header, address in zip(headers, column_addresses(headers, grid), strict=True)
    ]


def _has_long_clock_time(numbers: ColumnNumbers) -> bool:
    """Return whether a column has a time such as 45:00, which is more likely minutes than nearly two days."""
    clock_times = [positions for unit, positions in numbers.units.items() if unit.text == BARE_CLOCK]
    return any((numbers.values[positions] >= 24).any() for positions in clock_times)


def _minutes_or_hours(source: str, column: StatedColumn) -> str:
    as_minutes = column_option(column.header, f"{column.name} (mm:ss)")
    as_hours = column_option(column.header, f"{column.name} (h:mm)")
    return (
        f"{source}: took {column.quoted_header} for hours and minutes, which makes some of it a day or more. If it "
        f"is minutes and seconds, give {as_minutes}, and otherwise {as_hours}."
    )


def _check_currencies(cells: UnitCells, met: set[str], faults: Faults) -> None:
    """Add the currency of a column to those `met`, and flag the rows that have another."""
    if not cells.texts:
        return
    first = cells.texts[0]
    if currency := currency_of(first.casefold()):
        met.add(currency)
    for text in cells.texts[1:]:
        are_codes = len(text) == len(first) == 3  # USD and CAD share a sign
        has_same_sign = currency is not None and currency_of(text.casefold()) == currency and not are_codes
        if text.casefold() != first.casefold() and not has_same_sign:
            fault = (
                f"is {printable(text, 20)}, while other rows have {printable(first, 20)}; convert all costs to one "
                f"currency. If they are in one already, give {column_option(cells.address)}"
            )
            faults.flag(cells.rows_by_text[text], cells.header, fault)


def _require_one_currency(source: str, currencies: Collection[str]) -> None:
    distinct = distinct_currencies(currencies)
    if len(distinct) > 1:
        raise InputError(f"{source} mixes the currencies {' and '.join(distinct)}. Convert all costs to one.")


def texts_of(cells: np.ndarray) -> np.ndarray:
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
