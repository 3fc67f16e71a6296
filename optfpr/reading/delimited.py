"""CSV and TSV. A clean file goes through pandas' parser; any other is read cell by cell."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.reading.grid import HEADER_WITHIN, Grid, Header, find_header, grid_of, known_columns
from optfpr.reading.headers import heading_of
from optfpr.reading.numbers import decimal_mark, read_number

_SEP_LINE = re.compile(rb'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_LINE_WITH_A_NUMBER = re.compile(rb"\d[^\r\n]*")


def read_delimited(source: str, data: bytes, decimal: str | None) -> Grid:
    """`data` is UTF-8."""
    if declared := _SEP_LINE.match(data):
        data = data[declared.end() :]  # its line end stays, and keeps the row numbers
    samples = {mark: _first_rows(data, mark) for mark in (declared[1].decode("latin-1") if declared else ",;\t|")}
    delimiter = max(samples, key=lambda mark: max(map(len, map(known_columns, samples[mark])), default=0))
    sample = samples[delimiter]
    header = find_header(source, sample)
    _refuse_if_too_long(source, data)

    spaced = any(len(row) > 2 and all(cell.startswith(" ") for cell in row[1:]) for row in sample[: header.rows_used])
    grid = None if spaced else _by_pandas(source, data, delimiter, header, sample, decimal)
    if grid is None:
        body = list(islice(_rows(source, data, delimiter, spaced), header.rows_used, None))
        grid = grid_of(source, header, body)
        grid.misshapen = _misshapen(header, body, delimiter)
    grid.usual_decimal = "." if delimiter == "," else None
    return grid


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _first_rows(data: bytes, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error, ValueError):  # the wrong delimiter, or a fault that the full reading will name
        rows.extend(islice(csv.reader(_lines(data), delimiter=delimiter), HEADER_WITHIN))
    return rows


def _rows(source: str, data: bytes, delimiter: str, spaced: bool) -> Iterator[list[str]]:
    done = 0
    try:
        for row in csv.reader(_lines(data), delimiter=delimiter, skipinitialspace=spaced, strict=True):
            yield row
            done += 1
    except csv.Error as error:
        raise InputError(
            f"{source}, row {done + 1}: a cell is not quoted properly ({error}). Close its quotation mark, and write "
            'one inside a quoted cell as "".'
        ) from None


def _refuse_if_too_long(source: str, data: bytes) -> None:
    """Before parsing, where the file is plainly over the limit. The exact count comes later."""
    most = MAX_PRODUCTS + HEADER_WITHIN
    many_lines = len(data) > 8 * most and (data.count(b"\n") or data.count(b"\r")) > most
    if many_lines and next(islice(_LINE_WITH_A_NUMBER.finditer(data), most, None), None):
        raise too_many_products(source)


def _by_pandas(
    source: str, data: bytes, delimiter: str, header: Header, sample: list[list[str]], decimal: str | None
) -> Grid | None:
    """None unless every row is whole and every number is plain, so that the careful way would give the same."""
    numeric = [i for i, text in enumerate(header.texts) if (found := heading_of(text)) and found.column != "product"]
    cells = (row[i] for row in sample[header.rows_used :] for i in numeric if i < len(row))
    if delimiter == ",":
        decimal = decimal or "."
    decimal = decimal or decimal_mark(map(read_number, cells)) or (None if b"." in data else ".")
    if decimal in (None, delimiter):
        return None
    zeros = f"{decimal}00000000".encode()
    if zeros in data and re.search(re.escape(zeros) + b"0*[1-9]", data):
        return None  # some versions of pandas count leading zeros among their 17 digits
    width = len(header.texts)
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=delimiter,
            decimal=decimal,
            header=None,
            skiprows=header.rows_used,
            dtype={i: np.float64 if i in numeric else object for i in range(width)},
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
        )
    except ValueError:
        return None
    if frame.shape[1] != width or (
        b'"' in data and sum(1 for _ in _rows(source, data, delimiter, False)) != len(frame) + header.rows_used
    ):
        return None
    if frame[width - 1].isna().any():  # pandas pads short rows, so count the delimiters
        above = sum(max(len(row) - 1, 0) for row in sample[: header.rows_used])
        filled = int(frame.notna().any(axis=1).sum())
        if b'"' in data or filled < len(frame) - 1 or data.count(delimiter.encode()) != above + filled * (width - 1):
            return None
    columns = [frame[i].to_numpy() for i in range(width)]
    if any(_only_ones_and_zeros(columns[i]) for i in numeric) and re.search(rb"(?i)true|false", data):
        return None  # pandas reads TRUE as 1
    return Grid(source, header.texts, columns, np.arange(len(frame)) + header.rows_used + 1, list(header.notes))


def _only_ones_and_zeros(values: np.ndarray) -> bool:
    return not np.any(values[:8] > 1) and bool(np.all((values == 0) | (values == 1) | np.isnan(values)))


def _misshapen(header: Header, body: list[list[str]], delimiter: str) -> dict[int, str]:
    """A row of another length than the header may have its cells under the wrong columns."""
    width = len(header.texts)
    needed = max(i for i, text in enumerate(header.texts) if heading_of(text)) + 1
    # A stray delimiter at the end is harmless, unless it could be an empty last cell pushed out by a split one.
    last_may_be_empty = any(len(row) == width and not row[-1].strip() and any(row) for row in body)
    faults = {}
    for number, row in enumerate(body, header.rows_used + 1):
        if len(row) < needed:
            faults[number] = f"has only {len(row)} of the {width} cells; add the missing ones, even if empty"
        elif len(row) > width and (last_may_be_empty or "".join(row[width:]).strip()):
            faults[number] = (
                f"has {len(row)} cells for {width} columns; put quotation marks around any with {delimiter!r} in it"
            )
    return faults
