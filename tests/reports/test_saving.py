"""`Plan.to_dict` and `Plan.save` give what the command gives."""

import datetime
import io
import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import optfpr
from optfpr.reports import writing
from tests.support import frame, path, problem

DATES = {"time_unit": "year", "shifts": "Mon-Fri 06:00-22:00", "start": "2027-01-04"}
DATE_FLAGS = ("--time-unit", "year", "--shifts", "Mon-Fri 06:00-22:00", "--start", "2027-01-04")


def solved(table, **reading):
    return optfpr.solve(optfpr.Problem(optfpr.read_products(table, **reading), policy="continuous"), "closed-form")


def command(cli, table, *arguments):
    return cli("solve", table, "--policy", "continuous", "--method", "closed-form", *arguments)


def types_in(value):
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    return {type(value)}.union(*map(types_in, parts))


def test_to_dict_is_the_json_in_plain_python(cli):
    content = solved(path("bottling"), **DATES).to_dict()
    assert content == command(cli, path("bottling"), *DATE_FLAGS, "--json").json
    assert types_in(content) <= {dict, list, str, int, float, bool, type(None)}
    assert datetime.datetime.fromisoformat(content["calendar"][0]["start"]) == datetime.datetime(2027, 1, 4, 6)


def content_of(file):
    """Return a file without the moment at which it was written."""
    if file.suffix == ".xlsx":
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(file)}
    return re.sub(rb"DTSTAMP.*", b"", file.read_bytes())


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx", "ics", "html", "PNG"])
def test_save_writes_what_the_command_writes(cli, kind):
    frame("vendor_buyer").head(1).to_csv("t.csv", index=False)
    assert command(cli, "t.csv", *DATE_FLAGS, "-o", f"command.{kind}").code == 0
    solved("t.csv", **DATES).save(f"saved.{kind}")
    assert content_of(Path(f"saved.{kind}")) == content_of(Path(f"command.{kind}"))


@pytest.mark.parametrize("target", ["plan.doc", "missing/plan.csv", "plan.ics", "t.csv", "link.csv"])
def test_save_refuses_what_the_command_refuses(cli, target):
    table = path("vendor_buyer").read_bytes()
    Path("t.csv").write_bytes(table)
    Path("link.csv").symlink_to("t.csv")
    with pytest.raises(optfpr.InputError) as refusal:
        solved("t.csv").save(Path(target))
    assert command(cli, "t.csv", "-o", target).err == f"Error: {refusal.value}\n"
    assert sorted(file.name for file in Path().iterdir()) == ["link.csv", "t.csv"]
    assert Path("t.csv").read_bytes() == table


def test_save_keeps_every_table_that_was_read(cli):
    with pd.ExcelWriter("plant.xlsx") as book:
        pd.DataFrame({"Remark": ["none"]}).to_excel(book, sheet_name="About", index=False)
        frame("vendor_buyer").to_excel(book, sheet_name="Products", index=False)
    Path("lots.csv").write_bytes(path("vendor_buyer_history").read_bytes())
    Path("costs.csv").write_text("from,to,setup_cost\nP1,P2,500\n")
    Path("times.csv").write_text("from,to,setup_time\nP1,P2,0.01\n")
    products = optfpr.read_products("plant.xlsx", history="lots.csv", changeovers=["costs.csv", "times.csv"])
    plan = optfpr.solve(optfpr.Problem(products, policy="continuous"))
    for name in ("plant.xlsx", "lots.csv", "costs.csv", "times.csv"):
        with pytest.raises(optfpr.InputError, match="is an input"):
            plan.save(name)


def test_a_failed_save_leaves_the_old_file_whole(cli, monkeypatch):
    def disk_fills_up(plan):
        yield b"{"
        raise OSError(28, "No space left on device")

    plan = solved(frame("five_products"))
    Path("plan.json").write_text("older")
    plan.save("plan.json")
    old = Path("plan.json").read_text()
    monkeypatch.setattr(writing, "plan_json", disk_fills_up)
    with pytest.raises(optfpr.InputError, match="No space left"):
        plan.save("plan.json")
    assert old.startswith("{")
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("plan.json", old)]


def test_save_takes_only_a_path():
    with pytest.raises(optfpr.InputError, match="not a StringIO"):
        optfpr.solve(problem("five_products")).save(io.StringIO())


@pytest.mark.parametrize("is_plant", [False, True])
def test_past_sales_are_not_overwritten(tmp_path, is_plant):
    sales = tmp_path / "sales.csv"
    sales.write_bytes(before := path("snacks_sales").read_bytes())
    table = frame("snacks", **{"machine": ["A", "A", "B", "B"]} if is_plant else {})
    products = optfpr.read_products(table, demand_history=sales, time_unit="week")
    plan = optfpr.solve(optfpr.Problem(products, policy="continuous", all_machines=is_plant), "enumerate")
    with pytest.raises(optfpr.InputError, match="is an input"):
        plan.save(sales)
    assert sales.read_bytes() == before
