"""Units as plants write them: in columns of their own, abbreviated, per shift, as minutes and seconds, in rupees."""

import datetime

import numpy as np
import pandas as pd
import pytest

import optfpr
from optfpr.reading.cells import Cells
from tests.support import fault

WEEK = "Mon-Fri 06:00-22:00"
HOURS = 4160


def run_load(products):
    return float(np.sum(products["demand"] / products["production_rate"]))


def test_each_product_is_counted_in_its_own_unit():
    products = optfpr.read_products(fault("unit_column.csv"), shifts=WEEK)
    assert run_load(products) == pytest.approx(0.481, abs=5e-4)
    assert (products["demand"].tolist(), products["holding_cost"].tolist()) == ([400, 300_000], [40, 0.5])
    assert not products.warnings


def table(header, first, second):
    return f"SKU,{header},Setup cost\nA,{first},200\nB,{second},300\n"


# Each has a run load of 400 t a year at 0.4 t an hour, and of 300 t at 0.3 t.
SAME_LOAD = {
    "before the demand": ("Base unit,Annual demand,Run rate (kg/h),h", "TO,400,400,4", "KG,300000,300,4"),
    "at the end": ("Annual demand,Run rate (t/h),h,Unit of Measure", "400,0.4,4,t", "300000,0.3,4,kg"),
    "named": ("Annual demand,Run rate,h,Demand UoM,Rate unit", "400,400,4,t,kg/h", "300000,0.005,4,kg,t/min"),
    "after each number": ("Demand,Unit,Run rate,Unit,h (per year)", "400,t/year,400,kg/h,4", "25,t/month,5,kg/min,4"),
    "before each number": ("Unit,Demand,Unit,Run rate,h", "t/year,400,kg/h,400,4", "kg/year,300000,s/kg,12,4"),
    "numbered by pandas": ("Annual demand,Unit,Run rate,Unit.1,h", "400,t,400,kg/h,4", "300,t,300,kg/h,4"),
    "without headers": ("Annual demand,,Run rate,,h", "400,t,400,kg/h,4", "300000,kg,0.3,t/h,4"),
    "period": ("Demand,UoM,Period,Run rate (kg/h),h (per year)", "400,t,year,400,4", "25,t,Month,300,4"),
    "pieces and weights": ("Annual demand,UoM,Run rate (per h),h", "400000,EA,400,4", "300000,KAR,300,4"),
    "only the rates": ("Annual demand,Run rate,Unit,h", "400000,400,kg/h,4", "300000,5,BPM,4"),
    "thousands": ("Annual demand,UoM,Run rate (pcs/h),h", "400,1000 pcs,400,4", "25000,dozen,300,4"),
    "units are any": ("Annual demand (units),UoM,Run rate (units/h),h", "400000,PC,400,4", "300000,BTL,300,4"),
    "pieces are bottles": ("Annual demand,UoM,Run rate (pcs/h),h", "400000,BTL,400,4", "300000,CAN,300,4"),
    "a base unit beside cases": ("UoM,Annual demand (cs),Run rate (cs/h),h", "EA,400000,400,4", "EA,300000,300,4"),
    "a weight's unit": ("Annual demand,Run rate (pcs/h),h,Weight,Unit", "400000,400,4,2,kg", "300000,300,4,50,g"),
    "a plant's unit": ("Unit,Annual demand,Run rate (kg/h),h", "North,400000,400,4", "South,300000,300,4"),
    "a harmless blank": ("Annual demand,UoM,Run rate (kg/h),h", "400000,kg,400,4", "300000,,300,4"),
    "one currency": ("Annual demand,Run rate (per h),h,Currency", "400000,400,4,EUR", "300000,300,4,€"),
    "abbreviated": ("Annual demand (t),Run rate (TPH),h", "400,0.4,4", "300,0.3,4"),
    "abbreviated in cells": ("Annual demand,Line speed,h", "400000,400 b.p.h.,4", "300000,5 UPM,4"),
    "parts per minute": ("Annual demand,Speed (PPM),h", "480000,8,4", "300000,5,4"),
    "only an abbreviation": ("Annual demand (cases),CPH,h", "400000,400,4", "300000,300,4"),
    "an initial": ("Annual demand (bottles),Line speed (b/h),h", "400000,400,4", "300000,300,4"),
    "a shift's hours": ("Annual demand,Output per shift (8 h),h", "400000,3200,4", "300000,2400,4"),
    "in German": ("Bedarf pro Jahr,Leistung (Stk/Std),h", "400000,400,4", "300000,300,4"),
    "a shift in hours": ("Annual demand,Output (units per 8h shift),h", "400000,3200,4", "300000,2400,4"),
    "minutes for each": ("Annual demand,Run rate (mm:ss/unit),h", "400000,0:09,4", "300000,0:12.0,4"),
}


