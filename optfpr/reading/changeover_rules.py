"""Reads one table of changeovers, a list or a square matrix, as a list of rules.

A *rule* gives the setup's cost or time from one name to another. A name is a product, a family, or * for any product.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.table_rules import LARGEST
from optfpr.domain.wording import listing
from optfpr.reading.cells import parse_cell
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.grid import Grid, is_empty, text_of
from optfpr.reading.headers import Vocabulary
from optfpr.reading.table import ReadingOptions, Table

CHANGEOVER_KINDS: dict[str, Kind] = {
    "from": "text",
    "to": "text",
    "setup_cost": "money",
    "setup_time": "time",
    "setup_hours": "time",
}


class Rules(NamedTuple):
    """One table's rules. A value is NaN where the rule does not give it, and infinite where the pair is forbidden."""

    faults: Faults  # it also has the table's name and each rule's row number
    origins: np.ndarray
    targets: np.ndarray
    values: dict[str, np.ndarray]  # "setup_cost", "setup_time" or both


def read_rules(grid: Grid, vocabulary: Vocabulary, options: ReadingOptions, plan_units: PlanUnits) -> Rules:
    """Return the rules of a list or a matrix in the plan's units, or raise with all that is wrong with its numbers."""
    if not vocabulary.columns_named(grid.headers) >= {"from", "to"}:
        grid = _matrix_as_list(grid, vocabulary)
    is_forbidden = _make_forbidden_infinite(grid, vocabulary)
    table = Table(grid, vocabulary, options)
    values = {name: plan_units.converted(column) for name, column in table.stated.items()}
    if not values:
        plan_units.faults.append("there is no column setup_cost and no setup time; add one")
    if table.layout.unknown:
        grid.notes.append(f"Ignored {listing(list(table.layout.unknown.values()))}.")

    origins = np.array([text.strip() for text in table.texts.get("from", ())], object)
    targets = np.array([text.strip() for text in table.texts.get("to", ())], object)
    names = None if table.layout.faults else origins + " to " + targets
    faults = table.faults(plan_units, np.arange(grid.row_count), names)
    for name, column in values.items():
        faults.flag(column < 0, name, "is negative; enter 0 or more")
        faults.flag((column > LARGEST) & ~is_forbidden, name, "is too large; to bar the pair, write forbidden")
    if not grid.row_count:
        faults.add("there are no changeovers: add a row for each below the header")
    faults.raise_if_any()
    return Rules(faults, origins, targets, values)


def _make_forbidden_infinite(grid: Grid, vocabulary: Vocabulary) -> np.ndarray:
    """Put infinity in place of the word "forbidden" in a grid's numeric columns, and return a mask of those rows."""
    in_any_column = np.zeros(grid.row_count, bool)
    for position, header in enumerate(grid.headers):
        cells = grid.columns[position]
        if vocabulary.is_numeric(header) and cells.dtype == object:
            is_forbidden = np.array(
                [isinstance(cell, str) and cell.strip().casefold() == "forbidden" for cell in cells], bool
            )
            grid.columns[position] = np.where(is_forbidden, np.inf, cells)
            in_any_column |= is_forbidden
    return in_any_column


def _matrix_as_list(grid: Grid, vocabulary: Vocabulary) -> Grid:
    """Return a matrix as a list with a row for each cell. The corner cell says what the numbers are."""
    corner = next(position for position, header in enumerate(grid.headers) if header)
    if not vocabulary.is_numeric(grid.headers[corner]):
        raise InputError(
            f"{grid.source} is neither a list with the columns from and to, nor a matrix whose corner cell says what "
            "it holds. Add the column that it lacks, or write setup_cost or 'Setup time (min)' in place of "
            f"{grid.quoted_header(corner)}."
        )
    used = [
        position
        for position in range(corner + 1, len(grid.headers))
        if grid.headers[position] or not all(map(is_empty, grid.columns[position]))
    ]
    row_names = np.array([text_of(cell).strip() for cell in grid.columns[corner]], object)
    column_names = np.array([grid.headers[position] for position in used], object)
    origins = np.repeat(row_names, len(used))
    targets = np.tile(column_names, grid.row_count)
    cells = np.array([grid.columns[position] for position in used], object).T.ravel()

    # The diagonal may hold a mark such as x, which is dropped. A number there stays, as it may be for a family.
    for position in np.flatnonzero(origins == targets).tolist():
        cell = cells[position]
        if not parse_cell(cell).values and str(cell).casefold() != "forbidden":
            cells[position] = None
    return replace(
        grid,
        headers=["from", "to", grid.headers[corner]],
        columns=[origins, targets, cells],
        row_numbers=np.repeat(grid.row_numbers, len(used)),
    )
