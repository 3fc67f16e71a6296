"""Splits delimited text into rows of cells, and finds the rows that have too few or too many."""

import csv
import io
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from optfpr.domain.errors import InputError
from optfpr.reading.header_rows import HEADER_WITHIN, HeaderRows
from optfpr.reading.headers import Vocabulary


def first_rows(data: bytes, delimiter: str) -> list[list[str]]:
    """Return the rows among which the header must be, as far as they can be read with this delimiter."""
    rows: list[list[str]] = []
    with suppress(csv.Error, ValueError):  # the wrong delimiter, or a fault that the full reading will name
        rows.extend(islice(csv.reader(_lines(data), delimiter=delimiter), HEADER_WITHIN))
    return rows


def all_rows(source: str, data: bytes, delimiter: str, skip_spaces: bool = False) -> Iterator[list[str]]:
    """Yield every row, and raise at one that is badly quoted. `skip_spaces` drops the spaces after a delimiter."""
    rows_read = 0
    try:
        for row in csv.reader(_lines(data), delimiter=delimiter, skipinitialspace=skip_spaces, strict=True):
            yield row
            rows_read += 1
    except csv.Error as error:
        raise InputError(
            f"{source}, row {rows_read + 1}: a cell is not quoted properly ({error}). Close its quotation mark, and "
            'write one inside a quoted cell as "".'
        ) from None


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def short_row_faults(header: HeaderRows, lengths: Iterable[int], vocabulary: Vocabulary) -> dict[int, str]:
    """Return a fault, by row number, for each row that ends before the last known column."""
    last_known = max(position for position, text in enumerate(header.texts) if vocabulary.heading(text))
    return {
        number: f"has only {length} of the {len(header.texts)} cells; add the missing ones, even if empty"
        for number, length in enumerate(lengths, header.rows_used + 1)
        if length <= last_known
    }


def row_length_faults(header: HeaderRows, body: list[list[str]], vocabulary: Vocabulary, advice: str) -> dict[int, str]:
    """Return a fault, by row number, for each row whose length shows that its cells may be under the wrong columns."""
    faults = short_row_faults(header, map(len, body), vocabulary)
    width = len(header.texts)
    # A stray delimiter at the end is harmless, unless it could be an empty last cell pushed out by a split one.
    last_may_be_empty = any(len(row) == width and not row[-1].strip() and any(row) for row in body)
    for number, row in enumerate(body, header.rows_used + 1):
        if len(row) > width and (last_may_be_empty or "".join(row[width:]).strip()):
            faults[number] = f"has {len(row)} cells for {width} columns; {advice}"
    return faults
