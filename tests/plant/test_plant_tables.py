"""Reading a plant."""

import io

import numpy as np
import pandas as pd
import pytest

import optfpr
from optfpr.reports.input_sheets import add_input_sheets
from optfpr.reports.workbook import workbook
from optfpr.solvers.supervision.supervisor import supervised
from tests.plant.plants import twice
from tests.support import frame, path

SHIFTS = "Mon-Fri 06:00-22:00"
ROWS = """SKU,Line,Weekly demand,Run rate (units/h),Changeover (min),K,Unit cost,Carrying (%/yr),Max stock (days)
Cola,L1,8000,400,90,450,2,26,20
Cola,L2,,250,60,,2.2,,
Tonic,L2,3000,200,120,300,1,26,
Water,l1,5000,500,30,100,1,26,
"""
COLUMNS = """SKU,Line,Weekly demand,Run rate (units/h),Changeover cost,Holding cost (per week),{}
Cola,L1,8000,400,450,0.01,L2,{}
Tonic,L2,3000,200,300,0.01,,
"""


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def machines(source, **reading):
    return {
        machine.name: machine.products
        for machine in optfpr.read_products(source, all_machines=True, **reading).machines
    }


def test_each_machine_has_its_own_hours_and_the_product_its_own_numbers():
    read = machines(table(ROWS), shifts=[SHIFTS, "l2=Mon-Sun 00:00-24:00"])
    assert {name: own.names.tolist() for name, own in read.items()} == {
        "L1": ["Cola", "Water"],
        "L2": ["Cola", "Tonic"],
    }
    for column, expected in {
        "demand": [8000, 8000],
        "production_rate": [400 * 80, 250 * 168],
        "setup_time": [1.5 / 80, 1 / 168],
        "setup_cost": [450, 450],
        "holding_cost": [2 * 0.26 / 52, 2.2 * 0.26 / 52],
    }.items():
        assert [own[column][0] for own in read.values()] == pytest.approx(expected)
    assert read["L1"]["max_stock"][0] == read["L2"]["max_stock"][0] < np.inf


def test_a_row_below_a_merged_cell_is_for_the_product_above():
    merged = optfpr.read_products(table(ROWS.replace("Cola,L2", ",L2")), shifts=SHIFTS, all_machines=True)
    assert merged.to_frame().equals(optfpr.read_products(table(ROWS), shifts=SHIFTS).to_frame())
    assert "Took row 2 to be for the product above, as below a merged cell." in merged.notes


def test_totals_are_skipped_and_names_are_matched_with_care():
    text = (
        ROWS.replace("Cola,L1", "Cola ,L1")
        + "Total,,16000,,,,,,\nTotal L1,L1,13000,,,,,,\nwater,L2,50,500,30,100,1,26,\n"
    )
    products = optfpr.read_products(table(text), shifts=SHIFTS, all_machines=True)
    assert "Skipped row 5 (Total), row 6 (Total L1), a summary." in products.notes
    assert "'Water' and 'water' as different products" in products.warnings[0]
    plan = optfpr.solve(optfpr.Problem(products, policy="continuous", all_machines=True))
    assert list(plan.assignment) == ["Cola ", "Tonic", "Water", "water"]


def test_one_machine_has_its_own_hours_too():
    whole = table(ROWS).ffill()
    products = optfpr.read_products(whole, machine="L2", shifts=[SHIFTS, "L2=Mon-Sun 00:00-24:00"])
    assert products["production_rate"].tolist() == [250 * 168, 200 * 168]


