"""Drops the rows that hold no record: empty ones, repeated headers, bands and notes below the table."""

import re

import numpy as np

from optfpr.domain.wording import listing, printable
from optfpr.reading.cells import reading_of
from optfpr.reading.grid import Grid, Spanned, blanks, is_empty, text_of
from optfpr.reading.header_rows import about_scales
from optfpr.reading.summaries import label_of

_NOTE = re.compile(r"[#*†(]|(notes?|sources?|remarks?|comments?)\b|.*:( |$)|(\S+ ){3,}\S+\.$", re.IGNORECASE)
_MOST_NOTES = 200  # rows


def drop_other_rows(grid: Grid) -> None:
    empty = np.arange(len(grid.rows))
    for column in sorted(grid.columns, key=lambda column: column.dtype == object):
        empty = empty[blanks(column[empty])]
    grid.keep(~np.isin(np.arange(len(grid.rows)), empty))
    _drop_notes(grid)
    if len(grid.columns) > 1 and all(column.dtype == object for column in grid.columns):
        _drop_headings(grid)


def _filled(grid: Grid, position: int) -> list[object]:
    return [column[position] for column in grid.columns if not is_empty(column[position])]


def _drop_notes(grid: Grid) -> None:
    """Text at the end is a note if an empty row or a total sets it apart, or if it reads like one."""
    first = count = len(grid.rows)
    for position in range(count - 1, max(0, count - _MOST_NOTES), -1):
        cells = _filled(grid, position)
        numbers, opening = sum(bool(reading_of(cell).values) for cell in cells), text_of(cells[0]).strip()
        sentence = _NOTE.match(opening[:500])
        if "forbidden" in [str(cell).strip().casefold() for cell in cells] or opening == "*":  # a changeover
            break
        if numbers > 1 or not isinstance(cells[0], str) or reading_of(cells[0]).values or label_of(opening):
            break
        if numbers and not (sentence or " " in opening):  # a product that lacks most of its numbers
            break
        after_total = any(label_of(text_of(cell)) for cell in _filled(grid, position - 1)[:2])
        if (sentence and not numbers) or grid.rows[position] > grid.rows[position - 1] + 1 or after_total:
            first = position
    if first < count:
        texts = [" ".join(map(text_of, _filled(grid, position))) for position in range(first, count)]
        grid.notes.append(
            f"Skipped the text below the table, from {grid.place(first)} on: {listing(texts, 3)}.{about_scales(texts)}"
        )
        grid.keep(np.arange(count) < first)


def _drop_headings(grid: Grid) -> None:
    """The header again, as after a page break, and titles that are merged across the table."""
    first = next((i for i, header in enumerate(grid.headers[:-1]) if header), 0)
    suspects = np.flatnonzero((grid.columns[first] == grid.headers[first]) | (grid.columns[first + 1] == ""))
    dropped = np.zeros(len(grid.rows), bool)
    for position in suspects.tolist():
        cells = [column[position] for column in grid.columns]
        band = isinstance(cells[first + 1], Spanned) and len(_filled(grid, position)) == 1
        dropped[position] = band or [text_of(cell).strip() for cell in cells] == grid.headers
    if dropped.any():
        shown = [
            f"{grid.place(i)} ({printable(text_of(grid.columns[first][i]), 30)})"
            for i in np.flatnonzero(dropped).tolist()
        ]
        grid.notes.append(f"Skipped the headings in {listing(shown, 8, 60)}.")
        grid.keep(~dropped)
