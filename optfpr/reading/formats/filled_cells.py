"""Makes rows of a sheet's filled cells, in time and memory that follow their number and not where they stand.

Long runs of empty rows and columns are shortened, and stray cells far to the right are skipped with a note.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.domain.wording import printable
from optfpr.reading.grid import NO_STORED_VALUE, are_empty, text_of
from optfpr.reading.header_rows import HEADER_WITHIN, remark_on_scales

MOST_CELLS = 60_000_000  # in the rows and columns that hold anything
HEADER_WITHIN_COLUMNS = 500  # the header must begin and end within these, unless the products stand in columns
_WIDEST_GAP = 3  # empty columns in a row, beyond which a cell without a header is no longer part of the table
_LARGE_AREA = 4_000_000  # cells
_MOST_CELLS_NAMED = 3  # in a note


class FilledCells(NamedTuple):
    """Cells with their places, as three arrays of one length. Rows and columns count from 0."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[int], columns: Sequence[int], values: Sequence[Any]) -> "FilledCells":
        """Return the cells with these places and values, other than those whose value is ""."""
        cells = cls(np.array(rows, int), np.array(columns, int), np.fromiter(values, object, len(values)))
        return cells.take(cells.values != "")

    @classmethod
    def in_block(cls, block: list[list[Any]]) -> "FilledCells":
        """Return the cells other than "" among rows of one length, which begin at the sheet's first cell."""
        width = len(block[0]) if block else 1
        values = np.fromiter(chain.from_iterable(block), object, width * len(block))
        filled = np.flatnonzero(values != "")
        return cls(*np.divmod(filled, width), values[filled])

    def take(self, wanted: np.ndarray) -> "FilledCells":
        """Return the cells at which a mask is true."""
        if wanted.all():
            return self
        return FilledCells(self.rows[wanted], self.columns[wanted], self.values[wanted])

    def joined(self, other: "FilledCells") -> "FilledCells":
        """Return these cells followed by the others."""
        if not len(other.values):
            return self
        return FilledCells(*map(np.concatenate, zip(self, other, strict=True)))


class MergedRange(NamedTuple):
    """The rows and columns that one merged cell covers. They count from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


class SheetContent(NamedTuple):
    """A sheet's cells as rows of one length, with "" for an empty cell. Most empty rows and columns are left out."""

    rows: list[list[Any]]
    row_numbers: np.ndarray  # of each of those rows, as a spreadsheet counts from 1
    column_numbers: np.ndarray
    merged: Sequence[MergedRange]  # by the positions in `rows`
    hidden_rows: Sequence[int]  # row numbers
    notes: Sequence[str]


def sheet_content(
    source: str, cells: FilledCells, merged: Sequence[MergedRange], hidden_rows: Sequence[int]
) -> SheetContent:
    """Return the content of a sheet with these cells, or raise if it is too large."""
    is_stray = _are_beside_the_table(cells)
    is_stray[~is_stray] = _are_in_thin_columns(cells.take(~is_stray))
    notes = cells_note("Skipped what stands far from the table", cells.take(is_stray))
    cells = cells.take(~is_stray)

    row_codes, filled_rows = pd.factorize(cells.rows)
    column_codes, filled_columns = pd.factorize(cells.columns)
    if len(filled_rows) > MAX_PRODUCTS + HEADER_WITHIN:
        raise too_many_products(source)
    kept_rows = _with_short_gaps(filled_rows, first=HEADER_WITHIN, gap=1)
    kept_columns = _with_short_gaps(filled_columns, first=_WIDEST_GAP, gap=_WIDEST_GAP)
    if len(kept_rows) * len(kept_columns) > MOST_CELLS:
        raise too_many_cells(source)

    block = np.full((len(kept_rows), len(kept_columns)), "", object)
    row_positions = np.searchsorted(kept_rows, filled_rows)[row_codes]
    column_positions = np.searchsorted(kept_columns, filled_columns)[column_codes]
    block[row_positions, column_positions] = cells.values
    kept_merged = _ranges_among(merged, kept_rows, kept_columns)
    return SheetContent(block.tolist(), kept_rows + 1, kept_columns + 1, kept_merged, hidden_rows, notes)


