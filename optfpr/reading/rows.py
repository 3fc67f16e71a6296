"""Drops the rows that hold no record: empty ones, repeated headers, titles within the table and notes below it."""

import re

import numpy as np

from optfpr.domain.wording import listing, printable
from optfpr.reading.cells import parse_cell
from optfpr.reading.grid import Grid, MergedBlank, are_empty, is_empty, text_of
from optfpr.reading.header_rows import remark_on_scales
from optfpr.reading.summaries.names import summary_kind_of

# A note begins with a footnote's mark or a word such as "Source", has a colon, or is a sentence.
_NOTE = re.compile(r"[#*†(]|(notes?|sources?|remarks?|comments?)\b|.*:( |$)|(\S+ ){3,}\S+\.$", re.IGNORECASE)
_MOST_NOTE_ROWS = 200


def drop_other_rows(grid: Grid, one_number_is_usual: bool = False) -> None:
    """Leave only the records in a grid, and note there what was skipped.

    Where a record usually has only one number, as a buyer's has, that is no sign of a note.
    """
    _drop_empty_rows(grid)
    _drop_notes_below(grid, one_number_is_usual)
    has_only_raw_cells = all(column.dtype == object for column in grid.columns)
    if len(grid.columns) > 1 and has_only_raw_cells:
        _drop_inner_headings(grid)


def _drop_empty_rows(grid: Grid) -> None:
    """Drop the rows without a filled cell. Columns of floats are the quickest to check, so they rule out rows first."""
    empty = np.arange(grid.row_count)
    for column in sorted(grid.columns, key=lambda column: column.dtype == object):
        empty = empty[are_empty(column[empty])]
    grid.keep_rows(~np.isin(np.arange(grid.row_count), empty))


def _filled_cells(grid: Grid, position: int) -> list[object]:
    return [column[position] for column in grid.columns if not is_empty(column[position])]


def _drop_notes_below(grid: Grid, one_number_is_usual: bool) -> None:
    """Drop the text at the end, from the highest row of it at which notes plainly begin."""
    count = grid.row_count
    first_note = count
    for position in range(count - 1, max(0, count - _MOST_NOTE_ROWS), -1):
        cells = _filled_cells(grid, position)
        if _may_be_record(cells, one_number_is_usual):
            break
        if _begins_notes(grid, position, cells):
            first_note = position
    if first_note == count:
        return
    texts = [" ".join(map(text_of, _filled_cells(grid, position))) for position in range(first_note, count)]
    grid.notes.append(
        f"Skipped the text below the table, from {grid.place(first_note)} on: {listing(texts, 3)}."
        + remark_on_scales(texts)
    )
    grid.keep_rows(np.arange(count) < first_note)


def _may_be_record(cells: list[object], one_number_is_usual: bool) -> bool:
    """Return whether a row with these filled cells may be a product, a total or a changeover."""
    opening = text_of(cells[0]).strip()
    is_changeover = opening == "*" or any(str(cell).strip().casefold() == "forbidden" for cell in cells)
    opens_with_text = isinstance(cells[0], str) and not parse_cell(cells[0]).values
    if is_changeover or not opens_with_text or summary_kind_of(opening):
        return True
    number_count = _count_numbers(cells)
    if number_count == 1:  # a product that lacks most of its numbers, or a note such as "Hours per year, 2000"
        return not _reads_like_note(cells) and (one_number_is_usual or " " not in opening)
    return number_count > 1


def _begins_notes(grid: Grid, position: int, cells: list[object]) -> bool:
    """Return whether a row of text reads like a note, or an empty row or a total sets it apart from the table."""
    if _reads_like_note(cells) and not _count_numbers(cells):
        return True
    follows_empty_row = grid.row_numbers[position] > grid.row_numbers[position - 1] + 1
    follows_total = any(summary_kind_of(text_of(cell)) for cell in _filled_cells(grid, position - 1)[:2])
    return follows_empty_row or follows_total


def _count_numbers(cells: list[object]) -> int:
    return sum(1 for cell in cells if parse_cell(cell).values)


def _reads_like_note(cells: list[object]) -> bool:
    return _NOTE.match(text_of(cells[0]).strip()[:500]) is not None


def _drop_inner_headings(grid: Grid) -> None:
    """Drop the header where it comes again, as after a page break, and titles that are merged across the table."""
    first = next((i for i, header in enumerate(grid.headers[:-1]) if header), 0)
    first_column = grid.columns[first]
    second_column = grid.columns[first + 1]
    suspects = np.flatnonzero((first_column == grid.headers[first]) | (second_column == ""))

    dropped = np.zeros(grid.row_count, bool)
    for position in suspects.tolist():
        is_title = isinstance(second_column[position], MergedBlank) and len(_filled_cells(grid, position)) == 1
        texts = [text_of(column[position]).strip() for column in grid.columns]
        dropped[position] = is_title or texts == grid.headers
    if dropped.any():
        shown = [
            f"{grid.place(position)} ({printable(text_of(first_column[position]), 30)})"
            for position in np.flatnonzero(dropped).tolist()
        ]
        grid.notes.append(f"Skipped the headings in {listing(shown, 8, 60)}.")
        grid.keep_rows(~dropped)
