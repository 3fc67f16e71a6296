"""Reads CSV, TSV and printed lists. A clean file goes through pandas' parser, and any other is read cell by cell."""

import re
from collections.abc import Sequence
from itertools import islice

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.products import too_many_products
from optfpr.reading.formats.csv_rows import all_rows, first_rows, row_length_faults
from optfpr.reading.formats.fast_csv import read_with_pandas
from optfpr.reading.formats.printed import is_ruled_line, printed_rows, read_printed_list
from optfpr.reading.grid import Grid, Rows
from optfpr.reading.header_rows import (
    HEADER_WITHIN,
    find_header,
    grid_below,
    grid_of_sheet,
    is_turned,
    most_columns_named,
)
from optfpr.reading.headers import Vocabulary

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(rb'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_LINE_WITH_A_NUMBER = re.compile(rb"\d[^\r\n]*")


def read_delimited(source: str, data: bytes, vocabulary: Vocabulary, decimal: str | None) -> Grid:
    """Return the grid of a text file, whose `data` is in UTF-8."""
    delimiters = _DELIMITERS
    if declaration := _SEP_LINE.match(data):
        delimiters = declaration[1].decode("latin-1")
        data = data[declaration.end() :]  # its line end stays, and keeps the row numbers
    delimiter, sample = _best_delimiter(data, delimiters, vocabulary)
    _refuse_if_too_long(source, data)
    if _is_printed_list(data, sample, vocabulary):
        return read_printed_list(source, data, vocabulary)

    if is_turned(sample, vocabulary):
        grid = grid_of_sheet(source, list(all_rows(source, data, delimiter)), vocabulary)
    else:
        grid = _read_below_header(source, data, delimiter, vocabulary, sample, decimal)
    grid.usual_decimal = "." if delimiter == "," else None
    return grid


def _best_delimiter(data: bytes, delimiters: str, vocabulary: Vocabulary) -> tuple[str, Rows]:
    """Return the delimiter under which the first rows name the most columns, and those rows."""
    samples = {delimiter: first_rows(data, delimiter) for delimiter in delimiters}
    splitting = [delimiter for delimiter, rows in samples.items() if any(len(row) > 1 for row in rows)]

    def merit(delimiter: str) -> tuple[bool, int, int]:
        """Return how well a delimiter splits the first rows. A greater result is better."""
        rows = samples[delimiter]
        columns_named = most_columns_named(rows, vocabulary)
        # A matrix names only one column, in its corner. Then the delimiter that gives the most cells wins.
        cell_count = sum(map(len, rows)) if columns_named == 1 else 0
        return is_turned(rows, vocabulary), columns_named, cell_count

    best = max(splitting or samples, key=merit)
    return best, samples[best]


def _refuse_if_too_long(source: str, data: bytes) -> None:
    """Refuse a file that is plainly over the limit, before it is parsed. The exact count comes later."""
    most_lines = MAX_PRODUCTS + HEADER_WITHIN
    if len(data) <= 8 * most_lines:
        return
    line_count = data.count(b"\n") or data.count(b"\r")
    if line_count > most_lines and any(islice(_LINE_WITH_A_NUMBER.finditer(data), most_lines, None)):
        raise too_many_products(source)


def _is_printed_list(data: bytes, delimited_rows: Rows, vocabulary: Vocabulary) -> bool:
    """Return whether a file names more columns as a printed list than as delimited text. Ruled lines break a tie."""
    lines = data[:20_000].decode(errors="replace").splitlines()[:HEADER_WITHIN]
    named_if_printed = most_columns_named(printed_rows(lines), vocabulary)
    named_if_delimited = most_columns_named(delimited_rows, vocabulary)
    if named_if_printed < 3:
        return False
    if named_if_printed == named_if_delimited:
        return any(map(is_ruled_line, lines))
    return named_if_printed > named_if_delimited


def _read_below_header(
    source: str, data: bytes, delimiter: str, vocabulary: Vocabulary, sample: Rows, decimal: str | None
) -> Grid:
    """Return the grid of a file that has its header at the top. `sample` holds its first rows."""
    header = find_header(source, sample, vocabulary)
    has_spaces = any(map(_has_spaces_after_delimiters, sample[: header.rows_used]))
    may_be_matrix = vocabulary.table_kind == "changeovers"  # which has names below a header of numbers
    if not has_spaces and not may_be_matrix:
        grid = read_with_pandas(source, data, delimiter, header, vocabulary, sample, decimal)
        if grid is not None:
            return grid

    rows = islice(all_rows(source, data, delimiter, skip_spaces=has_spaces), header.rows_used, None)
    body = [[] if len(row) == 1 and is_ruled_line(row[0]) else row for row in rows]
    grid = grid_below(source, header, body)
    advice = f"put quotation marks around any with {delimiter!r} in it"
    grid.row_faults = row_length_faults(header, body, vocabulary, advice)
    return grid


def _has_spaces_after_delimiters(row: Sequence[str]) -> bool:
    return len(row) > 2 and all(cell.startswith(" ") for cell in row[1:])
