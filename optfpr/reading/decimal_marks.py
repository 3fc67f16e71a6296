"""Decides whether a file writes its numbers with a decimal point or a decimal comma. It has one mark throughout."""

from collections import Counter
from collections.abc import Iterable, Mapping

from optfpr.domain.errors import InputError
from optfpr.reading.cells import Cells
from optfpr.reading.grid import Grid


def evident_decimal_mark(columns: Iterable[Cells]) -> str | None:
    """Return the mark that most of the cells which allow only one agree on, or None if there are no such cells."""
    votes: Counter[str] = Counter()
    for cells in columns:
        for positions, _, parsed in cells.text_groups():
            if len(parsed.values) == 1:
                (mark,) = parsed.values
                votes[mark] += len(positions)
    if not votes:
        return None
    return "," if votes[","] > votes["."] else "."


def assumed_decimal_mark(grid: Grid, columns: Mapping[str, Cells]) -> str:
    """Return the mark for a file in which no cell settles it: the one that is usual for the file's format.

    The choice matters only if some cell reads differently under the two marks, as 3,000 does. Such a cell is an error
    where the format has no usual mark, and draws a note if its comma is taken to separate thousands.
    """
    ambiguous = []
    for column, cells in columns.items():
        for positions, text, parsed in cells.text_groups():
            if len(set(parsed.values.values())) > 1:
                ambiguous.append((positions[0], column, text.strip(), parsed.values))
    ambiguous.sort(key=lambda cell: cell[0])  # from the top of the file

    for position, column, text, values in ambiguous:
        if grid.usual_decimal is None:
            raise InputError(
                f"{grid.source}, {grid.place(position)}, column {column}: {text!r} is {values['.']:g} with a "
                f"decimal point and {values[',']:g} with a decimal comma, and no other cell says which. Give "
                "--decimal . or --decimal ,"
            )
        if "," in text:
            grid.notes.append(f"Read {text!r} as {values['.']:g}. If it has a decimal comma, give --decimal ,")
            break
    return grid.usual_decimal or "."
