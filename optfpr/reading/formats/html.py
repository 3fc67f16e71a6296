"""The tables of a web page, which is what many business systems export under the name .xls."""

import re
from html.parser import HTMLParser
from typing import Any

from optfpr.domain.errors import InputError
from optfpr.reading.formats.sheets import Content, Sheet

MOST_SPANNED = 1_000  # rows or columns, by one cell


def html_sheets(source: str, data: bytes) -> list[Sheet]:
    if b"urn:schemas-microsoft-com:office:spreadsheet" in data[:5000] and not re.search(rb"(?i)<td", data):
        raise InputError(f"{source} is an XML Spreadsheet 2003, which is not read. Save it as .xlsx or CSV.")
    parser = _Tables()
    parser.feed(data.decode())
    parser.close()
    if not any(table.rows for table in parser.done):
        raise InputError(f"{source} is a web page or an XML file without a table. Save the table as CSV or .xlsx.")
    return [Sheet.of(str(number), True, table.content()) for number, table in enumerate(parser.done, 1)]


class _Table:
    def __init__(self) -> None:
        self.rows: list[list[Any]] = []
        self.merged: list[tuple[int, int, int, int]] = []
        self._reach: dict[int, int] = {}  # by column: the last row of a cell from above
        self.cell: list[str] | None = None

    def add_cell(self, down: int, across: int) -> None:
        number, row = len(self.rows) - 1, self.rows[-1]
        while self._reach.get(len(row), -1) >= number:
            row.append([])
        if down * across > 1:
            self.merged.append((number, len(row), number + down - 1, len(row) + across - 1))
            self._reach |= dict.fromkeys(range(len(row), len(row) + across), number + down - 1)
        self.cell = []
        row.append(self.cell)

    def content(self) -> Content:
        return Content([[" ".join("".join(cell).split()) for cell in row] for row in self.rows], self.merged)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.done: list[_Table] = []
        self._open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self._open.append(_Table())
            self.done.append(self._open[-1])
        elif self._open:
            table = self._open[-1]
            if tag == "tr" or (tag in ("td", "th") and not table.rows):
                table.rows.append([])
            if tag in ("td", "th"):
                spans = (re.match(r"[1-9][0-9]{0,5}", dict(attrs).get(name) or "") for name in ("rowspan", "colspan"))
                table.add_cell(*(min(int(span[0]), MOST_SPANNED) if span else 1 for span in spans))
            elif tag in ("br", "p", "div", "sup"):  # 10<sup>3</sup> must not become 103
                self.handle_data("^" if tag == "sup" else " ")

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag in ("td", "th", "tr"):
            self._open[-1].cell = None
        elif self._open and tag == "table":
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._open and (cell := self._open[-1].cell) is not None and self.lasttag not in ("script", "style"):
            cell.append(data)
