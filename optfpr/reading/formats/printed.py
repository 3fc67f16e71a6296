"""Reads a list as a program prints it: its cells between bars or wide gaps, with ruled lines and titles around them."""

import re

from optfpr.reading.formats.csv_rows import row_length_faults
from optfpr.reading.grid import Grid
from optfpr.reading.header_rows import HEADER_WITHIN, find_header, grid_below
from optfpr.reading.headers import Vocabulary

_RULED_LINE = re.compile(r"[-=_+|: \t\u2500-\u257f]*[-=_─═]{3}[-=_+|: \t\u2500-\u257f]*")
_BAR = re.compile("[|│║┃]")
_WIDE_GAP = re.compile(" {2,}")


def is_ruled_line(line: str) -> bool:
    """Return whether a line is only drawn across the table, as "|---|---|" is."""
    return _RULED_LINE.fullmatch(line[:2000]) is not None


def printed_rows(lines: list[str]) -> list[list[str]]:
    """Split each line into its cells. A ruled line has none, and nor has a line outside a frame of bars."""
    lines = ["" if is_ruled_line(line) else line.strip() for line in lines]
    first_lines = lines[:HEADER_WITHIN]
    is_framed = sum(1 for line in first_lines if _BAR.match(line)) > 1
    if is_framed:
        return [[cell.strip() for cell in _BAR.split(line)[1:]] if _BAR.match(line) else [] for line in lines]
    has_bars = sum(1 for line in first_lines if _BAR.search(line)) > 1
    separator = _BAR if has_bars else _WIDE_GAP
    return [[cell.strip() for cell in separator.split(line)] if line else [] for line in lines]


def read_printed_list(source: str, data: bytes, vocabulary: Vocabulary) -> Grid:
    """Return the grid of a printed list, whose text is in UTF-8."""
    rows = printed_rows(re.split("\r\n|\r|\n", data.decode()))
    header = find_header(source, rows[:HEADER_WITHIN], vocabulary)
    body = rows[header.rows_used :]
    grid = grid_below(source, header, body)
    grid.row_faults = row_length_faults(header, body, vocabulary, "save the list as CSV")
    return grid
