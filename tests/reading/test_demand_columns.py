"""The columns of random demand and of service targets."""

import math

import numpy as np
import pytest

import optfpr
from tests.support import fault

ROOT_52 = math.sqrt(52)
PER_MAD = math.sqrt(math.pi / 2)


def table(header, cell, demand="Weekly demand"):
    return f'product,{demand},Run rate (units/h),setup_cost,Holding cost per week,"{header}"\nA,2000,900,200,1,{cell}\n'


@pytest.mark.parametrize(
    ("header", "cell", "weekly"),
    [
        ("demand_sd", 300, 300),
        ("Std. dev. of weekly demand", 300, 300),
        ("Demand (SD)", 300, 300),
        ("Sigma (per 4 weeks)", 300, 150),
        ("Annual demand deviation ('000)", 3, 3000 / ROOT_52),
        ("Daily std dev", 100, 100 * math.sqrt(5)),
        ("MAD", 300, 300 * PER_MAD),
        ("Forecast error (units)", 300, 300),
        ("forecast_error", 1.5, 3000),
        ("CV", "25%", 500),
        ("Std dev (%)", 25, 500),
        ("MAPE (%)", 25, 500 * PER_MAD),
        ("MAD", 0.25, 500 * PER_MAD),
        ("Forecast error (per 4 weeks)", "25%", 0.25 * 8000 / 2),
    ],
)
def test_a_deviation_is_the_same_in_any_time_unit(read_text, header, cell, weekly):
    assert read_text(table(header, cell)).demand_deviation == pytest.approx([weekly])
    assert read_text(table(header, cell), time_unit="year").demand_deviation == pytest.approx([weekly * ROOT_52])


def test_the_notes_say_what_was_assumed(read_text):
    notes = " ".join(read_text(table("MAD", 300), time_unit="year").notes)
    assert "Took 'MAD' to be over one week, as the demand is" in notes
    assert "multiplied it by √(π/2)" in notes


def test_a_deviation_takes_its_rows_measure_and_period(read_text):
    products = read_text(
        "product,Demand,Period,UoM,Std dev (kg),Run rate (t/h),setup_cost,Holding cost per week\n"
        "A,52,year,t,5200,1,1,1\nB,1000,week,kg,100,1,1,1\n",
        time_unit="week",
    )
    assert products.demand_deviation == pytest.approx([5.2 / ROOT_52, 100])


def test_a_forecast_error_survives_frames_scaling_and_workbooks(cli):
    options = ("--shifts", "Mon-Fri 06:00-22:00", "--time-unit", "hour")
    products = optfpr.read_products(fault("forecast_error.csv"), shifts=options[1], time_unit="hour")
    hourly = np.array([900, 500]) / math.sqrt(80)
    assert products["forecast_error"].min() > 1
    assert optfpr.read_products(products.to_frame()).demand_deviation == pytest.approx(hourly)
    assert products.scaled("forecast_error", 2).demand_deviation == pytest.approx(2 * hourly)
    cli("solve", fault("forecast_error.csv"), *options, "--policy", "n", "-o", "plan.xlsx")
    assert optfpr.read_products("plan.xlsx").demand_deviation == pytest.approx(hourly)


def test_targets(read_text):
    assert read_text(table("Service level (%)", 99.9))["service"] == pytest.approx([0.999])
    assert read_text(table("Target fill rate", "98%"))["fill_rate"] == pytest.approx([0.98])
    assert read_text(table("service", ""))["service"] == [0]


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("demand_sd", -1, "demand_sd: -1 is negative"),
        ("CV", "-5%", "forecast_error: -0.05 is negative"),
        ('demand_sd","forecast_error', "10,0.2", "forecast_error: .* not both"),
        ("Service level", 95, "service: is 95, and must be from 0.01 to 0.999"),
        ("service", 0, "service: is 0"),
        ("fill_rate", 1, "fill_rate: is 1, and must be above 0 and below 1"),
    ],
)
def test_faults_name_their_row(read_text, header, cell, message):
    with pytest.raises(optfpr.InputError, match=rf"row 2 \(A\), column {message}"):
        read_text(table(header, cell))


def test_a_plain_percentage_is_refused_with_remedies_that_work(read_text, hints):
    with pytest.raises(optfpr.InputError) as refusal:
        read_text(table("Forecast error", 25))
    readings = [read_text(table("Forecast error", 25), column=[hint]) for hint in hints(refusal.value)]
    assert [products.demand_deviation[0] for products in readings] == [500, 25]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Service", "Gold"), ("service", "24h"), ("Fill rate (units/h)", 900), ("Std dev (days)", 2), ("CV", "yes")],
)
def test_such_headers_may_head_other_things(read_text, header, cell):
    products = read_text(table(header, cell))
    assert list(products.given) == ["demand", "production_rate", "setup_cost", "holding_cost"]
    assert bool(products.warnings) == (cell not in ("Gold", "yes"))


@pytest.mark.parametrize("name", ["service", "fill_rate", "forecast_error", "demand_sd"])
def test_a_variant_keeps_a_column_that_it_claims(read_text, name):
    products = read_text(table(name, -40), columns={name: None}, time_unit="year")
    assert products[name] == [-40]
    assert products.built_in(name) == [0]
