"""The one way in for any table: from its cells to columns of names and of numbers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.faults import Faults
from optfpr.domain.wording import listing, nearest, printable
from optfpr.reading.cells import Cells, proved_mark, unproved_mark
from optfpr.reading.conversion import Basis, Stated, stated
from optfpr.reading.grid import Grid, text_of
from optfpr.reading.headers import Vocabulary
from optfpr.reading.layout import layout_of
from optfpr.reading.units import key_of


@dataclass
class Options:
    """How all of a problem's files are read."""

    decimal: str | None = None
    encoding: str | None = None
    chosen: Mapping[str, str] = field(default_factory=dict)  # from --column
    seen: list[str] = field(default_factory=list)  # the headers so far

    def require_chosen_headers(self) -> None:
        keys = {
            key_of(part) or part for header in self.seen for part in (header, header.replace("[", "(").split("(")[0])
        }
        for header in self.chosen:
            if (key_of(header) or header) not in keys:
                raise InputError(
                    f"--column: there is no header {printable(repr(header), 60)}. The headers are "
                    f"{listing([repr(text) for text in self.seen if text], 30)}."
                )


class Table:
    def __init__(self, grid: Grid, words: Vocabulary, options: Options, own_columns: Collection[str] = ()) -> None:
        options.seen += grid.headers
        self.grid, self.layout = grid, layout_of(grid, words, own_columns)
        self._words = words
        headings = self.layout.headings
        numeric = {i: heading for i, heading in headings.items() if words.kinds[heading.column] != "text"}
        self.texts = {headings[i].column: texts_of(grid.columns[i]) for i in headings if i not in numeric}
        cells = {heading.column: Cells(grid.columns[i]) for i, heading in numeric.items()}
        self.decimal = options.decimal or grid.decimal or proved_mark(cells.values())
        mark, self.stated = self.decimal or unproved_mark(grid, cells), dict[str, Stated]()
        for i, heading in numeric.items():
            numbers = cells[heading.column].numbers(heading.column, mark)
            column = stated(grid.headers[i], heading, words.kinds[heading.column], numbers)
            self.stated[column.column] = column

    def header_as_chosen(self, position: int) -> str:
        """Return what `--column` puts in place of a header, or else the header."""
        header = self.grid.headers[position]
        return self._words.chosen_for(header) or header

    def faults(self, basis: Basis, kept: np.ndarray, names: np.ndarray | None = None) -> Faults:
        """All that is wrong so far with the rows at the positions `kept`."""
        grid = self.grid
        require_one_currency(grid.source, basis)
        faults = Faults(grid.source, grid.rows[kept], names, grid.turned)
        for text in (*self.layout.faults, *basis.faults):
            faults.add(text)
        if grid.misshapen:
            faults.flag_rows(np.isin(faults.rows, list(grid.misshapen)), lambda i: grid.misshapen[int(faults.rows[i])])
        for name, column in self.stated.items():
            if column.faults:
                wrong = np.flatnonzero(np.isin(kept, list(column.faults))).tolist()
                faults.flag_cells(name, {i: column.faults[int(kept[i])] for i in wrong})
        return faults


def require_one_currency(source: str, basis: Basis) -> None:
    if len(basis.currencies) > 1:
        raise InputError(
            f"{source} mixes the currencies {' and '.join(sorted(basis.currencies))}. Convert all costs to one."
        )


def texts_of(cells: np.ndarray) -> np.ndarray:
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return cells.copy()
    return np.array([text_of(cell) for cell in cells.tolist()], object)


def positions_of(names: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Where each name stands among the known ones, or -1. Spaces around a name do not count."""
    places = {name.strip(): i for i, name in enumerate(known.tolist())} | {
        name: i for i, name in enumerate(known.tolist())
    }
    return np.array([places.get(name, places.get(name.strip(), -1)) for name in names.tolist()], int)


def unknown_name(name: str, known: Collection[str], what: str) -> str:
    if not name.strip():
        return f"is empty; name the {what}"
    match = nearest(name, known)
    hint = f"did you mean {printable(repr(match), 40)}?" if match else f"the table has {listing(list(known))}"
    return f"{printable(repr(name), 40)} is no {what} of the table; {hint}"
