"""Reads back what a plan's workbook keeps beside its products: the time unit, changeovers, past lots and buyers."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable
from optfpr.reading.buyers import buyer_vocabulary
from optfpr.reading.changeover_headers import ChangeoverVocabulary
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.formats.sheets import NoSuchSheet
from optfpr.reading.grid import Grid, is_empty, text_of
from optfpr.reading.headers import Vocabulary
from optfpr.reading.history import HISTORY_KINDS
from optfpr.reading.options import ReadingOptions
from optfpr.reading.sheet_titles import (
    BUYER_SHEET,
    CHANGEOVER_SHEETS,
    HISTORY_SHEET,
    HOURS_COLUMN,
    PRODUCT_SHEET,
    TIME_UNIT_COLUMN,
    sheet_of,
)
from optfpr.reading.units import time_unit_of


@dataclass
class StoredInputs:
    """The tables that a workbook keeps for its products, as far as no option takes their place."""

    changeovers: list[Grid] = field(default_factory=list)
    history: Grid | None = None
    buyers: Grid | None = None
    hours: dict[int, float] | None = None  # a week, by row number, if the table is a plan's
    warnings: list[str] = field(default_factory=list)


def take_time_unit(grid: Grid, asked_for: str | None) -> str | None:
    """Return the plan's time unit. Take the column that states it out of the grid, if there is one."""
    if TIME_UNIT_COLUMN not in grid.headers:
        return asked_for
    cells = _take_column(grid, TIME_UNIT_COLUMN)
    texts = dict.fromkeys(text_of(cell).strip() for cell in cells if not is_empty(cell))
    stated = list(dict.fromkeys(time_unit_of(printable(text, 30)) for text in texts))
    place = f"{grid.source}, column {TIME_UNIT_COLUMN}"
    if len(stated) > 1:
        raise InputError(f"{place}: it has both {stated[0]} and {stated[1]}. Give all the rows one time unit.")
    if stated and asked_for not in (None, stated[0]):
        raise InputError(
            f"{place}: the numbers are per {stated[0]}, and not per {asked_for}. Drop --time-unit, or plan from the "
            "original table."
        )
    return stated[0] if stated else asked_for


def _take_column(grid: Grid, header: str) -> list[Any]:
    """Return a column's cells, and leave it empty."""
    position = grid.headers.index(header)
    cells = list(grid.columns[position].tolist())
    grid.headers[position] = ""
    grid.columns[position] = np.full(grid.row_count, None if grid.columns[position].dtype == object else np.nan)
    return cells


def _take_hours(grid: Grid) -> dict[int, float] | None:
    """Return the hours a week with which each row of a plan's inputs was written; None for any other table."""
    if HOURS_COLUMN not in grid.headers:
        return {} if sheet_of(grid.source) == PRODUCT_SHEET else None
    cells = zip(grid.row_numbers.tolist(), _take_column(grid, HOURS_COLUMN), strict=True)
    return {row: cell for row, cell in cells if isinstance(cell, int | float) and cell > 0}


def stored_inputs(
    source: Source, grid: Grid, has_changeovers: bool, has_history: bool, has_buyers: bool
) -> StoredInputs:
    """Return what goes with a grid of products that is a plan's sheet of inputs. Note on the grid what is replaced."""
    stored = StoredInputs(hours=_take_hours(grid))
    if sheet_of(grid.source) != PRODUCT_SHEET or not isinstance(source, str | os.PathLike):
        return stored
    if source == "-" or not Path(source).is_file():  # it can be read only once
        stored.warnings.append(
            f"Only the products were read from {grid.source}. If the workbook also has changeovers, past lots or "
            "buyers, give it by its file's name."
        )
        return stored

    for_changeovers = ChangeoverVocabulary()
    matrices = [_sheet(source, title, for_changeovers) for title in CHANGEOVER_SHEETS.values()]
    if any(matrices) and has_changeovers:
        grid.notes.append("--changeovers takes the place of the changeovers in the workbook.")
    elif any(matrices):
        stored.changeovers = [matrix for matrix in matrices if matrix]
    elif not has_changeovers and _has_sheet(source, "Changeovers", for_changeovers):
        stored.warnings.append(_lost(grid, "Changeovers", "--changeovers"))

    for_history = Vocabulary("history", HISTORY_KINDS, ["product"])
    lots = _sheet(source, HISTORY_SHEET, for_history)
    if lots and has_history:
        grid.notes.append("--history takes the place of the past lots in the workbook.")
    elif lots:
        stored.history = lots
    elif not has_history and _has_sheet(source, "Past lots", for_history):
        stored.warnings.append(_lost(grid, "Past lots", "--history"))

    buyers = _sheet(source, BUYER_SHEET, buyer_vocabulary(ReadingOptions()))
    if buyers and has_buyers:
        grid.notes.append("--buyers takes the place of the buyers in the workbook.")
    else:
        stored.buyers = buyers
    return stored


def _lost(grid: Grid, title: str, option: str) -> str:
    """Return the warning for a workbook that reports on inputs which it does not keep."""
    return (
        f"{grid.source}: the workbook's sheet {title} is no input, so this plan is made without it. For the same plan "
        f"as before, give {option} with the original file."
    )


def _sheet(source: Source, title: str, vocabulary: Vocabulary) -> Grid | None:
    """Return the table on a workbook's sheet, or None if there is no such sheet."""
    try:
        return open_grids(source, vocabulary, None, None, title)[0]
    except NoSuchSheet:
        return None


def _has_sheet(source: Source, title: str, vocabulary: Vocabulary) -> bool:
    """Return whether a workbook has a sheet that holds this kind of table."""
    try:
        return _sheet(source, title, vocabulary) is not None
    except InputError:
        return False
