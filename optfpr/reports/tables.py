"""Writes a DataFrame as CSV, JSON or a workbook."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

from optfpr.domain.products import Products
from optfpr.reports.files import atomically
from optfpr.reports.json_output import document

TABLE_KINDS = (".csv", ".xlsx", ".json")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def as_text(cell: object) -> object:
    """A spreadsheet would run a CSV cell that begins like a formula. An apostrophe in front keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def csv_bytes(frame: pd.DataFrame) -> bytes:
    words = {name: frame[name].map(as_text) for name in frame if not pd.api.types.is_numeric_dtype(frame[name])}
    # A spreadsheet that splits at semicolons must not find a formula inside a name either.
    risky = any(column.astype(str).str.contains(r"[;\t\r]").any() for column in words.values())
    quoting = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
    text = frame.assign(**words).to_csv(index=False, lineterminator="\n", quoting=quoting)
    return str(text).encode("utf-8" if text.isascii() else "utf-8-sig")  # without the mark Excel guesses a code page


def write_table(frame: pd.DataFrame, path: Path, name: str) -> None:
    """`name` is that of the sheet, or the JSON key."""
    with atomically(path) as temporary:
        if temporary.suffix == ".xlsx":
            from optfpr.reports.workbook import workbook

            with workbook(temporary) as book:
                book.add_table(name.title(), frame)
        else:
            with temporary.open("wb") as file:
                file.writelines([csv_bytes(frame)] if temporary.suffix == ".csv" else document({name: frame}))


def changeovers_frame(products: Products) -> pd.DataFrame:
    """The list that `--changeovers` reads, with a row for each pair that is allowed."""
    assert products.changeovers is not None
    cost, time, names = products.changeovers.cost, products.changeovers.time, products.names
    pairs = np.nonzero(np.isfinite(cost))
    return pd.DataFrame(
        {"from": names[pairs[0]], "to": names[pairs[1]], "setup_cost": cost[pairs], "setup_time": time[pairs]}
    )
