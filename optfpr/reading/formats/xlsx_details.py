"""Reads from a sheet's XML what its values alone do not show: number formats, formulas, errors and hidden rows."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import pandas as pd

from optfpr.reading.formats.filled_cells import FilledCells
from optfpr.reading.formats.number_formats import BUILT_IN_FORMATS, DAY_ZERO_1904, NumberReader, as_duration, reader_for
from optfpr.reading.formats.xlsx_values import column_position, tag_prefix
from optfpr.reading.grid import NO_STORED_VALUE

_DAY_ZERO_BY_YEAR = {1900: datetime.datetime(1899, 12, 31), 1904: DAY_ZERO_1904}
_DEFAULT_STYLE = "0"
_ROW_LENGTH = 2**20  # more than any row has; the key of a place is its row times this, plus its column


def readers_by_style(xml: bytes | None, day_zero: datetime.datetime) -> dict[str, NumberReader]:
    """Return a reader for each of a workbook's styles whose number format says something, by the style's number."""
    if xml is None:
        return {}
    styles = ElementTree.fromstring(xml)
    codes = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    codes |= {own.get("numFmtId", ""): own.get("formatCode", "") for own in styles.findall("{*}numFmts/{*}numFmt")}
    readers = {}
    for number, style in enumerate(styles.findall("{*}cellXfs/{*}xf")):
        if reader := reader_for(codes.get(style.get("numFmtId", ""), ""), day_zero):
            readers[str(number)] = reader
    return readers


def _read_other(reader: NumberReader, value: Any) -> Any:
    """Read a formatted cell that holds no float. A strict workbook stores a duration of a day or more as a date."""
    if type(value) is int:
        return reader(float(value))
    if reader is as_duration and isinstance(value, datetime.date) and value.year in _DAY_ZERO_BY_YEAR:
        return datetime.datetime.fromisoformat(value.isoformat()) - _DAY_ZERO_BY_YEAR[value.year]
    return value


class CellDetails:
    """The cells of one sheet that are more than their values. Rows and columns count from 0."""

    def __init__(self, xml: bytes, readers: Mapping[str, NumberReader]) -> None:
        self.hidden_rows: list[int] = []  # row numbers, from 1
        self._readers = readers
        self._formatted: defaultdict[str, list[int]] = defaultdict(list)  # by style: the keys of its cells' places
        self._formulas: list[tuple[int, int, str | None]] = []  # with the type of the result
        self._errors: list[tuple[int, int]] = []

        prefix = tag_prefix(xml)
        # Parsing takes long, so first see whether less will do.
        signs_of_more = (f"<{prefix}f", '"e"', "hidden=")  # a formula, an error, a hidden row
        needs_parsing = _DEFAULT_STYLE in readers or any(sign.encode() in xml for sign in signs_of_more)
        if needs_parsing or (readers and not self._search_formatted(xml)):
            self._parse(xml, prefix)

    def _search_formatted(self, xml: bytes) -> bool:
        """Find the formatted cells by a regular expression. Return False if some are not written in the usual way."""
        styles = "|".join(self._readers)
        style_count = len(re.findall(rf"""s=(?<=\ss=)["'](?:{styles})["'](?! customFormat)""".encode(), xml))
        if not style_count:
            return True
        cells = re.findall(rf'<c r="([A-Z]+)(\d+)" s="({styles})"', xml.decode())
        if len(cells) != style_count:
            return False
        for letters, row, style in cells:
            self._formatted[style].append((int(row) - 1) * _ROW_LENGTH + column_position(letters))
        return True

    def _parse(self, xml: bytes, prefix: str) -> None:
        """Find all the details in one pass over the XML. A row or a cell without an address follows the one before."""
        cell_tag = f"{prefix}c"
        formula_tag = f"{prefix}f"
        row_tag = f"{prefix}row"
        formatted = self._formatted
        readers = self._readers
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
                elif (style := attributes.get("s", _DEFAULT_STYLE)) in readers:
                    formatted[style].append(row * _ROW_LENGTH + column)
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

    def applied_to(self, cells: FilledCells, uncalculated: bool) -> FilledCells:
        """Return the cells as they are meant, and change their stored values to that end.

        `uncalculated` says that the workbook is from a program that cannot work out formulas.
        """
        if not self._formatted and not self._formulas and not self._errors:
            return cells
        keys = pd.Index(cells.rows * _ROW_LENGTH + cells.columns)
        marks = dict.fromkeys(self._formulas_without_value(cells, keys, uncalculated), NO_STORED_VALUE)
        marks |= dict.fromkeys(self._errors, "#ERROR")
        for style, style_keys in self._formatted.items():
            positions = keys.get_indexer(np.array(style_keys))
            positions = positions[positions >= 0]
            read = self._readers[style]
            stored = cells.values[positions].tolist()
            meant = (read(value) if type(value) is float else _read_other(read, value) for value in stored)
            cells.values[positions] = np.fromiter(meant, object, len(stored))
        if not marks:
            return cells

        rows, columns = zip(*marks, strict=True)
        marked = FilledCells.of(rows, columns, list(marks.values()))
        return cells.take(~keys.isin(marked.rows * _ROW_LENGTH + marked.columns)).joined(marked)

    def _formulas_without_value(
        self, cells: FilledCells, keys: pd.Index, uncalculated: bool
    ) -> Iterator[tuple[int, int]]:
        """Yield the places of the formulas that have no result stored, or only a 0 in place of one."""
        if not self._formulas:
            return
        positions = keys.get_indexer([row * _ROW_LENGTH + column for row, column, _ in self._formulas])
        results = np.append(cells.values, "")[positions].tolist()  # an empty cell has the position -1
        placeholder_columns = self._columns_of_zeros(results) if uncalculated else set()
        for (row, column, cell_type), result in zip(self._formulas, results, strict=True):
            has_no_value = result == "" and cell_type != "str"
            if has_no_value or (result == 0 and column in placeholder_columns):
                yield row, column

    def _columns_of_zeros(self, results: list[Any]) -> set[int]:
        """Return the columns whose formulas all have 0 stored, as a program that cannot work them out leaves them."""
        by_column = defaultdict(list)
        for (_, column, _), result in zip(self._formulas, results, strict=True):
            by_column[column].append(result)
        zero_columns = {column for column, values in by_column.items() if not any(values)}
        if len(zero_columns) == len(by_column):
            return zero_columns
        # One true 0 beside other results is left alone.
        return {column for column in zero_columns if len(by_column[column]) > 1}
