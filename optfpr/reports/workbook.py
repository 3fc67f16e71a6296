"""Writes tables to Excel workbooks. Numbers are numbers, and text is never a formula or a link."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable

MOST_ROWS = 1_048_575  # Excel's, below a header
MOST_CHARACTERS = 32_767  # in one cell
LINE_HEIGHT = 15  # points
_HEADING = {"bold": True, "bg_color": "#DDE6F0", "bottom": 1}
_SHARES = (
    "Load",
    "Overrun probability",
    "outsourced_share",
    "load",
    "overrun_probability",
    "history_mean",
    "history_deviation",
)


class Book:
    """An XlsxWriter workbook, with the cell styles that all its sheets share."""

    def __init__(self, writer: Any) -> None:
        self._writer = writer
        self.bold = self.add_style({"bold": True, "valign": "top"})
        self.heading = self.add_style(_HEADING)
        self.centred_heading = self.add_style(_HEADING | {"align": "center"})
        self.prose = self.add_style({"text_wrap": True, "valign": "top"})
        self.date = self.add_style({"num_format": "ddd yyyy-mm-dd hh:mm", "align": "left", "indent": 1})
        self.label = self.add_style({"indent": 1})  # keeps text apart from a number to its left

    def add_sheet(self, name: str) -> Any:
        return self._writer.add_worksheet(name)

    def add_style(self, properties: Mapping[str, Any]) -> Any:
        return self._writer.add_format(properties)

    def number_style(self, values: Any, is_share: bool = False) -> Any:
        """Return a new style that suits these numbers. Shares are shown as percentages."""
        number_format = "0.00%" if is_share else _number_format(values)
        return self.add_style({"num_format": number_format, "valign": "top"})

    def add_table(
        self, name: str, frame: pd.DataFrame, headings: Mapping[str, str] | None = None, fold_headings: bool = False
    ) -> Any:
        """Add and return a sheet that holds a table, ready to filter and to print.

        `headings` renames columns. With `fold_headings`, the unit in a heading of numbers may take a second line.
        """
        sheet = self.add_sheet(name)
        if fold_headings:
            sheet.set_row(0, 2 * LINE_HEIGHT)
        styles = []
        for column, key in enumerate(frame):
            heading = (headings or {}).get(key, key)
            styles.append(self._begin_column(sheet, column, heading, frame[key], fold_headings))

        rows = frame.head(MOST_ROWS)
        for row, cells in enumerate(rows.itertuples(index=False, name=None), 1):
            for column, cell in enumerate(cells):
                write_cell(sheet, row, column, cell, styles[column])

        sheet.freeze_panes(1, 1)
        if len(rows):
            sheet.autofilter(0, 0, len(rows), len(rows.columns) - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _begin_column(self, sheet: Any, column: int, heading: str, values: pd.Series, fold: bool) -> Any:
        """Set a column's width and write its heading. Return the style for its cells."""
        is_numeric = pd.api.types.is_numeric_dtype(values)
        if is_numeric:
            style = self.number_style(values, is_share=values.name in _SHARES)
            longest = 12
        elif values.dtype.kind == "M":
            style = self.date
            longest = 20
        else:
            style = self.label
            longest = max((len(str(cell)) for cell in values.head(1000)), default=12)
        heading_style = self.centred_heading if is_numeric else self.heading
        heading_length = len(heading)
        if fold and is_numeric:
            heading_style = self.add_style(_HEADING | {"align": "center", "text_wrap": True})
            heading_length = max(map(len, heading.split(" (")))
        width = max(heading_length + 6, longest + 4)
        sheet.set_column(column, column, min(width, 70))
        sheet.write_string(0, column, heading, heading_style)
        return style


def _number_format(values: Any) -> str:
    """Return Excel's format with enough decimals to show a typical value to four digits."""
    sizes = np.abs(np.asarray(values, float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if np.all(sizes == np.round(sizes)):
        return "#,##0"
    decimals = 3 - math.floor(math.log10(np.median(sizes)))
    if decimals <= 0:
        return "#,##0"
    if decimals > 12:
        return "0.000E+00"
    return "#,##0." + "0" * decimals


def write_cell(sheet: Any, row: int, column: int, cell: Any, style: Any = None) -> None:
    """Write text, a date or a number as what it is. A missing or infinite number leaves the cell empty."""
    if isinstance(cell, str):
        _write_text(sheet, row, column, cell, style)
    elif isinstance(cell, pd.Timestamp):
        sheet.write_datetime(row, column, cell.tz_localize(None).to_pydatetime(), style)
    elif not pd.isna(cell) and math.isfinite(cell):
        sheet.write_number(row, column, cell, style)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    """Write text whole or not at all. Excel counts its length in UTF-16, where a character may count twice."""
    may_be_too_long = len(text) > MOST_CHARACTERS // 2
    if may_be_too_long and len(text.encode("utf-16-le", "replace")) > 2 * MOST_CHARACTERS:
        raise InputError(
            f"The workbook's sheet {sheet.name}, row {row + 1}, column {xl_col_to_name(column)}: "
            f"{printable(text, 40)} is longer than the {MOST_CHARACTERS:,} characters that a cell holds. "
            "Shorten it in the table, or write .csv or .json instead."
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own rich text
        sheet.write_rich_string(row, column, text[:1], text[1:2], printable(text[2:]))
    else:
        sheet.write_string(row, column, text, style)


@contextmanager
def workbook(path: Path) -> Iterator[Book]:
    """Yield a new workbook, and save it at the end. To save memory, each sheet must be written from the top down."""
    writer = xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True})
    try:
        with writer:  # closing it also removes its scratch files
            yield Book(writer)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # the OSError inside
