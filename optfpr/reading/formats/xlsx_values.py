"""Has calamine read the values of one sheet of an .xlsx file, as they are stored.

Calamine gets a workbook of its own with just that sheet. It has no styles, so calamine makes no number into a date.
Calamine holds every cell from the first to the farthest, so the rows with far cells are taken out and read apart.
"""

import io
import re
import string
import zipfile
from collections.abc import Iterator
from functools import cache

from python_calamine import CalamineSheet, CalamineWorkbook

from optfpr.reading.formats.filled_cells import FilledCells, MergedRange, column_letters

_SMALL_AREA = 200_000  # cells, which calamine may hold however few are filled
_PACKED_COLUMNS = string.ascii_uppercase  # of the sheet in which the far rows' cells are read
_SHEET_DATA = re.compile(rb"<(\w+:|)sheetData")
_MERGED_RANGE = re.compile(r"""mergeCell\s[^>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]*)(\d+)["']""")
_WORKBOOK = b"""<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">
<sheets><sheet name="Sheet" sheetId="1" r:id="rId1"/></sheets></workbook>"""
_LINKS = """<Relationships><Relationship Id="rId1" Target="{target}"
Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}"/></Relationships>"""


class SheetValues:
    """The values of one sheet. Making this needs little of Python, so it suits a thread."""

    def __init__(self, xml: bytes, shared_strings: bytes | None) -> None:
        prefix = tag_prefix(xml).encode()
        near_xml, far_rows = _without_far_rows(xml, prefix)
        self._near = _loaded(near_xml, shared_strings)
        self._far_cells = list(_cells_of(far_rows, prefix))
        self._far = _loaded(_packed([cell for _, _, cell in self._far_cells]), shared_strings) if far_rows else None

    def cells(self) -> FilledCells:
        """Return the cells that hold a value."""
        cells = _filled_cells(self._near)
        if self._far is None:
            return cells
        packed = _filled_cells(self._far)
        numbers = packed.rows * len(_PACKED_COLUMNS) + packed.columns
        places = [self._far_cells[number] for number in numbers.tolist()]
        rows = [row for row, _, _ in places]
        columns = [column for _, column, _ in places]
        return cells.joined(FilledCells.of(rows, columns, packed.values.tolist()))


def merged_ranges(xml: bytes) -> list[MergedRange]:
    """Return the merged ranges of a sheet, which its XML lists after the cells."""
    after_cells = xml[xml.rfind(b"sheetData") :].decode()
    return [
        MergedRange(int(top) - 1, column_position(left), int(bottom) - 1, column_position(right))
        for left, top, right, bottom in _MERGED_RANGE.findall(after_cells)
    ]


def tag_prefix(xml: bytes) -> str:
    """Return what stands before the name in every tag of a sheet: its namespace's prefix with a colon, or nothing."""
    sheet_data = _SHEET_DATA.search(xml)
    return sheet_data[1].decode() if sheet_data else ""


@cache
def column_position(letters: str) -> int:
    """Return the position from 0 of the column with these letters, such as 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _loaded(xml: bytes, shared_strings: bytes | None) -> CalamineSheet:
    """Return calamine's reading of a sheet with this XML."""
    sheet_data = _SHEET_DATA.search(xml)
    cells_start = sheet_data.start() if sheet_data else 0
    with io.BytesIO() as buffer:
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr("_rels/.rels", _LINKS.format(target="xl/workbook.xml", kind="officeDocument"))
            archive.writestr("xl/workbook.xml", _WORKBOOK)
            archive.writestr("xl/_rels/workbook.xml.rels", _LINKS.format(target="worksheets/1.xml", kind="worksheet"))
            with archive.open("xl/worksheets/1.xml", "w") as part:
                # Calamine parses the sheet again as far as its merged ranges, so an empty list of them comes first.
                part.writelines([xml[:cells_start], b"<mergeCells></mergeCells>", memoryview(xml)[cells_start:]])
            if shared_strings is not None:
                archive.writestr("xl/sharedStrings.xml", shared_strings)
        buffer.seek(0)
        workbook = CalamineWorkbook.from_filelike(buffer)
    return workbook.get_sheet_by_index(0)


