"""Decodes a text file's bytes, whatever their encoding, and gives them back as UTF-8."""

import codecs
import re

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN_BYTES = "äöüßÄÖÜåæøÅÆØàáãçèéêñõÉ€£¥“”–—…\u00a0".encode("cp1252")
_CELL_BEYOND_ASCII = re.compile(r"[^,;\t\r\n]{0,20}[^\x00-\x7f][^,;\t\r\n]{0,20}")


def as_utf8(source: str, data: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """Return a file's text as UTF-8 without a byte-order mark, and a note if its encoding had to be assumed."""
    encoding = _marked_encoding(data) or encoding or _unmarked_utf16(data)
    notes: list[str] = []
    if encoding or not data.isascii():
        text, notes = _decoded(source, data, encoding)
        data = text.lstrip("\ufeff").encode(errors="replace")
    data = data.rstrip(b"\x00\x1a")  # padding, and the DOS end-of-file mark
    if b"\x00" in data:
        raise _not_text(source)
    return data, notes


def _not_text(source: str) -> InputError:
    return InputError(f"{source} is not a text file or a workbook. Save the table as CSV or .xlsx.")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """Return which UTF-16 a file without a byte-order mark is in, if any: about every other byte is then 0."""
    start = data[:400]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if more > len(start) / 4 and fewer < more / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _decoded(source: str, data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text in its encoding; without one in UTF-8, or else in Windows-1252 with a note."""
    try:
        return data.decode(encoding or "utf-8"), []
    except LookupError:
        raise InputError(f"--encoding {printable(str(encoding))} is unknown. Try utf-8, cp1252 or shift_jis.") from None
    except UnicodeError as error:
        first_bad_byte = getattr(error, "start", 0)

    text = None if encoding else _as_windows_1252(source, data)
    if text is None:
        line = len((data[:first_bad_byte] + b".").splitlines())
        raise InputError(
            f"{source}, row {line}: the text is not valid {encoding or 'UTF-8 or Windows-1252'}. Save it as CSV UTF-8, "
            "or name its encoding, as in --encoding cp1250."
        )
    cell = _CELL_BEYOND_ASCII.search(text)
    example = cell[0] if cell else None
    return text, [f"Read as Windows-1252. If {example!r} looks wrong, give --encoding."]


def _as_windows_1252(source: str, data: bytes) -> str | None:
    """Return the text in Windows-1252, or None if the file looks like damaged UTF-8 or like a script that it lacks."""
    start = data[:1_000_000]
    if b"\x00" in start:
        raise _not_text(source)
    as_far_as_valid = start.decode(errors="replace")
    valid_beyond_ascii = len(re.findall(r"[^\x00-\x7f\ufffd]", as_far_as_valid))
    is_damaged_utf8 = valid_beyond_ascii >= max(1, as_far_as_valid.count("\ufffd"))
    # Western words have ASCII letters between their accented ones.
    is_other_script = any(run.strip(_WESTERN_BYTES) for run in re.findall(rb"[\x80-\xff]{4,}", start))
    if is_damaged_utf8 or is_other_script:
        return None
    try:
        return data.decode("cp1252")
    except UnicodeError:
        return None
