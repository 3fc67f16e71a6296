"""From a text file's bytes to UTF-8."""

import codecs
import re

from optfpr.domain.errors import InputError
from optfpr.domain.wording import printable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "äöüßÄÖÜåæøÅÆØàáãçèéêñõÉ€£¥“”–—…\u00a0".encode("cp1252")
_ADVICE = "Save it as CSV UTF-8, or name its encoding, as in --encoding cp1250."


def as_utf8(source: str, data: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text without its byte-order mark, and a note if its encoding had to be assumed."""
    notes = []
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(data)
    if encoding or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"--encoding {printable(str(encoding))} is unknown. Try utf-8, cp1252 or shift_jis."
            ) from None
        except UnicodeError as error:
            text = _windows_text(source, data, encoding, error)
            word = re.search(r"[^,;\t\r\n]{0,20}[^\x00-\x7f][^,;\t\r\n]{0,20}", text)
            notes.append(f"Read as Windows-1252. If {word and word[0]!r} looks wrong, give --encoding.")
        data = text.lstrip("\ufeff").encode(errors="replace")
    data = data.rstrip(b"\x00\x1a")  # padding, and the DOS end-of-file mark
    if b"\x00" in data:
        raise InputError(f"{source} is not a text file or a workbook. Save the table as CSV or .xlsx.")
    return data, notes


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _windows_text(source: str, data: bytes, stated: str | None, error: UnicodeError) -> str:
    """Fall back to Windows-1252, unless the file looks like damaged UTF-8 or like a script that it lacks."""
    line = len((data[: getattr(error, "start", 0)] + b".").splitlines())
    start = data[:1_000_000]
    if b"\x00" in start and not stated:
        raise InputError(f"{source} is not a text file or a workbook. Save the table as CSV or .xlsx.")
    lenient = start.decode(errors="replace")
    damaged = len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) >= max(1, lenient.count("\ufffd"))
    # Western words have ASCII letters between their accented ones.
    foreign = any(run.strip(_WESTERN) for run in re.findall(rb"[\x80-\xff]{4,}", start))
    if not (stated or damaged or foreign):
        try:
            return data.decode("cp1252")
        except UnicodeError:
            pass
    raise InputError(f"{source}, row {line}: the text is not valid {stated or 'UTF-8 or Windows-1252'}. {_ADVICE}")
