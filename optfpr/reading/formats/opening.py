"""Tells what kind of file a source is, by its content, and gets the table's cells from it.

The reader of each kind of workbook is imported only when one is met, since its library takes time to load.
"""

import gc
import io
import os
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable
from optfpr.reading.formats.decoding import as_utf8
from optfpr.reading.formats.delimited import read_delimited
from optfpr.reading.formats.records import read_frame, read_json
from optfpr.reading.formats.sheets import Sheet, chosen_grids
from optfpr.reading.grid import Grid
from optfpr.reading.headers import DATED_TABLES, Vocabulary
from optfpr.reading.rows import drop_other_rows

MOST_BYTES = 2**29
MOST_UNZIPPED = 2**30
Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_XLS_START = b"\xd0\xcf\x11\xe0"
_ZIP_START = b"PK\x03\x04"
_OTHER_FILES_BY_START = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1": "a Parquet file",
    b"ARROW1": "an Arrow file",
    b"SQLite format": "an SQLite database",
    b"\x1f\x8b": "a gzip archive",
    b"{\\rtf": "an RTF document",
    b"ID;P": "a SYLK file",
    b"MIME-Version": "a web archive (MHTML)",
    b"\x00\x01\x00\x00Standard": "an Access database",
}
_OTHER_ARCHIVES_BY_PART = {
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers document",
    "content.xml": "an OpenDocument file without sheets",
}


def open_grids(
    source: Source, vocabulary: Vocabulary, decimal: str | None, encoding: str | None, sheet: str | None = None
) -> list[Grid]:
    """Return the records of a source's one table; or for changeovers, those of each sheet that holds some."""
    if isinstance(source, pd.DataFrame):
        if _is_product_table(vocabulary) and (sheet is not None or encoding is not None):
            raise InputError("A DataFrame has no sheet and no encoding. Drop that argument.")
        grids = [read_frame(source, vocabulary)]
    elif isinstance(source, str | os.PathLike):
        with reporting_lack_of_memory(source):
            grids = _file_grids(source, vocabulary, decimal, encoding, sheet)
    else:
        raise InputError(f"read_products takes a path or a DataFrame, not a {type(source).__name__}.")
    for grid in grids:
        drop_other_rows(grid, one_number_is_usual=vocabulary.table_kind in ("buyers", *DATED_TABLES))
    return grids


def _is_product_table(vocabulary: Vocabulary) -> bool:
    """Return whether this is the file that the options are first meant for. For the others, one may have no use."""
    return vocabulary.table_kind == "products"


def _file_grids(
    source: str | os.PathLike[str], vocabulary: Vocabulary, decimal: str | None, encoding: str | None, sheet: str | None
) -> list[Grid]:
    """Return the grids of a file, or of standard input if the source is "-"."""
    name = _name_of(source)
    data = _read_bytes(name, None if source == "-" else Path(source))
    for start, what in _OTHER_FILES_BY_START.items():
        if data.startswith(start):
            raise _not_read(name, what)

    with _without_garbage_collection():
        if data.startswith((_XLS_START, _ZIP_START)):
            if _is_product_table(vocabulary) and encoding is not None:
                raise InputError(f"--encoding is for text files, and {name} is a workbook. Drop it.")
            with _reporting_damage(name):
                return chosen_grids(name, _workbook_sheets(name, data), vocabulary, sheet)
        data, encoding_notes = as_utf8(name, data, encoding)
        grids = _text_grids(name, data, vocabulary, decimal, sheet)
    grids[0].notes = encoding_notes + grids[0].notes
    return grids


def _name_of(source: str | os.PathLike[str]) -> str:
    return "standard input" if source == "-" else printable(str(source))


def _not_read(name: str, what: str) -> InputError:
    return InputError(f"{name} is {what}, which is not read. Save the table as CSV or .xlsx.")


def _text_grids(name: str, data: bytes, vocabulary: Vocabulary, decimal: str | None, sheet: str | None) -> list[Grid]:
    """Return the grids of a web page, of JSON or of delimited text, whose `data` is in UTF-8."""
    without_spaces = b"".join(data[:1000].split())
    begins_as_json = without_spaces.startswith((b"[{", b'{"', b"[]", b"{}"))
    if not begins_as_json and b"<" in data:
        from optfpr.reading.formats.html import html_sheets, is_web_page

        if is_web_page(data, vocabulary):
            return chosen_grids(name, html_sheets(name, data), vocabulary, sheet)
    if sheet is not None:
        raise InputError(f"--sheet is for workbooks, and {name} is not one. Drop it.")
    if begins_as_json or name.lower().endswith(".json"):
        return [read_json(name, data, vocabulary)]
    return [read_delimited(name, data, vocabulary, decimal)]


def _workbook_sheets(name: str, data: bytes) -> list[Sheet]:
    """Return the sheets of an .xls file, or of a zip archive that is an .ods or an .xlsx file."""
    if data.startswith(_XLS_START):
        from optfpr.reading.formats.xls import xls_sheets

        return xls_sheets(name, data)

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile reads no more of a part than the size declared here
        if sum(part.file_size for part in archive.infolist()) > MOST_UNZIPPED:
            raise InputError(f"{name} is over 1 GiB once unzipped, which is the limit. Save the products as CSV.")
        parts = archive.namelist()
        is_ods = "content.xml" in parts and b"spreadsheet" in archive.read("mimetype")
    if is_ods:
        from optfpr.reading.formats.ods import ods_sheets

        return ods_sheets(name, data)
    if "xl/workbook.xml" in parts:
        from optfpr.reading.formats.xlsx import xlsx_sheets

        return xlsx_sheets(name, data)
    for part, what in _OTHER_ARCHIVES_BY_PART.items():
        if part in parts:
            raise _not_read(name, what)
    raise _not_read(name, "a zip archive")


@contextmanager
def reporting_lack_of_memory(source: str | os.PathLike[str]) -> Iterator[None]:
    """Report running out of memory as a fault of the file that is being read."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{_name_of(source)} cannot be read: out of memory. Delete the sheets, rows and columns that are not "
            "needed, or save the table as CSV."
        ) from None


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    """Report any failure in reading a workbook as damage: the libraries let through what their parsers raise."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if "out of memory" in str(error):  # as the XML parser reports it
            raise MemoryError from None
        raise InputError(
            f"{name} is a damaged workbook ({printable(str(error), 80)}). Open it in your spreadsheet program and "
            "save it as .xlsx or CSV."
        ) from error


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Turn off garbage collection for a while. Rows are many lasting objects, which it would only revisit."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read_bytes(name: str, path: Path | None) -> bytes:
    """Return the content of a file, or of standard input if there is no path, unless it is over the limit."""
    too_big = InputError(f"{name} is over 512 MiB, which is the limit. Delete the columns that are not needed.")
    try:
        if path is None:
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        elif path.stat().st_size > MOST_BYTES:
            raise too_big
        else:
            with path.open("rb") as file:
                # A pipe or a device has no size to check beforehand.
                data = file.read() if path.is_file() else file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path, or get a table from `optfpr example`.") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Give the path of a table file.") from None
    if len(data) > MOST_BYTES:
        raise too_big
    return data
