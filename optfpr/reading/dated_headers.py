"""Knows the headers of a table of dated quantities, and brings a table of any layout into a row for each."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from optfpr.domain.columns import Kind
from optfpr.domain.faults import Faults
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.wording import listing, printable
from optfpr.reading.cells import parse_cell
from optfpr.reading.choices import LONGEST_HEADER, split_brackets
from optfpr.reading.date_columns import dates_of
from optfpr.reading.date_labels import readings_of, resembles_date
from optfpr.reading.grid import Grid, are_empty, is_empty, text_of
from optfpr.reading.headers import SYNONYM, DatedKind, Heading, Vocabulary
from optfpr.reading.lookalikes import holds_numbers
from optfpr.reading.options import ReadingOptions
from optfpr.reading.summaries.names import summary_kind_of
from optfpr.reading.words import key_of

# A year and a time of day may stand in columns of their own, and then complete the date. So may past sales' returns.
DATED_KINDS: dict[str, Kind] = {
    "product": "text",
    "date": "text",
    "units": "quantity",
    "returns": "quantity",
    "year": "text",
    "time_of_day": "text",
}
_REQUIRED = ("product", "date", "units")
_MOST_WORDS_BESIDE_DATE = 3


class DatedVocabulary(Vocabulary):
    """The headers of dated quantities. A header that is a date or a period stands for the units of that time."""

    def __init__(self, table_kind: DatedKind, options: ReadingOptions, has_machines: bool = False) -> None:
        kinds = dict(DATED_KINDS)
        if table_kind != "demand-history":
            del kinds["returns"]
        if has_machines:
            kinds["machine"] = "text"
        super().__init__(table_kind, kinds, _REQUIRED, options.chosen_among(kinds))

    def columns_named(self, row: Iterable[Any]) -> set[str]:
        """Return the columns that a row would stand for. Dates name some only in a row without other numbers."""
        texts = [text_of(cell).strip() for cell in row if not is_empty(cell)]
        others = [text for text in texts if self.dated_header(text) is None]
        named = super().columns_named(others)
        date_count = len(texts) - len(others)
        heads_dates = date_count > 1 or (date_count == 1 and "product" in named)
        if heads_dates and not any(parse_cell(text).values for text in others):
            return named | {"date", "units"}
        return named

    def header_fit(self, row: Sequence[Any]) -> int:
        """Return how many of the required columns a row names, if it has dates and units."""
        named = self.columns_named(row).intersection(_REQUIRED)
        return len(named) if named >= {"date", "units"} else 0

    def dated_header(self, header: str) -> tuple[str, str] | None:
        """Split a header such as "Sales Mar 2026 (kg)" into its date and a header for its units, if it has a date."""
        if len(header) > LONGEST_HEADER or not any(map(str.isdigit, header)) or self.chosen_for(header) is not None:
            return None
        outside, *brackets = split_brackets(header)
        in_brackets = "".join(f" ({text.strip(')] ')})" for text in brackets)
        if readings_of(outside):
            return outside.strip(), f"units{in_brackets}"
        words = outside.replace("_", " ").split()
        for count in range(1, min(len(words), _MOST_WORDS_BESIDE_DATE + 1)):
            for name, label in ((words[:count], words[count:]), (words[-count:], words[:-count])):
                heading = self._heading_by_name(" ".join(name)) if readings_of(" ".join(label)) else None
                if heading and heading.column == "units":
                    return " ".join(label), " ".join(name) + in_brackets
        return None

    def _heading(self, header: str) -> Heading | None:
        if self.dated_header(header):
            return Heading("units", "", SYNONYM)
        return super()._heading(header)


def has_column_for_each_date(grid: Grid, vocabulary: DatedVocabulary) -> bool:
    """Return whether a table's dates are its headers, and not the cells of a column."""
    has_dated_header = any(map(vocabulary.dated_header, grid.headers))
    others = [header for header in grid.headers if not vocabulary.dated_header(header)]
    return has_dated_header and not vocabulary.columns_named(others) >= {"date", "units"}


