"""What a planner sees of a schedule."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import optfpr
from tests.scheduling.shop_floor import SHIFTS
from tests.scheduling.test_from_stock import MONDAY, scheduled
from tests.scheduling.test_replanning import events
from tests.test_docs import mentioned

OPTIONS = ("--policy", "continuous", "--shifts", SHIFTS, "--start", "2027-03-01", "--until", "2027-03-21")
ODD_NAME = "=<b>$x$"


@pytest.mark.usefixtures("blank_charts")
def test_shortages_come_first_in_every_report_and_the_exit_code_is_0(cli):
    MONDAY.head(3).assign(on_hand=[-500, 9000, 9000], product=[ODD_NAME, "S2", "S3"]).to_csv("t.csv", index=False)
    files = [part for kind in ("html", "xlsx", "json", "csv", "png") for part in ("-o", f"s.{kind}")]
    result = cli("schedule", "t.csv", *OPTIONS, "--method", "enumerate", *files)
    assert result.code == 0
    lines = result.out.splitlines()
    assert lines[0].endswith(f"{ODD_NAME} runs short")
    assert lines[2].startswith(f"{ODD_NAME}  Mon 2027-03-01 00:00")
    assert result.out.index("Would help") < result.out.index("This week")

    page = Path("s.html").read_text()
    assert page.index("<h2>Shortages") < page.index("<h2>This week") < page.index("<svg")
    assert "<b>" not in page

    book = openpyxl.load_workbook("s.xlsx")
    assert book.active.title == "Shortages"
    weeks = book["Week by week"]
    firsts = [1, *(page_break.id + 1 for page_break in weeks.row_breaks.brk)]
    assert [weeks.cell(row, 1).value[:14] for row in firsts] == [f"Mon 2027-03-{day:02}" for day in (1, 8, 15)]
    header, first, *_ = book["Stock by day"].values
    document = pd.read_json("s.json", typ="series")
    assert (len(header), first[0], first[1]) == (23, ODD_NAME, -500)
    assert list(first[2:]) == pytest.approx([day["units"] for day in document["stock"][:21]])
    assert book["Stock by day"]["A2"].data_type == "s"

    keys = {*document.index, *document["calendar"][0], *document["shortages"][0], *document["machines"][0]}
    assert keys - {"format_version"} <= mentioned("schedule.md")


def test_the_charts_have_a_lane_for_the_machine_and_mark_the_shortages():
    schedule = scheduled(MONDAY.head(2).assign(on_hand=[9000, -50]), until="2027-03-14")
    assert "S2 runs short" in schedule._repr_html_()
    figure = schedule.plot()
    gantt, short, supplied = figure.axes
    assert [label.get_text() for label in gantt.get_yticklabels()] == ["Machine", "Short"]
    assert short.get_title("left").startswith("S2: up to")
    assert (len(short.patches), len(supplied.patches)) == (1, 0)


def test_the_last_schedule_is_not_overwritten(cli):
    MONDAY.to_csv("t.csv", index=False)
    Path("last.json").write_text("{}")
    assert "is an input" in cli("schedule", "t.csv", *OPTIONS, "--previous", "last.json", "-o", "last.json").err


@pytest.mark.parametrize(("day", "hours"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_a_day_on_which_the_clocks_change_has_its_real_hours(tmp_path, day, hours):
    table = MONDAY.head(1).assign(on_hand=-20_000)
    schedule = scheduled(table, shifts="Mon-Sun 0-24", start=day, until=day, timezone="Europe/Berlin")
    demand = 3100 * hours / 168
    assert schedule.stock["units"][0] == pytest.approx(-20_000 + 323 * (hours - 1.5) - demand, abs=1)
    run = schedule.calendar.iloc[0]
    assert (run["end"] - run["run_start"]) / pd.Timedelta(hours=1) == pytest.approx(run["units"] / 323, abs=1e-3)
    assert schedule.to_dict()["calendar"][0]["start"] == f"{day}T00:00:00+0{1 if hours == 23 else 2}:00"
    schedule.save(tmp_path / "s.ics")
    schedule.save(tmp_path / "s.xlsx")
    assert next(iter(events(tmp_path / "s.ics").values()))["dtend"].dt == run["end"]


def test_a_dated_wheel_prints_no_time_that_does_not_exist():
    def starts(timezone):
        dates = {"start": "2027-03-28", "until": "2027-03-28", "timezone": timezone}
        products = optfpr.read_products(MONDAY.assign(**{"Setup time (h)": 2.5}), shifts="Mon-Sun 0-24", **dates)
        plan = optfpr.solve(optfpr.Problem(products, policy="continuous"), "enumerate")
        assert "Sun 2027-03-28" in repr(plan)
        return plan.to_dict()["calendar"][0]["run_start"]

    assert starts(None) == "2027-03-28T02:30:00"
    assert starts("Europe/Berlin") == "2027-03-28T03:30:00+02:00"
