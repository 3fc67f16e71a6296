"""Reading a workbook costs what its filled cells cost, wherever they stand."""

import re
import tracemalloc
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import optfpr
from optfpr.reading.formats import filled_cells, xlsx_values
from tests.reading.workbooks import TABLE, cells_of, ods_cell, write_ods, write_ods_xml, write_xlsx

LAST_ROW = 1_048_575
LAST_COLUMN = 16_383
SKIPPED = "Skipped what stands far from the table: "


@pytest.fixture(params=[write_xlsx, write_ods])
def read(request, tmp_path):
    """Reads a workbook of either kind that has these cells."""
    return lambda cells: optfpr.read_products(request.param(tmp_path / "book", cells))


@pytest.fixture(autouse=True)
def in_little_memory(monkeypatch):
    """Fails a test in which Python needs many megabytes, or calamine holds a large area."""
    load = xlsx_values._loaded

    def load_small(*parts):
        sheet = load(*parts)
        assert sheet.total_height * sheet.total_width < 300_000
        return sheet

    monkeypatch.setattr(xlsx_values, "_loaded", load_small)
    tracemalloc.start()
    yield
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("strays", "note"),
    [
        ({(2999, LAST_COLUMN): "x"}, SKIPPED + "XFD3000 (x)."),
        ({(LAST_ROW, 56): 5}, SKIPPED + "BE1048576 (5)."),
        ({(LAST_ROW, 56): 5, (0, 56): " "}, SKIPPED + "BE1048576 (5)."),
        ({(LAST_ROW, 1023): "x", (9, 30): 1.5}, SKIPPED + "AE10 (1.5), AMJ1048576 (x)."),
        ({(5000 * i, 80 * i): i for i in range(1, 31)}, "IG15001 (3) and 27 more."),
        ({(LAST_ROW, 0): "end"}, "Skipped the text below the table, from row 1048576 on: end."),
        ({(1, LAST_COLUMN): "x", (LAST_ROW, 56): 5}, "column 16384 (no header)"),
    ],
)
def test_stray_cells_are_named_and_change_nothing(read, strays, note):
    products = read(cells_of(TABLE) | strays)
    assert products.to_frame().to_numpy().tolist() == TABLE[1:]
    assert note in " ".join((*products.notes, *products.warnings))


def test_the_last_cell_of_an_old_workbook():
    products = optfpr.read_products(Path(__file__).with_name("stray_cell.xls"))
    assert products.notes == (SKIPPED + "IV65536 (5).",)


def test_far_products_and_far_columns_are_read(read):
    far_product = cells_of([["C", 900, 41000, 700, 7]], top=LAST_ROW)
    far_column = {(0, LAST_COLUMN): "unit_cost", (1, LAST_COLUMN): 8, (LAST_ROW, LAST_COLUMN): 9}
    products = read(cells_of(TABLE) | far_product | far_column)
    assert products["unit_cost"].tolist() == [8, 0, 9]
    assert products.rows.tolist() == [2, 3, LAST_ROW + 1]


def test_a_table_down_the_side_keeps_its_columns_numbers(read):
    cells = cells_of(zip(*TABLE, strict=True)) | cells_of([["C"], ["x"], [41000], [700], [7]], left=LAST_COLUMN)
    with pytest.raises(optfpr.InputError, match=r"column 16384 \(C\), row demand"):
        read(cells | {(LAST_ROW, 56): 5})


def test_a_row_that_is_filled_far_to_the_right(read, monkeypatch):
    monkeypatch.setattr(filled_cells, "_LARGE_AREA", 1000)
    rows = [TABLE[0], *([f"P{i}", 1, 9e9, 1, 1] for i in range(30))]
    products = read(cells_of(rows) | cells_of([["x"] * 300], top=1, left=20))
    assert products.notes == (SKIPPED + "U2 (x), V2 (x), W2 (x) and 297 more.",)


def test_far_formats_formulas_errors_and_merged_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx", {"constant_memory": True}) as book:
        book.add_worksheet().write(LAST_ROW, LAST_COLUMN, "on another sheet")
        sheet = book.add_worksheet()
        for (row, column), value in (cells_of(TABLE) | cells_of([["C", 900, 41000]], top=500_000)).items():
            sheet.write(row, column, value)
        sheet.write(500_000, 3, 0.7, book.add_format({"num_format": '0.0"k"'}))
        sheet.write_formula(500_000, 4, "=3+4", None, 7)
        sheet.write_formula(LAST_ROW, LAST_COLUMN, "=1/0", None, "#DIV/0!")
        sheet.write_blank(LAST_ROW, 9000, None, book.add_format({"bold": True}))
        sheet.merge.append([600_000, 0, 900_000, 9000])  # merge_range would write every cell of it
    with pytest.raises(optfpr.InputError, match=r"row 2 \(A\), column setup_cost: has no unit, while other cells"):
        optfpr.read_products(tmp_path / "t.xlsx")
    products = optfpr.read_products(tmp_path / "t.xlsx", column=["setup_cost=setup_cost (k)"])
    assert products.to_frame().iloc[2].tolist() == ["C", 900, 41000, 700, 7]
    assert SKIPPED + "XFD1048576 (#ERROR)." in products.notes


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb"<(/?)(worksheet|sheetData|row|c|v|is|t)\b", rb"<\1x:\2"),
        (rb' r="([A-Z]*\d+)"', rb" r='\1'"),
        (rb'<c (r="\w+")([^>]*)>', rb"<c\2 \1>"),
        (rb' r="[A-E]\d+"', b""),
        (rb' r="\d+"', b""),
    ],
)
def test_a_sheet_whose_xml_is_written_another_way(tmp_path, pattern, replacement):
    cells = cells_of(TABLE) | {(1, LAST_COLUMN): 8, (0, LAST_COLUMN): "unit_cost", (LAST_ROW, 56): "x"}
    with zipfile.ZipFile(write_xlsx(tmp_path / "a", cells)) as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            xml = old.read(name)
            if "worksheets/" in name:
                xml = re.sub(pattern, replacement, xml).replace(b"<x:worksheet xmlns", b"<x:worksheet xmlns:x")
            new.writestr(name, xml)
    products = optfpr.read_products(tmp_path / "b")
    assert products["unit_cost"].tolist() == [8, 0]
    assert SKIPPED + "BE1048576 (x)." in products.notes


def test_a_sheet_that_is_filled_throughout_is_refused_before_it_is_built(tmp_path):
    cell = ods_cell(1).replace("<table:table-cell", '<table:table-cell table:number-columns-repeated="16384"')
    path = write_ods_xml(tmp_path / "t", f'<table:table-row table:number-rows-repeated="9000">{cell}</table:table-row>')
    with pytest.raises(optfpr.InputError, match="more than 60,000,000 cells"):
        optfpr.read_products(path)


@pytest.mark.parametrize("step", ["formats.xlsx.sheet_content", "products.Table"])
def test_running_out_of_memory_is_blamed_on_the_file(cli, monkeypatch, tmp_path, step):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(f"optfpr.reading.{step}", exhausted)
    result = cli("solve", write_xlsx(tmp_path / "t.xlsx", cells_of(TABLE)))
    assert result.code == 2
    assert "t.xlsx cannot be read: out of memory" in result.err
    assert "--method" not in result.err
