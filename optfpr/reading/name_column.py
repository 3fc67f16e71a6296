"""Finds the products' names under a header that is no known word for them, such as "Recipe"."""

import re
from collections.abc import Mapping

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.wording import listing
from optfpr.reading.cells import parse_cell
from optfpr.reading.grid import NO_STORED_VALUE, is_empty
from optfpr.reading.summaries.search import summary_rows
from optfpr.reading.table import Table, texts_of

_SAMPLE_SIZE = 200  # cells, to tell a column of names from one of numbers or dates
_DATE = re.compile(r"\d{1,4}([-./])(\d\d?|[a-z]{3})\1\d{2,4}([ T]\d.*)?", re.IGNORECASE)
_UNWRITABLE = re.compile(f"[\ud800-\udfff]|{NO_STORED_VALUE}")


def take_likely_names(table: Table, given: Mapping[str, np.ndarray], machine: str | None) -> None:
    """Take the only unknown column of text that gives each product a name of its own. Note that, or note the choice."""
    grid = table.grid
    on_machine = np.ones(grid.row_count, bool)
    if machine is not None and "machine" in table.texts:
        wanted = str(machine).strip().casefold()
        on_machine = np.array([text.strip().casefold() == wanted for text in table.texts["machine"]], bool)

    texts = {i: texts_of(grid.columns[i]) for i in table.layout.unexplained if _holds_words(grid.columns[i])}
    candidates = [position for position, names in texts.items() if _are_names(names[on_machine])]
    nearly = [i for i in texts if i not in candidates and 2 * len(set(texts[i][on_machine])) >= on_machine.sum()]
    if nearly:  # a total may have no name
        evidence = {name: values for name, values in given.items() if name not in CLAIMABLE_COLUMNS}
        on_machine[[row for row, finding in summary_rows(None, evidence).items() if finding.certain]] = False
        candidates = sorted(candidates + [i for i in nearly if _are_names(texts[i][on_machine])])
    if not candidates:
        return

    address = table.file_column(candidates[0]).column.address
    headers = listing([grid.quoted_header(position) for position in candidates], width=62)
    if len(candidates) > 1:
        remedy = column_option(address, "product")
        grid.notes.append(
            f"Numbered the products, since any of {headers} may hold their names. Choose, as in {remedy}."
        )
        return
    table.texts["product"] = texts[candidates[0]]
    del table.layout.unknown[candidates[0]]
    grid.notes.append(
        f"Took the products' names from {headers}, the only column of text that differs for each. "
        f"{column_option(address)} numbers them instead."
    )


def _holds_words(cells: np.ndarray) -> bool:
    """Return whether most of a column's first cells are text, and not numbers or dates."""
    filled = [cell for cell in cells[:_SAMPLE_SIZE].tolist() if not is_empty(cell)]
    return 2 * sum(map(_is_word, filled)) >= max(len(filled), 1)


def _is_word(cell: object) -> bool:
    if not isinstance(cell, str):
        return False
    return not parse_cell(cell).values and not _DATE.fullmatch(cell.strip())


def _are_names(texts: np.ndarray) -> bool:
    """Return whether these texts are all filled, all different, and fit to be written."""
    names = texts.tolist()
    return len(set(names)) == len(names) and all(map(str.strip, names)) and not _UNWRITABLE.search("".join(names))
