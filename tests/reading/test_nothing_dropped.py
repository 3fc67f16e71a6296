"""Numbers that the plan does not use are warned of, and names are found under any header."""

import pickle
import shlex
from pathlib import Path

import pytest

import optfpr
from tests.support import ROOT, fault, path

WEEK = ["--policy", "continuous", "--shifts", "Mon-Fri 06:00-22:00"]
ROWS = ["SKU,Annual demand,Run rate (units/h),Setup cost,Holding cost", "A,200000,400,200,4", "B,150000,300,300,5"]
BENCH = ROOT / "models" / "bench_rework.py"


def with_column(*cells, rows=ROWS):
    return "".join(f"{row},{cell}\n" for row, cell in zip(rows, cells, strict=True))


def test_an_ignored_column_of_numbers_is_warned_of_until_it_is_left_out(cli):
    Path("t.csv").write_text(with_column("Max pallets,Colour", "4,red", "5,red"))
    result = cli("solve", "t.csv", *WEEK)
    assert result.code == 0
    assert "Warning: t.csv: the plan does not use the numbers in the column 'Max pallets'." in result.err
    assert "every limit" not in " ".join(result.out.split())
    quiet = cli("solve", "t.csv", *WEEK, *shlex.split(result.err.split("give ")[1].strip(".\n")))
    assert (quiet.err, "every limit of the input" in quiet.out) == ("", True)


@pytest.mark.parametrize(
    "command", [["simulate", "--cycles", 100], ["sweep", "--vary", "demand=1,2"], ["derive"], ["export", "-o", "m.nl"]]
)
def test_every_command_warns(cli, command):
    Path("t.csv").write_text(with_column("Max pallets", 4, 5))
    assert "Warning: t.csv: the plan does not use" in cli(command[0], "t.csv", *command[1:], *WEEK).err


@pytest.mark.parametrize(
    "cells",
    [
        ("", 4, 5),
        ("Extra,Extra", "4,1", "5,2"),
        ("Limit", "n/a", "$5"),
        ("Limit", "<= 40", "12 jars"),
        ("Price unit", 100, 100),
        ("Min run (h)", 4, 5),
        ('"Any $ of ""it\'s"" = x"', 4, 5),
        ('"Two\nlines"', 4, 5),
        ("x" * 300, 4, 5),
        ("Sales", 4, 5),
    ],
)
def test_the_hint_leaves_out_just_that_column(read_text, hints, cells):
    text = with_column(*cells).replace("Annual demand", "demand (per year)")
    products = read_text(text)
    (warning,) = products.warnings
    quiet = read_text(text, column=hints(warning))
    assert not quiet.warnings
    assert quiet["demand"].tolist() == products["demand"].tolist()


@pytest.mark.parametrize("cells", [("Colour", "red", "blue"), ("Due", "2027-01-04", "04.01.2027"), ("Spare", "", "-")])
def test_text_draws_only_a_note(read_text, cells):
    assert not read_text(with_column(*cells)).warnings


def test_a_lone_number_far_down_is_found():
    table = optfpr.generate(3000).to_frame().assign(Cap=[None] * 2999 + ["40"])
    assert "'Cap'" in optfpr.read_products(table).warnings[0]


def test_a_column_without_a_header_can_be_named_by_its_place(read_text):
    assert read_text(with_column("", 4, 5), column=["column 6=unit_cost"])["unit_cost"].tolist() == [4, 5]


def test_a_historys_scrap_is_warned_of_and_its_hint_spares_the_tables(hints):
    files = {"source": fault("history_scrap.csv"), "history": fault("history_scrap_lots.csv"), "hours_per_unit": 4160}
    (warning,) = optfpr.read_products(**files).warnings
    assert "history_scrap_lots.csv: the plan does not use the numbers in the columns 'Order', 'Scrap'" in warning
    for column in (hints(warning), ["Order=", "Scrap="]):
        quiet = optfpr.read_products(**files, column=column)
        assert (quiet.warnings, quiet["scrap_rate"].tolist()) == ((), [0.03, 0.02])
    used = optfpr.read_products(**files, column=["Scrap=defective"])
    assert used["defect_rate"] == pytest.approx([0.1, 0.02])


def test_a_hint_for_the_table_spares_the_changeovers(read_text, hints):
    files = {"table": with_column("Cost", 7, 8), "changeovers": "From,To,Cost,Crew\n*,*,50,2\n"}
    warnings = read_text(**files).warnings
    assert hints(warnings[0]) + hints(warnings[1]) == ["products:Cost=", "Crew="]
    quiet = read_text(**files, column=["products:Cost=", "Crew="])
    assert (quiet.warnings, quiet.changeovers.cost[0, 1]) == ((), 50)


