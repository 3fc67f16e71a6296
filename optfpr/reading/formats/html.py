"""Reads the tables of a web page, which is what many business systems export under the name .xls."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from html.parser import HTMLParser

from optfpr.domain.errors import InputError
from optfpr.reading.formats.csv_rows import first_rows
from optfpr.reading.formats.html_tables import BREAK, HtmlCell, HtmlTable
from optfpr.reading.formats.html_visibility import NOT_DISPLAYED, Element, PageStyles
from optfpr.reading.formats.sheets import Sheet
from optfpr.reading.header_rows import HEADER_WITHIN, first_columns, most_columns_named
from optfpr.reading.headers import Vocabulary

_MOST_SPANNED = 1_000  # rows or columns, by one cell
_MOST_NESTED = 500  # open elements, beyond which only hidden ones are tracked: a page may never close some tag
_SAMPLE_BYTES = 200_000  # from the first cell on, by which a page is told from a text that only mentions tables
_PAGE_START = re.compile(rb"\s*<(\?xml|!|(html|table|head|body|meta|div|style)\b)", re.IGNORECASE)
_CELL_TAG = re.compile(rb"<t[dh][\s>]", re.IGNORECASE)
_CELLS = ("td", "th")
_ROW_GROUPS = ("thead", "tbody", "tfoot")
_TABLE_PARTS = frozenset([*_CELLS, "tr", *_ROW_GROUPS])
_WITHOUT_END_TAG = ("area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "wbr")
_ENDED_BY_THEIR_LIKE = ("p", "li", "option")
_CODE = ("script", "style")  # their content is no text at all
_SET_APART = ("br", "hr", "p", "div", "li", "s", "del", "strike")  # their text does not run on into the text around


def is_web_page(data: bytes, vocabulary: Vocabulary) -> bool:
    """Return whether a text is a web page, whatever it begins with. Delimited text may have a table within a cell."""
    if _PAGE_START.match(data):
        return True
    first_cell = _CELL_TAG.search(data)
    if first_cell is None:
        return False
    sample = data[: first_cell.start() + _SAMPLE_BYTES].decode(errors="replace")
    as_page = [[[cell.text for cell in row] for row in table.rows[:HEADER_WITHIN]] for table in _tables_in(sample)]
    as_text = [first_rows(data, delimiter) for delimiter in ",;\t|"]
    return _most_named(as_page, vocabulary) >= _most_named(as_text, vocabulary)


def _most_named(tables: list[list[list[str]]], vocabulary: Vocabulary) -> int:
    """Return the most columns that any of these tables names, in a row or down the side of rows with several cells."""
    most = 0
    for rows in tables:
        with_several = [row for row in rows if sum(map(bool, row)) > 1]
        most = max(most, most_columns_named([*with_several, *first_columns(with_several)], vocabulary))
    return most


def html_sheets(source: str, data: bytes) -> list[Sheet]:
    """Return each of a page's tables as a sheet, with its number from 1 for a title."""
    if b"urn:schemas-microsoft-com:office:spreadsheet" in data[:5000] and not _CELL_TAG.search(data):
        raise InputError(f"{source} is an XML Spreadsheet 2003, which is not read. Save it as .xlsx or CSV.")
    tables = _tables_in(data.decode())
    if not any(table.rows for table in tables):
        raise InputError(f"{source} is a web page or an XML file without a table. Save the table as CSV or .xlsx.")
    numbered = enumerate(tables, 1)
    return [Sheet(str(number), table.is_visible, cache(partial(table.content, source))) for number, table in numbered]


def _tables_in(page: str) -> list[HtmlTable]:
    parser = _TableParser(PageStyles(page))
    parser.feed(page)
    parser.close()
    return parser.tables


@dataclass
class _OpenTable:
    """A table that is being parsed."""

    table: HtmlTable
    depth: int  # how many elements are open, up to and including it
    has_row: bool = False  # one is open
    cell: HtmlCell | None = None  # the open one


