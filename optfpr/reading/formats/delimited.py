"""CSV, TSV and printed lists. A clean file goes through pandas' parser; any other is read cell by cell."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.reading.cells import Cells, proved_mark
from optfpr.reading.grid import Grid
from optfpr.reading.header_rows import HEADER_WITHIN, Header, Rows, find_header, grid_of, gridded, is_turned, score
from optfpr.reading.headers import Vocabulary

_SEP_LINE = re.compile(rb'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_LINE_WITH_A_NUMBER = re.compile(rb"\d[^\r\n]*")
_RULE = re.compile(r"[-=_+|: \t\u2500-\u257f]*[-=_─═]{3}[-=_+|: \t\u2500-\u257f]*")
_BARS = re.compile("[|│║┃]")


def read_delimited(source: str, data: bytes, words: Vocabulary, decimal: str | None) -> Grid:
    """`data` is UTF-8."""
    if declared := _SEP_LINE.match(data):
        data = data[declared.end() :]  # its line end stays, and keeps the row numbers
    samples = {mark: _first_rows(data, mark) for mark in (declared[1].decode("latin-1") if declared else ",;\t|")}
    samples = {mark: rows for mark, rows in samples.items() if max(map(len, rows), default=0) > 1} or samples
    delimiter = max(
        samples,
        key=lambda mark: (
            is_turned(samples[mark], words),
            score(samples[mark], words),
            sum(map(len, samples[mark])) * (score(samples[mark], words) == 1),
        ),
    )
    sample = samples[delimiter]
    _refuse_if_too_long(source, data)
    opening = data[:20_000].decode(errors="replace").splitlines()[:HEADER_WITHIN]
    ruled = any(_RULE.fullmatch(line[:2000]) for line in opening)
    if score(_printed_rows(opening), words) >= max(score(sample, words) + (not ruled), 3):
        return _printed_list(source, data, words)
    if is_turned(sample, words):
        grid = gridded(source, list(_rows(source, data, delimiter, False)), words)
    else:
        header = find_header(source, sample, words)
        spaced = any(
            len(row) > 2 and all(cell.startswith(" ") for cell in row[1:]) for row in sample[: header.rows_used]
        )
        plain = not spaced and words.name != "changeovers"  # a matrix has names below a header of numbers
        found = _by_pandas(source, data, delimiter, header, words, sample, decimal) if plain else None
        if found is None:
            body = list(islice(_rows(source, data, delimiter, spaced), header.rows_used, None))
            body = [[] if len(row) == 1 and _RULE.fullmatch(row[0][:2000]) else row for row in body]
            found = grid_of(source, header, body)
            found.misshapen = _misshapen(
                header, body, words, f"put quotation marks around any with {delimiter!r} in it"
            )
        grid = found
    grid.usual_decimal = "." if delimiter == "," else None
    return grid


def _printed_rows(lines: list[str]) -> list[list[str]]:
    """A list as a program prints it: its cells between bars or wide gaps, with rules and page titles around them."""
    lines = ["" if _RULE.fullmatch(line[:2000]) else line.strip() for line in lines]
    if sum(bool(_BARS.match(line)) for line in lines[:HEADER_WITHIN]) > 1:
        return [[cell.strip() for cell in _BARS.split(line)[1:]] if _BARS.match(line) else [] for line in lines]
    gap = _BARS if sum(bool(_BARS.search(line)) for line in lines[:HEADER_WITHIN]) > 1 else re.compile(" {2,}")
    return [[cell.strip() for cell in gap.split(line)] if line else [] for line in lines]


def _printed_list(source: str, data: bytes, words: Vocabulary) -> Grid:
    rows = _printed_rows(re.split("\r\n|\r|\n", data.decode()))
    header = find_header(source, rows[:HEADER_WITHIN], words)
    grid = grid_of(source, header, body := rows[header.rows_used :])
    grid.misshapen = _misshapen(header, body, words, "save the list as CSV")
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
    source: str, data: bytes, delimiter: str, header: Header, words: Vocabulary, sample: Rows, decimal: str | None
) -> Grid | None:
    """None unless the careful way would give the same. A column that has more than plain numbers stays text."""
    width, numeric = len(header.texts), [i for i, text in enumerate(header.texts) if words.is_numeric(text)]
    cells = np.array([row[i] for row in sample[header.rows_used :] for i in numeric if i < len(row)], object)
    proved = decimal or proved_mark([Cells(cells)])
    decimal = proved or (None if b"." in data and delimiter != "," else ".")
    if decimal in (None, delimiter):
        return None
    zeros = f"{decimal}00000000".encode()
    if zeros in data and re.search(re.escape(zeros) + b"0*[1-9]", data):
        return None  # some versions of pandas count leading zeros among their 17 digits
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a column has both numbers and text
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=delimiter,
                decimal=decimal,
                header=None,
                skiprows=header.rows_used,
                dtype={i: object for i in range(width) if i not in numeric},
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
            )
    except (ValueError, OverflowError):
        return None
    if frame.shape[1] != width:
        return None
    plain = [i for i in numeric if frame[i].dtype.kind in "fiu"]
    if len(plain) < len(numeric) and (not proved or any(frame[i].dtype.kind == "b" for i in numeric)):
        return None
    columns = [frame[i].to_numpy(float if i in plain else object) for i in range(width)]
    grid = Grid(source, header.texts, columns, np.arange(len(frame)) + header.rows_used + 1, list(header.notes))
    grid.decimal = proved
    above = sum(max(len(row) - 1, 0) for row in sample[: header.rows_used])
    if b'"' in data or (
        frame[width - 1].isna().any() and data.count(delimiter.encode()) != above + len(frame) * (width - 1)
    ):
        lengths = list(map(len, islice(_rows(source, data, delimiter, False), header.rows_used, None)))
        if len(lengths) != len(frame) or any(
            _RULE.fullmatch(str(columns[0][i])[:2000]) for i, n in enumerate(lengths) if n == 1
        ):
            return None
        grid.misshapen = _too_short(header, lengths, words)  # pandas has padded them
    return grid


def _too_short(header: Header, lengths: Iterable[int], words: Vocabulary) -> dict[int, str]:
    needed = max(i for i, text in enumerate(header.texts) if words.heading(text)) + 1
    return {
        number: f"has only {length} of the {len(header.texts)} cells; add the missing ones, even if empty"
        for number, length in enumerate(lengths, header.rows_used + 1)
        if length < needed
    }


def _misshapen(header: Header, body: list[list[str]], words: Vocabulary, advice: str) -> dict[int, str]:
    """A row of another length than the header may have its cells under the wrong columns."""
    width = len(header.texts)
    # A stray delimiter at the end is harmless, unless it could be an empty last cell pushed out by a split one.
    last_may_be_empty = any(len(row) == width and not row[-1].strip() and any(row) for row in body)
    return _too_short(header, map(len, body), words) | {
        number: f"has {len(row)} cells for {width} columns; {advice}"
        for number, row in enumerate(body, header.rows_used + 1)
        if len(row) > width and (last_may_be_empty or "".join(row[width:]).strip())
    }
