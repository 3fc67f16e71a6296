"""Reads Excel workbooks (.xlsx). Calamine gives the values, and `xlsx_details` adds what calamine leaves out."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineSheet, CalamineWorkbook

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.errors import InputError
from optfpr.domain.products import too_many_products
from optfpr.reading.formats.sheets import MergedRange, Sheet, SheetContent
from optfpr.reading.formats.xlsx_details import CellDetails, column_position, readers_by_style
from optfpr.reading.grid import Rows
from optfpr.reading.header_rows import HEADER_WITHIN

MOST_CELLS = 60_000_000  # from A1 to the last filled one, since calamine holds them all
# A filled cell whose address has so many letters and digits that the sheet may be over that limit.
_FAR_CELL = re.compile(rb' r="([A-Z]{3}|[A-Z]{2}(?=\d{5})|[A-Z](?=\d{7}))\d+"[^>]*(?<!/)>')


def xlsx_sheets(source: str, data: bytes) -> list[Sheet]:
    """Return the sheets of an .xlsx file, other than charts. Each is read when it is first asked for."""
    return _Workbook(source, data).sheets()


class _Workbook:
    """An open .xlsx file, with what its sheets have in common."""

    def __init__(self, source: str, data: bytes) -> None:
        self._source = source
        self._data = data
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._root = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        self._parts = {link.attrib["Id"]: _path_in_archive(link.attrib["Target"]) for link in links}
        self._readers = readers_by_style(self._archive)
        # A program that writes formulas but cannot work them out asks for that to be done on opening.
        settings = self._root.findall("{*}calcPr")
        self._uncalculated = any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in settings)

    def sheets(self) -> list[Sheet]:
        """Return the sheets that hold cells, still unread."""
        sheets = []
        for element in self._root.findall("{*}sheets/{*}sheet"):
            link = next(value for key, value in element.attrib.items() if key.endswith("}id"))
            part = self._parts[link]
            title = element.attrib["name"]
            if "chartsheets/" not in part:
                visible = element.get("state", "visible") == "visible"
                content = cache(partial(self._content, part, title))
                sheets.append(Sheet(title, visible, partial(_first_rows, content), content))
        return sheets

    def _content(self, part: str, title: str) -> SheetContent:
        """Return the cells of the sheet that has this title, and is in this part of the archive."""
        xml = self._archive.read(part)
        _refuse_if_too_large(self._source, xml)
        with ThreadPoolExecutor(1) as pool:  # calamine works beside the pass over the XML
            loading = pool.submit(self._load_values, title)
            details = CellDetails(xml, self._readers)
            sheet = loading.result()
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.height else []
        details.apply_to(rows, self._uncalculated)
        merged = [MergedRange(*top_left, *bottom_right) for top_left, bottom_right in sheet.merged_cell_ranges or ()]
        return SheetContent(rows, merged, details.hidden_rows)

    def _load_values(self, title: str) -> CalamineSheet:
        return CalamineWorkbook.from_filelike(io.BytesIO(self._data)).get_sheet_by_name(title)


def _path_in_archive(target: str) -> str:
    """Return the name of the part that the workbook links to, by an absolute path or by one from its folder."""
    return posixpath.normpath(posixpath.join("/xl", target)).removeprefix("/")


def _first_rows(content: Callable[[], SheetContent]) -> Rows:
    """Return a sheet's first rows, or none if it is too large: that matters only if it is asked for."""
    try:
        return content().rows[:HEADER_WITHIN]
    except InputError:
        return []


def _refuse_if_too_large(source: str, xml: bytes) -> None:
    """Refuse a sheet that has too many rows or spans too many cells, before calamine loads it."""
    if len(xml) > 20 * MAX_PRODUCTS and xml.count(b"</c></row>") > MAX_PRODUCTS + HEADER_WITHIN:
        raise too_many_products(source)
    far_columns = set(_FAR_CELL.findall(xml))
    if not far_columns:
        return
    width = max(column_position(letters.decode()) for letters in far_columns) + 1
    if width * _last_filled_row(xml) > MOST_CELLS:
        raise InputError(
            f"{source} spans more than {MOST_CELLS:,} cells, which is the limit. Delete whatever stands far to "
            "the right of the table or below it."
        )


def _last_filled_row(xml: bytes) -> int:
    """Return the number of the row with a sheet's last value, or 0 if that cannot be told."""
    last_value = max(xml.rfind(b"</v>"), xml.rfind(b"</is>"))
    last_address = xml.rfind(b' r="', 0, last_value)
    row = re.search(rb' r="[A-Z]*(\d+)"', xml[last_address:][:40])
    return int(row[1]) if row else 0
