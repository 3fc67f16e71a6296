"""Lot limits, stock limits, shelf life, efficiency and description, as planners' tables state them."""

import datetime
import pickle

import pandas as pd
import pytest

import optfpr
from tests.support import path

WEEK = {"shifts": "Mon-Fri 06:00-22:00"}
EXACT = {"product": ["A", "B"], "demand": [700, 1400], "production_rate": 90_000, "setup_cost": 5, "holding_cost": 1}
NEW = {"min_lot", "max_lot", "max_stock", "shelf_life", "safety_stock", "efficiency"}


def table(extra, demand="Weekly demand"):
    return pd.DataFrame(EXACT | extra).rename(columns={"demand": demand})


def read(extra, demand="Weekly demand", **options):
    return optfpr.read_products(table(extra, demand), **options)


def said(products, text):
    return any(text in remark for remark in products.remarks)


@pytest.mark.parametrize(
    ("column", "headers"),
    [
        ("min_lot", ["Min batch", "MOQ", "Minimum order quantity (MOQ)", "Min. run", "Mindestlosgröße", "MIN_LOT"]),
        ("max_lot", ["Max batch", "Max lot size", "Maximum run qty", "Maximale Losgrösse"]),
        ("max_stock", ["Tank size", "Tank capacity", "Silo capacity", "Storage capacity", "Max inventory"]),
        ("shelf_life", ["Shelf life", "Best before", "Haltbarkeit"]),
        ("safety_stock", ["Safety stock", "Buffer stock", "Sicherheitsbestand"]),
        ("efficiency", ["OEE", "Line efficiency", "Efficiency (OEE)"]),
    ],
)
def test_planners_words(column, headers):
    for header in headers:
        products = read({header: 0.5})
        assert NEW.intersection(products.given) == {column}, header
        assert products[column].tolist() == [0.5, 0.5]
        assert products["production_rate"][0] == 90_000
        assert not said(products, "no account")


@pytest.mark.parametrize(
    ("header", "cell", "column", "value"),
    [
        ("Min batch (kg)", 500, "min_lot", 0.5),
        ("Min batch", "500 kg", "min_lot", 0.5),
        ("Max batch ('000 t)", 2, "max_lot", 2000),
        ("OEE (%)", 65, "efficiency", 0.65),
        ("OEE", "100%", "efficiency", 1),
        ("Shelf life (days)", 10, "shelf_life", 10 / 7),
        ("Shelf life [h]", 84, "shelf_life", 0.5),
        ("Haltbarkeit in Monaten", 3, "shelf_life", 13),
        ("Best before", "18 months", "shelf_life", 78),
        ("shelf_life", datetime.timedelta(14), "shelf_life", 2),
        ("Safety stock (weeks of cover)", 2, "safety_stock", 1400),
        ("Max stock (calendar days)", 14, "max_stock", 1400),
    ],
)
@pytest.mark.parametrize("shifts", [{}, WEEK])
def test_units(header, cell, column, value, shifts):
    products = read({header: cell}, "Demand (t/week)", **shifts)
    assert products[column][0] == pytest.approx(value)
    assert not said(products, "no account")


@pytest.mark.parametrize(
    ("demand", "options", "value", "note"),
    [
        ("Annual demand", WEEK, 2 / 52, "1 year = 364 calendar days"),
        ("Annual demand", {"hours_per_unit": 2000}, 2 / 52, "1 year = 364 calendar days"),
        ("Daily demand", WEEK, 10, "1 working day = 1.4 calendar days"),
        ("Hourly demand", WEEK, 160, "working hours"),
        ("Demand per shift", WEEK, 10, "1 shift = 1.4 calendar days"),
        ("Daily demand", {}, 14, "round the clock"),
        ("Hourly demand", {}, 336, "round the clock"),
    ],
)
def test_shelf_life_is_calendar_time(demand, options, value, note):
    products = read({"Shelf life (days)": 14}, demand, **options)
    assert products["shelf_life"][0] == pytest.approx(value)
    assert said(products, note)


def test_working_days_are_not_calendar_days():
    assert read({"Shelf life (working days)": 10}, **WEEK)["shelf_life"][0] == 2


