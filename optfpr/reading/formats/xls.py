"""Reads Excel's old workbooks (.xls)."""

import io
from functools import cache, partial
from typing import Any

import xlrd

from optfpr.domain.errors import InputError
from optfpr.reading.formats.filled_cells import FilledCells, MergedRange, SheetContent, sheet_content
from optfpr.reading.formats.number_formats import BUILT_IN_FORMATS, DAY_ZERO, DAY_ZERO_1904, reader_for
from optfpr.reading.formats.sheets import Sheet

_WITH_PASSWORD = "a workbook with a password"
# Other files come in the same container, and are told by the name of a stream in it.
_OTHER_FILES_BY_STREAM = {"EncryptedPackage": _WITH_PASSWORD, "WordDocument": "a Word document"}


def xls_sheets(source: str, data: bytes) -> list[Sheet]:
    """Return the sheets of an .xls file."""
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        what = _what_else_it_is(data, error)
        if what is None:
            raise
        raise InputError(f"{source} is {what}, which is not read. Save the table as CSV or a plain .xlsx.") from None
    sheets = []
    for sheet in book.sheets():
        content = cache(partial(_content, source, book, sheet))
        sheets.append(Sheet(sheet.name, sheet.visibility == 0, content))
    return sheets


def _what_else_it_is(data: bytes, error: Exception) -> str | None:
    """Return what a file that xlrd refuses is, or None if it seems to be a damaged workbook."""
    if "encrypted" in str(error):
        return _WITH_PASSWORD
    for stream, what in _OTHER_FILES_BY_STREAM.items():
        if stream.encode("utf-16-le") in data:
            return what
    return None


def _content(source: str, book: Any, sheet: Any) -> SheetContent:
    """Return the cells of one of xlrd's sheets. Its merged ranges leave out their ends."""
    rows = []
    columns = []
    values = []
    for row in range(sheet.nrows):
        for column, cell_type in enumerate(sheet.row_types(row)):
            if cell_type not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                rows.append(row)
                columns.append(column)
                values.append(_value(book, sheet.cell(row, column)))
    merged = [MergedRange(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
    hidden = [position + 1 for position, row in sheet.rowinfo_map.items() if row.hidden]
    return sheet_content(source, FilledCells.of(rows, columns, values), merged, hidden)


def _value(book: Any, cell: Any) -> Any:
    """Return a cell as a text, a duration, a date, a truth value or a number."""
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):  # xlrd only guesses which of the two it is
        day_zero = DAY_ZERO_1904 if book.datemode else DAY_ZERO
        read = reader_for(_format_code(book, cell), day_zero) or float
        return read(float(cell.value))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    return cell.value


def _format_code(book: Any, cell: Any) -> str:
    number = book.xf_list[cell.xf_index].format_key
    return book.format_map[number].format_str or BUILT_IN_FORMATS.get(number, "")