@pytest.mark.parametrize("case", SAME_LOAD)
def test_the_same_load_in_other_units(read_text, case):
    assert run_load(read_text(table(*SAME_LOAD[case]))) == pytest.approx(2000 / HOURS)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Setup time,Unit", "45,min", "0.5,h"),
        ("Changeover,UoM", "2700,s", "30,MIN"),
        ("Time unit,Setup time", "min,45", "HUR,0.5"),
        ("Setup time unit,Colour,Setup time", "min,red,45", "hours,red,0.5"),
        ("Setup time,Unit", "45:00,mm:ss", "0:30,h"),
        ("Setup time (mm:ss)", "45:00", "30:00"),
        ("Setup time [min:sec]", "0:45:00", "30"),
        ("Setup time", "45:00 min", "30 min 0 s"),
        ("Setup time", "45m00s", "0 h 30 min"),
        ("Setup time", "45'00''", "0h30"),
    ],
)
def test_setup_times(read_text, header, first, second):
    text = table(f"Annual demand,Run rate (units/h),h,{header}", f"9,9,4,{first}", f"9,9,4,{second}")
    assert read_text(text)["setup_time"] * HOURS == pytest.approx([0.75, 0.5])


def test_prices_stocks_and_own_columns_follow_their_units(read_text):
    header = "UoM,Annual demand,P1,h (€/kg/year),Unit cost,Price unit,Safety stock,Unit,Wash time,Unit"
    text = table(header, "t,260,9e9,1,5,100 kg,2,days,30,min", "kg,520,9e9,1,5,t,1,kg,1,h")
    products = read_text(text, columns={"wash_time": None})
    assert products["holding_cost"] == pytest.approx([1000, 1])
    assert products["unit_cost"] == pytest.approx([50, 0.005])
    assert products["safety_stock"] == pytest.approx([2, 1])
    assert products["wash_time"] * HOURS == pytest.approx([0.5, 1])


def test_units_under_a_header_of_two_rows(read_text):
    text = "SKU,Annual demand,,Run rate,,K,h\n,Qty,UoM,Value,Unit,,\nA,400,t,400,kg/h,2,4\nB,300000,kg,0.3,t/h,3,5\n"
    assert run_load(read_text(text)) == pytest.approx(2000 / HOURS)


def test_a_time_unit_for_the_whole_row(read_text):
    text = table("demand,production_rate,holding_cost,setup_time,Time unit", "10,99,1,0.1,week", "520,999,52,0.1,year")
    products = read_text(text)
    assert (products["demand"], products["holding_cost"]) == (pytest.approx([10, 10]), pytest.approx([1, 1]))
    assert products["setup_time"] == pytest.approx([0.1, 5.2])


def test_a_total_needs_no_unit(read_text):
    text = table("Demand,Unit,Run rate (kg/h),h", "41,t/week,4000,4", "33,t/week,3000,5") + "Total,74,,,,500\n"
    assert read_text(text, time_unit="year").names.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("header", "first", "second", "message"),
    [
        (
            "Annual demand,UoM,Run rate (kg/h),h",
            "4,t,9,4",
            "3,EA,9,4",
            r"row 3 .*production_rate: counts kg, but 'UoM'",
        ),
        ("Annual demand,UoM,Run rate (kg/h),h", "4,t,9,4", "3,,9,4", r"row 3 .*'UoM' gives this row no unit"),
        ("Annual demand (kg),UoM,Run rate (kg/h),h", "4,t,9,4", "3,kg,9,4", r"row 2 .*its header says otherwise"),
        ("Annual demand,P1,h,Setup time,Unit", "4,99,4,1,h", "3,99,4,30,", r"row 3 .*has no unit in 'Unit'"),
        ("Annual demand,P1,h,Setup time,Unit", "4,99,4,1,h", "3,99,4,30,xyz", r"row 3 .*'xyz' in 'Unit'"),
        ("Annual demand,P1,h,Currency", "4,99,4,USD", "3,99,4,CAD", r"row 3 .*is CAD, while other rows have USD"),
        ("Demand,Period,P1,h", "4,week,99,4", "3,month,99,4", "open what time unit 'P1', 'h'"),
        ("Annual demand,P1 (kg/h),h,Min batch,Unit", "4,9,4,1,t", "3,9,4,1,t", "or only those of 'Min batch'"),
        ("Unit,Demand,P1,h", "kg/h,4,99,4", "kg/h,3,99,4", "does not say for which column"),
        ("Annual demand (cases),Speed (BPH),h", "4,9,4", "3,9,4", "count different things"),
        ("Annual demand,Speed (RPM),h", "4,9,4", "3,9,4", "'rpm' is no known rate"),
        ("Demand (UPM),Speed (UPH),h", "4,9,4", "3,9,4", "months or minutes"),
        ("Annual demand,P1,h,Setup time (min)", "4,99,4,20:30", "3,99,4,5", r"row 2 .*\(mm:ss\)"),
        ("Annual demand,P1,h,Setup time (mm:ss)", "4,99,4,45:00:00", "3,99,4,5", r"row 2 .*0:20:30"),
    ],
)
def test_what_is_unclear_is_refused(read_text, header, first, second, message):
    with pytest.raises(optfpr.InputError, match=rf"(?s)t\.csv.*{message}"):
        read_text(table(header, first, second))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Annual demand,Jednostka,Run rate (kg/h),h", "400,tonnes,400,4"),
        ("Annual demand,P1,h,Setup time,Unit", "400,9000,4,0.01,godz"),
        ("Annual demand,P1,h,Setup time", "400,9000,4,45:00"),
        ("Annual demand,UoM,Run rate (units/h),h", "400,CS,400,4"),
        ("Annual demand (cases),Run rate (UPH),h", "400,400,4"),
    ],
)
def test_a_doubtful_unit_draws_a_warning_whose_hint_settles_it(read_text, hints, header, cells):
    text = table(header, cells, cells.replace("400", "310"))
    (warning,) = read_text(text).warnings
    assert not read_text(text, column=hints(warning)[:1]).warnings