def _filled_cells(sheet: CalamineSheet) -> FilledCells:
    return FilledCells.in_block(sheet.to_python(skip_empty_area=False) if sheet.height else [])


def _far_address(xml: bytes, prefix: bytes, end_of_cells: int) -> re.Pattern[bytes]:
    """Return the pattern of the addresses outside an area that is a few times as large as the sheet's filled cells."""
    row_count = xml.count(b"</%srow>" % prefix) + 1
    cell_count = xml.count(b"</%sc>" % prefix)
    last_row = row_count * 5 // 4 + 100
    last_column = 3 * cell_count // row_count + _SMALL_AREA // last_row
    letters = column_letters(last_column)
    far = rf"(?=[A-Z]{{{len(letters)}}})(?:{_later_than(letters, string.ascii_uppercase)})\d+"
    in_last_row = _ADDRESS.search(xml, max(xml.rfind(b"<%srow" % prefix, 0, end_of_cells), 0), end_of_cells)
    if in_last_row is None or int(in_last_row[2]) > last_row:  # the search is much quicker without the rows
        far += f"|[A-Z]*+(?:{_later_than(str(last_row), string.digits)})"
    return re.compile(rf"""r=["'](?:{far})["'][^>]*(?<!/)>""".encode())


def _later_than(last: str, alphabet: str) -> str:
    """Return the pattern of the numbers, or of the columns' letters, that come after this one."""
    any_sign = f"[{alphabet[0]}-{alphabet[-1]}]"
    patterns = [f"{any_sign}{{{len(last) + 1},}}"]
    for position, sign in enumerate(last):
        if later_signs := alphabet.partition(sign)[2]:
            patterns.append(f"{last[:position]}[{later_signs}]{any_sign}{{{len(last) - position - 1}}}")
    return "|".join(patterns)


def _without_far_rows(xml: bytes, prefix: bytes) -> tuple[bytes, list[bytes]]:
    """Return a sheet's XML in which the rows with a far cell are empty; and those rows, from their opening tags."""
    row_opening = b"<%srow" % prefix
    row_closing = b"</%srow>" % prefix
    end_of_cells = xml.rfind(b"</%ssheetData>" % prefix)
    far_address = _far_address(xml, prefix, end_of_cells)
    near_pieces = []
    far_rows = []
    position = 0
    while far_cell := far_address.search(xml, position, end_of_cells):
        start = xml.rfind(row_opening, position, far_cell.start())
        end = xml.find(row_closing, far_cell.end())
        if start < 0 or end < 0:
            break
        near_pieces.append(xml[position : xml.index(b">", start) + 1])
        far_rows.append(xml[start:end])
        position = end
    if not far_rows:
        return xml, []
    return b"".join([*near_pieces, memoryview(xml)[position:]]), far_rows


def _cells_of(rows: list[bytes], prefix: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield the row and the column of each filled cell in these rows, and its XML from after its name and address."""
    cell_pattern = re.compile(rb"<%sc\b([^>]*?)(?:/>|>(.*?)</%sc>)" % (prefix, prefix), re.DOTALL)
    for xml in rows:
        first_address = _ADDRESS.search(xml)  # the row's own, or else a cell's
        row = int(first_address[2]) - 1 if first_address else 0
        column = -1
        for attributes, content in cell_pattern.findall(xml):
            address = _ADDRESS.search(attributes)
            column = column_position(address[1].decode()) if address else column + 1
            if content:
                others = attributes.replace(address[0], b"") if address else attributes
                yield row, column, others + b">" + content


def _packed(cells: list[bytes]) -> bytes:
    """Return the XML of a sheet that has these cells side by side, row after row."""
    width = len(_PACKED_COLUMNS)
    pieces = [b"<worksheet><sheetData>"]
    for row, first in enumerate(range(0, len(cells), width), 1):
        pieces.append(b'<row r="%d">' % row)
        for letter, cell in zip(_PACKED_COLUMNS.encode(), cells[first : first + width], strict=False):
            pieces.append(b'<c r="%c%d"%s</c>' % (letter, row, cell))
        pieces.append(b"</row>")
    pieces.append(b"</sheetData></worksheet>")
    return b"".join(pieces)
