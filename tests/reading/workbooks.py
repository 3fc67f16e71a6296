"""Writes small workbooks with cells at any place, for the tests and the benchmarks."""

import zipfile
from collections import defaultdict
from xml.sax.saxutils import escape

import xlsxwriter

TABLE = [
    ["product", "demand", "production_rate", "setup_cost", "holding_cost"],
    ["A", 3000, 58000, 3800, 10],
    ["B", 3200, 59000, 3900, 15],
]
_NAMESPACES = {"office": "office", "table": "table", "text": "text", "style": "style", "number": "datastyle"}


def cells_of(rows, top=0, left=0):
    """Return the cells of a table by their row and column from 0."""
    return {(row, column): value for row, cells in enumerate(rows, top) for column, value in enumerate(cells, left)}


def write_xlsx(path, cells):
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for (row, column), value in sorted(cells.items()):
            sheet.write(row, column, value)
    return path


def write_ods(path, cells):
    by_row = defaultdict(list)
    for (row, column), value in sorted(cells.items()):
        by_row[row].append((column, value))
    xml = ""
    next_row = 0
    for row, filled in by_row.items():
        if row > next_row:
            xml += f'<table:table-row table:number-rows-repeated="{row - next_row}"/>'
        xml += "<table:table-row>"
        next_column = 0
        for column, value in filled:
            if column > next_column:
                xml += f'<table:table-cell table:number-columns-repeated="{column - next_column}"/>'
            xml += ods_cell(value)
            next_column = column + 1
        xml += "</table:table-row>"
        next_row = row + 1
    return write_ods_xml(path, xml)


def ods_cell(value):
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    return f"<table:table-cell office:value-type={kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"


def write_ods_xml(path, rows, styles=""):
    """Write a spreadsheet with one sheet, from the XML of its columns and rows and of its styles."""
    namespaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for prefix, name in _NAMESPACES.items()
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {namespaces}><office:automatic-styles>{styles}</office:automatic-styles>"
            f'<office:body><office:spreadsheet><table:table table:name="Sheet">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path
