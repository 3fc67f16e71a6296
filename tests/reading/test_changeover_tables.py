"""Changeovers as plants keep them: for several lines, and as matrices with their captions anywhere."""

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import optfpr
from tests.support import fault

WEEK = "Mon-Fri 06:00-22:00"
MINUTES = 4160 * 60
TABLE = "SKU,Annual demand,Run rate (units/h),Setup time (min),Setup cost,Holding cost\n"
TABLE += "A,200000,400,30,200,4\nB,150000,300,30,200,5\nC,100000,310,30,200,6\n"
LINES = fault("line_column.csv").read_text()
BODY = "A,,1,2\nB,3,,4\nC,5,6,\n"


def reference(name, **options):
    return optfpr.read_products(
        fault(f"{name}.csv"), changeovers=fault(f"{name}_changeovers.csv"), shifts=WEEK, **options
    )


def test_a_lines_own_changeovers():
    products = reference("line_column", machine="L1")
    cost, time = products.setups(np.arange(2))
    assert (cost.sum(), time.sum() * MINUTES, products.warnings) == (1800, pytest.approx(480), ())


def test_without_a_machine_each_lines_rows_hold_for_its_products():
    products = reference("line_column")
    assert products.changeovers.cost[[0, 1, 2, 3, 0], [1, 0, 3, 2, 3]].tolist() == [900, 900, 50, 50, 200]
    assert "--machine" in products.warnings[0]


@pytest.mark.parametrize(
    "changeovers",
    [
        "Work center,From,To,Cost\nLine 1,*,*,900\nLine 2,nut,plain,oops\nLine 3,Other,Thing,5\n",
        "Cell,From,To,Cost\nL1,*,*,900\nL2,nut,plain,50\n",
        "From,To,Cost,Machine\n*,*,7,all\n*,*,900,l1\n",
        'Line,From,To,Cost\n"L1, L3",*,*,900\nL2,nut,plain,50\n',
        "Line,Cost,plain,nut\nL1,plain,,900\nL1,nut,900,\nL2,plain,,50\nL2,nut,50,\n",
    ],
)
def test_other_ways_to_name_the_line(read_text, changeovers):
    products = read_text(LINES, changeovers=changeovers, machine="L1")
    assert (products.setups(np.arange(2))[0].tolist(), products.warnings) == ([900, 900], ())


def test_a_table_without_machines_needs_the_line_to_be_chosen(read_text):
    changeovers = "Line,From,To,Cost\nL1,*,*,900\nL2,A,B,50\n"
    with pytest.raises(optfpr.InputError, match='--machine "L1"'):
        read_text(TABLE, changeovers=changeovers)
    assert read_text(TABLE, changeovers=changeovers, machine="L1").changeovers.cost[0, 1] == 900
    with pytest.raises(optfpr.InputError, match="no changeovers for L7, only for L1, L2"):
        read_text(TABLE, changeovers=changeovers, machine="L7")
    with pytest.raises(optfpr.InputError, match="has no column machine"):
        read_text(TABLE, changeovers="From,To,Cost\n*,*,9\n", machine="L1")


def test_a_line_without_rows_is_warned_of_and_a_blank_line_is_refused(read_text):
    products = read_text(LINES, changeovers="Line,From,To,Cost\nL2,nut,plain,50\n", machine="L1")
    assert products.changeovers.cost[1, 0] == 200
    assert "no changeovers for L1" in products.warnings[0]
    with pytest.raises(optfpr.InputError, match=r"row 3 .*column machine: is empty"):
        read_text(LINES, changeovers="Line,From,To,Cost\nL2,nut,plain,50\n,plain,nut,5\n", machine="L1")


def test_another_column_that_may_name_machines_is_warned_of(read_text, hints):
    changeovers = "Plant,From,To,Cost\nNorth,*,*,900\nSouth,A,B,5\n"
    (warning,) = read_text(TABLE, changeovers=changeovers).warnings
    products = read_text(TABLE, changeovers=changeovers, column=hints(warning)[:1], machine="North")
    assert (products.changeovers.cost[0, 1], products.warnings) == (900, ())


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def test_a_sheet_for_each_line(read_text, tmp_path):
    sheets = {"Line 1": [["From", "To", "Cost"], ["*", "*", 900]], "L2": [["From", "To", "Cost"], ["nut", "plain", 50]]}
    products = read_text(LINES, changeovers=workbook(tmp_path / "c.xlsx", sheets), machine="L1")
    assert products.changeovers.cost[1, 0] == 900


def test_a_sheet_for_each_quantity_beside_other_sheets(read_text, tmp_path):
    matrix = [[None, "A", "B", "C"], ["A", None, 1, 2], ["B", 3, None, 4], ["C", 5, 6]]
    sheets = {"Orders": [["Week", "A", "B"], [1, 5, 7]], "Costs": matrix, "Tab": [["Changeovers in minutes"], *matrix]}
    changeovers = read_text(TABLE, changeovers=workbook(tmp_path / "c.xlsx", sheets)).changeovers
    assert (changeovers.cost[1, 0], changeovers.time[1, 0] * MINUTES) == (3, pytest.approx(3))


def test_a_matrix_marked_to_from():
    plan = optfpr.solve(optfpr.Problem(reference("to_from"), policy="continuous"))
    assert plan.runs["product"].tolist() == ["Plain", "Milk", "Choc", "Nut"]
    assert plan.pattern.setup_cost.sum() == 165