def test_bottles_per_hour():
    products = optfpr.read_products(fault("rate_abbreviation.csv"), shifts=WEEK)
    assert run_load(products) == pytest.approx(0.0050, abs=5e-5)


def test_minutes_and_seconds():
    products = optfpr.read_products(fault("minutes_seconds.csv"), shifts=WEEK)
    assert products["setup_time"] * HOURS * 60 == pytest.approx([45, 20.5])


def test_a_spreadsheet_that_took_minutes_for_hours_is_not_believed():
    frame = pd.DataFrame({"Annual demand": [4], "P1": 99, "K": 1, "h": 1, "Setup (mm:ss)": datetime.time(20, 30)})
    with pytest.raises(optfpr.InputError, match="takes 20:30 for hours and minutes"):
        optfpr.read_products(frame, shifts=WEEK)


@pytest.mark.parametrize(
    ("stretches", "shifts_a_year"),
    [
        (["Mon-Fri 08:00-12:00", "Mon-Fri 12:30-16:30"], 260),
        (["Mon-Fri 06:00-09:00", "Mon-Fri 09:15-12:00", "Mon-Fri 12:30-15:00"], 260),
        (["Mon-Fri 06:00-10:00", "Mon-Fri 10:30-14:00", "Mon-Fri 14:00-18:00", "Mon-Fri 18:30-22:00"], 520),
        (["Mon-Fri 06:00-14:00", "Mon-Fri 14:30-22:30"], 520),
        (["Sun-Thu 20:00-23:45", "Mon-Fri 00:15-04:00"], 260),
    ],
)
def test_a_break_does_not_end_a_shift(stretches, shifts_a_year):
    products = optfpr.read_products(fault("per_shift.csv"), shifts=stretches)
    assert products["production_rate"][0] == pytest.approx(3000 * shifts_a_year)


def test_an_unclear_shift_is_asked_for(hints):
    stretches = ["Mon-Fri 06:00-12:00", "Mon-Fri 12:30-18:30"]
    with pytest.raises(optfpr.InputError, match=r"(?s)per_shift\.csv.*units/shift.*how long a shift is") as caught:
        optfpr.read_products(fault("per_shift.csv"), shifts=stretches)
    products = optfpr.read_products(fault("per_shift.csv"), shifts=stretches, column=hints(caught.value))
    assert products["production_rate"][0] == pytest.approx(3000 / 8 * 12 * 260)


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        *((text, ".") for text in ("Rs. 1,200", "Rs.1,200.00", "Rs 1200", "1,200 Rs.", "Rs. 1,200/-", "RM 1,200")),
        *((text, ".") for text in ("Fr. 1'200.-", "S/. 1,200", "R 1 200", "Tk. 1,200", "KSh. 1,200", "AED 1,200")),
        *((text, ",") for text in ("kr. 1.200", "1.200,- kr.", "Rp. 1.200", "1 200 руб.", "Bs. 1.200,00", "1.200,-")),
    ],
)
@pytest.mark.parametrize("count", [1, 30])
def test_currencies_in_short_columns_and_in_long_ones(text, mark, count):
    numbers = Cells(np.array([text] * count, object)).numbers("setup_cost", mark)
    assert numbers.values.tolist() == [1200] * count


def test_a_long_column_of_minutes_and_seconds():
    assert Cells(np.array(["20'30\""] * 30, object)).numbers("setup_time", ".").values[-1] == 20.5


def test_rupees_in_a_table(read_text):
    text = 'SKU,demand,P1,Setup cost (INR),Holding cost (Rs./unit)\nA,9,99,"Rs. 1,20,000",4\nB,8,99,Rs. 1.5 lakh,Rs.5\n'
    products = read_text(text)
    assert (products["setup_cost"].tolist(), products["holding_cost"].tolist()) == ([120_000, 150_000], [4, 5])
    with pytest.raises(optfpr.InputError, match="mixes the currencies"):
        read_text(text.replace("Rs.5", "$5"))
