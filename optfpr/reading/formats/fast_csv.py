"""Reads a clean delimited file with pandas' parser, but only where that gives what reading cell by cell would."""

import io
import re
import warnings
from itertools import islice

import numpy as np
import pandas as pd

from optfpr.reading.cells import Cells
from optfpr.reading.decimal_marks import evident_decimal_mark
from optfpr.reading.formats.csv_rows import all_rows, short_row_faults
from optfpr.reading.formats.printed import is_ruled_line
from optfpr.reading.grid import Grid, Rows
from optfpr.reading.header_rows import HeaderRows
from optfpr.reading.headers import Vocabulary


def read_with_pandas(
    source: str,
    data: bytes,
    delimiter: str,
    header: HeaderRows,
    vocabulary: Vocabulary,
    sample: Rows,
    decimal: str | None,
) -> Grid | None:
    """Return a file's grid, or None if it has to be read cell by cell. `sample` holds its first rows.

    A numeric column that has more than plain numbers stays text.
    """
    width = len(header.texts)
    numeric = [position for position, text in enumerate(header.texts) if vocabulary.is_numeric(text)]
    known_mark = decimal or _evident_mark(sample[header.rows_used :], numeric)
    if known_mark is None and b"." in data and delimiter != ",":
        return None  # its points may separate thousands
    mark = known_mark or "."
    if mark == delimiter or _has_many_leading_zeros(data, mark):
        return None

    frame = _parsed_frame(data, delimiter, mark, header, numeric)
    if frame is None or frame.shape[1] != width:
        return None
    as_numbers = [position for position in numeric if frame[position].dtype.kind in "fiu"]
    has_truth_values = any(frame[position].dtype.kind == "b" for position in numeric)
    # A column that stays text may yet show another decimal mark than the one that was assumed.
    if has_truth_values or (len(as_numbers) < len(numeric) and known_mark is None):
        return None

    columns = [frame[position].to_numpy(float if position in as_numbers else object) for position in range(width)]
    row_numbers = np.arange(len(frame)) + header.rows_used + 1
    grid = Grid(source, header.texts, columns, row_numbers, list(header.notes), decimal=known_mark)
    if _may_have_short_rows(data, delimiter, frame, sample[: header.rows_used]):
        lengths = list(map(len, islice(all_rows(source, data, delimiter), header.rows_used, None)))
        if len(lengths) != len(frame) or _has_ruled_line(columns[0], lengths):
            return None
        grid.row_faults = short_row_faults(header, lengths, vocabulary)  # pandas has padded them
    return grid


def _evident_mark(rows: Rows, numeric: list[int]) -> str | None:
    """Return the decimal mark that the numeric cells of these rows show, if they do."""
    cells = [row[position] for row in rows for position in numeric if position < len(row)]
    return evident_decimal_mark([Cells(np.array(cells, object))])


def _has_many_leading_zeros(data: bytes, mark: str) -> bool:
    """Return whether a number would lose digits: some versions of pandas count leading zeros among their 17."""
    zeros = f"{mark}00000000".encode()
    return zeros in data and re.search(re.escape(zeros) + b"0*[1-9]", data) is not None


def _parsed_frame(
    data: bytes, delimiter: str, mark: str, header: HeaderRows, numeric: list[int]
) -> pd.DataFrame | None:
    """Return the rows below the header, with all but the numeric columns as text; or None if pandas fails."""
    text_types = {position: object for position in range(len(header.texts)) if position not in numeric}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that a column has both numbers and text
            return pd.read_csv(
                io.BytesIO(data),
                sep=delimiter,
                decimal=mark,
                header=None,
                skiprows=header.rows_used,
                dtype=text_types,
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
            )
    except (ValueError, OverflowError):
        return None


def _may_have_short_rows(data: bytes, delimiter: str, frame: pd.DataFrame, rows_above: Rows) -> bool:
    """Return False if a quick look shows that every row has all its cells."""
    if b'"' in data:  # then not every delimiter ends a cell
        return True
    width = frame.shape[1]
    if not frame[width - 1].isna().any():
        return False
    delimiters_above = sum(max(len(row) - 1, 0) for row in rows_above)
    return data.count(delimiter.encode()) != delimiters_above + len(frame) * (width - 1)


def _has_ruled_line(first_column: np.ndarray, lengths: list[int]) -> bool:
    return any(is_ruled_line(str(first_column[row])) for row, length in enumerate(lengths) if length == 1)
