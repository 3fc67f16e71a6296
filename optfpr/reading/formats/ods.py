"""Reads OpenDocument spreadsheets (.ods). A cell holds both its value and the text that it shows, with its unit."""

import datetime
import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.reading.formats.number_formats import percentage_unit
from optfpr.reading.formats.sheets import MergedRange, Sheet, SheetContent
from optfpr.reading.grid import NO_STORED_VALUE, number_type_for

_MOST_REPEATS = 2_000  # of a filled cell across a row
_MOST_COLUMNS = 2**14  # of a sheet
_MOST_SPACES = 1_000  # in one run
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_WHITE_SPACE = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
# The number within the text that a cell shows, or the dash that stands for 0.
_SHOWN_NUMBER = re.compile(r"[-+−(]?\d[\d\s.,'’/]*(?<!/)(?:[eE][-+]?\d+)?\)?|(?<![\w/])-(?!\w)")


def ods_sheets(source: str, data: bytes) -> list[Sheet]:
    """Return the sheets of an .ods file."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(f"{source} is a workbook with a password, which is not read. Save it without one.")
        root = ElementTree.fromstring(archive.read("content.xml"))
    hiding_styles = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    sheets = []
    for table in root.iter(f"{_TABLE}table"):
        visible = table.get(f"{_TABLE}style-name", "") not in hiding_styles
        sheets.append(Sheet.of(table.get(f"{_TABLE}name", ""), _content(source, table), visible))
    return sheets


def _content(source: str, table: ElementTree.Element) -> SheetContent:
    """Return a sheet's cells. The file writes equal rows only once, with the number of times that they repeat."""
    rows: list[list[Any]] = []
    merged: list[MergedRange] = []
    hidden: list[int] = []
    position = 0
    for row in table.iter(f"{_TABLE}table-row"):
        repeats = _count(row, "number-rows-repeated")
        cells, merged_from_here = _cells(row, position)
        merged += merged_from_here
        if cells:  # the empty rows at the end may be a million, so empty rows are added only before a filled one
            if position + repeats > 1.05 * MAX_PRODUCTS:
                raise too_many_products(source)
            rows.extend([] for _ in range(position - len(rows)))
            rows.extend(list(cells) for _ in range(repeats))
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                hidden.extend(range(position + 1, position + repeats + 1))
        position += repeats
    return SheetContent(rows, merged, hidden)


def _cells(row: ElementTree.Element, position: int) -> tuple[list[Any], list[MergedRange]]:
    """Return a row's cells up to its last filled one, and the merged ranges that start in it."""
    cells: list[Any] = []
    merged = []
    column = 0
    for cell in row:
        repeats = _count(cell, "number-columns-repeated")
        value = _value(cell)
        if value != "" and column < _MOST_COLUMNS:
            cells += [""] * (column - len(cells))
            cells += [value] * min(repeats, _MOST_REPEATS)
            row_span = _count(cell, "number-rows-spanned")
            column_span = _count(cell, "number-columns-spanned")
            if row_span * column_span > 1:
                merged.append(MergedRange(position, column, position + row_span - 1, column + column_span - 1))
        column += repeats
    return cells, merged


def _count(element: ElementTree.Element, attribute: str) -> int:
    return int(element.get(_TABLE + attribute, 1))


def _text(node: ElementTree.Element) -> str:
    """Return the text within an element, in which spaces, tabs and line breaks are elements too."""
    if node.tag == f"{_TEXT}s":
        return " " * min(int(node.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    start = _WHITE_SPACE.get(node.tag, node.text or "")
    return start + "".join(_text(child) + (child.tail or "") for child in node)


def _value(cell: ElementTree.Element) -> Any:
    """Return a cell as a text, a duration, a date or a number; "" if it is empty."""
    value_type = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    if value_type is None and not shown and f"{_TABLE}formula" in cell.attrib and not len(cell):
        return NO_STORED_VALUE
    if value_type == "time":
        return pd.Timedelta(cell.attrib[f"{_OFFICE}time-value"]).to_pytimedelta()
    if value_type == "date":
        return datetime.date.fromisoformat(cell.attrib[f"{_OFFICE}date-value"][:10])
    is_error = shown.startswith(("#", "Err:")) and not shown.startswith("##")  # ### only shows a narrow column
    if is_error or value_type not in ("float", "percentage", "currency"):
        return shown

    value = float(cell.attrib[f"{_OFFICE}value"])
    if re.fullmatch("0[0-9]+", shown) and value.is_integer():  # an article number such as 007
        return shown
    beside_number = _SHOWN_NUMBER.sub(" ", shown, count=1).strip("#")
    unit = " ".join(beside_number.split())
    if value_type == "percentage":
        unit = percentage_unit(unit.replace("%", ""))
    return number_type_for(unit)(value) if unit else value