@pytest.mark.parametrize(
    ("headers", "cell", "column"),
    [
        ("alt_machine,alt_production_rate", 240, None),
        ("Alt. line,Alternative run rate (units/min)", 4, None),
        ("Other,Speed there", 240, ["Other=alt_machine", "Speed there=alt_production_rate"]),
    ],
)
def test_an_alternative_in_columns(headers, cell, column):
    source = table(COLUMNS.format(headers, cell))
    read = machines(source, shifts=SHIFTS, column=column)
    assert read["L2"].names.tolist() == ["Cola", "Tonic"]
    assert read["L2"]["production_rate"].tolist() == pytest.approx([240 * 80, 200 * 80])
    assert not optfpr.read_products(source, all_machines=True, shifts=SHIFTS, column=column).warnings
    warnings = optfpr.read_products(source, shifts=SHIFTS, column=column).warnings
    assert any("only --all-machines uses it" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("text", "reading", "message"),
    [
        (ROWS.replace("Cola,L2,,", "Cola,L2,800,"), {}, r"row 2 \(Cola\), column demand: is 800, but row 1 has 8000"),
        (ROWS.replace("Cola,L2", "Cola,L1"), {}, "row 2 .* row 1 has this product on L1 already"),
        (ROWS.replace("Tonic,L2", "Tonic,"), {}, r"row 3 \(Tonic\), column machine: is empty"),
        (ROWS.replace(",250,", ",,"), {}, r"row 2 \(Cola\), column production_rate: is empty"),
        (ROWS.replace("Line", "Colour"), {}, "needs the column machine"),
        (ROWS, {"shifts": [SHIFTS, "L9=Sat 06:00-14:00"]}, "no machine 'L9'. Its machines are L1, L2"),
        (ROWS, {"shifts": f"L1={SHIFTS}"}, "gives no hours for machine L2"),
        (ROWS, {"shifts": [SHIFTS, "L2=Sat 06:00-14:00"], "time_unit": "day"}, "a time unit of the calendar"),
        (ROWS, {"machine": "L1"}, "Drop one of them"),
        (COLUMNS.format("alt_machine,alt_production_rate", "fast"), {}, "row 1 .* column alt_production_rate"),
        (COLUMNS.format("alt_machine,alt_production_rate", 0), {}, "alt_production_rate: must be above 0"),
        (COLUMNS.format("alt_machine,alt_production_rate", 9).replace("L2,9", ",9"), {}, "has no alt_machine"),
    ],
)
def test_faults_say_where_they_are(text, reading, message):
    with pytest.raises(optfpr.InputError, match=message):
        machines(table(text), **{"shifts": SHIFTS} | reading)


def test_without_the_flag_both_the_error_and_the_warning_name_it(cli):
    refused = cli("solve", path("three_lines"), "--policy", "continuous")
    assert (refused.code, "--all-machines" in refused.err) == (2, True)
    with pytest.raises(optfpr.InputError, match="all_machines=True"):
        optfpr.Problem(optfpr.read_products(path("three_lines")))

    products = optfpr.read_products(frame("five_products", machine=list("AABBB")))
    assert "--all-machines" in optfpr.solve(optfpr.Problem(products)).warnings[0]
    plan = optfpr.solve(optfpr.Problem(products.scaled("demand", 0.5), all_machines=True))
    assert plan.machines["B"].inputs["demand"].tolist() == (frame("five_products")["demand"][2:] / 2).tolist()
    assert "No product has a choice" in plan.notes[-1]


def test_a_machine_that_is_too_slow_is_left_out_unless_it_is_the_only_one():
    slow = table(ROWS.replace(",250,", ",25,"))
    problem = optfpr.Problem(optfpr.read_products(slow, shifts=SHIFTS), policy="continuous", all_machines=True)
    assert "L2 cannot make Cola" in optfpr.solve(problem).warnings[0]
    products = optfpr.read_products(table(ROWS.replace(",200,", ",20,")), shifts=SHIFTS)
    with pytest.raises(optfpr.InputError, match=r"row 3 \(Tonic\)"):
        optfpr.Problem(products, policy="continuous", all_machines=True)


def test_changeovers_go_by_machine_and_its_hours():
    rules = table("machine,from,to,Setup time (h)\n*,*,*,2\nL2,Cola,Tonic,8.4\n")
    read = machines(table(ROWS), shifts=[SHIFTS, "L2=Mon-Sun 00:00-24:00"], changeovers=rules)
    assert read["L1"].changeovers.time.tolist() == [[np.inf, 2 / 80], [2 / 80, np.inf]]
    assert read["L2"].changeovers.time[[0, 1], [1, 0]].tolist() == pytest.approx([8.4 / 168, 2 / 168])


def test_past_lots_go_by_machine_where_it_has_any():
    lots = table("product,machine,defect_rate\nP2,A,0.1\nP2,B,0.02\nP3,A,0.04\n")
    read = machines(twice("five_products", 3), history=lots)
    assert read["A"]["defect_rate"][1:].tolist() == [0.1, 0.04]
    assert read["B"]["defect_rate"].tolist() == [0.02, 0.04]