def test_a_shelf_life_without_a_unit_is_in_the_plans():
    products = read({"Shelf life": 10})
    assert products["shelf_life"][0] == 10
    assert said(products, "to be in weeks")
    assert said(products, '--column "Shelf life=shelf_life (days)"')
    assert read({"Shelf life": 14}, column={"Shelf life": "shelf_life (days)"})["shelf_life"][0] == 2
    assert not said(read({"shelf_life": 10}), "calendar days")
    assert not read({"Shelf life": 10}, "demand").notes


@pytest.mark.parametrize(("options", "units", "note"), [({}, 200, "7 calendar days"), (WEEK, 280, "5 working days")])
def test_a_stock_in_days_is_so_much_demand(options, units, note):
    products = read({"Safety stock (days)": 2}, **options)
    assert products["safety_stock"] == pytest.approx([units, 2 * units])
    assert said(products, note)


def test_a_limit_may_say_what_the_demand_counts():
    assert said(read({"Min batch (kg)": 5}), "Took the demand to be in kg")
    assert said(read({"Min batch (kg)": 5, "Max batch": 9}, "Demand (t/week)"), "Took max_lot to be in t too")


@pytest.mark.parametrize(
    ("extra", "demand", "message"),
    [
        ({"Min batch": [5, 9], "Max batch": 8}, "demand", r"row 3 \(B\), column min_lot: 9 is above the max_lot of 8"),
        ({"OEE (%)": [65, 110]}, "demand", r"row 3 \(B\), column efficiency: 110% is above 100%"),
        ({"OEE": 65}, "demand", "write 85 percent as 0.85 or 85%"),
        ({"Shelf life": ["18 months", 10]}, "Weekly demand", r"row 3 .*has no unit"),
        ({"Shelf life (days)": 10}, "demand", "--time-unit"),
        ({"Shelf life (days)": 10}, "Demand per shift", "--shifts"),
        ({"Shelf life (m)": 10}, "Weekly demand", "months or minutes"),
        ({"Shelf life (fortnights)": 10}, "Weekly demand", "no known unit of time"),
        ({"Safety stock (10 days)": 10}, "Weekly demand", "is for a period"),
        ({"Safety stock (cover)": 10}, "Weekly demand", "in days or in weeks"),
        ({"Safety stock (DOS)": 10}, "Weekly demand", "could change the numbers"),
        ({"Safety stock (min)": 10}, "Weekly demand", "minutes"),
        ({"Max stock (pallets)": 10}, "Demand (cases)", "different things"),
        ({"Min lot (h)": 10}, "Weekly demand", r'length of time.*--column "Min lot \(h\)=" leaves it out'),
        ({"Min batch (kg)": 5, "Max batch (t)": 9}, "demand", "the demand has no such unit"),
        ({"MOQ": 5, "Min batch": 9}, "demand", "both stand for column min_lot"),
    ],
)
def test_refusals(tmp_path, extra, demand, message):
    table(extra, demand).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(optfpr.InputError, match=message):
        optfpr.read_products(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Efficency", 7),
        ("Max stocks", 7),
        ("Safety stock cost", 7),
        ("Min shelf life", 7),
        ("Min run time", 7),
        ("Min run rate", 7),
        ("min/batch", 7),
        ("Batch (min)", 7),
        ("Best before", "2027-03-01"),
        ("efficiency", "high"),
    ],
)
def test_a_header_that_only_resembles_one_stays_ignored(header, cell):
    products = read({header: cell}, "demand")
    assert products.notes == (f"Ignored unknown column: {header}.",)
    assert len(products.warnings) == (cell == 7)
    assert products.to_frame().equals(read({}).to_frame())


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Min run (h)", 4), ("Min run", "4 h"), ("Safety stock (€)", 7), ("Storage capacity (pallets)", 7)],
)
def test_a_column_in_a_unit_that_is_no_limits_is_left_out_with_a_warning(header, cell):
    products = read({header: cell})
    assert NEW.isdisjoint(products.given)
    (warning,) = products.warnings
    assert header in warning


def test_a_value_beside_the_quantity_is_no_rival():
    products = read({"Safety stock (value)": 900, "Safety stock": 30})
    assert products["safety_stock"][0] == 30
    assert [column.header for column in products.ignored] == ["Safety stock (value)"]


