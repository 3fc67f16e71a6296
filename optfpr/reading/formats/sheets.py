"""Does what all workbooks share: it chooses a sheet, fills in merged cells and keeps track of hidden rows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, printable
from optfpr.reading.formats.filled_cells import HEADER_WITHIN_COLUMNS, SheetContent
from optfpr.reading.grid import Grid, MergedBlank, Rows, is_empty
from optfpr.reading.header_rows import HEADER_WITHIN, first_columns, grid_of_sheet, is_turned
from optfpr.reading.headers import Vocabulary
from optfpr.reading.numbers import parse_number

_TURNED_WEIGHT = 0.1  # headers down the side count for less, since a list of them may be only a legend


class Sheet(NamedTuple):
    """A sheet of a workbook, whose cells need not be read until they are asked for."""

    title: str
    visible: bool
    content: Callable[[], SheetContent]

    def first_rows(self) -> Rows:
        """Return enough rows to tell what it holds, or none if it is too large: that matters only if it is chosen."""
        try:
            return self.content().rows[:HEADER_WITHIN]
        except InputError:
            return []


def chosen_grids(source: str, sheets: list[Sheet], vocabulary: Vocabulary, wanted: str | None) -> list[Grid]:
    """Return the grid of the wanted sheet, or else those of the visible sheets that hold this kind of table."""
    if not sheets:
        raise InputError(f"{source} holds no table. Save the table as CSV or .xlsx.")
    chosen = _fitting_sheets(source, sheets, vocabulary) if wanted is None else [_wanted_sheet(source, sheets, wanted)]
    if len(sheets) == 1:
        return [_grid_of(source, sheets[0].content(), vocabulary)]
    grids = []
    for sheet in chosen:
        title = printable(sheet.title)
        grid = _grid_of(f"{source}, sheet {title}", sheet.content(), vocabulary)
        if wanted is None:
            grid.notes.append(f"Read the sheet {title}.")
        grids.append(grid)
    return grids


class NoSuchSheet(InputError):
    """A workbook lacks the sheet that was asked for."""


def _wanted_sheet(source: str, sheets: list[Sheet], wanted: str) -> Sheet:
    """Return the sheet with this title, or else with this number from 1."""
    for sheet in sheets:
        if sheet.title.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    for number, sheet in enumerate(sheets, 1):
        if str(number) == str(wanted):
            return sheet
    titles = listing([sheet.title for sheet in sheets], 20)
    raise NoSuchSheet(f"{source} has no sheet {wanted!r}. Its sheets are {titles}.")


def _fitting_sheets(source: str, sheets: list[Sheet], vocabulary: Vocabulary) -> list[Sheet]:
    """Return the visible sheets that fit this kind of table best. Only changeovers may be on several."""
    visible = [sheet for sheet in sheets if sheet.visible] or sheets
    if len(visible) == 1:
        return visible
    fits = [_best_header(sheet.first_rows(), vocabulary) for sheet in visible]
    best = max(fits)
    if not best.fit:  # the nearest one gives the most useful message
        return [visible[fits.index(best)]]

    fitting = [sheet for sheet, own in zip(visible, fits, strict=True) if own.fit == best.fit]
    table_kind = vocabulary.table_kind
    if len(fitting) > 1 and table_kind != "changeovers":
        titles = listing([sheet.title for sheet in fitting], 20)
        advice = "Choose one with --sheet." if table_kind == "products" else "Save one as a file of its own."
        raise InputError(f"{source} has {table_kind} on the sheets {titles}. {advice}")
    return fitting


class _HeaderFit(NamedTuple):
    """How well a row serves as the header. A greater one serves better."""

    fit: float
    columns_named: int


def _best_header(rows: Rows, vocabulary: Vocabulary) -> _HeaderFit:
    """Return the fit of the best header among a sheet's first rows, or among its first columns if it is turned."""
    weight = 1.0
    if is_turned(rows, vocabulary):
        weight = _TURNED_WEIGHT
        rows = first_columns(rows)
    fits = [_HeaderFit(weight * vocabulary.header_fit(row), len(vocabulary.columns_named(row))) for row in rows]
    return max(fits, default=_HeaderFit(0, 0))


def _grid_of(source: str, content: SheetContent, vocabulary: Vocabulary) -> Grid:
    """Return the grid of the table on a sheet, with its rows and columns numbered as on the sheet."""
    rows = content.rows
    while rows and all(map(is_empty, rows[-1])):
        rows.pop()
    if vocabulary.table_kind == "products":
        _require_header_in_reach(source, content, vocabulary)
    for top, left, bottom, right in content.merged:
        if top < len(rows):
            _fill_merged(rows[top : bottom + 1], left, right + 1)

    grid = grid_of_sheet(source, rows, vocabulary)
    grid.notes += content.notes
    if grid.turned:
        grid.row_numbers = content.column_numbers[grid.row_numbers - 1]
        grid.column_numbers = content.row_numbers.tolist()
    else:
        grid.row_numbers = content.row_numbers[grid.row_numbers - 1]
        grid.column_numbers = content.column_numbers.tolist()
        grid.hidden_rows = content.hidden_rows
    return grid


def _require_header_in_reach(source: str, content: SheetContent, vocabulary: Vocabulary) -> None:
    """Raise if a required column is headed too far to the right."""
    in_reach = np.count_nonzero(content.column_numbers <= HEADER_WITHIN_COLUMNS)
    for number, row in enumerate(content.rows[:HEADER_WITHIN], 1):
        out_of_reach = vocabulary.columns_named(row[in_reach:])
        if not out_of_reach.isdisjoint(vocabulary.required):
            raise InputError(
                f"{source}, row {number}: the header {min(out_of_reach)} is beyond the first {HEADER_WITHIN_COLUMNS} "
                "columns, which is the limit. Move the table to the left."
            )


def _fill_merged(rows: list[list[Any]], left: int, end: int) -> None:
    """Copy a merged value to every row that it spans, and a number to every column too."""
    value = rows[0][left]
    is_text = isinstance(value, str) and not parse_number(value).values
    beside = MergedBlank() if is_text else value
    for row in rows:
        row[left:end] = [value] + [beside] * (end - left - 1)
