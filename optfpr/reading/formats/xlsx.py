"""Reads Excel workbooks (.xlsx). `xlsx_values` gives the stored values, and `xlsx_details` what they mean."""

import io
import posixpath
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from xml.etree import ElementTree

from optfpr.domain.columns import MAX_PRODUCTS
from optfpr.domain.products import too_many_products
from optfpr.reading.formats.filled_cells import SheetContent, sheet_content
from optfpr.reading.formats.number_formats import DAY_ZERO, DAY_ZERO_1904
from optfpr.reading.formats.sheets import Sheet
from optfpr.reading.formats.xlsx_details import CellDetails, readers_by_style
from optfpr.reading.formats.xlsx_values import SheetValues, merged_ranges
from optfpr.reading.header_rows import HEADER_WITHIN


def xlsx_sheets(source: str, data: bytes) -> list[Sheet]:
    """Return the sheets of an .xlsx file, other than charts. Each is read when it is first asked for."""
    return _Workbook(source, data).sheets()


class _Workbook:
    """An open .xlsx file, with what its sheets have in common."""

    def __init__(self, source: str, data: bytes) -> None:
        self._source = source
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        self._root = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        self._parts = {link.attrib["Id"]: _path_in_archive(link.attrib["Target"]) for link in links}
        self._parts_by_kind = {}
        for link in links:
            kind = link.get("Type", "").rpartition("/")[2]
            self._parts_by_kind[kind] = self._parts[link.attrib["Id"]]
        self._shared_strings = self._read_part("sharedStrings")
        day_zero = DAY_ZERO_1904 if self._is_set("workbookPr", "date1904") else DAY_ZERO
        self._readers = readers_by_style(self._read_part("styles"), day_zero)
        # A program that writes formulas but cannot work them out asks for that to be done on opening.
        self._uncalculated = self._is_set("calcPr", "fullCalcOnLoad")

    def _read_part(self, kind: str) -> bytes | None:
        """Return the workbook's one part of this kind, from where it is linked to or else from its usual place."""
        names = {name.lower(): name for name in self._archive.namelist()}
        name = names.get(self._parts_by_kind.get(kind, "").lower()) or names.get(f"xl/{kind}.xml".lower())
        return None if name is None else self._archive.read(name)

    def _is_set(self, tag: str, switch: str) -> bool:
        return any(element.get(switch) in ("1", "true") for element in self._root.findall(f"{{*}}{tag}"))

    def sheets(self) -> list[Sheet]:
        """Return the sheets that hold cells, still unread."""
        sheets = []
        for element in self._root.findall("{*}sheets/{*}sheet"):
            link = next(value for key, value in element.attrib.items() if key.endswith("}id"))
            part = self._parts[link]
            title = element.attrib["name"]
            if "chartsheets/" not in part:
                visible = element.get("state", "visible") == "visible"
                sheets.append(Sheet(title, visible, cache(partial(self._content, part))))
        return sheets

    def _content(self, part: str) -> SheetContent:
        """Return the cells of the sheet that is in this part of the archive."""
        xml = self._archive.read(part)
        if len(xml) > 20 * MAX_PRODUCTS and xml.count(b"</c></row>") > MAX_PRODUCTS + HEADER_WITHIN:
            raise too_many_products(self._source)
        with ThreadPoolExecutor(1) as pool:  # calamine works beside the pass over the XML
            loading = pool.submit(SheetValues, xml, self._shared_strings)
            details = CellDetails(xml, self._readers)
            values = loading.result()
        cells = details.applied_to(values.cells(), self._uncalculated)
        return sheet_content(self._source, cells, merged_ranges(xml), details.hidden_rows)


def _path_in_archive(target: str) -> str:
    """Return the name of the part that the workbook links to, by an absolute path or by one from its folder."""
    return posixpath.normpath(posixpath.join("/xl", target)).removeprefix("/")
