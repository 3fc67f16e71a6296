"""Finds a table's header, which may stand below titles, over two rows, or down the first column."""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing, printable
from optfpr.reading.grid import Grid, Rows, count_filled, is_empty, text_of
from optfpr.reading.headers import Vocabulary
from optfpr.reading.split_headers import joined_header
from optfpr.reading.words import SCALES, words_of

HEADER_WITHIN = 100  # rows


class HeaderRows(NamedTuple):
    """A table's header, as one text for each column, and the rows that it and any titles take up."""

    texts: list[str]
    rows_used: int  # the records start after this many
    notes: list[str]
    top_rows: Rows = ()  # as `Grid` has them


def most_columns_named(rows: Rows, vocabulary: Vocabulary) -> int:
    """Return the most columns that any one of these rows names."""
    return max((len(vocabulary.columns_named(row)) for row in rows), default=0)


def first_columns(rows: Rows) -> Rows:
    """Return the first three columns as rows. Headers that run down the side are among them."""
    return list(zip_longest(*(row[:3] for row in rows)))


def is_turned(rows: Rows, vocabulary: Vocabulary) -> bool:
    """Return whether a table has its headers down the side, and a column for each record."""
    named_down = most_columns_named(first_columns(rows), vocabulary)
    if named_down < 3 or vocabulary.matrix_header(rows):
        return False
    return named_down > most_columns_named(rows, vocabulary)


def find_header(source: str, rows: Rows, vocabulary: Vocabulary) -> HeaderRows:
    """Return the row that names the most columns, joined with the rows next to it that complete it or have units."""
    if matrix := vocabulary.matrix_header(rows):
        main, texts = matrix
        return HeaderRows(texts, main + 1, [], rows[: main + 1])
    main = _main_header_row(source, rows, vocabulary)
    texts = [text_of(cell).strip() for cell in rows[main]]
    first = main
    last = main
    if main > 0 and (joined := joined_header(rows[main - 1], texts, vocabulary, extra_is_above=True)):
        texts = joined
        first -= 1
    for _ in range(2):  # the second half of the names, and then their units
        upper = rows[main] if first == last else texts  # the raw row still shows which cells are merged
        if last + 1 < len(rows) and (joined := joined_header(upper, rows[last + 1], vocabulary)):
            texts = joined
            last += 1

    notes = []
    titles = [text_of(cell) for row in rows[:first] for cell in row if not is_empty(cell)]
    if titles:
        notes.append(f"Skipped the text above the header, which is in row {first + 1}.{remark_on_scales(titles)}")
    return HeaderRows(texts, last + 1, notes, [*rows[:first], texts])


def _main_header_row(source: str, rows: Rows, vocabulary: Vocabulary) -> int:
    """Return the position of the row that names the most columns, and among equals fills the most cells."""
    filled = [count_filled(row) for row in rows]
    if not any(filled):
        if len(rows) >= HEADER_WITHIN:
            raise InputError(
                f"{source} has no header in its first {HEADER_WITHIN} rows, which is the limit. Delete the empty rows "
                "above the table."
            )
        raise InputError(f"{source} is empty. It needs a header and a row for each product; see `optfpr example`.")

    best = max(range(len(rows)), key=lambda i: (len(vocabulary.columns_named(rows[i])), filled[i]))
    texts = [text_of(cell) for cell in rows[best]]
    if not vocabulary.columns_named(text.strip() for text in texts):
        shown = printable(repr(" | ".join(texts)), 80)
        required = list(vocabulary.required)
        message = (
            f"{source} has no header in its first {HEADER_WITHIN} rows; the longest is {shown}. Add a row with "
            f"{listing(required)}, separated by commas, semicolons or tabs; or name its headers, as in "
            f'--column "HEADER={required[0]}".'
        )
        if vocabulary.table_kind == "changeovers":
            message += " A matrix has the products' names across, and setup_cost or 'Setup time (min)' in its corner."
        raise InputError(message)
    return best


def remark_on_scales(skipped: Sequence[str]) -> str:
    """Return a sentence to add to a note if skipped text speaks of a scale, as "in thousands" does; or else ""."""
    for text in skipped:
        if any(word == "1000" or (word in SCALES and len(word) > 2) for word in words_of(text[:200])):
            return f" It says {printable(repr(text), 80)}, but only units in the headers are applied."
    return ""


def grid_below(source: str, header: HeaderRows, body: Rows) -> Grid:
    """Return the grid of a header and the rows below it, which may differ in length."""
    width = max(len(header.texts), max(map(len, body), default=0))
    cells = chain.from_iterable(row if len(row) == width else _padded(row, width, None) for row in body)
    matrix = np.fromiter(cells, object, width * len(body)).reshape(len(body), width)
    row_numbers = np.arange(len(body)) + header.rows_used + 1
    headers = _padded(header.texts, width, "")
    return Grid(source, headers, list(matrix.T), row_numbers, list(header.notes), top_rows=header.top_rows)


def _padded(row: Sequence[Any], width: int, filler: Any) -> list[Any]:
    return [*row, *[filler] * (width - len(row))]


def grid_of_sheet(source: str, rows: Rows, vocabulary: Vocabulary) -> Grid:
    """Return the grid of the table among all of a sheet's rows, whichever way its headers run."""
    turned = is_turned(rows[:HEADER_WITHIN], vocabulary)
    if turned:
        without_titles = (row if count_filled(row) > 1 else () for row in rows)
        rows = list(zip_longest(*without_titles))
    header = find_header(source, rows[:HEADER_WITHIN], vocabulary)
    grid = grid_below(source, header, rows[header.rows_used :])
    if turned:
        grid.turned = True
        grid.notes.append("Read the table with its headers down the side.")
    return grid
