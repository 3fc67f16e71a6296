"""Planners' own tables: their units, summary rows, merged cells and formats."""

import datetime
import io
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from tests.support import ROOT, frame, path, problem

HEADER = ["product", "demand", "production_rate", "setup_cost", "holding_cost"]
A, B, C, D = (
    ["A", 3000, 58000, 3800, 10],
    ["B", 3200, 59000, 3900, 15],
    ["C", 3400, 60000, 4000, 20],
    ["D", 900, 41000, 700, 7],
)
WEEK = {"shifts": "Mon-Fri 06:00-22:00"}


def read(rows, header=HEADER, **options):
    return optfpr.read_products(pd.DataFrame(rows, columns=header), **options)


@pytest.mark.parametrize(
    ("options", "cycle", "cost"),
    [(WEEK, 0.054194, 11_397_297.00), ({"hours_per_unit": 4000}, 0.054398, 11_396_871.43)],
)
def test_the_bottling_line(options, cycle, cost):
    plan = optfpr.solve(optfpr.Problem(optfpr.read_products(path("bottling"), **options), policy="continuous"))
    assert (plan.cycle_time, plan.cost) == (pytest.approx(cycle, abs=1e-6), pytest.approx(cost, abs=0.01))


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("Monthly usage", 250, "demand", 3000),
        ("Demand p.a. ('000)", 3, "demand", 3000),
        ("Demand (Tsd. kg/Jahr)", 3, "demand", 3000),
        ("Sales (last 6 months)", 1500, "demand", 3000),
        ("Demand 2027 (x1,000 kg)", 3, "demand", 3000),
        ("Run rate (kg/h)", 10, "production_rate", 41_600),
        ("Output per shift", 100, "production_rate", 26_000),
        ("Output [t/day]", 0.5, "production_rate", 130_000),
        ("Line speed (s/kg)", 36, "production_rate", 416_000),
        ("Production rate per 2 weeks", 1000, "production_rate", 26_000),
        ("production_rate", "10 kg/h", "production_rate", 41_600),
        ("Changeover (k€)", 3.8, "setup_cost", 3800),
        ("Setup cost (TEUR)", 3.8, "setup_cost", 3800),
        ("Carrying cost (%/yr)", 25, "holding_cost", 2),
        ("Carrying cost", "2% per month", "holding_cost", 1.92),
        ("Holding cost [€/(t*month)]", 500, "holding_cost", 6),
        ("Holding cost (cents/lb/year)", 100, "holding_cost", 1 / 0.45359237),
        ("Standard cost per 100", 250, "unit_cost", 2.5),
        ("Std cost (€/100 g)", 2, "unit_cost", 20),
        ("Changeover (min)", 90, "setup_time", 1.5 / 4160),
        ("Changeover", "1:30", "setup_time", 1.5 / 4160),
        ("Changeover time", "1h30", "setup_time", 1.5 / 4160),
        ("C/O time (hh:mm)", "01:30:00", "setup_time", 1.5 / 4160),
        ("setup_hours", "90 min", "setup_time", 1.5 / 4160),
        ("setup_time", datetime.timedelta(hours=26), "setup_time", 26 / 4160),
        ("Setup (days)", 1, "setup_time", 1 / 260),
        ("Scrap %", 2, "scrap_rate", 0.02),
        ("Scrap rate (ppm)", 500, "scrap_rate", 5e-4),
    ],
)
def test_words_and_units(header, cell, column, value):
    table = {"demand": "Demand (kg/year)", **{name: name for name in (*HEADER[2:], "unit_cost")}, column: header}
    cells = dict(zip([*HEADER[1:], "unit_cost"], [*A[1:], 8], strict=True)) | {column: cell}
    products = read([[cells[name] for name in table]], list(table.values()), time_unit="year", **WEEK)
    assert products[column][0] == pytest.approx(value)
    assert any(header in note for note in products.notes)


def test_the_demands_units_are_the_plans():
    products = read([A], ["Item", "Demand (t/month)", "Output (t/year)", "K", "Holding cost (€/kg/year)"])
    assert (products.time_unit, products["holding_cost"][0]) == ("month", pytest.approx(10_000 / 12))