def date_columns_in_rows(grid: Grid, vocabulary: DatedVocabulary) -> Grid:
    """Return a table that has a column for each date as one with a row for each of those cells."""
    dated = {i: parts for i, header in enumerate(grid.headers) if (parts := vocabulary.dated_header(header))}
    unknown = [
        position
        for position, header in enumerate(grid.headers)
        if position not in dated and not vocabulary.heading(header) and vocabulary.chosen_for(header) is None
    ]
    _check_headers(grid, dated, unknown)
    _, header_of_units = next(iter(dated.values()))
    return _in_rows(grid, {position: label for position, (label, _) in dated.items()}, ["date", header_of_units])


def product_columns_in_rows(grid: Grid, vocabulary: DatedVocabulary, known: Collection[str]) -> Grid:
    """Return a table that has a column for each product, some of which are `known`, as one with a row for each cell.

    Any other table stays as it is.
    """
    named = vocabulary.columns_named(header for header in grid.headers if header not in known)
    if named.intersection(_REQUIRED) != {"date"} or not any(header in known for header in grid.headers):
        return grid
    names = {
        position: header
        for position, header in enumerate(grid.headers)
        if header in known or (header and _may_be_product(header, grid.columns[position], vocabulary))
    }
    in_rows = _in_rows(grid, names, ["product", "units"])
    in_rows.columns[-1][are_empty(in_rows.columns[-1])] = 0
    return in_rows


def _may_be_product(header: str, cells: np.ndarray, vocabulary: DatedVocabulary) -> bool:
    """Return whether a column among those of products has numbers that nothing else accounts for."""
    has_meaning = summary_kind_of(header) or vocabulary.heading(header) or vocabulary.chosen_for(header) is not None
    return not has_meaning and holds_numbers(cells)


def _in_rows(grid: Grid, labels: dict[int, str], headers: list[str]) -> Grid:
    """Return a grid with a row for each cell of the columns that have `labels`. Columns of totals are skipped.

    Its last two columns, which get the `headers`, are those labels and the cells.
    """
    totals = [i for i, header in enumerate(grid.headers) if i not in labels and summary_kind_of(header)]
    notes = list(grid.notes)
    if totals:
        notes.append(f"Skipped the column {listing([grid.quoted_header(i) for i in totals])}, a summary.")
    others = [i for i in range(len(grid.headers)) if i not in labels and i not in totals]
    return Grid(
        grid.source,
        headers=[*(grid.headers[i] for i in others), *headers],
        columns=[
            *(np.repeat(grid.columns[i], len(labels)) for i in others),
            np.tile(np.array(list(labels.values()), object), grid.row_count),
            np.column_stack([grid.columns[i] for i in labels]).ravel(),
        ],
        row_numbers=np.repeat(grid.row_numbers, len(labels)),
        notes=notes,
        usual_decimal=grid.usual_decimal,
        decimal=grid.decimal,
        row_faults=grid.row_faults,
        column_numbers=[grid.column_number(i) for i in others],
    )


def _check_headers(grid: Grid, dated: dict[int, tuple[str, str]], unknown: Sequence[int]) -> None:
    """Raise if a header's date is unreadable, open to doubt or repeated, or if the headers differ in their units."""
    faults = Faults(grid.source, grid.row_numbers)
    header_row = f"row {len(grid.top_rows)}" if grid.top_rows else "the header"

    def flag(position: int, fault: str) -> None:
        faults.add(f"{header_row}, column {grid.column_number(position)}: {fault}")

    slips = [i for i in unknown if resembles_date(grid.headers[i]) and holds_numbers(grid.columns[i])]
    labels = dict(
        sorted({**{i: grid.headers[i] for i in slips}, **{i: parts[0] for i, parts in dated.items()}}.items())
    )
    dates = dates_of(np.array(list(labels.values()), object))
    first = next(iter(dated))
    first_with_date: dict[object, int] = {}
    for place, position in enumerate(labels):
        header = grid.quoted_header(position)
        if fault := dates.faults.get(place):
            flag(position, f"{fault}; or leave it out with {column_option(grid.headers[position])}")
        elif place in dates.faults or position not in dated:
            continue
        elif (earlier := first_with_date.setdefault((dates.start[place], dates.end[place]), position)) != position:
            flag(position, f"{header} repeats the date of column {grid.column_number(earlier)}; merge the two")
        elif key_of(dated[position][1]) != key_of(dated[first][1]):
            other = printable(repr(grid.headers[first]), 60)
            flag(position, f"{header} differs from {other} in more than its date; head them alike, or delete one")
    faults.raise_if_any()
