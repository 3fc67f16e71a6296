"""Excel workbooks (.xlsx). Calamine reads the values; formats, formulas and hidden rows are read from the XML."""

import datetime
import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.reading.formats.number_formats import is_duration, reader_for
from optfpr.reading.formats.sheets import Content, Sheet
from optfpr.reading.grid import NO_STORED_VALUE
from optfpr.reading.header_rows import HEADER_WITHIN

MOST_CELLS = 60_000_000  # from A1 to the last filled one, since calamine holds them all
_BUILT_IN = {"9": "0%", "10": "0.00%", **dict.fromkeys(("20", "21", "45", "46", "47"), "h:mm:ss")}
_DURATION = "duration"
_DAY_ZERO = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}
_FAR_CELL = re.compile(rb' r="([A-Z]{3}|[A-Z]{2}(?=\d{5})|[A-Z](?=\d{7}))(\d+)"[^>]*(?<!/)>')


def xlsx_sheets(source: str, data: bytes) -> list[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{part}")) for part in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    parts = {link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:] for link in links}
    # A program that writes formulas but cannot work them out asks for that to be done on opening.
    uncalculated = any(calculation.get("fullCalcOnLoad") in ("1", "true") for calculation in book.findall("{*}calcPr"))
    formats, sheets = _telling_formats(archive), []
    for sheet in book.findall("{*}sheets/{*}sheet"):
        part, title = (
            parts[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))],
            sheet.attrib["name"],
        )
        if "chartsheets/" not in part:
            content = partial(_content, source, data, partial(archive.read, part), title, formats, uncalculated)
            sheets.append(
                Sheet(title, sheet.get("state", "visible") == "visible", partial(_head, once := cache(content)), once)
            )
    return sheets


def _head(content: Callable[[], Content]) -> list[list[Any]]:
    try:
        return content().rows[:HEADER_WITHIN]
    except InputError:  # too large, which matters only if it is asked for
        return []


def _telling_formats(archive: zipfile.ZipFile) -> dict[str, Any]:
    """By style, where its number format says something: what reads the number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {
        own.get("numFmtId"): own.get("formatCode", "") for own in styles.findall("{*}numFmts/{*}numFmt")
    }
    used = [codes.get(style.get("numFmtId"), "") for style in styles.findall("{*}cellXfs/{*}xf")]
    return {
        str(i): reader
        for i, code in enumerate(used)
        if (reader := _DURATION if is_duration(code) else reader_for(code))
    }


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _content(
    source: str, data: bytes, read: Callable[[], bytes], title: str, formats: dict[str, Any], uncalculated: bool
) -> Content:
    xml = read()
    _refuse_if_too_large(source, xml)
    with ThreadPoolExecutor(1) as pool:  # calamine works beside the pass over the XML
        values = pool.submit(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(title))
        marks = _Marks(formats)
        marks.read(xml)
        sheet = values.result()
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.height else []
    marks.apply(rows, uncalculated)
    return Content(rows, [(*first, *last) for first, last in sheet.merged_cell_ranges or ()], marks.hidden)


def _refuse_if_too_large(source: str, xml: bytes) -> None:
    if len(xml) > 20 * MAX_PRODUCTS and xml.count(b"</c></row>") > MAX_PRODUCTS + HEADER_WITHIN:
        raise too_many_products(source)
    if far := _FAR_CELL.findall(xml):
        width = max(_column(letters.decode()) for letters in {letters for letters, _ in far}) + 1
        last = re.search(
            rb' r="[A-Z]*(\d+)"', xml[xml.rfind(b' r="', 0, max(xml.rfind(b"</v>"), xml.rfind(b"</is>"))) :][:40]
        )
        if last and width * int(last[1]) > MOST_CELLS:
            raise InputError(
                f"{source} spans more than {MOST_CELLS:,} cells, which is the limit. Delete whatever stands far to "
                "the right of the table or below it."
            )


class _Marks:
    """The cells that are more than their values, as (row, column) from 0."""

    def __init__(self, formats: dict[str, Any]) -> None:
        self.formats, self.hidden = formats, list[int]()
        self.styled: list[tuple[int, int, Any]] = []
        self.formulas: list[tuple[int, int, str | None]] = []
        self.errors: list[tuple[int, int]] = []

    def read(self, xml: bytes) -> None:
        row, column, kind, formats, styled = -1, -1, None, self.formats, self.styled
        prefix = (re.search(rb"<(\w+:|)sheetData", xml) or [b"", b""])[1].decode()
        # Parsing takes long, so first see whether a search will do: in the usual form, and with formats at most.
        if "0" not in formats and not any(sign.encode() in xml for sign in (f"<{prefix}f", '"e"', "hidden=")):
            if not formats:
                return
            if not prefix and not re.search(rb'<c(?:>| (?!r="\w+"(?: s=|(?: t="\w+")?/?>)))', xml):
                found = re.findall(rf'<c r="([A-Z]+)(\d+)" s="({"|".join(formats)})"', xml.decode())
                styled += [(int(number) - 1, _column(letters), formats[style]) for letters, number, style in found]
                return
        cell_tag, formula_tag, row_tag = (prefix + tag for tag in ("c", "f", "row"))

        def start(tag: str, attributes: dict[str, str]) -> None:
            nonlocal row, column, kind
            if tag == cell_tag:
                column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else column + 1
                if (kind := attributes.get("t")) == "e":
                    self.errors.append((row, column))
                elif reader := formats.get(attributes.get("s", "0")):
                    styled.append((row, column, reader))
            elif tag == formula_tag:
                self.formulas.append((row, column, kind))
            elif tag == row_tag:
                row, column = int(attributes.get("r", row + 2)) - 1, -1
                if attributes.get("hidden") in ("1", "true"):
                    self.hidden.append(row + 1)

        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.Parse(xml, True)

    def apply(self, rows: list[list[Any]], uncalculated: bool) -> None:
        def stored(row: int, column: int) -> Any:
            return rows[row][column] if row < len(rows) and column < len(rows[row]) else ""

        def put(row: int, column: int, value: Any) -> None:
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = value

        by_column = defaultdict(list)
        for row, column, _ in self.formulas:
            by_column[column].append(stored(row, column))
        # Such a program stores 0 for every formula. One true 0 beside other results is left alone.
        zeros = {
            column
            for column, own in by_column.items()
            if not any(own) and (len(own) > 1 or not any(map(any, by_column.values())))
        }
        for row, column, kind in self.formulas:
            value = stored(row, column)
            if (value == "" and kind != "str") or (value == 0 and uncalculated and column in zeros):
                put(row, column, NO_STORED_VALUE)
        for row, column in self.errors:
            put(row, column, "#ERROR")
        for row, column, reader in self.styled:
            value = stored(row, column)
            if type(value) in (float, int) and reader is not _DURATION:
                rows[row][column] = reader(float(value))
            elif reader is _DURATION and isinstance(value, datetime.date) and value.year in _DAY_ZERO:
                # A day or more, on a clock that shows only the hours.
                rows[row][column] = datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO[value.year]
