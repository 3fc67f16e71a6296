"""Excel's old workbooks (.xls)."""

import datetime
import io
from functools import cache, partial
from typing import Any

import xlrd

from optfpr.domain.errors import InputError
from optfpr.reading.formats.number_formats import is_duration, reader_for
from optfpr.reading.formats.sheets import Content, Sheet

_OTHERS = {"EncryptedPackage": "a workbook with a password", "WordDocument": "a Word document"}


def xls_sheets(source: str, data: bytes) -> list[Sheet]:
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        found = [what for stream, what in _OTHERS.items() if stream.encode("utf-16-le") in data]
        if what := "a workbook with a password" if "encrypted" in str(error) else next(iter(found), None):
            raise InputError(
                f"{source} is {what}, which is not read. Save the table as CSV or a plain .xlsx."
            ) from None
        raise
    value = partial(_value, book, cache(lambda style: book.format_map[book.xf_list[style].format_key].format_str or ""))
    return [
        Sheet.of(
            sheet.name,
            sheet.visibility == 0,
            Content(
                [list(map(value, sheet.row(number))) for number in range(sheet.nrows)],
                [(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells],
                [number + 1 for number, row in sheet.rowinfo_map.items() if row.hidden],
            ),
        )
        for sheet in book.sheets()
    ]


def _value(book: Any, code_of: Any, cell: Any) -> Any:
    if cell.ctype == xlrd.XL_CELL_DATE:
        if is_duration(code_of(cell.xf_index)):
            return datetime.timedelta(cell.value)
        return xlrd.xldate_as_datetime(cell.value, book.datemode).date()
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return (reader_for(code_of(cell.xf_index)) or float)(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
