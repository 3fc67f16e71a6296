"""The buyers' table divides each product's demand, and is read like every other table."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import optfpr
from tests.support import frame, path

HEADER = "product,demand,production_rate,setup_cost,holding_cost"
TWO = f"{HEADER}\nA,3000,58000,3800,10\nB,1200,59000,3900,15\n"
YEARLY = TWO.replace("demand", "demand (t/year)")
WITHOUT_DEMAND = "product,production_rate,setup_cost,holding_cost\nA,58000,3800,10\nB,59000,3900,15\n"
ROWS = "A,North,2000\nA,South,1000\nB,North,1200\n"
PAIRS = f"product,buyer,demand\n{ROWS}"


def pairs_of(products):
    return products.buyers.to_frame(products.names)


def column(products, name):
    return pairs_of(products)[name].tolist()


def said(products):
    return "\n".join(products.remarks)


def test_the_example():
    products = optfpr.read_products(path("vendor_buyer"), buyers=path("buyers"))
    expected = frame("buyers")
    expected["demand"] /= expected.groupby("product")["demand"].transform("sum")
    pd.testing.assert_frame_equal(pairs_of(products), expected.rename(columns={"demand": "share"}), check_dtype=False)
    assert products["demand"].tolist() == frame("vendor_buyer")["demand"].tolist()
    assert products.remarks == []


def test_pairs_keep_the_files_order_and_empty_cells_stay_empty(read_text):
    products = read_text(TWO, buyers="product,buyer,demand,K1\nA,007,2000,5\nB,NA,1200,\nA, South ,1000,0\n")
    assert column(products, "product") == ["A", "B", "A"]
    assert column(products, "buyer") == ["007", "NA", "South"]
    assert column(products, "shipment_cost") == pytest.approx([5, math.nan, 0], nan_ok=True)


def test_rows_without_a_product_hold_for_every_product(read_text):
    products = read_text(TWO, buyers="Client,Share,Truck size\nNorth,70%,40\nSouth,30%,\nTotal,100%,\n")
    assert column(products, "product") == ["A", "A", "B", "B"]
    assert column(products, "share") == pytest.approx([0.7, 0.3, 0.7, 0.3])
    assert column(products, "max_shipment")[::2] == [40, 40]
    assert "Skipped row 4, a summary" in said(products)


def test_each_product_goes_by_demands_or_by_shares(read_text):
    buyers = "product,buyer,demand,share (%)\nA,N,2000,67\nA,S,1000,\nB,N,,33\nB,S,,33\nB,E,,33\n"
    products = read_text(TWO, buyers=buyers)
    assert column(products, "share") == pytest.approx([2 / 3, *[1 / 3] * 4])
    assert "Scaled the rounded shares of B" in said(products)


def test_shares_sum_to_exactly_one_in_any_order():
    table = optfpr.generate(40).to_frame().drop(columns="demand")
    random = np.random.default_rng(0)
    counts = np.arange(1, 41)
    buyers = pd.DataFrame({"product": table["product"].repeat(counts), "buyer": np.arange(counts.sum())})
    share = optfpr.read_products(table, buyers=buyers.assign(demand=random.random(len(buyers)))).buyers.share
    assert share[0, 0] == 1
    assert {*share.sum(axis=0), *share[::-1].sum(axis=0), *map(math.fsum, share.T)} == {1}


@pytest.mark.parametrize(
    "table", [WITHOUT_DEMAND, TWO.replace("3000", ""), WITHOUT_DEMAND + "Total,,7700,\n", TWO.replace("3000", "3001")]
)
def test_the_buyers_give_the_demand(read_text, table):
    assert read_text(table, buyers=PAIRS)["demand"].tolist() == [3000, 1200]


def test_the_buyers_demand_gives_the_plan_its_units_and_a_cover_its_size(read_text):
    table = "product,Rate (kg/h),setup_cost,holding_cost,Safety stock (weeks)\nA,100000,1,1,2\nB,100000,1,1,1\n"
    products = read_text(table, buyers=PAIRS.replace("demand", "Demand (t/week)"))
    assert products.time_unit == "week"
    assert products["production_rate"].tolist() == pytest.approx([8000, 8000])
    assert products["safety_stock"].tolist() == [6000, 1200]
    assert "Took holding_cost to be per week too" in said(products)


def test_the_rates_are_held_against_the_buyers_demand(read_text):
    with pytest.raises(optfpr.InputError, match=r"row 2 \(A\), column production_rate"):
        read_text(WITHOUT_DEMAND, buyers=PAIRS.replace("2000", "90000"))


def test_a_product_without_a_row_and_a_buyer_without_demand(read_text):
    products = read_text(TWO, buyers="product,buyer,demand,shipment_cost\nB,North,1200,5\nB,South,0,6\n")
    assert pairs_of(products).fillna(-1).to_numpy().tolist() == [["B", "North", 1, 5], ["A", "", 1, -1]]
    assert "No row is for A" in said(products)
    assert "take nothing: row 3 (South)" in said(products)


@pytest.mark.parametrize(
    ("buyers", "message"),
    [
        (PAIRS.replace("1000", "990"), "rows 2, 3 sums to 2,990, but row 2 of t.csv has 3,000; correct one"),
        (PAIRS.replace("B,", "b,"), "row 4 (b, North), column product: 'b' is no product of the table; did you mean"),
        (PAIRS.replace("B,", ","), "row 4 (North), column product: is empty"),
        (PAIRS.replace("B,", "Total care,"), "'Total care' is no product"),
        (
            PAIRS.replace("South", "North "),
            "row 3 (A, North), column buyer: repeats the product and the buyer of row 2",
        ),
        (PAIRS.replace("South", ""), "row 3 (A), column buyer: is empty; give the buyer a name"),
        (PAIRS.replace("1000", "-1000"), "row 3 (A, South), column demand: -1000 is negative"),
        (PAIRS.replace("1000", "1e999"), "row 3 (A, South), column demand: is infinite"),
        (PAIRS.replace("1000", "n/a"), "row 3 (A, South), column demand: 'n/a' is not a number"),
        (PAIRS.replace("1000", ""), "row 3 (A, South), column demand: is empty"),
        (PAIRS.replace("demand", "Kilos"), 'name its header, as in --column "Kilos=demand"'),
        (PAIRS.replace("buyer", "Who"), 'name its header, as in --column "Who=buyer"'),
        (PAIRS.replace("1200", "0"), "row 4 sums to 0"),
        ("product,buyer,demand\n", "there are no buyers"),
        ("buyer,demand\nN,5\n", "column product is missing"),
        ("buyer,share\nN,0.5\nS,0.48\n", "row 2 (N), column share: the shares in rows 2, 3 sum to 98%"),
        ("buyer,share\nN,1\nS,-0.1\n", "row 3 (S), column share: -0.1 is not in [0, 1]"),
        ("buyer,share\nN,0.5\nN,0.5\n", "repeats the buyer of row 2"),
        ("buyer,share,max_shipment\nN,1,0\n", "row 2 (N), column max_shipment: is 0"),
        ("buyer,share,shipping_cost\nN,1,-2\n", "row 2 (N), column shipping_cost: -2 is negative"),
        ("buyer,share,shipmnt_cost\nN,1,2\n", "did you mean shipment_cost?"),
        ("buyer,share,Holding cost (%)\nN,1,20\n", "is a percentage of unit_cost, which this product lacks"),
        ("buyer,share,Holding cost per month\nN,1,2\n", "nothing says what the rates are per"),
        ("product,buyer,demand,share\nB,N,1200,0.5\n", "column share: is not the row's part"),
    ],
)
def test_one_fault_is_reported_once_with_its_place(read_text, buyers, message):
    with pytest.raises(optfpr.InputError, match=r"b\.csv has 1 fault") as refusal:
        read_text(TWO, buyers=buyers)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("buyers", "message"),
    [("buyer,share\nN,1\n", "column demand is missing"), (PAIRS[:-13], r"row 3 \(B\), column demand: is not given")],
)
def test_some_table_has_to_give_the_demand(read_text, buyers, message):
    with pytest.raises(optfpr.InputError, match=message):
        read_text(WITHOUT_DEMAND, buyers=buyers)


def test_other_machines_rows_are_passed_over(read_text):
    table = f"{HEADER},Line\nA,3000,58000,1,1,L1\nB,1200,59000,1,1,L2\nA,50,59000,1,1,L2\n"
    assert column(read_text(table, buyers=PAIRS, machine="L1"), "product") == ["A", "A"]
    by_line = "product,buyer,demand,Line\nA,N,3000,L1\nA,N,50,L2\nB,N,1200,L2\n"
    assert read_text(table, buyers=by_line, machine="L2")["demand"].tolist() == [1200, 50]
    assert column(read_text(table, buyers=PAIRS[:-13].replace("A,", "B,"), machine="L1"), "buyer") == [""]


def test_units_are_converted_to_the_plans(read_text):
    table = (
        YEARLY.replace("holding_cost", "holding_cost,unit_cost").replace(",10\n", ",10,50\n").replace("5\n", "5,80\n")
    )
    buyers = (
        "SKU;Ship-to;Monthly demand (kg);Truck size (kg);Carrying cost (%/year);shipping_cost (per kg)\n"
        "A;N;166.667;24.000;20;0,5\nA;S;83.333;;10;\nB;N;100.000;;10;\n"
    )
    products = read_text(table, buyers=buyers)
    assert products["demand"].tolist() == pytest.approx([3000, 1200])
    assert column(products, "buyer_holding_cost") == pytest.approx([10, 5, 8])
    assert (column(products, "max_shipment")[0], column(products, "shipping_cost")[0]) == pytest.approx((24, 500))


@pytest.mark.parametrize(
    "table",
    [
        "product,demand,Unit,production_rate,setup_cost,holding_cost\nA,3,t,58,1,1\nB,1200,pcs,59000,1,1\n",
        "product,Unit,production_rate,setup_cost,holding_cost\nA,t,58,1,1\nB,pcs,59000,1,1\n",
    ],
)
def test_rows_convert_to_their_products_measure(read_text, table):
    products = read_text(
        table, buyers="product,buyer,demand,UoM,max_shipment\nA,N,2000,kg,500\nA,S,1,t,2\nB,N,1200,pcs,7\n"
    )
    assert products["demand"].tolist() == pytest.approx([3, 1200])
    assert column(products, "max_shipment") == pytest.approx([0.5, 2, 7])
    with pytest.raises(optfpr.InputError, match=r"row 2 \(N\), column max_shipment: counts kg, but 'Unit' of t.csv"):
        read_text(table, buyers="buyer,share,Truck size (kg)\nN,1,500\n")


def test_without_any_measure_a_product_is_counted_as_its_first_buyer_counts_it(read_text):
    products = read_text(WITHOUT_DEMAND, buyers="product,buyer,demand,UoM\nA,S,1,t\nA,N,2000,kg\nB,N,1200,pcs\n")
    assert products["demand"].tolist() == pytest.approx([3, 1200])


def test_two_currencies_are_refused(read_text):
    with pytest.raises(optfpr.InputError, match="mixes the currencies"):
        read_text(TWO.replace("setup_cost", "setup_cost ($)"), buyers="buyer,share,shipment_cost\nN,1,5 €\n")


def test_summaries_are_skipped_and_buyers_called_so_are_kept(read_text):
    table = WITHOUT_DEMAND.replace("B,", "Blue paint,")
    rows = "A,N,2000\nA,S,1000\nA,Total,3000\n\nBlue paint,Total,200\nBlue paint,N,1000\nBlue paint Total,,1200\n"
    products = read_text(table, buyers=f"Recipe,buyer,demand\n{rows},Grand total,4200\n")
    assert products["demand"].tolist() == [3000, 1200]
    assert "Skipped row 4, row 8, row 9, a summary" in said(products)
    assert "Took row 6 (Total) for a buyer" in said(products)
    assert column(read_text(TWO, buyers="buyer,share\nTotal,0.5\n\nShell UK,0.5\n"), "buyer")[:2] == [
        "Total",
        "Shell UK",
    ]
    assert "Skipped row 5" in said(read_text(TWO, buyers=f"{PAIRS},,4200\n"))


def test_unused_numbers_draw_a_warning_whose_remedy_works(read_text, hints):
    buyers = "buyer,share,setup_cost\nN,1,40\n"
    (warning,) = read_text(TWO, buyers=buyers).warnings
    assert hints(warning) == ["buyers:setup_cost="]
    assert read_text(TWO, buyers=buyers, column=hints(warning)).warnings == ()


def test_the_buyers_words_mean_nothing_in_a_product_table(read_text):
    products = read_text(f"{HEADER},Truck size,Qty\nA,3000,58000,3800,10,5,6\n")
    assert "max_shipment" not in products.given
    assert "'Truck size', 'Qty'" in products.warnings[0]


def test_the_options_about_files_apply(read_text):
    Path("b.txt").write_bytes("Кто;Товар;Сколько\nСевер;B;1.200\n".encode("cp1251"))
    options = {"encoding": "cp1251", "decimal": ",", "column": ["Кто=buyer", "buyers:Сколько=demand"]}
    assert column(read_text(TWO, buyers="b.txt", **options), "buyer") == ["Север", ""]


def test_one_workbook_may_hold_both_tables(tmp_path):
    with pd.ExcelWriter(tmp_path / "plant.xlsx") as book:
        frame("buyers").to_excel(book, sheet_name="Customers", index=False)
        frame("vendor_buyer").drop(columns="demand").to_excel(book, sheet_name="Products", index=False)
    products = optfpr.read_products(tmp_path / "plant.xlsx", buyers=tmp_path / "plant.xlsx")
    assert products["demand"].tolist() == frame("vendor_buyer")["demand"].tolist()


def test_a_plans_workbook_gives_its_buyers_back(cli):
    buyers = frame("buyers", max_shipment=[900, *[None] * 8]).replace({"South": "007"}).drop(index=2)[::-1]
    buyers.to_csv("b.csv", index=False)
    assert cli("solve", path("vendor_buyer"), "--buyers", "b.csv", "-o", "plan.xlsx").code == 0
    first = pairs_of(optfpr.read_products(path("vendor_buyer"), buyers="b.csv"))
    pd.testing.assert_frame_equal(pairs_of(optfpr.read_products("plan.xlsx")), first)
    pd.testing.assert_frame_equal(pairs_of(optfpr.read_products(path("vendor_buyer"), buyers="plan.xlsx")), first)

    replaced = optfpr.read_products("plan.xlsx", buyers=path("buyers"))
    assert column(replaced, "buyer") == frame("buyers")["buyer"].tolist()
    assert "--buyers takes the place" in said(replaced)


def test_the_buyers_file_is_never_overwritten_or_dropped(cli):
    frame("buyers").to_csv("b.csv", index=False)
    assert "is an input" in cli("solve", path("vendor_buyer"), "--buyers", "b.csv", "-o", "b.csv").err
    plan = optfpr.solve(optfpr.Problem(optfpr.read_products(path("vendor_buyer"), buyers="b.csv")))
    with pytest.raises(optfpr.InputError, match="is an input"):
        plan.save("b.csv")
    assert (
        "all the buyers in one file" in cli("solve", path("vendor_buyer"), "--buyers", "b.csv", "--buyers", "c.csv").err
    )
