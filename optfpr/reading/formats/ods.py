"""Reads OpenDocument spreadsheets (.ods), which write equal rows and equal cells only once, with a count."""

import datetime
import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache, partial
from itertools import accumulate, pairwise
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.reading.formats.filled_cells import (
    MOST_CELLS,
    FilledCells,
    MergedRange,
    SheetContent,
    sheet_content,
    too_many_cells,
)
from optfpr.reading.formats.number_formats import DATE_FORMAT, DAY_ZERO, DURATION_FORMAT, reader_for
from optfpr.reading.formats.ods_formats import STYLE, code_as_shown, codes_by_style
from optfpr.reading.formats.sheets import Sheet
from optfpr.reading.grid import NO_STORED_VALUE
from optfpr.reading.header_rows import HEADER_WITHIN

_MOST_SPACES = 1_000  # in one run
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_WHITE_SPACE = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_DURATION = re.compile(r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?")
_SECONDS_IN_PARTS = (86_400, 3600, 60, 1)  # of such a duration
_ONE_DAY = datetime.timedelta(days=1)


def ods_sheets(source: str, data: bytes) -> list[Sheet]:
    """Return the sheets of an .ods file."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(f"{source} is a workbook with a password, which is not read. Save it without one.")
        parts = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
        roots = [ElementTree.fromstring(archive.read(name)) for name in parts]
    codes = codes_by_style(roots)
    root = roots[-1]
    null_date = root.find(f"*/*/*/{_TABLE}null-date[@{_TABLE}date-value]")
    day_zero = DAY_ZERO if null_date is None else _moment(null_date.attrib[f"{_TABLE}date-value"])
    hiding_styles = {
        style.get(f"{STYLE}name")
        for style in root.iter(f"{STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    sheets = []
    for table in root.iter(f"{_TABLE}table"):
        visible = table.get(f"{_TABLE}style-name", "") not in hiding_styles
        content = cache(partial(_content, source, table, _CellFormats(table, codes, day_zero)))
        sheets.append(Sheet(table.get(f"{_TABLE}name", ""), visible, content))
    return sheets


class _CellFormats:
    """Finds the format of a sheet's cell, from its own style or else from its row's or its column's."""

    def __init__(self, table: Element, codes: dict[str, str], day_zero: datetime.datetime) -> None:
        columns = list(table.iter(f"{_TABLE}table-column"))
        self.day_zero = day_zero  # from which the workbook counts its dates
        self._codes = codes
        self._column_ends = list(accumulate(_count(column, "number-columns-repeated") for column in columns))
        self._column_styles = [column.get(f"{_TABLE}default-cell-style-name", "") for column in columns]
        self._column_styles.append("")  # for any column beyond those

    def code_of(self, cell: Element, row: Element, column: int) -> str:
        style = cell.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name")
        return self._codes.get(style or self._column_styles[bisect_right(self._column_ends, column)], "")

    def runs_of(self, start: int, count: int) -> list[tuple[int, int]]:
        """Split a run of equal cells where the columns' style may change. Each part is a first column and a count."""
        ends = self._column_ends
        edges = [start, *ends[bisect_right(ends, start) : bisect_right(ends, start + count - 1)], start + count]
        return [(left, right - left) for left, right in pairwise(edges)]


def _content(source: str, table: Element, formats: _CellFormats) -> SheetContent:
    """Return a sheet's cells."""
    blocks: list[tuple[int, int, int, int]] = []  # of equal cells: the first row and column, the height and the width
    values = []
    merged = []
    hidden: list[int] = []
    top = 0
    filled_rows = 0
    for row in table.iter(f"{_TABLE}table-row"):
        height = _count(row, "number-rows-repeated")
        blocks_before = len(blocks)
        for cell, left, width, value in _filled_runs(row, formats):
            blocks.append((top, left, height, width))
            values.append(value)
            row_span = _count(cell, "number-rows-spanned")
            column_span = _count(cell, "number-columns-spanned")
            if row_span * column_span > 1:
                merged.append(MergedRange(top, left, top + row_span - 1, left + column_span - 1))
        if len(blocks) > blocks_before:
            filled_rows += height
            if filled_rows > MAX_PRODUCTS + HEADER_WITHIN:
                raise too_many_products(source)
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                hidden.extend(range(top + 1, top + height + 1))
        top += height
    if sum(height * width for _, _, height, width in blocks) > MOST_CELLS:
        raise too_many_cells(source)
    return sheet_content(source, _cells_in(blocks, values), merged, hidden)


def _filled_runs(row: Element, formats: _CellFormats) -> Iterator[tuple[Element, int, int, Any]]:
    """Yield each run of equal, filled cells in a row: its element, its first column, its length and its value."""
    column = 0
    for cell in row:
        repeats = _count(cell, "number-columns-repeated")
        runs = [(column, 1)] if repeats == 1 else formats.runs_of(column, repeats)
        for left, width in runs:
            value = _value(cell, formats.code_of(cell, row, left), formats.day_zero)
            if value == "":
                break
            yield cell, left, width, value
        column += repeats


def _cells_in(blocks: list[tuple[int, int, int, int]], values: list[Any]) -> FilledCells:
    """Return every cell of these blocks, each of which has one value throughout."""
    tops, lefts, heights, widths = np.array(blocks, int).reshape(-1, 4).T
    sizes = heights * widths
    block = np.repeat(np.arange(len(blocks)), sizes)  # of each cell
    place_in_block = np.arange(len(block)) - (np.cumsum(sizes) - sizes)[block]
    down, across = np.divmod(place_in_block, widths[block])
    return FilledCells(tops[block] + down, lefts[block] + across, np.fromiter(values, object, len(values))[block])


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(_TABLE + attribute, 1)), 1)