@pytest.mark.parametrize(
    ("top", "a_to_b"),
    [
        ("Cost (from / to),A,B,C", 1),
        ("Cost To/From,A,B,C", 3),
        ('"Cost (rows: to, columns: from)",A,B,C', 3),
        ("Changeover cost (from column to row),A,B,C", 3),
        ("Changeover costs\nTo \\ From,A,B,C", 3),
        ("Changeover costs\nNext product \\ Previous product,A,B,C", 3),
        ("Rüstkosten\nnach / von,A,B,C", 3),
        ("Changeover costs\nFrom → To,A,B,C", 1),
        ("Changeover costs\nFrom → / To ↓,A,B,C", 3),
        ('Changeover costs\n"      To\nFrom",A,B,C', 1),
        ("Cost to change from one product to the next\n,A,B,C", 1),
        ("Changeover costs (to/from)\nProduct,A,B,C", 3),
        ("From-to matrix of costs\nTo \\ From,A,B,C", 3),
        ("Changeover costs\n,From,,\nTo,A,B,C", 3),
        ("Changeover costs\n,To,,\nFrom,A,B,C", 1),
        ("Changeover costs\nTo,A,B,C\nFrom,,,", 1),
        ("Changeover cost in k€\n,A,B,C", 1000),
        ("All costs in thousands\nsetup_cost,A,B,C", 1000),
        ("€,A,B,C", 1),
    ],
)
def test_the_direction_and_the_scale_of_a_matrix(read_text, top, a_to_b):
    products = read_text(TABLE, changeovers=f"{top}\n{BODY}")
    assert (products.changeovers.cost[0, 1], products.warnings) == (a_to_b, ())


@pytest.mark.parametrize(
    "text",
    [
        f"Changeover times (min)\n\n,A,B,C\n{BODY}",
        f'"Plant 2, week 12: changeover matrix in minutes"\nFrom \\ To,A,B,C\n{BODY}',
        f"Rüstzeiten in Minuten\n,A,B,C\n{BODY}".replace(",", ";"),
        f"All times in minutes\nChangeover,A,B,C\n{BODY}",
        f"From/To (min),A,B,C\n{BODY}",
        f"Setup time,A,B,C\n(min),,,\n{BODY}",
        "Minutes\n,,To,,\n,,A,B,C\nFrom,A,,1,2\n,B,3,,4\n,C,5,6,\n",
        "Changeovers (mm:ss)\n,A,B,C\nA,,1:00,2:00\nB,3:00,,4:00\nC,5:00,6:00,\n",
        "Changeover times in minutes\nFrom,To,Time\n*,*,1\nB,A,3\n",
        "From,To,Time,Unit\n*,*,1,min\nB,A,0.05,h\nC,A,forbidden,\n",
    ],
)
def test_times_with_their_unit_anywhere(read_text, text):
    time = read_text(TABLE, changeovers=text).changeovers.time
    assert time[[0, 1], [1, 0]] * MINUTES == pytest.approx([1, 3])


def test_accents_stored_another_way_and_a_column_of_remarks(read_text):
    matrix = "Cost,E\u0301,B,C,Remarks\nE\u0301,,1,2,checked\nB,3,,4,\nC,5,6,,\n"
    assert read_text(TABLE.replace("A,", "\u00c9,"), changeovers=matrix).changeovers.cost[0, 1] == 1


def test_one_known_unit_is_enough_to_refuse_the_others(read_text):
    with pytest.raises(optfpr.InputError, match=r"row 3 .*'godz' in 'Unit'"):
        read_text(TABLE, changeovers="From,To,Time,Unit\nA,B,5,min\nB,A,1,godz\nA,C,9,minut\n")


def test_a_data_frame_says_it_in_the_name_of_its_index(read_text):
    frame = pd.DataFrame([[0, 1, 2], [3, 0, 4], [5, 6, 0]], pd.Index([*"ABC"], name="Cost (to/from)"), [*"ABC"])
    table = read_text(TABLE).to_frame()
    assert optfpr.read_products(table, changeovers=frame).changeovers.cost[0, 1] == 3


def test_a_blank_corner_is_asked_for(hints):
    with pytest.raises(optfpr.InputError, match=r"row 1, column 1: .*costs or times.* corner or in a title") as caught:
        reference("blank_corner")
    as_cost, as_time = (reference("blank_corner", column=[hint]).changeovers for hint in hints(caught.value))
    assert (as_cost.cost[0, 2], as_time.time[0, 2] * MINUTES) == (15, pytest.approx(15))


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ("Costs\nTo,A,B,C", "unclear whether"),
        ("Costs (to/from)\nFrom \\ To,A,B,C", "unclear whether"),
        ("Changeover times and costs\n,A,B,C", "costs or times"),
        ("From \\ To,A,B,C", "costs or times"),
    ],
)
def test_an_unclear_matrix_is_refused(read_text, top, message):
    with pytest.raises(optfpr.InputError, match=rf"c\.csv, row \d, column 1: .*{message}"):
        read_text(TABLE, changeovers=f"{top}\n{BODY}")


def test_missing_pairs_are_counted():
    (warning,) = reference("matrix_gaps").warnings
    assert "no setup_cost for 6 of the 12 pairs: Plain to Nut" in warning


def test_half_a_matrix_is_warned_of_unless_a_list_completes_it(read_text, tmp_path):
    half = "Setup time (min),A,B,C\nA,-,1,2\nB,,-,4\nC,,,-\n"
    (warning,) = read_text(TABLE, changeovers=half).warnings
    assert "3 of the 6 pairs" in warning
    assert "only one half" in warning
    (tmp_path / "rest.csv").write_text("From,To,Time (min)\n*,*,30\n")
    assert not read_text(TABLE, changeovers=["c.csv", "rest.csv"]).warnings
