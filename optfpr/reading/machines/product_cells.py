"""Deals with what belongs to a product and not to its machine. Its rows give that once, or all alike."""

from collections.abc import Collection, Mapping
from copy import deepcopy

import numpy as np
import pandas as pd

from optfpr.domain.columns import MACHINE_COLUMNS
from optfpr.domain.faults import Faults
from optfpr.domain.wording import listing, printable
from optfpr.reading.grid import Grid, are_empty, text_of
from optfpr.reading.headers import Vocabulary, stored_as
from optfpr.reading.options import ReadingOptions
from optfpr.reading.table import Table

# These may differ by machine. But a blank would otherwise mean that the machine makes the product for nothing.
_SHARED_IF_BLANK = ("family", "setup_cost", "unit_cost", "price_unit", "rework_cost", "scrap_cost")


def product_numbers(names: np.ndarray) -> np.ndarray:
    """Return the product of each row, counted from 0 in the order in which the products first appear."""
    return pd.factorize(np.array([name.strip() for name in names.tolist()], object))[0]


def fill_product_cells(
    grid: Grid, vocabulary: Vocabulary, options: ReadingOptions, own_columns: Collection[str], skipped: Collection[int]
) -> None:
    """Copy what one of a product's rows gives into those that leave it blank, but for the columns `skipped`."""
    table = Table(deepcopy(grid), vocabulary, deepcopy(options), own_columns)
    if "product" not in table.texts:
        return
    product = product_numbers(table.texts["product"])
    shared = []
    for position, cells in enumerate(grid.columns):
        heading = table.layout.headings.get(position)
        name = stored_as(heading.column) if heading else ""
        if position in skipped or (name in MACHINE_COLUMNS and name not in _SHARED_IF_BLANK):
            continue
        is_blank = are_empty(cells)
        source = np.full(product.max() + 1, -1)
        filled = np.flatnonzero(~is_blank)[::-1]  # going up leaves each product with its first
        source[product[filled]] = filled
        wanting = np.flatnonzero(is_blank & (source[product] >= 0))
        grid.columns[position] = cells.copy()
        grid.columns[position][wanting] = cells[source[product[wanting]]]
        if len(wanting) and name in _SHARED_IF_BLANK:
            shared.append(name)
    if shared:
        grid.notes.append(f"Took a blank {listing(shared, 9)} to be as in the product's first row that has one.")


def check_agreement(table: Table, given: Mapping[str, np.ndarray], kept: np.ndarray, faults: Faults) -> None:
    """Flag the cells, in the rows at the positions `kept`, that differ from the product's first row and must not."""
    grid = table.grid
    product = product_numbers(table.texts["product"][kept])
    first = kept[np.unique(product, return_index=True)[1][product]]
    for name, values in given.items():
        if name in MACHINE_COLUMNS:
            continue
        column = table.stated[name]
        for unit, where in column.parts:
            if unit.percent and column.kind == "holding":  # of a unit cost, which may differ
                values = np.where(where, column.values, values)
        differs = np.abs(values[kept] - values[first]) > 1e-9 * np.abs(values[first])
        cells = grid.columns[table.positions[name]]
        texts = {}
        for i in np.flatnonzero(differs).tolist():
            here, there = (printable(text_of(cells[at]).strip(), 30) for at in (kept[i], first[i]))
            texts[i] = (
                f"is {here}, but {grid.place(first[i])} has {there}; it belongs to the product, so give it once or "
                "alike in each row"
            )
        faults.flag_cells(name, texts)
