"""What all workbooks share: merged cells, hidden rows, and the choice of a sheet."""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.domain.wording import listing, printable
from optfpr.reading.grid import Grid, Spanned, is_empty
from optfpr.reading.header_rows import HEADER_WITHIN, gridded, is_turned
from optfpr.reading.headers import Vocabulary
from optfpr.reading.numbers import read_number

MOST_COLUMNS = 500  # the header must begin and end within these, unless the products stand in columns


class Content(NamedTuple):
    rows: list[list[Any]]  # from the first row and column
    merged: Sequence[tuple[int, int, int, int]] = ()  # top, left, bottom and right, from 0; the ends are included
    hidden: Sequence[int] = ()  # rows, from 1


class Sheet(NamedTuple):
    title: str
    visible: bool
    head: Callable[[], list[list[Any]]]  # its first rows, to tell what it holds
    content: Callable[[], Content]

    @classmethod
    def of(cls, title: str, visible: bool, content: Content) -> "Sheet":
        return cls(title, visible, lambda: content.rows[:HEADER_WITHIN], lambda: content)


def chosen_grids(source: str, sheets: list[Sheet], words: Vocabulary, wanted: str | None) -> list[Grid]:
    """Of the sheet asked for, or else of the visible one that holds such a table."""
    titles = [sheet.title for sheet in sheets]
    if not sheets:
        raise InputError(f"{source} holds no table. Save the table as CSV or .xlsx.")
    if wanted is not None:
        chosen = [sheet for sheet in sheets if sheet.title.strip().casefold() == str(wanted).strip().casefold()]
        chosen = chosen[:1] or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]
        if not chosen:
            raise InputError(f"{source} has no sheet {wanted!r}. Its sheets are {listing(titles, 20)}.")
    else:
        chosen = [sheet for sheet in sheets if sheet.visible] or sheets
        if len(chosen) > 1:
            fits = [_fit(sheet.head(), words) for sheet in chosen]
            chosen = [sheet for sheet, fit in zip(chosen, fits, strict=True) if fit[0] and fit[0] == max(fits)[0]] or [
                chosen[fits.index(max(fits))]
            ]
        if len(chosen) > 1 and words.name != "changeovers":
            advice = "Choose one with --sheet." if words.name == "products" else "Save one as a file of its own."
            raise InputError(
                f"{source} has {words.name} on the sheets {listing([s.title for s in chosen], 20)}. {advice}"
            )
    grids = []
    for sheet in chosen:
        place = f"{source}, sheet {printable(sheet.title)}" if len(sheets) > 1 else source
        grids.append(grid := _grid(place, sheet.content(), words))
        grid.notes += [f"Read the sheet {printable(sheet.title)}."] * (wanted is None and place != source)
    return grids


def _fit(rows: Sequence[Sequence[Any]], words: Vocabulary) -> tuple[float, int]:
    """How well some row serves as the header, and how many columns it names. A list of the headers may be a legend."""
    weight = 0.1 if is_turned(rows, words) else 1
    rows = rows if weight == 1 else list(zip_longest(*(row[:3] for row in rows)))
    return max(((weight * words.fit(row), len(words.known(row))) for row in rows), default=(0, 0))


def _grid(source: str, content: Content, words: Vocabulary) -> Grid:
    rows = content.rows
    while rows and all(map(is_empty, rows[-1])):
        rows.pop()
    if len(rows) > MAX_PRODUCTS + HEADER_WITHIN and sum(map(any, rows)) > MAX_PRODUCTS + HEADER_WITHIN:
        raise too_many_products(source)
    for number, row in enumerate(rows[:HEADER_WITHIN], 1):
        if words.name == "products" and (far := words.known(row[MOST_COLUMNS:])) & set(words.required):
            raise InputError(
                f"{source}, row {number}: the header {min(far)} is beyond the first {MOST_COLUMNS} columns, which is "
                "the limit. Move the table to the left."
            )
    width = max(map(len, rows), default=0)
    for top, left, bottom, right in content.merged:
        if top < len(rows) and left < len(rows[top]):
            _fill(rows[top : bottom + 1], left, min(right + 1, width))
    grid = gridded(source, rows, words)
    grid.hidden = () if grid.turned else content.hidden
    return grid


def _fill(rows: list[list[Any]], left: int, end: int) -> None:
    """A merged value holds for every row that it spans, and a number for every column too."""
    value = rows[0][left]
    rest = Spanned() if isinstance(value, str) and not read_number(value).values else value
    for row in rows:
        row += [None] * (end - len(row))
        row[left:end] = [value, *[rest] * (end - left - 1)]
