"""A table saved or typed another way gives the same numbers, or a message that names the cause."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr.reading.cells import Cells
from optfpr.reading.formats import delimited, opening
from optfpr.reading.numbers import parse_number

CLEAN = """product,demand,production_rate,rework_rate,defect_max,setup_cost,holding_cost
Größe,3000,58000,1800,0.05,3800,10.5
007,3200,59000,2000,0.1,3900,15
NA,3400,60000,2200,0.15,4000,20
"""
EXPECTED = pd.read_csv(io.StringIO(CLEAN), keep_default_na=False, dtype={"product": object})
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [list(EXPECTED.columns), *EXPECTED.to_numpy().tolist()]


@pytest.fixture
def read(tmp_path):
    def call(content, name="t.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return optfpr.read_products(tmp_path / name, **options)

    return call


def assert_clean(products):
    assert products.to_frame().to_dict("list") == EXPECTED.to_dict("list")


def with_column(header, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(CLEAN.splitlines(), [header, *cells], strict=True))


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "sep line": "sep=;\r\n" + GERMAN,
    "thousands with points": re.sub(r";(\d+)(\d{3})\b", r";\1.\2", GERMAN),
    "thousands with spaces": re.sub(r";(\d+)(\d{3})\b", ";\\1\u00a0\\2", GERMAN),
    "thousands with commas": re.sub(r",(\d+)(\d{3})\b", r',"\1,\2"', CLEAN),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "money and percent": CLEAN.replace("0.05,3800,10.5", '5%,"$3,800.00", $ 10.50 ').replace("0.15", "15 %"),
    "euros": GERMAN.replace("3800;10,5", "3.800,00 €;EUR 10,50"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "titles": "Plan 2027, final\n\nby the plant;\n" + CLEAN,
    "empty rows and columns": "\n" + "".join(f",{line},,\n,,,,,,,,,\n" for line in CLEAN.splitlines()),
    "trailing commas": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "totals": CLEAN + "Total,9600,,,,11700,\n",
    "full totals": CLEAN + "TOTAL:,9600,177000,6000,0.3,11700,45.5\n",
    "unlabelled totals": CLEAN + "\n,9600,,,,11700,\n",
    "short totals and a footnote": CLEAN + "Sum,9600\nSource: the ERP\n",
    "spelt headers": "Product,DEMAND,Production Rate,rework-rate,DefectMax, Setup cost ,Holding_Cost\n" + BODY,
    "symbols": "product,lambda,P1,P₂,defect_max,K,h\n" + BODY,
    "sku": CLEAN.replace("product,", "SKU,"),
    "units": "Product,Annual demand (units),Production rate [units/yr],Rework rate per year,defect_max,Setup cost (K),"
    "Holding cost ($/unit/year)\n" + BODY,
    "percent header": CLEAN.replace("defect_max", "Defect max (%)")
    .replace("0.05", "5")
    .replace("0.15", "15%")
    .replace("0.1,", "10,"),
    "units row": f"{HEADER}\n,units/year,units/year,units/year,-,$,$/year\n{BODY}",
    "unknown columns": with_column("Colour,production_date", "red,2026-01-01", "blue,", ","),
    "transposed": EXPECTED.T.to_csv(header=False),
    "planners' words": "Part no.,Usage,Run rate,Rework speed,Max defect rate,Changeover cost,Carrying cost\n" + BODY,
    "two header rows": "product,demand,Rates,,Defect rate,Costs,\n,,Production,Rework,max,Setup,Holding\n".replace(
        "Rates", "Rate"
    )
    + BODY,
    "ruled": "List 1\n"
    + "-" * 30
    + "\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n|---|---|\n" for line in CLEAN.splitlines()),
    "aligned": "".join("".join(f"{cell:18}" for cell in line.split(",")) + "\n" for line in CLEAN.splitlines()),
    "page": EXPECTED.to_html(index=False),
    "harmless remarks": CLEAN.replace("demand", "Demand (2027 forecast)").replace("production_rate", "P1 (line 2)"),
    "header repeated": CLEAN.replace("NA,", f"{HEADER}\nNA,"),
    "notes below": CLEAN + "\nPrices as of March\nHours per year,2000\n",
    "a note directly below": CLEAN + "* estimated\n",
    "json": EXPECTED.to_json(orient="records"),
    "json lines": EXPECTED.to_json(orient="records", lines=True),
    "wrapped json": f'{{"products": {EXPECTED.to_json(orient="records")}}}',
}


@pytest.mark.parametrize("variant", SAME)
def test_the_same_table_saved_another_way(read, variant):
    assert_clean(read(SAME[variant]))


@pytest.mark.parametrize(
    ("variant", "note"),
    [
        ("totals", "Skipped row 5, the totals."),
        ("unknown columns", "Ignored unknown columns: Colour, production_date."),
        ("cp1252", "Read as Windows-1252. If 'Größe' looks wrong, give --encoding."),
        ("titles", "Skipped the text above the header, which is in row 4."),
    ],
)
def test_what_is_skipped_or_assumed_is_noted(read, variant, note):
    assert read(SAME[variant]).notes == (note,)


REFUSED = {
    "misspelt": (CLEAN.replace("holding_cost", "holding_cots"), "'holding_cots' is unknown: did you mean holding_cost"),
    "misspelt optional": (with_column("Setup tim", 1, 1, 1), "did you mean setup_time"),
    "words swapped": (CLEAN.replace("defect_max", "Max defect"), "did you mean defect_max"),
    "shortened": (with_column("buyer holding", 1, 1, 1), "did you mean buyer_holding_cost"),
    "defects": (CLEAN.replace("defect_max", "Defects"), "did you mean defect_"),
    "two headers": (with_column("K", 1, 1, 1), "'setup_cost' and 'K' both stand for column setup_cost"),
    "same header twice": (with_column("demand", 1, 1, 1), "both stand for column demand"),
    "ambiguous comma": ("demand;P1;K;h\n3,000;58000;3800;10\n", r"row 2, column demand: '3,000' .* --decimal"),
    "ambiguous point": ("demand\tP1\tK\th\n3.000\t58000\t3800\t10\n", "--decimal"),
    "two conventions": (GERMAN.replace("10,5", "10.5"), r"row 2 \(Größe\), column holding_cost: .*decimal comma"),
    "two currencies": (CLEAN.replace("3800", "$3800").replace("3900", "£3900"), "mixes the currencies"),
    "percent of what": (CLEAN.replace("10.5", "20%"), "holding_cost: is a percentage of unit_cost"),
    "percent without a sign": (CLEAN.replace("0.05", "5"), "write 5 percent as 0.05 or 5%"),
    "accounting negative": (CLEAN.replace("3800", "(3800)"), "-3800 is negative"),
    "truth values": (with_column("unit_cost", "TRUE", "FALSE", "TRUE"), "'TRUE' is not a number"),
    "nan": (with_column("unit_cost", 1, "nan", 1), r"row 3 \(007\), column unit_cost: 'nan'"),
    "mixed time": (
        CLEAN.replace("demand", "Demand per month").replace("production_rate", "P1 (1/day)"),
        "give the working time, as in --shifts",
    ),
    "mixed foreign time": (
        CLEAN.replace("demand", "demand/miesiąc").replace("production_rate", "P1/rok"),
        "time units differ",
    ),
    "mixed measures": (
        CLEAN.replace("demand", "demand (pallets)").replace("production_rate", "P1 (pcs)"),
        "different things",
    ),
    "millions or metres": (CLEAN.replace("demand", "Demand (m)"), "not understood"),
    "part of a year": (CLEAN.replace("demand", "Demand (YTD)"), "'ytd' in it could change the numbers"),
    "a power": (CLEAN.replace("demand", "Demand (10³)"), "could change the numbers"),
    "per something": (CLEAN.replace("demand", "Demand (per day per shop)"), "'per shop' could change"),
    "setups by the hour": (CLEAN.replace("setup_cost", "Setup cost ($/h)"), "is per hour, but setup_cost is"),
    "which ton": (CLEAN.replace("demand", "demand (tons)").replace("holding_cost", "h ($/kg)"), "different things"),
    "unknown things": (CLEAN.replace("demand", "demand (tubs)").replace("production_rate", "P1 (jars)"), "different"),
    "some cells with units": (with_column("setup_time", "2 h", 3, "1:30"), r"row 3 .*has no unit"),
    "minutes or hours": (
        with_column("Setup time (min)", "1:30", 3, 4).replace("demand", "hourly demand"),
        "header says otherwise",
    ),
    "missing": (CLEAN.replace("demand", "Menge"), '--column "Menge=demand"'),
    "vague": (with_column("Changeover", 1, 2, 3).replace("demand", "usage"), "a time or a cost"),
    "hours": (with_column("Setup time (h)", 1, 2, 3), "--hours-per-unit"),
    "days": (with_column("Setup time (days)", 1, 2, 3), "--time-unit day"),
    "split cell": (CLEAN.replace("3200", "3,200"), r"row 3 \(007\): has 8 cells for 7 columns"),
    "split first row": (CLEAN.replace("3000", "3,000"), "row 2 .*has 8 cells"),
    "lost cell": (
        with_column("unit_cost", 1, 2, 3).replace("3200,", ""),
        r"1 fault:\n  row 3 \(007\): has only 7 of the 8",
    ),
    "open quote": (CLEAN.replace("007", '"007'), "row 3: a cell is not quoted properly"),
    "rows count from the top": ("Title\n\n" + CLEAN.replace("\nNA,3400", "\n\nNA,x"), r"row 7 \(NA\)"),
    "transposed": (EXPECTED.T.to_csv(header=False).replace("3200", "x"), r"column 3 \(007\), row demand: 'x'"),
    "no header": (BODY, "no header"),
    "empty": ("", "is empty"),
    "binary": (bytes(range(256)), "not a text file"),
    "stray byte": (CLEAN.encode().replace(b"NA", b"N\xff"), "row 4: the text is not valid"),
    "other code page": (CLEAN.replace("Größe", "Кронштейн").encode("cp1251"), "--encoding"),
    "old workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged workbook"),
    "pdf": (b"%PDF-1.7 and so on", "is a PDF document"),
    "xml workbook": (
        '<?xml version="1.0"?><W xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>',
        "Spreadsheet 2003",
    ),
    "broken workbook": (b"PK\x03\x04 and so on", "damaged"),
    "broken json": ('[{"demand": 1,]', "line 1, column 15"),
    "json key twice": ('[{"demand": 1, "demand": 2}]', "'demand' twice"),
    "json nan": (EXPECTED.to_json(orient="records").replace("3800", "NaN"), "'NaN' is not a number"),
}


@pytest.mark.parametrize("variant", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(read, variant):
    content, message = REFUSED[variant]
    with pytest.raises(optfpr.InputError, match=rf"(?s)t\.csv.*{message}"):
        read(content)


def test_options_settle_what_the_file_leaves_open(read):
    assert read("demand;P1;K;h\n3,000;58000;3800;10\n", decimal=",")["demand"][0] == 3
    assert read("demand;P1;K;h\n3,000;58000;3800;10\n", decimal=".")["demand"][0] == 3000
    assert read(REFUSED["other code page"][0], encoding="cp1251").names[0] == "Кронштейн"
    assert read(REFUSED["days"][0], time_unit="days")["setup_time"][2] == 3
    assert read(SAME["units"]).time_unit == "year"


@pytest.mark.parametrize(("header", "cell"), [("setup_hours", 4), ("Setup time (h)", 4), ("Setup time [min]", 240)])
def test_setup_hours(read, header, cell):
    assert read(with_column(header, cell, "", "-"), hours_per_unit=2000)["setup_time"] == pytest.approx([0.002, 0, 0])


def test_a_product_may_be_called_total(read):
    products = read(CLEAN.replace("NA,", "Total,"))
    assert (products.names[-1], len(products.notes)) == ("Total", 1)


def test_names_stay_exactly_as_typed(read):
    names = ["1.50", " a ", "nan", "TRUE", "製品", "a,b", 'say "x"', "two\nlines", "=1+1", "1e5"]
    frame = pd.DataFrame({"product": names, "demand": 1, "P1": 100, "K": 1, "h": 1})
    for products in (
        read(frame.to_csv(index=False)),
        optfpr.read_products(frame),
        optfpr.read_products(frame.set_index("product")),
    ):
        assert list(products.names) == names


def test_a_clean_file_takes_the_fast_path_and_the_careful_one_agrees(read, monkeypatch):
    generated = optfpr.generate(300).to_frame().assign(max_shipment=[np.nan, 9e3, 1.234e-13] * 100)
    text = generated.to_csv(index=False)
    with monkeypatch.context() as patch:
        patch.delattr(delimited, "grid_below")
        assert read(text).to_frame().equals(generated)
    monkeypatch.delattr(pd, "read_csv")
    assert read(text.replace("1.234e-13", "0.0000000000001234")).to_frame().equals(generated)


@given(st.integers(0, 10**12), st.sampled_from([",.", ".,", " ,", "'."]), st.sampled_from(["{}", "${}", "{} €"]))
def test_formatted_numbers_are_read_back(cents, marks, pattern):
    text = pattern.format(f"{cents // 100:,}.{cents % 100:02}".translate(str.maketrans(",.", marks)))
    assert parse_number(text).values == {marks[1]: cents / 100}


@given(
    st.from_regex(r"[-($]?[0-9]{1,4}([.,' ][0-9]{2,3}){0,2}(e-?[0-9])?(%| €| kg|\))?", fullmatch=True),
    st.sampled_from(".,"),
)
def test_cells_of_one_shape_read_together_as_they_do_alone(text, mark):
    cells = np.array(
        [text.translate(str.maketrans("0123456789", "0123456789"[k:] + "0123456789"[:k])) for k in range(10)], object
    )
    alone, together = (Cells(np.tile(cells, times)).numbers("x", mark) for times in (1, 25))
    assert together.values[-10:] == pytest.approx(alone.values, rel=1e-15, nan_ok=True)
    assert together.units.keys() == alone.units.keys()


@pytest.mark.parametrize(
    "text", ["1,2,3", "12 34", "10²", "1_000", "--1", "5 kg", "1.2.3", "0x10", "$", ".", "1/2", "5¢"]
)
def test_these_are_no_numbers(text):
    assert not parse_number(text).values


@given(st.integers(0, len(CLEAN)), st.integers(0, 8), st.binary(max_size=4))
def test_damage_gives_a_table_or_a_message_and_never_a_crash(tmp_path_factory, start, length, junk):
    path, data = tmp_path_factory.mktemp("damage") / "t.csv", CLEAN.encode()
    path.write_bytes(data[:start] + junk + data[start + length :])
    try:
        outcome = optfpr.read_products(path).source
    except optfpr.InputError as error:
        outcome = str(error)
    assert "t.csv" in outcome


def book_of(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_the_sheet_with_the_table_is_found_or_asked_for(read):
    assert_clean(read(book_of(Notes=[["hello"]], Data=[["Title"], [], *([None, *row] for row in ROWS)]), "t.xlsx"))
    two = book_of(Old=ROWS[:2], New=ROWS)
    with pytest.raises(optfpr.InputError, match=r"Old, New\. Choose one with --sheet"):
        read(two, "t.xlsx")
    with pytest.raises(optfpr.InputError, match="no sheet 'Next'"):
        read(two, "t.xlsx", sheet="Next")
    assert_clean(read(two, "t.xlsx", sheet="new"))
    assert_clean(read(two, "t.xlsx", sheet="2"))


def test_workbook_formulas_and_formats(read):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        sheet.write("E1", "Defect max (%)")
        sheet.write("E2", 0.05, book.add_format({"num_format": "0%"}))
        sheet.write("E3", 10, book.add_format({"num_format": '0"%"'}))
        sheet.write("E4", 15)
        sheet.write("A3", 7, book.add_format({"num_format": "000"}))
        sheet.write_formula("B2", "=1500*2", None, 3000)
    assert_clean(read(buffer.getvalue(), "t.xlsx"))


def test_a_formula_without_a_value_is_not_an_empty_cell(read):
    rows = [[*row, cell] for row, cell in zip(ROWS, ["unit_cost", "=1+1", None, 3], strict=True)]
    with pytest.raises(optfpr.InputError, match=r"1 fault:\n  row 2 .*unit_cost: is a formula with no stored value"):
        read(book_of(Data=rows), "t.xlsx")


def test_limits_are_enforced_before_parsing(read, monkeypatch):
    monkeypatch.delattr(delimited, "read_with_pandas")
    with pytest.raises(optfpr.InputError, match="more than 1,000,000 products"):
        read("demand,P1,K,h\n" + "1,9e9,1,1\n" * 1_000_200)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 10**6)
    monkeypatch.setattr(opening, "MOST_UNZIPPED", 10**5)
    with pytest.raises(optfpr.InputError, match="once unzipped"):
        read(buffer.getvalue(), "t.xlsx")
    monkeypatch.setattr(opening, "MOST_BYTES", 100)
    with pytest.raises(optfpr.InputError, match="which is the limit"):
        read(CLEAN)


@pytest.mark.parametrize("inline", [False, True])
def test_escapes_in_a_workbook_are_undone_once(read, inline):
    names, buffer = ["Bolt_x1000_M8", "x005F_ _x005F_", "two\rlines 😀"], io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": inline}) as book:
        sheet = book.add_worksheet()
        for number, (name, row) in enumerate(zip(["product", *names], ROWS, strict=True)):
            sheet.write_row(number, 0, [name, *row[1:]])
    assert read(buffer.getvalue(), "t.xlsx").names.tolist() == names


def test_half_a_character_in_a_name_is_refused(read):
    record = '[{"product": "a\\ud800", "demand": 1, "production_rate": 2, "setup_cost": 1, "holding_cost": 1}]'
    with pytest.raises(optfpr.InputError, match=r"row 1 .*column product: holds half of a character"):
        read(record, "t.json")


@pytest.mark.parametrize(("blank_rows", "blank_columns", "limit"), [(0, 500, 500), (0, 495, 500), (100, 0, 100)])
def test_a_header_out_of_reach_names_the_limit(read, blank_rows, blank_columns, limit):
    rows = [[]] * blank_rows + [[None] * blank_columns + row for row in ROWS]
    with pytest.raises(optfpr.InputError, match=f"first {limit} .*which is the limit"):
        read(book_of(Data=rows), "t.xlsx")
