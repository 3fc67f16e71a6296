"""The demand and its deviation from past sales."""

import math

import numpy as np
import pandas as pd
import pytest

import optfpr

TABLE = pd.DataFrame({"product": ["A", "B"], "Weekly capacity": 1e5, "setup_cost": 100, "Holding cost per week": 1})
MONDAYS = pd.date_range("2025-01-06", periods=104, freq="7D")
MONTHS = [f"2026-{month:02}" for month in range(1, 13)]


def noise(count, seed=0, deviation=20):
    return np.random.default_rng(seed).normal(100, deviation, (2, count)).round()


def wide(units, dates=MONDAYS):
    return pd.DataFrame(units, index=pd.Index(["A", "B"], name="SKU"), columns=dates[: len(units[0])])


def rows(units, dates=MONDAYS):
    long = wide(units, dates).reset_index().melt("SKU", var_name="Date", value_name="Qty")
    return long[long["Qty"] != 0]


def read(history, table=TABLE, **options):
    return optfpr.read_products(table, demand_history=history, **options)


def assert_estimates(products, sales, periods=1):
    assert products["demand"] == pytest.approx([periods * np.mean(own) for own in sales])
    assert products["demand_sd"] == pytest.approx([math.sqrt(periods) * np.std(own, ddof=1) for own in sales])


@pytest.mark.parametrize("layout", [wide, rows])
def test_gaps_count_as_0_and_late_products_from_their_first_sale(layout):
    units = noise(30)
    units[0, [3, 7]] = 0
    units[1, :10] = 0
    products = read(layout(units))
    assert_estimates(products, [units[0], units[1, 10:]])
    assert "B from the week of 2025-03-17" in " ".join(products.notes)


def test_returns_are_set_against_sales():
    units = noise(12)
    sales = rows(units)
    returned = pd.concat([sales, sales.head(2).assign(Qty=-30)])
    beside = sales.assign(Returns=[30, 30] + [None] * 22)
    units[:, 0] -= 30
    for history in (returned, beside, returned.assign(Qty=-returned["Qty"])):
        assert_estimates(read(history), units)
    unsigned = sales.assign(Type=["Return"] + ["Sale"] * 23)
    assert "Give returns a minus sign" in read(unsigned).warnings[0]


def test_days_add_up_to_whole_weeks():
    days = pd.bdate_range("2026-01-07", periods=3 + 50 + 2)  # from a Wednesday to a Tuesday
    units = noise(len(days))
    units[1, : 3 + 12] = 0  # B begins on a Wednesday
    weeks = units[:, 3:-2].reshape(2, 10, 5).sum(axis=2)
    whole_weeks = [weeks[0], weeks[1, 3:]]
    assert_estimates(read(rows(units, days)), whole_weeks)
    assert_estimates(read(rows(units, days), time_unit="hour", shifts="Mon-Fri 06:00-22:00"), whole_weeks, 1 / 80)
    by_day = TABLE.rename(columns={"Weekly capacity": "Daily capacity", "Holding cost per week": "holding_cost"})
    assert_estimates(read(rows(units, days), by_day), whole_weeks, 1 / 5)


@pytest.mark.parametrize(
    ("dates", "per_year"),
    [
        (MONTHS, 12),
        (pd.date_range("2026-01-01", periods=12, freq="MS"), 12),
        (pd.date_range("2026-01-01", periods=12, freq="BMS"), 12),
        (pd.period_range("2024Q1", periods=12, freq="Q"), 4),
        (MONDAYS[::4], 13),
        ([f"W{week}" for week in range(1, 13)], 52),
    ],
)
def test_other_periods(dates, per_year):
    assert_estimates(read(rows(noise(12), dates), time_unit="year"), noise(12), per_year)


def test_periods_need_no_year_if_they_follow_one_another():
    months = pd.date_range("2026-07-01", periods=14, freq="MS").strftime("%b")
    assert_estimates(read(wide(noise(14), months), time_unit="month"), noise(14))
    assert_estimates(read(rows(noise(14), range(1, 15)).rename(columns={"Date": "Week"})), noise(14))
    with pytest.raises(optfpr.InputError, match="has no dates"):
        read(wide(noise(7), months[::2]))
    with pytest.raises(optfpr.InputError, match="'Jul' is not a date"):
        read(rows(noise(14), months))