def _text(node: Element) -> str:
    """Return the text within an element, in which spaces, tabs and line breaks are elements too."""
    if node.tag == f"{_TEXT}s":
        return " " * min(int(node.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    start = _WHITE_SPACE.get(node.tag, node.text or "")
    return start + "".join(_text(child) + (child.tail or "") for child in node)


def _value(cell: Element, code: str, day_zero: datetime.datetime) -> Any:
    """Return a cell with this format as a text, a duration, a date or a number; "" if it is empty."""
    value_type = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    if value_type is None and not shown and f"{_TABLE}formula" in cell.attrib and not len(cell):
        return NO_STORED_VALUE
    is_error = shown.startswith(("#", "Err:")) and not shown.startswith("##")  # ### only shows a narrow column
    if is_error or value_type not in ("float", "percentage", "currency", "time", "date"):
        return shown

    number = _stored_number(cell, value_type, day_zero)
    if number is None:
        return shown or "#ERROR"
    read = reader_for(code, day_zero) or reader_for(_implied_code(value_type, shown, number), day_zero) or float
    return read(number)


def _stored_number(cell: Element, value_type: str, day_zero: datetime.datetime) -> float | None:
    """Return a cell's number, which for a duration or a date counts days. None if it is not written as it should be."""
    try:
        if value_type == "time":
            return _days_in(cell.attrib[f"{_OFFICE}time-value"])
        if value_type == "date":
            return (_moment(cell.attrib[f"{_OFFICE}date-value"]) - day_zero) / _ONE_DAY
        return float(cell.attrib[f"{_OFFICE}value"])
    except (KeyError, ValueError):
        return None


def _moment(text: str) -> datetime.datetime:
    return datetime.datetime.fromisoformat(text).replace(tzinfo=None)


def _days_in(duration: str) -> float | None:
    """Return the days in a duration such as PT100H30M00S."""
    match = _DURATION.fullmatch(duration)
    if match is None:
        return None
    sign, *parts = match.groups()
    seconds = sum(float(part or 0) * size for part, size in zip(parts, _SECONDS_IN_PARTS, strict=True))
    return (-seconds if sign else seconds) / 86_400


def _implied_code(value_type: str, shown: str, number: float) -> str:
    """Return the format of a cell from its type and its text. A formula's result, for one, may have no style."""
    if value_type == "time":
        return DURATION_FORMAT
    if value_type == "date":
        return DATE_FORMAT
    return code_as_shown(shown, number, is_percentage=value_type == "percentage")
