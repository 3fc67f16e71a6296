"""A table's cells as they stand in the file, and where its header is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable
from optfpr.reading.headers import heading_of, is_units

HEADER_WITHIN = 100  # rows


@dataclass
class Grid:
    """A column is a float array with NaN for empty cells, or an object array of text, numbers and None."""

    source: str
    headers: list[str]
    columns: list[np.ndarray]
    rows: np.ndarray  # as a spreadsheet numbers them
    notes: list[str] = field(default_factory=list)
    usual_decimal: str | None = None  # what the format implies when no cell settles it
    misshapen: dict[int, str] = field(default_factory=dict)  # by row number: why its cells cannot be trusted

    def keep(self, wanted: np.ndarray) -> None:
        if not wanted.all():
            self.columns, self.rows = [column[wanted] for column in self.columns], self.rows[wanted]


class Header(NamedTuple):
    texts: list[str]
    rows_used: int  # the products start after this many
    notes: list[str]


def is_empty(cell: Any) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and not cell.strip())


def text_of(cell: Any) -> str:
    """A cell as a name. A spreadsheet holds the name 7 as the number 7.0."""
    if isinstance(cell, str):
        return cell
    if is_empty(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def known_columns(row: Sequence[Any]) -> set[str]:
    return {heading.column for cell in row if isinstance(cell, str) and (heading := heading_of(cell))}


def find_header(source: str, rows: Sequence[Sequence[Any]]) -> Header:
    """The header is the row that names the most columns. A row of units next to it is part of it."""
    if all(is_empty(cell) for row in rows for cell in row):
        if len(rows) >= HEADER_WITHIN:
            raise InputError(
                f"{source} has no header in its first {HEADER_WITHIN} rows, which is the limit. Delete the empty rows "
                "above the table."
            )
        raise InputError(f"{source} is empty. It needs a header and a row for each product; see `optfpr example`.")
    scores = [len(known_columns(row)) for row in rows]
    index = scores.index(max(scores))
    if scores[index] < 3 <= len(known_columns([row[0] for row in rows if row])):
        raise InputError(f"{source} has its headers down the first column. Transpose it: one row for each product.")
    if not scores[index]:
        first = next(row for row in rows if not all(map(is_empty, row)))
        raise InputError(
            f"{source} has no header in its first {HEADER_WITHIN} rows; it begins "
            f"{printable(repr(' | '.join(map(text_of, first))), 80)}. Add a row with demand, production_rate, "
            "setup_cost and holding_cost, separated by commas, semicolons or tabs; see `optfpr example`."
        )
    texts = [text_of(cell).strip() for cell in rows[index]]
    numeric = [i for i, text in enumerate(texts) if (heading := heading_of(text)) and heading.column != "product"]
    used, titles = index + 1, index
    for neighbour in (index - 1, index + 1):
        row = rows[neighbour] if 0 <= neighbour < len(rows) else []
        units = {i: text_of(row[i]).strip() for i in numeric if i < len(row) and not is_empty(row[i])}
        if units and all(map(is_units, units.values())) and not set(units.values()) <= {"-", "--"}:
            texts = [f"{text} ({units[i]})" if i in units else text for i, text in enumerate(texts)]
            used, titles = max(used, neighbour + 1), min(titles, neighbour)
    skipped = any(not is_empty(cell) for row in rows[:titles] for cell in row)
    return Header(texts, used, [f"Skipped the text above the header, which is in row {index + 1}."] * skipped)


def grid_of(source: str, header: Header, body: Sequence[Sequence[Any]]) -> Grid:
    """From the rows below the header, which may differ in length."""
    width = max(len(header.texts), max(map(len, body), default=0))
    columns = [np.fromiter((row[i] if i < len(row) else None for row in body), object, len(body)) for i in range(width)]
    headers = header.texts + [""] * (width - len(header.texts))
    return Grid(source, headers, columns, np.arange(len(body)) + header.rows_used + 1, list(header.notes))
