import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from matplotlib.figure import Figure

import optfpr
from optfpr.reports import writing
from tests.support import frame, path, problem

NAMES = ["=1+1", "<b>x</b>", "[red]", "$a_^{$", "<r>a\x1b[31m</r>"]
SHOWN = [name.replace("\x1b", r"\x1b") for name in NAMES]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def awkward(cli):
    frame("vendor_buyer", product=NAMES).to_csv("t.csv", index=False)

    def write(name):
        result = cli("solve", "t.csv", "--shipments", "each", "--time-unit", "$year^{$", "-o", name)
        assert result.code == 0, result.err
        return result

    return write


def test_text_and_csv_keep_names_as_text(awkward):
    text = awkward("plan.csv").out
    assert all(f"\n{name} " in text for name in SHOWN)
    with open("plan.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["product"] for row in rows] == ["'=1+1", *NAMES[1:]]
    assert [int(row["shipments"]) for row in rows] == [11, 7, 5, 3, 2]


def test_the_page_is_self_contained_and_keeps_names_as_text(awkward):
    awkward("plan.html")
    page = Page(Path("plan.html").read_text(encoding="utf-8"))
    assert not {"b", "r", "script", "img"} & set(page.tags)
    assert all(link.startswith(("#", "data:")) for link in page.links)
    titles = [
        "The machine's cycle",
        "Cost against the cycle",
        "infeasible",
        "Cost against shipments",
        "Load of a cycle",
    ]
    assert {*SHOWN, *(f"Stock of {name}" for name in SHOWN), *titles, "--shipments"} <= set(page.texts)


def test_charts_keep_names_as_text(awkward):
    awkward("plan.svg")
    assert set(SHOWN) <= {element.text for element in ElementTree.parse("plan.svg").iter()}


@pytest.mark.parametrize(("kind", "magic"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_pictures(awkward, kind, magic):
    awkward(f"plan.{kind}")
    assert Path(f"plan.{kind}").read_bytes().startswith(magic)


def test_the_workbook_has_real_numbers_and_no_formulas(awkward):
    awkward("plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == [
        "Summary",
        "What to make",
        "Lots and stock",
        "Shipments",
        "Products",
        "Shipment calendar",
        "Run calendar",
        "Inputs",
    ]
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    assert dict(book["Summary"].values)["Cost per $year^{$"] == pytest.approx(2_025_492.37, abs=0.01)
    calendar = list(book["Shipment calendar"].values)[1:]
    assert len(calendar) == 11 + 7 + 5 + 3 + 2 + 5
    assert calendar == sorted(calendar)
    assert sum(row[2] for row in calendar if row[1] == "=1+1") == pytest.approx(book["Products"]["B2"].value)
    assert book["Products"]["B2"].number_format == "#,##0"
    assert (
        optfpr.read_products("plan.xlsx")
        .to_frame()
        .equals(optfpr.read_products("t.csv").to_frame().assign(product=SHOWN))
    )


def test_outputs_cover_the_whole_pattern(cli):
    frame("vendor_buyer", setup_cost=[900, 900, 900, 900, 60_000], rework_rate=20_000).to_csv("t.csv", index=False)
    cli(
        "solve", "t.csv", "--shipments", 2, "--max-multiple", 2, "-o", "plan.json", "-o", "plan.xlsx", "-o", "plan.html"
    )
    plan, book = json.loads(Path("plan.json").read_text()), openpyxl.load_workbook("plan.xlsx")
    runs = sum(2 // product["multiple"] for product in plan["products"])
    assert 5 < runs == len(plan["runs"]) == book["Run calendar"].max_row - 1 < 10
    assert book["Shipment calendar"].max_row - 1 == 3 * runs
    assert "The machine's 2 cycles" in Page(Path("plan.html").read_text(encoding="utf-8")).texts


def test_the_stock_chart_is_the_plans_own():
    plan = optfpr.solve(problem("vendor_buyer", shipments=3))
    figure = plan.plot()
    (axes,) = (axes for axes in figure.axes if axes.get_title("left") == "Stock of P2")
    lines = {line.get_label(): line for line in axes.lines}
    assert isinstance(figure, Figure)
    assert max(lines["plant"].get_ydata()) == pytest.approx(plan.products["peak_stock"][1])
    assert sum(0 <= time < plan.cycle_time for time in lines["shipment"].get_xdata()) == 4


@pytest.mark.usefixtures("blank_charts")
def test_a_large_plan_stays_short(cli, monkeypatch):
    monkeypatch.setattr("optfpr.reports.page.MOST_ROWS", 1000)
    cli("generate", "--products", 1200, "-o", "big.csv")
    result = cli("solve", "big.csv", "-o", "plan.html")
    page = Page(Path("plan.html").read_text(encoding="utf-8"))
    assert "and 1,170 more" in result.out
    assert page.tags.count("svg") < 20
    assert "These are the first 1,000 of 1,200 rows. The .xlsx output has the rest." in page.texts


def test_a_notebook_shows_a_table():
    page = Page(optfpr.solve(problem(frame("vendor_buyer", product=NAMES)))._repr_html_())
    assert "table" in page.tags
    assert set(SHOWN) <= set(page.texts)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("t.csv", "is an input"),
        ("link.csv", "is an input"),
        ("plan.doc", "the extension chooses the format"),
        ("missing/plan.csv", "does not exist"),
        ("folder.csv", "is a folder"),
        ("x" * 300 + ".csv", "cannot be written"),
    ],
)
def test_the_target_is_checked_before_solving(cli, target, message):
    Path("t.csv").write_bytes(path("overloaded").read_bytes())
    Path("link.csv").hardlink_to("t.csv")
    Path("folder.csv").mkdir()
    result = cli("solve", "t.csv", "-o", target)
    assert (result.code, message in result.err) == (2, True)


def test_a_failed_write_leaves_the_old_file_whole(cli, monkeypatch):
    def disk_fills_up(plan):
        yield b"{"
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(writing, "plan_json", disk_fills_up)
    Path("plan.json").write_text("old")
    result = cli("solve", path("five_products"), "-o", "plan.json")
    assert (result.code, "No space left" in result.err) == (2, True)
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("plan.json", "old")]


def test_the_template_explains_its_columns_and_can_be_filled_in(cli):
    cli("example", "template", "-o", "products.xlsx")
    assert re.search("there are no products", cli("solve", "products.xlsx").err)
    book = openpyxl.load_workbook("products.xlsx")
    headers = [cell.value for cell in book["Products"][1]]
    assert set(headers) <= {row[0] for row in book["Columns"].values if row[2]}
    for record in frame("five_products").to_dict("records"):
        book["Products"].append([record.get(header) for header in headers])
    book.save("products.xlsx")
    assert cli("solve", "products.xlsx", "--json").json["cost"] == pytest.approx(1_895_930.61, abs=0.01)


def test_a_name_too_long_for_a_cell_is_not_cut(cli):
    frame("five_products", product=["a", "b" * 40_000, "c", "d", "e"]).to_csv("t.csv", index=False)
    result = cli("solve", "t.csv", "-o", "plan.xlsx")
    assert (result.code, "row 3, column A" in result.err, "32,767" in result.err) == (2, True, True)
    assert [file.name for file in Path().iterdir()] == ["t.csv"]
    assert cli("solve", "t.csv", "-o", "plan.csv").code == 0
