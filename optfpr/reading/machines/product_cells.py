"""Deals with what belongs to a product and not to its machine. Its rows give that once, or all alike."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from unicodedata import normalize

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
    return pd.factorize(np.array([normalize("NFC", name.strip()) for name in names.tolist()], object))[0]


def similar_name_warnings(names: np.ndarray) -> list[str]:
    """Return a warning if some names differ only in case or spaces, since each is then made as a product of its own."""
    spellings: dict[str, list[str]] = {}
    for name in names[np.unique(product_numbers(names), return_index=True)[1]].tolist():
        spellings.setdefault("".join(name.casefold().split()), []).append(repr(name.strip()))
    similar = [" and ".join(alike) for alike in spellings.values() if len(alike) > 1]
    if not similar:
        return []
    return [f"Planned {listing(similar, 5, 80)} as different products. If they are one, spell it alike in each row."]


def fill_product_cells(
    grid: Grid, vocabulary: Vocabulary, options: ReadingOptions, own_columns: Collection[str], skipped: Collection[int]
) -> None:
    """Copy what one of a product's rows gives into those that leave it blank, but for the columns `skipped`."""
    table = Table(deepcopy(grid), vocabulary, deepcopy(options), own_columns)
    if "product" not in table.texts or not grid.row_count:
        return
    product = product_numbers(_names_filled_down(table, grid))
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


def _names_filled_down(table: Table, grid: Grid) -> np.ndarray:
    """Return each row's product. A row with a machine, but no name and no demand, is one more for the product above."""
    names = table.texts["product"].copy()
    if "machine" not in table.texts or "demand" not in table.stated:
        return names
    continues = (
        are_empty(names) & ~are_empty(table.texts["machine"]) & are_empty(grid.columns[table.positions["demand"]])
    )
    positions = np.flatnonzero(continues[1:]) + 1
    for position in positions.tolist():
        names[position] = names[position - 1]
    if len(positions):
        places = listing([grid.place(position) for position in positions.tolist()])
        grid.notes.append(f"Took {places} to be for the product above, as below a merged cell.")
    return names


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