def test_past_sales_give_the_demand_on_every_machine():
    alone = optfpr.read_products(path("snacks"), demand_history=path("snacks_sales"))
    read = machines(twice("snacks", 4).drop(columns="demand"), demand_history=path("snacks_sales"))
    for column in ("demand", "demand_sd"):
        assert read["B"][column].tolist() == alone[column][1:].tolist()


@pytest.mark.parametrize(
    ("cell", "expected", "remark"),
    [
        ("Line 1", ["L1"], "Took 'Line 1' for L1"),
        ('"Line 2, 1"', ["L1", "L2"], "to hold for each"),
        ("*", ["L1", "L2"], "to hold for each"),
        ("M3/M4", ["M3", "M4"], "to hold for each"),
        ("Fill & Pack", ["Fill & Pack"], "the name of one machine"),
        ("L1;Line 1", ["L1", "Line 1"], "different machines"),
    ],
)
def test_a_cell_names_machines_as_in_changeovers(cell, expected, remark):
    source = table(ROWS.replace("Water,l1", f"Water,{cell}"))
    plant = optfpr.read_products(source, shifts=SHIFTS, all_machines=True)
    assert [machine.name for machine in plant.machines if "Water" in machine.products.names] == expected
    assert remark in " ".join([*plant.notes, *plant.warnings])
    assert "Water" in optfpr.read_products(source.ffill(), shifts=SHIFTS, machine=expected[-1]).names


def test_shifts_name_machines_in_the_same_way():
    read = machines(table(ROWS), shifts=[f"L1,L2={SHIFTS}", "Line 2=Sat 06:00-14:00"])
    assert [own["production_rate"][0] for own in read.values()] == pytest.approx([400 * 80, 250 * 88])


@pytest.mark.parametrize(
    ("header", "cell", "column", "expected"),
    [("Alt. OEE", "50%", "efficiency", 0.5), ("Alt max batch", 9, "max_lot", 9)],
)
def test_an_alternative_has_its_own_limits(header, cell, column, expected):
    read = machines(table(COLUMNS.format(f"Alt. line,{header}", cell)), shifts=SHIFTS)
    assert read["L2"][column][0] == expected != read["L1"].built_in(column)[0]


def test_an_alternative_that_needs_a_row_says_so():
    source = table(COLUMNS.format("Alt. line,Alt. unit cost", 3))
    assert "a row for each machine" in optfpr.read_products(source, shifts=SHIFTS, all_machines=True).warnings[0]


def test_a_blank_setup_time_is_as_in_the_first_row():
    plant = optfpr.read_products(table(ROWS.replace("250,60", "250,")), shifts=SHIFTS, all_machines=True)
    assert plant.machines[1].products["setup_time"][0] == pytest.approx(1.5 / 80)
    assert any("Took a blank setup_time" in note for note in plant.notes)


def test_without_the_flag_a_plants_blanks_are_no_faults():
    with pytest.raises(optfpr.InputError, match="--all-machines") as caught:
        optfpr.read_products(table(ROWS), shifts=SHIFTS, all_machines=False)
    assert "is empty" not in str(caught.value)


def test_a_workbook_warns_of_other_hours_only(tmp_path):
    shifts = [SHIFTS, "L2=Mon-Sun 00:00-24:00"]
    plant = optfpr.read_products(table(ROWS), shifts=shifts, all_machines=True)
    with workbook(tmp_path / "plan.xlsx") as book:
        book.add_sheet("Summary")
        add_input_sheets(book, plant)
    assert not optfpr.read_products(tmp_path / "plan.xlsx", shifts=shifts, all_machines=True).warnings
    (warning,) = optfpr.read_products(tmp_path / "plan.xlsx", shifts=SHIFTS, all_machines=True).warnings
    assert "for L2 hold for the 168 hours" in warning


@pytest.mark.parametrize("options", [{"vary_lots": True}, {"max_multiple": 4}])
def test_no_wheel_is_searched_once_the_time_is_up(options, monkeypatch):
    monkeypatch.setattr("optfpr.planning.plant.GRACE_SECONDS", 0)

    def without_patterns(method, task):
        assert not task.problem.has_pattern
        return supervised(method, task)

    monkeypatch.setattr("optfpr.wheel.solve.supervised", without_patterns)
    products = optfpr.read_products(table(ROWS), shifts=SHIFTS)
    plan = optfpr.solve(optfpr.Problem(products, policy="continuous", all_machines=True, **options), time_limit=1e-6)
    assert len(plan.assignment) == 3