def test_a_price_unit_divides_the_price():
    assert read([[*A, 250, 100]], [*HEADER, "Standard price", "Price unit"])["unit_cost"][0] == 2.5


def test_column_maps_or_leaves_out_any_header(cli):
    pd.DataFrame([[*A, 1], [*B, 2]], columns=["Nr", "Menge (t/Monat)", "P1 (t/year)", "K", "h", "Setup tim"]).to_csv(
        "t.csv", index=False
    )
    assert '--column "Menge (t/Monat)=demand"' in cli("solve", "t.csv").err
    mapped = ["--column", "Menge=demand (t/year)", "--column", "nr=product", "--column", "Setup tim="]
    plan = cli("solve", "t.csv", *mapped, "--json").json
    assert (plan["cost"], plan["products"][0]["product"]) == (
        pytest.approx(optfpr.solve(optfpr.Problem(read([A, B]))).cost),
        "A",
    )
    assert "no header 'Mange'" in cli("solve", "t.csv", "--column", "Mange=demand").err
    assert "Did you mean demand?" in cli("solve", "t.csv", "--column", "Menge=demmand").err


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Output", 7),
        ("Average demand", 7),
        ("Material", "steel"),
        ("Scrap", 12),
        ("Changeover", 2),
        ("Pack size", "6 x 1 l"),
        ("Sales ($)", 5),
        ("Unit price", 5),
    ],
)
def test_a_column_beside_the_exact_ones_stays_ignored(header, cell):
    assert read([[*A, cell]], [*HEADER, header]).to_frame().equals(read([A]).to_frame())


def test_a_material_that_repeats_is_no_name():
    assert read([["steel", *A[1:]], ["steel", *B[1:]]], ["Material", *HEADER[1:]]).names.tolist() == ["1", "2"]


def summed(name, *rows, how=np.sum):
    return [name, *how([row[1:] for row in rows], axis=0)]


@pytest.mark.parametrize(
    "rows",
    [
        [summed("Press 1", A, B, C, D), A, B, C, D],
        [A, B, summed("G1", A, B), C, D, summed("G2", C, D), summed("X", A, B, C, D)],
        [summed("X", A, B, C, D), summed("G1", A, B, C), A, B, C, summed("G2", D), D],
        [A, B, C, summed("Line 1 total", A, B, C), D, summed("Line 2 total", D)],
        [A, B, C, D, summed("Everything", A, B, C, D), summed("Typical", A, B, C, D, how=np.mean)],
        [A, B, summed("Average", A, B, how=np.mean), C, D, summed("Ø", C, D, how=np.mean)],
        [A, B, ["Z", 6200, 58500, 7700, 12.5], C, D],
        [A, B, C, D, ["", 10500, None, None, None], summed("Max", A, B, C, D, how=np.max)],
    ],
)
def test_summary_rows_are_skipped_and_shown(rows):
    products = read(rows)
    assert products.names.tolist() == list("ABCD")
    assert any("Skipped row" in note for note in products.notes)


@pytest.mark.parametrize(
    "rows",
    [
        [A, B, C],
        [A, C, B],
        [A, C, D, summed("E", A, C, D, how=np.mean)[:2] + B[2:]],
        [[name, 100 * k, 1000 * k, 50 * k, k] for k, name in enumerate("ABC", 1)],
        [["A", *D[1:]], ["B", *D[1:]], ["C", 1800, *D[2:]]],
        [A, ["Total care", *B[1:]], ["Max", *D[1:]], C],
    ],
)
def test_products_that_only_resemble_one_are_kept(rows):
    assert len(read(rows)) == len(rows)


