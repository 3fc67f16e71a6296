"""Excel workbooks (.xlsx). A formula counts by the value stored with it."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from optfpr.domain.columns import MAX_PRODUCTS, REQUIRED
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.domain.wording import listing, printable
from optfpr.reading.cells import NO_STORED_VALUE
from optfpr.reading.grid import HEADER_WITHIN, Grid, find_header, grid_of, known_columns
from optfpr.reading.numbers import Percentage

MOST_UNZIPPED = 2**30
MOST_COLUMNS = 500  # cells further right are not read


def read_workbook(source: str, data: bytes, sheet: str | None) -> Grid:
    try:
        _refuse_if_too_big(source, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and drawings, which are not read
            return _read(source, data, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"{source} is damaged, or is not an .xlsx workbook ({printable(str(error), 80)}). Open it in your "
            "spreadsheet program and save it as .xlsx or CSV."
        ) from error


def _refuse_if_too_big(source: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()  # zipfile reads no more of a part than the size declared here
        if sum(part.file_size for part in parts) > MOST_UNZIPPED:
            raise InputError(f"{source} is over 1 GiB once unzipped, which is the limit. Save the products as CSV.")
        sheets = [part for part in parts if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part.filename)]
        if len(sheets) == 1 and sheets[0].file_size > 20 * MAX_PRODUCTS:
            with archive.open(sheets[0]) as xml:
                filled = sum(chunk.count(b"</c></row>") for chunk in iter(lambda: xml.read(2**24), b""))
            if filled > MAX_PRODUCTS + HEADER_WITHIN:
                raise too_many_products(source)


class _Reader(ExcelReader):
    """Leaves shared strings as they are in the file. openpyxl undoes one of their escapes, and `_value` undoes all."""

    def read_strings(self) -> None:
        if (part := self.package.find(SHARED_STRINGS)) is not None:
            with self.archive.open(part.PartName[1:]) as xml:
                for _, node in iterparse(xml):
                    if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                        self.shared_strings.append(Text.from_tree(node).content)
                        node.clear()


def _opened(data: bytes, values: bool) -> Any:
    """With the formulas' stored values, or else with the formulas."""
    reader = _Reader(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
    reader.read()
    return closing(reader.wb)


def _read(source: str, data: bytes, wanted: str | None) -> Grid:
    with _opened(data, values=True) as book:
        sheet = _chosen(source, book, wanted)
        place = f"{source}, sheet {printable(sheet.title)}" if len(book.worksheets) > 1 else source
        rows, blanks, filled = [], set(), 0
        for number, cells in enumerate(_cells(sheet)):
            if number < HEADER_WITHIN:
                _refuse_if_too_wide(place, number + 1, cells)
            cells = cells[:MOST_COLUMNS]
            rows.append([_value(cell) for cell in cells])
            # A formula that gives "" has the type "str"; one that was never calculated has none.
            if any(cell.value is None and cell.data_type == "n" and hasattr(cell, "row") for cell in cells):
                blanks.add(number)
            filled += any(value is not None for value in rows[-1])
            if filled > MAX_PRODUCTS + HEADER_WITHIN:
                raise too_many_products(place)
    if blanks:
        with _opened(data, values=False) as book:
            for row, cells in zip(rows[: max(blanks) + 1], _cells(book[sheet.title]), strict=False):
                for i, cell in enumerate(cells[:MOST_COLUMNS]):
                    if cell.data_type == "f" and row[i] is None:
                        row[i] = NO_STORED_VALUE
    header = find_header(place, rows[:HEADER_WITHIN])
    grid = grid_of(place, header, rows[header.rows_used :])
    if wanted is None and place != source:
        grid.notes.append(f"Read the sheet {printable(sheet.title)}.")
    return grid


def _refuse_if_too_wide(source: str, row: int, cells: tuple[Any, ...]) -> None:
    for cell in cells[MOST_COLUMNS:]:
        if known_columns([cell.value]):
            raise InputError(
                f"{source}, row {row}, column {cell.column_letter}: the header {printable(repr(cell.value), 40)} is "
                f"beyond the first {MOST_COLUMNS} columns, which is the limit. Move the table to the left."
            )


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare them wrongly
    return iter(sheet.iter_rows())


def _chosen(source: str, book: Any, wanted: str | None) -> Any:
    """The sheet asked for, or else the one visible sheet that holds a product table."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        named = [sheet for title, sheet in sheets.items() if title.strip().casefold() == str(wanted).strip().casefold()]
        numbered = dict(zip(map(str, range(1, len(sheets) + 1)), sheets.values(), strict=True))
        if not named and str(wanted) not in numbered:
            raise InputError(f"{source} has no sheet {wanted!r}. Its sheets are {listing(list(sheets), 20)}.")
        return named[0] if named else numbered[str(wanted)]

    def columns(sheet: Any) -> set[str]:
        rows = islice(_cells(sheet), HEADER_WITHIN)
        return max((known_columns([cell.value for cell in cells]) for cells in rows), key=len, default=set())

    found = {title: columns(sheet) for title, sheet in sheets.items() if sheet.sheet_state == "visible"}
    tables = [title for title, names in found.items() if len(names.intersection(REQUIRED)) >= len(REQUIRED) - 1]
    if len(tables) > 1:
        raise InputError(f"{source} has products on the sheets {listing(tables, 20)}. Choose one with --sheet.")
    return sheets[tables[0] if tables else max(found, key=lambda title: len(found[title]))]


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None
    if isinstance(value, str):
        if "_x" not in value:
            return value
        # A character beyond U+FFFF may be escaped as its two halves.
        return unescape(value).encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    if type(value) in (int, float) and (shown := cell.number_format) != "General":
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", shown):
            return Percentage(value)
        if type(value) is int and value >= 0 and len(shown) > 1 and not shown.strip("0"):
            return str(value).zfill(len(shown))  # an article number such as 007
    return value
