"""Writes a DataFrame as CSV, JSON or a workbook."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

from optfpr.domain.plant_result import by_machine
from optfpr.domain.products import Products
from optfpr.reports.files import atomically
from optfpr.reports.json_output import document

TABLE_KINDS = (".csv", ".xlsx", ".json")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def formula_proof(cell: object) -> object:
    """Put an apostrophe in front of a CSV cell that begins like a formula, which a spreadsheet would otherwise run."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return a CSV file that a spreadsheet opens with its text as text."""
    words = {name: frame[name].map(formula_proof) for name in frame if not pd.api.types.is_numeric_dtype(frame[name])}
    # A spreadsheet that splits at semicolons must not find a formula inside a name either.
    has_separators = any(column.astype(str).str.contains(r"[;\t\r]").any() for column in words.values())
    quoting = csv.QUOTE_NONNUMERIC if has_separators else csv.QUOTE_MINIMAL
    text = frame.assign(**words).to_csv(index=False, lineterminator="\n", quoting=quoting)
    encoding = "utf-8" if text.isascii() else "utf-8-sig"  # without the byte order mark Excel guesses a code page
    return str(text).encode(encoding)


def write_table(frame: pd.DataFrame, path: Path, name: str) -> None:
    """Write a table in the format that the extension names. `name` is that of the sheet, or the JSON key."""
    with atomically(path) as temporary:
        if temporary.suffix == ".xlsx":
            from optfpr.reports.workbook import workbook

            with workbook(temporary) as book:
                book.add_table(name.title(), frame)
        elif temporary.suffix == ".csv":
            temporary.write_bytes(csv_bytes(frame))
        else:
            with temporary.open("wb") as file:
                file.writelines(document({name: frame}))


def changeovers_frame(products: Products) -> pd.DataFrame:
    """Return the list that `--changeovers` reads, with a row for each pair that is allowed."""
    if products.machines:
        return by_machine({machine.name: changeovers_frame(machine.products) for machine in products.machines})
    assert products.changeovers is not None
    before, after = np.nonzero(np.isfinite(products.changeovers.cost))
    columns = {
        "from": products.names[before],
        "to": products.names[after],
        "setup_cost": products.changeovers.cost[before, after],
        "setup_time": products.changeovers.time[before, after],
    }
    return pd.DataFrame(columns)
