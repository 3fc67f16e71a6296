"""Reads from a sheet's XML what its values alone do not show: number formats, formulas, errors and hidden rows."""

import datetime
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from optfpr.reading.formats.number_formats import NumberReader, is_duration, reader_for
from optfpr.reading.grid import NO_STORED_VALUE

CellReader = Callable[[Any], Any]  # from the value that calamine gives to the cell as it is meant

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", **dict.fromkeys(("20", "21", "45", "46", "47"), "h:mm:ss")}
_DAY_ZERO = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}  # of Excel's two calendars
_DEFAULT_STYLE = "0"
# A cell that does not begin in the usual way, with its address and then its style, if it has one.
_UNUSUAL_CELL = re.compile(rb'<c(?:>| (?!r="\w+"(?: s=|(?: t="\w+")?/?>)))')


def readers_by_style(archive: zipfile.ZipFile) -> dict[str, CellReader]:
    """Return a reader for each of a workbook's styles whose number format says something, by the style's number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own_formats = styles.findall("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN_FORMATS | {own.get("numFmtId"): own.get("formatCode", "") for own in own_formats}
    readers: dict[str, CellReader] = {}
    for number, style in enumerate(styles.findall("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId"), "")
        if is_duration(code):
            readers[str(number)] = _read_duration
        elif reader := reader_for(code):
            readers[str(number)] = partial(_read_number, reader)
    return readers


def _read_number(reader: NumberReader, value: Any) -> Any:
    return reader(float(value)) if type(value) in (float, int) else value


def _read_duration(value: Any) -> Any:
    """Mend a duration that comes as a date, as a day or more does on a clock that shows only the hours."""
    if isinstance(value, datetime.date) and value.year in _DAY_ZERO:
        return datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO[value.year]
    return value


@cache
def column_position(letters: str) -> int:
    """Return the position from 0 of the column with these letters, such as 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class CellDetails:
    """The cells of one sheet that are more than their values. Rows and columns count from 0."""

    def __init__(self, xml: bytes, readers: Mapping[str, CellReader]) -> None:
        self.hidden_rows: list[int] = []  # row numbers, from 1
        self._formatted: list[tuple[int, int, CellReader]] = []
        self._formulas: list[tuple[int, int, str | None]] = []  # with the type of the result
        self._errors: list[tuple[int, int]] = []

        sheet_data = re.search(rb"<(\w+:|)sheetData", xml)
        prefix = sheet_data[1].decode() if sheet_data else ""  # of the namespace, on every tag
        # Parsing takes long, so first see whether less will do.
        signs_of_more = (f"<{prefix}f", '"e"', "hidden=")  # a formula, an error, a hidden row
        if _DEFAULT_STYLE in readers or any(sign.encode() in xml for sign in signs_of_more):
            self._parse(xml, readers, prefix)
        elif not readers:
            return
        elif prefix or _UNUSUAL_CELL.search(xml):
            self._parse(xml, readers, prefix)
        else:
            self._search_formatted(xml, readers)

    def _search_formatted(self, xml: bytes, readers: Mapping[str, CellReader]) -> None:
        """Find the formatted cells by a regular expression, which serves if all cells are written in the usual way."""
        cells = re.findall(rf'<c r="([A-Z]+)(\d+)" s="({"|".join(readers)})"', xml.decode())
        self._formatted = [(int(row) - 1, column_position(letters), readers[style]) for letters, row, style in cells]

    def _parse(self, xml: bytes, readers: Mapping[str, CellReader], prefix: str) -> None:
        """Find all the details in one pass over the XML. A row or a cell without an address follows the one before."""
        cell_tag = f"{prefix}c"
        formula_tag = f"{prefix}f"
        row_tag = f"{prefix}row"
        formatted = self._formatted
        row = -1
        column = -1
        cell_type = None

        def start_element(tag: str, attributes: dict[str, str]) -> None:
            """Keep track of the current cell, and record what this element says about it."""
            nonlocal row, column, cell_type
            if tag == cell_tag:
                column = column_position(attributes["r"].rstrip("0123456789")) if "r" in attributes else column + 1
                cell_type = attributes.get("t")
                if cell_type == "e":
                    self._errors.append((row, column))
                elif reader := readers.get(attributes.get("s", _DEFAULT_STYLE)):
                    formatted.append((row, column, reader))
            elif tag == formula_tag:
                self._formulas.append((row, column, cell_type))
            elif tag == row_tag:
                row = int(attributes["r"]) - 1 if "r" in attributes else row + 1
                column = -1
                if attributes.get("hidden") in ("1", "true"):
                    self.hidden_rows.append(row + 1)

        parser = expat.ParserCreate()
        parser.StartElementHandler = start_element
        parser.Parse(xml, True)

    def apply_to(self, rows: list[list[Any]], uncalculated: bool) -> None:
        """Change a sheet's values into the cells as they are meant.

        `uncalculated` says that the workbook is from a program that cannot work out formulas.
        """
        placeholder_columns = self._columns_of_zeros(rows) if uncalculated else set()
        for row, column, cell_type in self._formulas:
            value = _stored(rows, row, column)
            has_no_value = value == "" and cell_type != "str"
            if has_no_value or (value == 0 and column in placeholder_columns):
                _put(rows, row, column, NO_STORED_VALUE)
        for row, column in self._errors:
            _put(rows, row, column, "#ERROR")
        for row, column, reader in self._formatted:
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = reader(rows[row][column])

    def _columns_of_zeros(self, rows: list[list[Any]]) -> set[int]:
        """Return the columns whose formulas all have 0 stored, as a program that cannot work them out leaves them."""
        results = defaultdict(list)
        for row, column, _ in self._formulas:
            results[column].append(_stored(rows, row, column))
        zero_columns = {column for column, values in results.items() if not any(values)}
        if len(zero_columns) == len(results):
            return zero_columns
        # One true 0 beside other results is left alone.
        return {column for column in zero_columns if len(results[column]) > 1}


def _stored(rows: list[list[Any]], row: int, column: int) -> Any:
    return rows[row][column] if row < len(rows) and column < len(rows[row]) else ""


def _put(rows: list[list[Any]], row: int, column: int, value: Any) -> None:
    """Set a cell, and first extend the rows to reach it."""
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row] += [""] * (column + 1 - len(rows[row]))
    rows[row][column] = value