def test_a_claimed_column_is_not_ignored(read_text):
    text = with_column("Growth,Weight", "1.2,3", "1.3,4")
    assert not read_text(text, columns={"growth": None, "weight": 1}).warnings
    products = pickle.loads(pickle.dumps(read_text(text)))
    (warning,) = optfpr.Problem(products, variant=ROOT / "models" / "growing_shipments.py").products.warnings
    assert "the column 'Weight'" in warning


def test_a_column_that_loses_its_meaning_to_a_claim_is_ignored(read_text):
    products = read_text(with_column("OEE", "80%", "90%"))
    assert "'OEE'" in products.with_columns({"efficiency": 1}).warnings[0]
    assert not products.with_columns({"oee": None}).warnings


def test_the_columns_that_a_variant_does_not_use(cli):
    arguments = ["solve", path("scrap"), "--variant", BENCH, "--shipments", 2]
    result = cli(*arguments)
    (warning,) = [line for line in result.err.splitlines() if "does not use" in line]
    assert "the columns 'scrap_share', 'rework_failure', 'scrap_cost'" in warning
    assert "every limit" not in " ".join(result.out.split())
    quiet = cli(*arguments, *shlex.split(warning.split("give ")[1].strip(".")))
    assert "does not use" not in quiet.err
    assert "every limit of the input" in quiet.out


def test_a_variant_that_uses_or_declares_every_column_draws_no_warning():
    declared = dict.fromkeys(("scrap_share", "rework_failure", "scrap_cost"))
    for table, columns in (("vendor_buyer", None), ("scrap", declared)):
        problem = optfpr.Problem(optfpr.read_products(path(table)), variant=BENCH, shipments=2, columns=columns)
        assert optfpr.solve(problem).checks[0].detail == "meets every limit of the input"


def test_a_process_without_defects_ignores_the_history():
    def process(data, lot):
        return [optfpr.Phase("production", lot / data["production_rate"], good=lot)]

    products = optfpr.read_products(path("vendor_buyer"), history=path("vendor_buyer_history"))
    warnings = optfpr.solve(optfpr.Problem(products, process=process, shipments=2)).warnings
    assert "'unit_cost'" in warnings[0]
    assert "have no effect" in warnings[1]


RECIPES = [row.replace("SKU", "Recipe") for row in ROWS]


@pytest.mark.parametrize(
    ("cells", "below"),
    [
        (("Colour", "red", "red"), ""),
        (("Due", "2027-01-04", "2027-01-05"), ""),
        (("Remark", "new", ""), ""),
        (("Base unit", "kg", "pcs"), ""),
        (("Colour", "red", "red"), ",350000,,500,,\n"),
    ],
)
def test_the_only_distinct_text_gives_the_names(read_text, cells, below):
    products = read_text(with_column(*cells, rows=RECIPES) + below)
    assert products.names.tolist() == ["A", "B"]
    assert any("names from 'Recipe'" in note for note in products.notes)
    assert not any("Ignored" in note and "Recipe" in note for note in products.notes)


def test_of_two_such_columns_the_user_chooses(read_text, hints):
    text = with_column("Colour", "red", "blue", rows=RECIPES)
    products = read_text(text)
    assert products.names.tolist() == ["1", "2"]
    assert read_text(text, column=hints(products.notes)).names.tolist() == ["A", "B"]


@pytest.mark.parametrize(("first", "second"), ["AB", "12"])
def test_the_other_files_follow_such_names_or_keep_their_numbers(read_text, first, second):
    products = read_text(
        with_column("Rework rate", 9e6, 9e6, rows=RECIPES),
        history=f"{'Recipe' if first == 'A' else 'Product'},Made,Rejects\n{second},100,5\n",
        changeovers=f"From recipe,To recipe,Cost\n{first},{second},7\n",
    )
    assert (products["defect_rate"].tolist(), products.changeovers.cost[0, 1]) == ([0, 0.05], 7)


def test_lots_in_units_of_their_own_and_from_another_machine(read_text):
    table = with_column("Line,Rework rate", "L1,9e6", "L2,9e6")
    lots = "SKU,Line,Made,Unit,Rejects,Unit\nA,L1,2,t,100,kg\nA,L1,100,pcs,15,pcs\nA,L2,100,kg,90,kg\n"
    assert read_text(table, history=lots, machine="L1").history.rates == pytest.approx([0.05, 0.15])
