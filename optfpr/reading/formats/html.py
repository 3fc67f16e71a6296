"""Reads the tables of a web page, which is what many business systems export under the name .xls."""

import re
from html.parser import HTMLParser

from optfpr.domain.errors import InputError
from optfpr.reading.formats.sheets import MergedRange, Sheet, SheetContent

_MOST_SPANNED = 1_000  # rows or columns, by one cell


def html_sheets(source: str, data: bytes) -> list[Sheet]:
    """Return each of a page's tables as a sheet, with its number from 1 for a title."""
    if b"urn:schemas-microsoft-com:office:spreadsheet" in data[:5000] and not re.search(rb"(?i)<td", data):
        raise InputError(f"{source} is an XML Spreadsheet 2003, which is not read. Save it as .xlsx or CSV.")
    parser = _TableParser()
    parser.feed(data.decode())
    parser.close()
    if not any(table.rows for table in parser.tables):
        raise InputError(f"{source} is a web page or an XML file without a table. Save the table as CSV or .xlsx.")
    return [Sheet.of(str(number), table.content()) for number, table in enumerate(parser.tables, 1)]


class _HtmlTable:
    """One table as it is being parsed. A cell is a list of the pieces of text that have been met in it."""

    def __init__(self) -> None:
        self.rows: list[list[list[str]]] = []
        self.open_cell: list[str] | None = None
        self._merged: list[MergedRange] = []
        self._covered_until: dict[int, int] = {}  # by column: the last row that a merged cell covers

    def start_cell(self, row_span: int, column_span: int) -> None:
        """Open a cell in the last row, after any places that merged cells cover."""
        top = len(self.rows) - 1
        row = self.rows[top]
        while self._covered_until.get(len(row), -1) >= top:
            row.append([])
        if row_span > 1 or column_span > 1:
            left = len(row)
            merged = MergedRange(top, left, bottom=top + row_span - 1, right=left + column_span - 1)
            self._merged.append(merged)
            self._covered_until |= dict.fromkeys(range(left, merged.right + 1), merged.bottom)
        self.open_cell = []
        row.append(self.open_cell)

    def content(self) -> SheetContent:
        """Return the cells as a browser shows them, with each run of white space as one space."""
        rows = [[" ".join("".join(cell).split()) for cell in row] for row in self.rows]
        return SheetContent(rows, self._merged)


class _TableParser(HTMLParser):
    """Collects all the tables of a page, including those within other tables."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_HtmlTable] = []
        self._open_tables: list[_HtmlTable] = []  # the innermost is the last

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Open a table, a row or a cell; or keep apart the pieces of a cell's text that a tag separates."""
        if tag == "table":
            self.tables.append(_HtmlTable())
            self._open_tables.append(self.tables[-1])
            return
        if not self._open_tables:
            return
        table = self._open_tables[-1]
        if tag == "tr":
            table.rows.append([])
        elif tag in ("td", "th"):
            if not table.rows:
                table.rows.append([])
            attributes = dict(attrs)
            table.start_cell(_span(attributes.get("rowspan")), _span(attributes.get("colspan")))
        elif tag == "sup":  # 10<sup>3</sup> must not become 103
            self.handle_data("^")
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if not self._open_tables:
            return
        if tag in ("td", "th", "tr"):
            self._open_tables[-1].open_cell = None
        elif tag == "table":
            self._open_tables.pop()

    def handle_data(self, data: str) -> None:
        if not self._open_tables or self.lasttag in ("script", "style"):
            return
        cell = self._open_tables[-1].open_cell
        if cell is not None:
            cell.append(data)


def _span(attribute: str | None) -> int:
    """Return the number of rows or columns that a cell's attribute says it spans."""
    number = re.match(r"[1-9][0-9]{0,5}", attribute or "")
    return min(int(number[0]), _MOST_SPANNED) if number else 1
