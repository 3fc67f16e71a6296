"""Tells the products from the other rows: empty ones, footnotes and totals."""

import math
import re
from collections.abc import Mapping

import numpy as np

from optfpr.domain.columns import REQUIRED
from optfpr.domain.wording import printable
from optfpr.reading.cells import Numbers
from optfpr.reading.grid import Grid, is_empty
from optfpr.reading.numbers import read_number

_TOTAL = re.compile(
    r"\W*((grand|sub)[ -]?)?(totals?|sums?|summe|gesamt(summe|ergebnis)?"
    r"|totaal|totale|somme|suma|summa|razem|итого|合[计計])"
    r"(\W*|\W+(of |for )?(all )?(products|items|\d+( products| items)?|général|general)\W*)",
    re.IGNORECASE,
)


def drop_empty_rows(grid: Grid) -> None:
    """And lines of text below the table, if an empty row or a # sets them apart."""
    empty = np.arange(len(grid.rows))
    for column in sorted(grid.columns, key=lambda column: column.dtype == object):
        cells = column[empty]
        empty = empty[np.isnan(cells) if cells.dtype != object else np.fromiter(map(is_empty, cells), bool, len(cells))]
    filled = np.ones(len(grid.rows), bool)
    filled[empty] = False
    grid.keep(filled)

    first_note = len(grid.rows)
    for position in range(len(grid.rows) - 1, 0, -1):
        texts = [column[position] for column in grid.columns if not is_empty(column[position])]
        if len(texts) > 2 or not all(isinstance(cell, str) and not read_number(cell).values for cell in texts):
            break
        if (
            texts[0].startswith("#")
            or grid.rows[position] > grid.rows[position - 1] + 1
            or _has_label(grid, position - 1)
        ):
            first_note = position
    if first_note < len(grid.rows):
        grid.notes.append(f"Skipped the text below the table, from row {grid.rows[first_note]} on.")
        grid.keep(np.arange(len(grid.rows)) < first_note)


def _has_label(grid: Grid, position: int) -> bool:
    return any(isinstance(column[position], str) and _TOTAL.fullmatch(column[position]) for column in grid.columns)


def ends_in_totals(grid: Grid, name: str, numbers: Mapping[str, Numbers]) -> bool:
    """Whether the last row, called `name`, is totals. A product may be called Total, so its numbers must agree."""
    others = len(grid.rows) - 1
    if others < 1:
        return False
    last = {column: float(read.values[-1]) for column, read in numbers.items() if not math.isnan(read.values[-1])}
    with np.errstate(all="ignore"):
        sums = [
            column
            for column, value in last.items()
            if value and math.isclose(value, np.nansum(numbers[column].values[:-1]), rel_tol=1e-3)
        ]
    all_sums = others > 1 and bool(sums) and len(sums) == sum(map(bool, last.values()))
    labelled, incomplete = _has_label(grid, others), not last.keys() >= set(REQUIRED)
    if labelled:
        totals = incomplete or "demand" in sums or (others > 1 and len(sums) > len(last) / 2)
    else:
        totals = all_sums and (incomplete or not name.strip())
    if totals:
        grid.notes.append(f"Skipped row {grid.rows[-1]}, the totals.")
    elif labelled or all_sums:
        grid.notes.append(
            f"Row {grid.rows[-1]} ({printable(name, 40)}) is planned as a product. If it is totals, delete it."
        )
    return totals
