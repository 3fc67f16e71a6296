"""Writes the sheets from which `optfpr solve` reads a plan's inputs back."""

import math

import numpy as np
import pandas as pd

from optfpr.domain.history import History
from optfpr.domain.products import Products
from optfpr.reading.sheet_titles import BUYER_SHEET, CHANGEOVER_SHEETS, HISTORY_SHEET, PRODUCT_SHEET, TIME_UNIT_COLUMN
from optfpr.reports.workbook import Book, write_cell


def add_input_sheets(book: Book, products: Products) -> None:
    """Add the products, and any changeovers, past lots and buyers, all in the plan's units."""
    table = products.to_frame()
    if products.time_unit is not None:
        table[TIME_UNIT_COLUMN] = products.time_unit
    book.add_table(PRODUCT_SHEET, table)
    if products.machines:
        _add_lists_by_machine(book, products)
    for quantity, matrix in _changeover_matrices(products).items():
        _add_matrix(book, quantity, products.names.tolist(), matrix)
    if products.history is not None:
        book.add_table(HISTORY_SHEET, _past_lots(products.names, products.history))
    if products.buyers is not None:
        pairs = products.buyers.to_frame(products.names)
        named = pairs[pairs["buyer"] != ""]  # a product without a row gets its nameless buyer back
        if len(named):
            book.add_table(BUYER_SHEET, named)


def _add_lists_by_machine(book: Book, plant: Products) -> None:
    """Add a plant's changeovers and past lots, each as one list with a column for the machine."""
    lists: dict[str, list[pd.DataFrame]] = {}
    for machine in plant.machines:
        names = machine.products.names
        before, after = np.nonzero(~np.eye(len(names), dtype=bool) | (len(names) == 1))
        for quantity, matrix in _changeover_matrices(machine.products).items():
            values = [value if math.isfinite(value) else "forbidden" for value in matrix[before, after].tolist()]
            pairs = pd.DataFrame({"machine": machine.name, "from": names[before], "to": names[after], quantity: values})
            lists.setdefault(CHANGEOVER_SHEETS[quantity], []).append(pairs)
        if machine.products.history is not None:
            lots = _past_lots(names, machine.products.history).assign(machine=machine.name)
            lists.setdefault(HISTORY_SHEET, []).append(lots)
    for title, frames in lists.items():
        book.add_table(title, pd.concat(frames))


def _changeover_matrices(products: Products) -> dict[str, np.ndarray]:
    """Return the matrices that say more than the products' own columns, and at least one.

    The costs leave out the machine's, which --machine-cost would add a second time.
    """
    if products.changeovers is None:
        return {}
    stated = products.changeovers.with_machine_cost(0.0)
    is_allowed = np.isfinite(stated.cost)
    own_costs = products.given.get("setup_cost", np.nan)
    own_times = products.given.get("setup_time", 0.0)
    matrices = {}
    if np.any(is_allowed & (stated.cost != own_costs)):
        matrices["setup_cost"] = stated.cost
    if np.any(is_allowed & (stated.time != own_times)):
        matrices["setup_time"] = stated.time
    return matrices or {"setup_cost": stated.cost}


def _add_matrix(book: Book, quantity: str, names: list[str], matrix: np.ndarray) -> None:
    """Add a sheet with a row for the product before each setup, and a column for the next."""
    sheet = book.add_sheet(CHANGEOVER_SHEETS[quantity])
    width = min(max(map(len, names)) + 4, 40)
    sheet.set_column(0, 0, max(width, 24))
    sheet.set_column(1, len(names), max(width, 12))
    sheet.freeze_panes(1, 1)
    sheet.write_string(0, 0, f"{quantity} (from \\ to)", book.heading)
    for column, name in enumerate(names, 1):
        write_cell(sheet, 0, column, name, book.centred_heading)

    style = book.number_style(matrix)
    for row, (name, values) in enumerate(zip(names, matrix.tolist(), strict=True), 1):
        write_cell(sheet, row, 0, name, book.bold)
        for column, value in enumerate(values, 1):
            if math.isfinite(value):
                sheet.write_number(row, column, value, style)
            elif column != row:
                sheet.write_string(row, column, "forbidden")


def _past_lots(names: np.ndarray, history: History) -> pd.DataFrame:
    return pd.DataFrame({"product": np.repeat(names, history.counts), "defect_rate": history.rates})
