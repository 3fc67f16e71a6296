"""Writes the empty workbook that a planner fills in with products."""

from pathlib import Path

import pandas as pd

from optfpr.domain.columns import COLUMNS, REQUIRED
from optfpr.reports.workbook import Book, workbook

_ROWS_WITH_HINTS = 10_000
_ADVICE = (
    "Fill in one row for each product on the sheet Products. The yellow columns are required; any other may go.",
    "Use one time unit for all rates, times and holding costs, or add units to the headers: demand (t/year).",
    "For setups in hours, write setup_time (h), and solve with --shifts or --hours-per-unit.",
    "shelf_life is in the table's time unit. For calendar days, write shelf_life (days).",
    "demand_sd and forecast_error are over the demand's period. For another, write demand_sd (per week).",
)
_MORE_HINTS = {
    "shelf_life": " For days, make the header shelf_life (days).",
    "demand_sd": " For another period, make the header demand_sd (per week).",
    "forecast_error": " For a MAPE, make the header MAPE.",
}


def write_template(path: Path, columns: list[str]) -> None:
    """Write an empty table whose columns explain themselves, and a sheet that describes every column."""
    with workbook(path) as book:
        _add_empty_table(book, columns)
        _add_guide(book)


def _add_empty_table(book: Book, columns: list[str]) -> None:
    """Add the sheet to fill in. Selecting a cell shows a hint about its column."""
    sheet = book.add_sheet("Products")
    text_style = book.add_style({"num_format": "@"})
    required_heading = book.add_style({"bold": True, "bg_color": "#FFE699", "bottom": 1})
    for position, name in enumerate(columns):
        column = COLUMNS[name]
        sheet.set_column(position, position, len(name) + 5, text_style if column.kind == "text" else None)
        sheet.write_string(0, position, name, required_heading if name in REQUIRED else book.heading)
        hint = f"{column.meaning}, such as {column.example}. If empty: {column.when_empty}."
        hint += _MORE_HINTS.get(name, "")
        only_a_hint = {"validate": "any", "input_title": name, "input_message": hint}
        sheet.data_validation(0, position, _ROWS_WITH_HINTS, position, only_a_hint)
    sheet.freeze_panes(1, 1)


def _add_guide(book: Book) -> None:
    """Add the sheet that describes every column, with advice below."""
    rows = [
        (name, column.symbol, column.meaning, column.when_empty, column.example) for name, column in COLUMNS.items()
    ]
    guide = pd.DataFrame(rows, columns=["Column", "Symbol", "Meaning", "If empty", "Example"])
    sheet = book.add_table("Columns", guide)
    for row, line in enumerate(_ADVICE, len(rows) + 2):
        sheet.write_string(row, 0, line)
