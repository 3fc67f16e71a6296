"""Reads Excel's old workbooks (.xls)."""

import datetime
import io
from typing import Any

import xlrd

from optfpr.domain.errors import InputError
from optfpr.reading.formats.number_formats import is_duration, reader_for
from optfpr.reading.formats.sheets import MergedRange, Sheet, SheetContent

_WITH_PASSWORD = "a workbook with a password"
# Other files come in the same container, and are told by the name of a stream in it.
_OTHER_FILES_BY_STREAM = {"EncryptedPackage": _WITH_PASSWORD, "WordDocument": "a Word document"}


def xls_sheets(source: str, data: bytes) -> list[Sheet]:
    """Return the sheets of an .xls file."""
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        what = _what_else_it_is(data, error)
        if what is None:
            raise
        raise InputError(f"{source} is {what}, which is not read. Save the table as CSV or a plain .xlsx.") from None
    return [Sheet.of(sheet.name, _content(book, sheet), visible=sheet.visibility == 0) for sheet in book.sheets()]


def _what_else_it_is(data: bytes, error: Exception) -> str | None:
    """Return what a file that xlrd refuses is, or None if it seems to be a damaged workbook."""
    if "encrypted" in str(error):
        return _WITH_PASSWORD
    for stream, what in _OTHER_FILES_BY_STREAM.items():
        if stream.encode("utf-16-le") in data:
            return what
    return None


def _content(book: Any, sheet: Any) -> SheetContent:
    """Return the cells of one of xlrd's sheets. Its merged ranges leave out their ends."""
    rows = [[_value(book, cell) for cell in sheet.row(position)] for position in range(sheet.nrows)]
    merged = [MergedRange(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
    hidden = [position + 1 for position, row in sheet.rowinfo_map.items() if row.hidden]
    return SheetContent(rows, merged, hidden)


def _value(book: Any, cell: Any) -> Any:
    """Return a cell as a text, a duration, a date, a truth value or a number."""
    if cell.ctype == xlrd.XL_CELL_DATE:
        if is_duration(_format_code(book, cell)):
            return datetime.timedelta(days=cell.value)
        return xlrd.xldate_as_datetime(cell.value, book.datemode).date()
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        read = reader_for(_format_code(book, cell)) or float
        return read(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    return cell.value


def _format_code(book: Any, cell: Any) -> str:
    style = book.xf_list[cell.xf_index]
    return book.format_map[style.format_key].format_str or ""