def too_many_cells(source: str) -> InputError:
    return InputError(
        f"{source} spans more than {MOST_CELLS:,} cells, which is the limit. Delete the columns that are not needed, "
        "and whatever stands beside the table or below it."
    )


def _are_beside_the_table(cells: FilledCells) -> np.ndarray:
    """Return a mask of the cells that stand well to the right of any column that the table's first rows fill.

    Those rows are the ones with several cells among the rows that may hold the header. What is above them is a title.
    """
    top = cells.take(cells.rows < HEADER_WITHIN)
    top = top.take(~are_empty(top.values))
    top = top.take(np.bincount(top.rows)[top.rows] > 1)
    table_columns = np.unique(top.columns)
    if not len(table_columns) or len(table_columns) > cells.columns.max():  # the table may fill every column
        return np.zeros(len(cells.values), bool)
    codes, columns = pd.factorize(cells.columns)
    nearest_on_left = table_columns[np.maximum(np.searchsorted(table_columns, columns, "right") - 1, 0)]
    is_far = columns > nearest_on_left + _WIDEST_GAP + 1
    return is_far[codes] & (cells.rows > top.rows.min())


def _are_in_thin_columns(cells: FilledCells) -> np.ndarray:
    """Return a mask of the cells in the nearly empty columns right of the table, if those make the sheet very large.

    A row that is filled to the sheet's edge does that. Where a header may stand, a column with two cells is kept.
    """
    none = np.zeros(len(cells.values), bool)
    largest_area = max(_LARGE_AREA, 4 * len(cells.values))
    if int(cells.rows.max(initial=0)) * int(cells.columns.max(initial=0)) <= largest_area:
        return none
    codes, columns = pd.factorize(cells.columns)
    row_count = len(pd.unique(cells.rows))
    if row_count * len(columns) <= largest_area:
        return none
    most_if_thin = np.where(columns < HEADER_WITHIN_COLUMNS, 1, max(1, row_count // 100))
    last_full_column = columns[np.bincount(codes) > most_if_thin].max(initial=0)
    return cells.columns > last_full_column + _WIDEST_GAP + 1


def _with_short_gaps(filled: np.ndarray, first: int, gap: int) -> np.ndarray:
    """Return the rows or columns to keep, in order: the `first` ones, the filled ones, and `gap` more after each."""
    kept = np.sort(pd.unique(np.append(np.arange(first), np.add.outer(filled, np.arange(gap + 1)))))
    return kept[kept <= filled.max(initial=-1)]


def _ranges_among(merged: Sequence[MergedRange], rows: np.ndarray, columns: np.ndarray) -> list[MergedRange]:
    """Return the merged ranges whose first cell is kept, by their positions among the rows and columns that are."""
    if not merged:
        return []
    tops, lefts, bottoms, rights = np.array(merged).T
    is_kept = np.isin(tops, rows) & np.isin(lefts, columns)
    starts = [np.searchsorted(rows, tops), np.searchsorted(columns, lefts)]
    ends = [np.searchsorted(rows, bottoms, "right") - 1, np.searchsorted(columns, rights, "right") - 1]
    return [MergedRange(*corners) for corners in np.column_stack([*starts, *ends])[is_kept].tolist()]


def cells_note(opening: str, cells: FilledCells) -> list[str]:
    """Return a note that names the first few of these cells and counts the rest; or none if all are blank."""
    cells = cells.take(~are_empty(cells.values))
    if not len(cells.values):
        return []
    first = np.lexsort((cells.columns, cells.rows))[:_MOST_CELLS_NAMED]
    texts = ["a formula" if value == NO_STORED_VALUE else text_of(value) for value in cells.values[first]]
    places = zip(cells.rows[first].tolist(), cells.columns[first].tolist(), texts, strict=True)
    named = ", ".join(f"{column_letters(column)}{row + 1} ({printable(text, 30)})" for row, column, text in places)
    if len(cells.values) > len(first):
        named += f" and {len(cells.values) - len(first):,} more"
    return [f"{opening}: {named}.{remark_on_scales(texts)}"]


def column_letters(position: int) -> str:
    """Return the letters of the column at this position from 0, such as AA for 26."""
    before, last = divmod(position, 26)
    letter = chr(ord("A") + last)
    return column_letters(before - 1) + letter if before else letter