@pytest.mark.parametrize(
    ("upper", "lower", "expected"),
    [("Batch,", "min,max", {"min_lot", "max_lot"}), ("Batch,Shelf life", "min,weeks", {"shelf_life"})],
)
def test_min_in_a_second_header_row(tmp_path, upper, lower, expected):
    (tmp_path / "t.csv").write_text(f"product,Weekly demand,P1,K,h,{upper}\n,,,,,{lower}\nA,7,90,5,1,20,30\n")
    assert NEW.intersection(optfpr.read_products(tmp_path / "t.csv").given) == expected


def test_totals_are_found_whatever_they_hold_for_the_limits():
    rows = [["A", 3000, 58000, 3800, 10, 4, 0.6], ["B", 3200, 59000, 3900, 15, 9, 0.7], ["", 6200, *[None] * 3, 4, 1.3]]
    products = optfpr.read_products(pd.DataFrame(rows, columns=[*EXACT, "Shelf life", "OEE"]))
    assert products.names.tolist() == ["A", "B"]


def test_a_blank_limit_is_normal_but_a_blank_efficiency_is_noted():
    three = optfpr.generate(3).to_frame().assign(**{name: [0.5, None, 0.5] for name in ("min_lot", "shelf_life")})
    assert not optfpr.read_products(three).notes
    assert said(optfpr.read_products(three.assign(efficiency=[1, None, 1])), "blank in column efficiency")


def test_a_description_is_the_name_unless_there_is_a_better_one():
    described = table({"Material description": ["Cola", "Tonic"]}, "demand")
    products = optfpr.read_products(described)
    assert (products.names.tolist(), products.labels["description"].tolist()) == (["A", "B"], ["Cola", "Tonic"])
    assert optfpr.read_products(products.to_frame()).to_frame().equals(products.to_frame())
    for header in ("Material description", "description"):
        unnamed = described.drop(columns="product").rename(columns={"Material description": header})
        products = optfpr.read_products(unnamed)
        assert (products.names.tolist(), products.labels) == (["Cola", "Tonic"], {})


def test_column_names_a_description_or_leaves_it_out():
    assert read({"Text": "red"}, column={"Text": "description"}).labels["description"][0] == "red"
    assert not read({"Description": "red"}, column={"Description": ""}).labels


def test_half_a_character_in_a_description_is_replaced():
    texts = pd.Series(["a\ud800", "b"], dtype=object)
    assert read({"description": texts}).labels["description"].tolist() == ["a\ufffd", "b"]


@pytest.mark.parametrize(
    ("header", "own", "built_in", "value"),
    [
        ("Efficiency", "efficiency", "efficiency", 65),
        ("OEE", "efficiency", "efficiency", 1),
        ("OEE", "oee", "efficiency", 65),
        ("Description", "description", "description", 65),
    ],
)
def test_a_claimed_column_is_not_read_in_its_built_in_meaning(header, own, built_in, value):
    products = read({header: 65}, columns={own: 1})
    assert products[own].tolist() == [value, value]
    assert not products.has_column(built_in)
    assert not products.labels
    assert said(products, f"has the column {built_in} for its own")


def test_a_claimed_shelf_life_converts_as_any_column_of_ones_own():
    unclaimed = pickle.loads(pickle.dumps(read({"Shelf life (days)": 10}, **WEEK)))
    claimed_later = optfpr.Problem(unclaimed, columns={"shelf_life": None}).products
    claimed_at_once = read({"Shelf life (days)": 10}, columns={"shelf_life": None}, **WEEK)
    for products in (claimed_later, claimed_at_once):
        assert products["shelf_life"].tolist() == [2, 2]
        assert not products.has_column("shelf_life")


def test_an_own_column_leaves_another_header_its_built_in_meaning():
    products = read({"OEE": 65, "efficiency": 0.5}, columns={"oee": None})
    assert (products["oee"][0], products.built_in("efficiency")[0]) == (65, 0.5)


def test_the_examples_have_the_columns():
    assert optfpr.read_products(path("dairy"))["shelf_life"].tolist() == [1, 1, 2.5, 2, 4]
    assert {*NEW, "description"} <= set(pd.read_csv(path("template")))
