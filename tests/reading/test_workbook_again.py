"""A plan's workbook, solved again with the same options, gives the same plan."""

import io
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import optfpr
from tests.support import ROOT, fault, frame, path

CONTINUOUS = ["--policy", "continuous"]
WEEK = [*CONTINUOUS, "--shifts", "Mon-Fri 06:00-22:00"]
PAINT = [path("paint_line"), "--changeovers", path("paint_line_changeovers")]
PAST = [path("vendor_buyer"), "--history", path("vendor_buyer_history")]


def solved_twice(cli, inputs, options):
    first = cli("solve", *inputs, *options, "--json", "-o", "plan.xlsx").json
    again = cli("solve", "plan.xlsx", *options, "--json").json
    assert again["costs"] == pytest.approx(first["costs"], rel=1e-9)
    assert again["cycle_time"] == pytest.approx(first["cycle_time"], rel=1e-9)
    assert not any("not use the numbers" in note or "pairs" in note for note in again["notes"])
    return first, again


def test_the_paint_line(cli):
    first, again = solved_twice(cli, PAINT, CONTINUOUS)
    assert (again["cost"], again["sequence"]) == (pytest.approx(2177.85, abs=0.01), first["sequence"])


def test_units_and_the_machines_cost(cli):
    inputs = [fault("time_matrix.csv"), "--changeovers", fault("time_matrix_changeovers.csv")]
    _, again = solved_twice(cli, inputs, [*WEEK, "--machine-cost", 500])
    assert again["time_unit"] == "year"
    assert "Drop --time-unit" in cli("solve", "plan.xlsx", *WEEK, "--time-unit", "week").err


def test_past_lots_and_a_variants_own_column(cli):
    frame("vendor_buyer", Growth=1.2).to_csv("t.csv", index=False)
    options = ["--variant", ROOT / "models" / "growing_shipments.py", "--shipments", 2, "--formula", "exact"]
    first, again = solved_twice(cli, ["t.csv", *PAST[1:]], options)
    assert again["overrun_probability"] == pytest.approx(first["overrun_probability"])
    assert len(optfpr.read_products(path("vendor_buyer"), history="plan.xlsx").history.rates) == len(
        frame("vendor_buyer_history")
    )


@pytest.mark.parametrize("names", [["from", "to", "007", "Line", "Total care"], ["1", "2", "3", "4", "5"], ["A"]])
def test_forbidden_pairs_odd_names_and_no_setup_costs_of_their_own(tmp_path, names):
    table = frame("paint_line").head(len(names)).assign(product=names).drop(columns=["setup_cost", "setup_time"])
    rules = [("*", "*", 50, 0.01), ("black", "*", 70, 0.02)]
    if len(names) > 1:
        rules.append(("dark", "clear", "forbidden", None))
    changeovers = pd.DataFrame(rules, columns=["From", "To", "setup_cost", "setup_time"])
    products = optfpr.read_products(table, changeovers=changeovers)
    optfpr.solve(optfpr.Problem(products, policy="continuous", machine_cost=100)).save(tmp_path / "plan.xlsx")
    for again in (
        optfpr.read_products(tmp_path / "plan.xlsx"),
        optfpr.read_products(table, changeovers=tmp_path / "plan.xlsx"),
    ):
        assert np.array_equal(again.changeovers.cost, products.changeovers.cost)
        assert np.array_equal(again.changeovers.time, products.changeovers.time)


def test_an_option_takes_the_place_of_what_is_stored(cli, monkeypatch):
    cli("solve", *PAINT, *CONTINUOUS, "-o", "plan.xlsx")
    Path("c.csv").write_text("from,to,setup_cost\n*,*,1\n")
    products = optfpr.read_products("plan.xlsx", changeovers="c.csv")
    assert (products.changeovers.cost[0, 1], products.changeovers.time[0, 1]) == (1, 0.02)
    assert "--changeovers takes the place of the changeovers in the workbook." in products.notes

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("plan.xlsx").read_bytes())))
    assert "Only the products were read" in optfpr.read_products("-").warnings[0]


def test_a_workbook_that_only_reports_on_its_past_lots_says_so(cli):
    cli("solve", *PAST, "--shipments", 2, "-o", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    del book["Input history"]
    book.save("old.xlsx")
    assert "give --history with the original file" in optfpr.read_products("old.xlsx").warnings[0]
    assert not optfpr.read_products("old.xlsx", history=PAST[2]).warnings
