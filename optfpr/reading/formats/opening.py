"""Tells what kind of file a source is, by its content, and gets the table's cells from it."""

import gc
import io
import os
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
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
from optfpr.reading.headers import Vocabulary
from optfpr.reading.rows import drop_other_rows

MOST_BYTES, MOST_UNZIPPED = 2**29, 2**30
Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_SAVE = "Save the table as CSV or .xlsx."
_OTHER_FILES = {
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
_OTHER_PARTS = {
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers document",
}


def open_grids(
    source: Source, words: Vocabulary, decimal: str | None, encoding: str | None, sheet: str | None = None
) -> list[Grid]:
    """One table; or for changeovers, one for each sheet that holds some."""
    grids = _grids(source, words, decimal, encoding, sheet)
    for grid in grids:
        drop_other_rows(grid)
    return grids


def _grids(
    source: Source, words: Vocabulary, decimal: str | None, encoding: str | None, sheet: str | None
) -> list[Grid]:
    main = words.name == "products"  # for the other files, an encoding that has no use is no error
    if isinstance(source, pd.DataFrame):
        if main and (sheet is not None or encoding is not None):
            raise InputError("A DataFrame has no sheet and no encoding. Drop that argument.")
        return [read_frame(source, words)]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"read_products takes a path or a DataFrame, not a {type(source).__name__}.")
    name = "standard input" if source == "-" else printable(str(source))
    data = _bytes(name, None if source == "-" else Path(source))
    if other := next((what for start, what in _OTHER_FILES.items() if data.startswith(start)), None):
        raise InputError(f"{name} is {other}, which is not read. {_SAVE}")
    with _uncollected():
        if data.startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
            if main and encoding is not None:
                raise InputError(f"--encoding is for text files, and {name} is a workbook. Drop it.")
            with _if_damaged(name):
                sheets = _workbook_reader(name, data)(name, data)
                return chosen_grids(name, sheets, words, sheet)
        data, notes = as_utf8(name, data, encoding)
        if re.match(rb"\s*<(\?xml|!|html|table|head|body|meta|div|style)", data[:1000], re.IGNORECASE):
            from optfpr.reading.formats.html import html_sheets

            grids = chosen_grids(name, html_sheets(name, data), words, sheet)
        elif sheet is not None:
            raise InputError(f"--sheet is for workbooks, and {name} is not one. Drop it.")
        elif b"".join(data[:1000].split())[:2] in (b"[{", b'{"', b"[]", b"{}") or name.lower().endswith(".json"):
            grids = [read_json(name, data, words)]
        else:
            grids = [read_delimited(name, data, words, decimal)]
    grids[0].notes[:0] = notes
    return grids


def _workbook_reader(name: str, data: bytes) -> Callable[[str, bytes], list[Sheet]]:
    if not data.startswith(b"PK"):
        from optfpr.reading.formats.xls import xls_sheets

        return xls_sheets
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile reads no more of a part than the size declared here
        if sum(part.file_size for part in archive.infolist()) > MOST_UNZIPPED:
            raise InputError(f"{name} is over 1 GiB once unzipped, which is the limit. Save the products as CSV.")
        parts = archive.namelist()
        if "content.xml" in parts and b"spreadsheet" in archive.read("mimetype"):
            from optfpr.reading.formats.ods import ods_sheets

            return ods_sheets
    if "xl/workbook.xml" in parts:
        from optfpr.reading.formats.xlsx import xlsx_sheets

        return xlsx_sheets
    other = "an OpenDocument file without sheets" if "content.xml" in parts else "a zip archive"
    other = next((what for part, what in _OTHER_PARTS.items() if part in parts), other)
    raise InputError(f"{name} is {other}, which is not read. {_SAVE}")


@contextmanager
def _if_damaged(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries let through whatever their zip and XML parsers raise
        raise InputError(
            f"{name} is a damaged workbook ({printable(str(error), 80)}). Open it in your spreadsheet program and "
            "save it as .xlsx or CSV."
        ) from error


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows are many lasting objects, which garbage collections would only revisit."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _bytes(name: str, path: Path | None) -> bytes:
    too_big = InputError(f"{name} is over 512 MiB, which is the limit. Delete the columns that are not needed.")
    try:
        if path is None:
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        elif path.stat().st_size > MOST_BYTES:
            raise too_big
        else:
            with path.open("rb") as file:
                data = file.read(None if path.is_file() else MOST_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path, or get a table from `optfpr example`.") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Give the path of a table file.") from None
    if len(data) > MOST_BYTES:
        raise too_big
    return data