def test_a_month_cut_short_and_the_months_to_come_are_left_out():
    units = noise(12, deviation=5)
    units[:, 9] = 30
    units[:, 10:] = np.nan
    products = read(wide(units, MONTHS), time_unit="month")
    assert_estimates(products, units[:, :9])
    assert "left out 2026-10, which seems cut short" in products.warnings[0]


def test_rates_without_a_period_take_the_historys_with_a_warning():
    table = TABLE.set_axis(["product", "production_rate", "setup_cost", "holding_cost"], axis=1)
    products = read(wide(noise(12), MONTHS), table)
    assert products.time_unit == "month"
    assert "--time-unit month" in products.warnings[0]


def test_the_history_counts_before_the_table(hints):
    table = TABLE.assign(Usage=[500, 70], CV=0.5)
    products = read(wide(noise(12)), table)
    assert_estimates(products, noise(12))
    assert products.demand_deviation == pytest.approx(products["demand_sd"])
    assert "differ most for A" in products.warnings[0]
    assert not read(wide(noise(12)), table, column=hints(" ".join(products.warnings))).warnings

    only_a = read(wide(noise(12)).head(1), table)
    assert (only_a["demand"][1], only_a.demand_deviation[1]) == (70, 35)


@pytest.mark.parametrize("column", [{"share": [0.25, 0.75] * 2}, {"demand": [10, 30] * 2}])
def test_buyers_keep_their_shares(column):
    products = read(wide(noise(12)), buyers=pd.DataFrame({"product": list("AABB"), "buyer": list("XYXY"), **column}))
    assert_estimates(products, noise(12))
    assert products.buyers.share[:, 0].tolist() == [0.25, 0.75]


def test_one_machine_and_a_stock_that_follows_the_demand():
    table = TABLE.assign(machine=["L1", "L2"], **{"Safety stock (weeks)": 2})
    products = read(rows(noise(12)), table, machine="L2")
    assert_estimates(products, noise(12)[1:])
    assert products["safety_stock"] == pytest.approx(2 * products["demand"])


WEEK = np.arange(104)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (0.7 + 0.6 * WEEK / 104, "has a trend"),
        (WEEK < 60, "no sale in the last 44 weeks"),
        (1 + 0.3 * np.sin(2 * np.pi * WEEK / 52), "has a season"),
        (WEEK % 3 == 0, "comes in lumps"),
        (1 + 4 * (WEEK % 17 == 5), "comes in lumps"),
        (1 + 0.4 * np.sin(2 * np.pi * WEEK / 20), "stays high or low"),
    ],
)
def test_patterns_draw_a_warning(shape, words):
    units = noise(104)
    units[1] *= shape
    (warning,) = read(rows(units)).warnings
    assert "the demand for B" in warning
    assert words in warning


def test_noise_draws_no_warning():
    names = [f"P{number}" for number in range(100)]
    units = np.random.default_rng(0).normal(100, 40, (100, 104)).clip(0)
    table = TABLE.iloc[[0] * 100].assign(product=names)
    assert not read(pd.DataFrame(units, index=names, columns=MONDAYS), table).warnings


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (wide(noise(3)), "too few periods: it covers 3 weeks"),
        (rows(noise(2), pd.date_range("2026-01-06", periods=2)), "too few periods"),
        (wide(noise(12) * [[1] * 12, [0] * 10 + [1] * 2]), "B has too few periods: 2 weeks since its first sale"),
        (wide(noise(12)).head(1), r"row 2 \(B\), column demand: is not given"),
        (wide(noise(12) * [[1], [-1]]), "the sales of B, less its returns, are not above 0"),
        (wide(noise(12) * 0), "has no sales of these products"),
        (wide(noise(12) * 1e4), "is below demand(.|\n)*The demand is that of the DataFrame"),
        (rows(noise(30), [*MONDAYS[:29], "2052-01-01"]), r"row 59 \(A\), column date: 2052-01-01 is 1,380 weeks"),
        (rows(noise(12), [*MONTHS[:11], "2026-W50"]), "is a week, while the first date is a month"),
    ],
)
def test_faults(history, message):
    with pytest.raises(optfpr.InputError, match=message):
        read(history)