@given(st.integers(0, 999), st.sampled_from([8, 40, 700]), st.booleans())
def test_groups_of_any_size_under_any_name(seed, size, above):
    table = optfpr.generate(size, seed).to_frame()
    groups = [
        own.to_numpy().tolist()
        for _, own in table.groupby(np.sort(np.random.default_rng(seed).integers(0, 1 + size // 5, size)))
    ]
    rows = [
        row
        for i, own in enumerate(groups)
        for row in ([summed(f"G{i}", *own), *own] if above else [*own, summed(f"G{i}", *own)])
    ]
    assert read(rows, list(table)).to_frame().equals(table)


@pytest.mark.parametrize("size", [30, 200, 3000])
def test_round_numbers_that_add_up_by_chance_are_products(size):
    for seed in range(1 + 600 // size):
        numbers = np.random.default_rng(seed).integers(1, 6, (size, 4)) * [100, 50_000, 50, 1]
        assert len(read([[f"P{i}", *row] for i, row in enumerate(numbers)])) == size


def test_round_groups_that_make_up_the_whole_table_are_groups():
    rows = [["A", 100, 2000, 50, 1], ["B", 200, 1000, 50, 2], ["C", 100, 1000, 100, 3], ["D", 300, 2000, 50, 1]]
    assert len(read([summed("G1", *rows[:2]), *rows[:2], summed("G2", *rows[2:]), *rows[2:]])) == 4


def test_a_lone_blank_is_noted():
    (note,) = read([[*A, 5], [*B, None], [*C, 6]], [*HEADER, "unit_cost"]).notes
    assert "row 2 (B) is blank in column unit_cost" in note


def test_machines():
    rows, header = [[*A, "L1"], [*B, "L2"], [*C, "L1"]], [*HEADER, "Machine"]
    assert '--machine "L1"' in optfpr.solve(optfpr.Problem(read(rows, header))).warnings[0]
    assert read([*rows, [*A, "L2"]], header, machine="l2").names.tolist() == ["B", "A"]
    with pytest.raises(optfpr.InputError, match="Its machines are L1, L2"):
        read(rows, header, machine="L3")


def written(folder, fill, rows=(HEADER, A, B, D), **options):
    with xlsxwriter.Workbook(folder / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        fill(sheet, lambda code: book.add_format({"num_format": code}))
    return optfpr.read_products(folder / "t.xlsx", **options)


@pytest.mark.parametrize(
    ("header", "value", "code", "expected"),
    [
        ("scrap_rate", 0.5, '0.0"%"', 0.005),
        ("scrap_rate", 0.5, "0.0\\%", 0.005),
        ("Scrap rate (%)", 0.005, "0.0%", 0.005),
        ("setup_time", 2, '0.0" h"', 0.001),
        ("setup_time", 120, '#,##0 "min";[Red]-0', 0.001),
        ("Setup time (min)", 1.5 / 24, "h:mm", 0.00075),
        ("setup_hours", 26 / 24, "[h]:mm", 0.013),
        ("setup_hours", 26 / 24, "hh:mm", 0.013),
        ("shipment_cost", 1.8, '0.0 "k€"', 1800),
        ("shipment_cost", 1800, '0.0,"k€"', 1800),
        ("shipment_cost", 1800, '_-[$€-407]* #,##0.00_-;-[$€-407]* #,##0.00_-;_-[$€-407]* "-"??_-', 1800),
        ("unit_cost", 250, '0 "€/100"', 2.5),
    ],
)
def test_units_in_a_number_format(tmp_path, header, value, code, expected):
    def fill(sheet, style):
        sheet.write("F1", header)
        sheet.write_column("F2", [value] * 3, style(code))

    table = written(tmp_path, fill, time_unit="year", hours_per_unit=2000).to_frame()
    assert table.drop(columns=HEADER).to_numpy().ravel() == pytest.approx([expected] * 3)


def test_a_table_with_formatted_spare_cells_can_go_to_another_process(tmp_path):
    def fill(sheet, style):
        sheet.write("F1", "Weight")
        sheet.write_column("F2", [1, 2, 3], style('0 "k$"'))

    products = pickle.loads(pickle.dumps(written(tmp_path, fill)))
    assert products.with_columns({"weight": None})["weight"].tolist() == [1000, 2000, 3000]


def test_merged_cells_bands_and_hidden_rows(tmp_path):
    def fill(sheet, style):
        sheet.merge_range("A1:A2", "product")
        sheet.merge_range("B1:C1", "Per month")
        sheet.merge_range("F1:G1", "Defect rate")
        sheet.merge_range("A3:H3", "Soft drinks")
        sheet.merge_range("F4:G6", 0.02)
        sheet.merge_range("H4:H6", 9000)
        sheet.set_row(4, options={"hidden": True})

    products = written(tmp_path, fill, [[], [*HEADER, "min", "max", "rework_rate"], [], A, B, D], time_unit="year")
    assert products.to_frame().iloc[-1].tolist() == ["D", 10_800, 492_000, 700, 7, 0.02, 0.02, 9000]
    assert any("Hidden rows are planned too: 5." in note for note in products.notes)


def test_placeholders_and_errors_are_not_values(tmp_path):
    def formulas(*values):
        return lambda sheet, _: [
            sheet.write("F1", "unit_cost"),
            *(sheet.write_formula(i, 5, "=B2", None, v) for i, v in enumerate(values, 1)),
        ]

    assert written(tmp_path, formulas(4, 0, 5))["unit_cost"].tolist() == [4, 0, 5]
    with pytest.raises(optfpr.InputError, match="never calculated"):
        written(tmp_path, formulas(0, 0, 0))
    with pytest.raises(optfpr.InputError, match=r"row 3 .*not a number"):
        written(tmp_path, formulas(4, "#DIV/0!", 5))


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_other_workbooks_as_libreoffice_saves_them(kind):
    """With a merged price, a hidden row, and the formats 000, 0.0"%", 0% and h:mm."""
    products = optfpr.read_products(ROOT / "tests" / "reading" / f"formats.{kind}", time_unit="year", **WEEK)
    assert products.names.tolist() == ["007", "B", "D"]
    assert products.to_frame().iloc[1, 1:].tolist() == pytest.approx([3200, 59000, 3900, 2, 0.005, 8, 1.5 / 4160])
    assert any("Hidden rows are planned too: 3." in note for note in products.notes)


def test_a_strict_workbook(tmp_path):
    written(tmp_path, lambda sheet, style: sheet.write_column("E2", [1, 2, 3], style('0 "k$"')))
    buffer, strict = io.BytesIO(), b"purl.oclc.org/ooxml/"
    with zipfile.ZipFile(tmp_path / "t.xlsx") as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b"schemas.openxmlformats.org/spreadsheetml/2006/", strict + b"spreadsheetml/")
            new.writestr(
                name, text.replace(b"schemas.openxmlformats.org/officeDocument/2006/", strict + b"officeDocument/")
            )
    (tmp_path / "t.xlsx").write_bytes(buffer.getvalue())
    assert optfpr.read_products(tmp_path / "t.xlsx")["holding_cost"].tolist() == [1000, 2000, 3000]


def with_history(history=None, **options):
    past = path("vendor_buyer_history") if history is None else history
    return optfpr.solve(
        optfpr.Problem(optfpr.read_products(path("vendor_buyer"), history=past), shipments=3, **options)
    )


def test_past_lots_give_the_defect_rates():
    plan = with_history()
    assert (plan.cycle_time, plan.cost) == (pytest.approx(0.351112, abs=1e-6), pytest.approx(2_021_815.86, abs=0.01))
    plan = with_history(cycle=0.6, formula="exact")
    assert (plan.cost, plan.overrun_probability) == (
        pytest.approx(2_056_314.97, abs=0.01),
        pytest.approx(0.25056, abs=1e-5),
    )
    assert optfpr.simulate(plan, 40_000).overrun_share == pytest.approx(0.25056, abs=0.007)


def test_past_lots_serve_service_and_reliability():
    assert min(optfpr.simulate(with_history(cycle=0.9, service=0.9), 20_000).service) >= 0.89
    assert with_history(reliability=0.8).overrun_probability <= 0.2


def test_a_short_history_warns_and_the_other_products_keep_their_columns():
    plan = with_history(pd.DataFrame({"Material": ["P2", "P2", "Total"], "Reject rate (%)": [1, 3, 4]}))
    assert plan.inputs["defect_rate"] == pytest.approx(
        np.where(np.arange(5) == 1, 0.02, problem("vendor_buyer").products["defect_rate"])
    )
    assert plan.products.loc[1, ["history_lots", "history_mean", "history_deviation"]].tolist() == pytest.approx(
        [2, 0.02, 0.01]
    )
    assert any("fewer than 10 lots of P2" in text for text in plan.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"product": "p1x"}, "did you mean 'P1'"),
        ({"defective": 1e6}, "must be below made"),
        ({"made": None}, "column made"),
    ],
)
def test_a_wrong_history_is_refused(change, message):
    with pytest.raises(optfpr.InputError, match=message):
        with_history(frame("vendor_buyer_history", **change))
