"""Excel workbooks, and the template. Numbers are numbers, and text is never a formula or a link."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from optfpr.domain.columns import COLUMNS, REQUIRED
from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable

MOST_ROWS = 1_048_575  # Excel's, below a header
MOST_CHARACTERS = 32_767  # in one cell
_SHARES = ("outsourced_share", "load", "overrun_probability", "history_mean", "history_deviation")


class Book:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.bold = book.add_format({"bold": True, "valign": "top"})
        heading = {"bold": True, "bg_color": "#DDE6F0", "bottom": 1}
        self.heading = book.add_format(heading)
        self.column_heading = book.add_format(heading | {"align": "center"})
        self.prose = book.add_format({"text_wrap": True, "valign": "top"})
        self.date = book.add_format({"num_format": "ddd yyyy-mm-dd hh:mm", "align": "left", "indent": 1})
        self.label = book.add_format({"indent": 1})  # keeps text apart from a number to its left

    def number_format(self, values: Any, share: bool = False) -> Any:
        """Enough decimals to show a typical value to four digits."""
        sizes = np.abs(np.asarray(values, float))
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        whole = np.all(sizes == np.round(sizes))
        decimals = 0 if whole else max(0, 3 - math.floor(math.log10(np.median(sizes))))
        pattern = "0.000E+00" if decimals > 12 else "#,##0" + ("." + "0" * decimals) * (decimals > 0)
        return self.book.add_format({"num_format": "0.00%" if share else pattern, "valign": "top"})

    def add_table(self, name: str, frame: pd.DataFrame, headings: Mapping[str, str] | None = None) -> Any:
        sheet, styles = self.book.add_worksheet(name), []
        for column, key in enumerate(frame):
            heading, numeric = (headings or {}).get(key, key), pd.api.types.is_numeric_dtype(frame[key])
            longest = 12 if numeric else max((len(str(cell)) for cell in frame[key].head(1000)), default=12)
            styles.append(self.number_format(frame[key], key in _SHARES) if numeric else self.label)
            if frame[key].dtype.kind == "M":
                styles[-1], longest = self.date, 20
            sheet.set_column(column, column, min(max(len(heading) + 6, longest + 4), 70))
            sheet.write_string(0, column, heading, self.column_heading if numeric else self.heading)
        for row, cells in enumerate(frame.head(MOST_ROWS).itertuples(index=False, name=None), 1):
            for column, cell in enumerate(cells):
                self.put(sheet, row, column, cell, styles[column])
        sheet.freeze_panes(1, 1)
        if len(frame):
            sheet.autofilter(0, 0, min(len(frame), MOST_ROWS), frame.shape[1] - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    @staticmethod
    def put(sheet: Any, row: int, column: int, cell: Any, style: Any = None) -> None:
        if isinstance(cell, str):
            if len(cell) > MOST_CHARACTERS // 2 and len(cell.encode("utf-16-le", "replace")) > 2 * MOST_CHARACTERS:
                raise InputError(
                    f"The workbook's sheet {sheet.name}, row {row + 1}, column {xl_col_to_name(column)}: "
                    f"{printable(cell, 40)} is longer than the {MOST_CHARACTERS:,} characters that a cell holds. "
                    "Shorten it in the table, or write .csv or .json instead."
                )
            if cell.startswith("<r>") and cell.endswith("</r>"):  # XlsxWriter would take this for its own rich text
                sheet.write_rich_string(row, column, cell[:1], cell[1:2], printable(cell[2:]))
            else:
                sheet.write_string(row, column, cell, style)
        elif isinstance(cell, pd.Timestamp):
            sheet.write_datetime(row, column, cell.to_pydatetime(), style)
        elif not pd.isna(cell) and math.isfinite(cell):
            sheet.write_number(row, column, cell, style)


@contextmanager
def workbook(path: Path) -> Iterator[Book]:
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True})
    try:
        with book:  # closing it also removes its scratch files
            yield Book(book)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # the OSError inside


def write_template(path: Path, columns: list[str]) -> None:
    """An empty table whose headers explain themselves, and a sheet that describes every column."""
    with workbook(path) as book:
        sheet, text = book.book.add_worksheet("Products"), book.book.add_format({"num_format": "@"})
        needed = book.book.add_format({"bold": True, "bg_color": "#FFE699", "bottom": 1})
        for position, name in enumerate(columns):
            column = COLUMNS[name]
            sheet.set_column(position, position, len(name) + 5, text if column.kind == "text" else None)
            sheet.write_string(0, position, name, needed if name in REQUIRED else book.heading)
            hint = f"{column.meaning}, such as {column.example}. If empty: {column.when_empty}."
            sheet.data_validation(
                0, position, 10_000, position, {"validate": "any", "input_title": name, "input_message": hint}
            )
        sheet.freeze_panes(1, 1)
        rows = [
            (name, column.symbol, column.meaning, column.when_empty, column.example) for name, column in COLUMNS.items()
        ]
        guide = book.add_table(
            "Columns", pd.DataFrame(rows, columns=["Column", "Symbol", "Meaning", "If empty", "Example"])
        )
        for row, line in enumerate(_TEMPLATE_ADVICE, len(rows) + 2):
            guide.write_string(row, 0, line)


_TEMPLATE_ADVICE = (
    "Fill in one row for each product on the sheet Products. The yellow columns are required; any other may go.",
    "Use one time unit for all rates, times and holding costs, or add units to the headers: demand (t/year).",
    "For setups in hours, write setup_time (h), and solve with --shifts or --hours-per-unit.",
)
