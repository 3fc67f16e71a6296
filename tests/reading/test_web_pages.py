"""A web page that is saved as a workbook is read as a browser shows it."""

import pytest

import optfpr
from tests.support import fault

HEADER = "<tr><th>product<th>demand<th>production_rate<th>setup_cost<th>holding_cost<th>unit_cost"
FIRST = "<tr><td>A<td>3000<td>58000<td>3800<td>10<td>80"
SECOND = "<tr><td>B<td>3200<td>59000<td>3900<td>15<td>90"
PAGE = f"<table>{HEADER}{FIRST}{SECOND}</table>"
STYLES = """<style><!--
/* { */ .key, #first, td > i, table.other b {display: none}
.key.shown {display: inline}
.far {position: absolute; left: -9999px}
@media print {.screen {display: none}}
@media screen {u {visibility: hidden !important}}
--></style>"""


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "t.xls").write_text(text, encoding="utf-8")
        return optfpr.read_products(tmp_path / "t.xls")

    return call


def test_a_hidden_sort_key_is_no_part_of_the_number():
    plan = optfpr.solve(optfpr.Problem(optfpr.read_products(fault("hidden_text.xls"))))
    assert plan.z1 == pytest.approx(528_000)
    assert "Left out hidden text: F2 (080)." in plan.notes


@pytest.mark.parametrize(
    "cell",
    [
        '<SPAN STYLE="color: red; DISPLAY : None"><b>0</b>80</SPAN>80',
        "8<span hidden><span>1</span>1<br></span>0",
        '80<span style="visibility:hidden">00',
        '<span style="visibility:hidden">1<b style="visibility:visible">80</b></span>',
        '<div style="font-size:0">1<span style="font-size:12px">80</span></div>',
        '<span style="opacity:0">1</span><font style="color:transparent">2</font><b style="mso-hide:all">3</b>80',
        '<span class="a key">1</span><span id=first>2</span><i>3</i><u>4</u><span class=far>5</span>80',
        '<span class="key shown">8</span><b class=screen><i>0</i></b>',
        '<span class="key" style="display:inline">80</span>',
        '<span class="sr-only">1</span><span class="d-none d-md-inline">80</span>',
        "<script>1</script><!-- 2 --><template>3</template>80",
        "<p hidden>1<p>80",
        '<input type=hidden value=1><input value="80">',
        "<select><option>70<option selected>80</select>",
    ],
)
def test_only_the_text_that_is_shown_counts(read, cell):
    assert read(PAGE.replace("<td>80", f"<td>{cell}") + STYLES)["unit_cost"].tolist() == [80, 90]


@pytest.mark.parametrize("cell", ["<s>75</s>80", "1<br>200", "<div>1</div>200 €", "10<sup>3</sup>"])
def test_two_numbers_in_a_cell_do_not_become_one(read, cell):
    with pytest.raises(optfpr.InputError, match=r"row 2 .*is not a number"):
        read(PAGE.replace("<td>80", f"<td>{cell}"))


def test_hidden_rows_and_columns_are_read_as_in_a_workbook(read):
    page = PAGE.replace("<tr><td>B", "<tr hidden><td>B").replace("<th>demand", "<th hidden>demand")
    products = read(page.replace("<td>3000", "<td hidden>3000").replace("<td>3200", "<td hidden>3200"))
    assert products.to_frame().equals(read(PAGE).to_frame())
    assert "Hidden rows are planned too: 3." in products.notes[0]


@pytest.mark.parametrize("cell", ["<td hidden>1<td>3000", "<td hidden>3000"])
def test_a_hidden_cell_does_not_shift_the_others(read, cell):
    assert read(PAGE.replace("<td>3000", cell)).to_frame().equals(read(PAGE).to_frame())


def test_a_hidden_table_is_passed_over(read):
    assert read(f"<div hidden><table>{HEADER}{FIRST}</table></div>{PAGE}").names.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    "page",
    [
        *(start + PAGE for start in ("<h1>Plan</h1>", "<p>", "<link rel=x>", "\ufeff<CENTER>", "\n" * 2000)),
        "Products, demand and costs\n" + PAGE.replace(">", ">\n\t"),
        "Content-Type: text/html\r\n\r\n" + PAGE,
        f"<script>{'x = 1;' * 1000}</script>{PAGE}",
        f"<table><tr><td>{PAGE}</table>",
        HEADER + FIRST + SECOND,
    ],
    ids=range(10),
)
def test_a_page_is_recognised_whatever_it_begins_with(read, page):
    assert read(page)["unit_cost"].tolist() == [80, 90]


@pytest.mark.parametrize(
    "text",
    [
        "product,demand,P1,K,h,description\nA,1,9,1,1,<table><tr><td>Size<td>5</table>",
        "product,A\ndescription,<table><tr><td>Size<td>5</table>\ndemand,1\nP1,9\nK,1\nh,1",
        "<product>,demand,P1,K,h\nA,1,9,1,1",
        '[{"product": "A", "demand": 1, "P1": 9, "K": 1, "h": 1, "description": "<td>5"}]',
    ],
)
def test_text_that_only_holds_tags_is_no_page(read, text):
    assert read(text).names.tolist() == ["A"]