class _TableParser(HTMLParser):
    """Collects all the tables of a page, including those within other tables.

    A hidden table, row or cell is marked so and read all the same, as in a workbook. Hidden text within a cell is not.
    """

    def __init__(self, styles: PageStyles) -> None:
        super().__init__()
        self.tables: list[HtmlTable] = []
        self._styles = styles
        self._elements: list[Element] = []  # the open ones; the innermost is the last
        self._open_tables: list[_OpenTable] = []  # likewise

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Open an element, after closing those that its tag ends."""
        attributes = dict(attrs)
        if tag in _TABLE_PARTS:
            self._prepare_for(tag)
        elif tag in _ENDED_BY_THEIR_LIKE:
            self._close([tag])
        element = self._styles.element(tag, attributes, self._elements)
        if tag == "table":
            self._open_table(element)
        elif tag == "tr":
            self._open_row(element)
        elif tag in _CELLS:
            self._open_cell(element, attributes)
        elif tag not in _WITHOUT_END_TAG and (element.hidden_by or len(self._elements) < _MOST_NESTED):
            self._elements.append(element)

        if element.hidden_by:
            return
        if tag == "sup":  # 10<sup>3</sup> must not become 103
            self.handle_data("^")
        elif tag in _SET_APART:
            self.handle_data(BREAK)
        elif tag == "input" and (attributes.get("type") or "text").lower() in ("text", "number"):
            self.handle_data(f"{BREAK}{attributes.get('value') or ''}{BREAK}")

    def _prepare_for(self, tag: str) -> None:
        """Close what this part of a table ends, and open the table and the row that the page has left out."""
        if not self._open_tables:
            self.handle_starttag("table", [])
        if self._open_tables[-1].cell is not None:
            self._close(_CELLS)
        if tag not in _CELLS:
            self._close(["tr"])
        elif not self._open_tables[-1].has_row:
            self.handle_starttag("tr", [])
        if tag in _ROW_GROUPS:
            self._close(_ROW_GROUPS)

    def _open_table(self, element: Element) -> None:
        table = HtmlTable(is_visible=not _hides_all_within(element))
        self.tables.append(table)
        self._push_as_shown(element)
        self._open_tables.append(_OpenTable(table, depth=len(self._elements)))

    def _open_row(self, element: Element) -> None:
        current = self._open_tables[-1]
        current.table.rows.append([])
        current.has_row = True
        if _hides_all_within(element):
            current.table.hidden_rows.append(len(current.table.rows))
        self._push_as_shown(element)

    def _open_cell(self, element: Element, attributes: dict[str, str | None]) -> None:
        current = self._open_tables[-1]
        row_span = _span(attributes.get("rowspan"))
        column_span = _span(attributes.get("colspan"))
        current.cell = HtmlCell(row_span, column_span, is_displayed=NOT_DISPLAYED not in element.hidden_by)
        current.table.rows[-1].append(current.cell)
        self._push_as_shown(element)

    def _push_as_shown(self, element: Element) -> None:
        """Open a table, a row or a cell so that its text counts even if it is hidden."""
        self._elements.append(element._replace(hidden_by=frozenset()) if element.hidden_by else element)

    def handle_endtag(self, tag: str) -> None:
        if tag == "table":
            if self._open_tables:
                del self._elements[self._open_tables.pop().depth - 1 :]
            return
        if tag in _SET_APART:
            self.handle_data(BREAK)
        self._close(_CELLS if tag in _CELLS else [tag])

    def _close(self, tags: Sequence[str]) -> None:
        """Close the innermost element with one of these tags, and all within it.

        Nothing outside the open table is closed, and only the parts of a table can close its rows and cells.
        """
        current = self._open_tables[-1] if self._open_tables else None
        closes_structure = tags[0] in _TABLE_PARTS
        for depth in reversed(range(current.depth if current else 0, len(self._elements))):
            tag = self._elements[depth].tag
            if tag in tags:
                del self._elements[depth:]
                if current is not None and closes_structure:
                    current.cell = None
                    current.has_row = current.has_row and tag in _CELLS
                return
            if tag in _TABLE_PARTS and not closes_structure:
                return

    def handle_data(self, data: str) -> None:
        cell = self._open_tables[-1].cell if self._open_tables else None
        if cell is None or self._elements[-1].tag in _CODE:
            return
        if self._elements[-1].hidden_by:
            cell.hidden.append(data.replace(BREAK, " "))
        else:
            cell.shown.append(data)


def _hides_all_within(element: Element) -> bool:
    """Return whether a table or a row is hidden. A font of no size only closes the gaps between its cells."""
    return bool(element.hidden_by - {"font-size"})


def _span(attribute: str | None) -> int:
    """Return the number of rows or columns that a cell's attribute says it spans."""
    number = re.match(r"[1-9][0-9]{0,5}", attribute) if attribute else None
    return min(int(number[0]), _MOST_SPANNED) if number else 1
