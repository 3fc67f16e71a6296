"""OpenDocument spreadsheets (.ods). A cell holds both its value and the text that it shows, which has its unit."""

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
from optfpr.reading.formats.sheets import Content, Sheet
from optfpr.reading.grid import NO_STORED_VALUE, measured
from optfpr.reading.numbers import PERCENTAGE

MOST_REPEATS = 2_000  # of a filled cell across a row
_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text", "style")
)
_DIGITS = re.compile(r"[-+−(]?\d[\d\s.,'’/]*(?<!/)(?:[eE][-+]?\d+)?\)?|(?<![\w/])-(?!\w)")


def ods_sheets(source: str, data: bytes) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(f"{source} is a workbook with a password, which is not read. Save it without one.")
        root = ElementTree.fromstring(archive.read("content.xml"))
    unseen = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    return [
        Sheet.of(
            table.get(f"{_TABLE}name", ""), table.get(f"{_TABLE}style-name", "") not in unseen, _content(source, table)
        )
        for table in root.iter(f"{_TABLE}table")
    ]


def _content(source: str, table: ElementTree.Element) -> Content:
    rows: list[list[Any]] = []
    merged, hidden, number = [], list[int](), 0
    for row in table.iter(f"{_TABLE}table-row"):
        cells: list[Any] = []
        column, repeats = 0, int(row.get(f"{_TABLE}number-rows-repeated", 1))
        for cell in row:
            count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (value := _value(cell)) != "" and column < 2**14:
                cells += [""] * (column - len(cells)) + [value] * min(count, MOST_REPEATS)
                down, across = (int(cell.get(f"{_TABLE}number-{way}-spanned", 1)) for way in ("rows", "columns"))
                merged += [(number, column, number + down - 1, column + across - 1)] * (down * across > 1)
            column += count
        if cells:  # the empty rows at the end may be a million
            if number + repeats > 1.05 * MAX_PRODUCTS:
                raise too_many_products(source)
            rows += [[] for _ in range(number - len(rows))] + [list(cells) for _ in range(repeats)]
            hidden += (
                range(number + 1, number + repeats + 1)
                if row.get(f"{_TABLE}visibility", "visible") != "visible"
                else ()
            )
        number += repeats
    return Content(rows, merged, hidden)


def _text(node: ElementTree.Element) -> str:
    if node.tag == f"{_TEXT}s":
        return " " * min(int(node.get(f"{_TEXT}c", 1)), 1000)
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(node.tag, node.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in node)


def _value(cell: ElementTree.Element) -> Any:
    kind, shown = cell.get(f"{_OFFICE}value-type"), "\n".join(map(_text, cell.findall(f"{_TEXT}p")))
    if kind is None and not shown and f"{_TABLE}formula" in cell.attrib and not len(cell):
        return NO_STORED_VALUE
    if kind == "time":
        return pd.Timedelta(cell.attrib[f"{_OFFICE}time-value"]).to_pytimedelta()
    if kind == "date":
        return datetime.date.fromisoformat(cell.attrib[f"{_OFFICE}date-value"][:10])
    if kind not in ("float", "percentage", "currency") or (
        shown.startswith(("#", "Err:")) and not shown.startswith("##")
    ):
        return shown
    value = float(cell.attrib[f"{_OFFICE}value"])
    if re.fullmatch("0[0-9]+", shown) and value.is_integer():  # an article number such as 007
        return shown
    unit = " ".join(_DIGITS.sub(" ", shown, 1).strip("#").split())
    if kind == "percentage":
        unit = f"{PERCENTAGE} | {unit.replace('%', '')}".strip("| ")
    return measured(unit)(value) if unit else value
