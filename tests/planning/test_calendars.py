"""Shifts as they are typed, the days to which they belong, and which days are closed."""

import datetime
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr
from optfpr.domain.working_time import WorkingTime
from tests.support import fault

TABLE = fault("two_products.csv")
SOLVE = ("solve", TABLE, "--policy", "continuous")
DAYS = "Mon-Fri 06:00-22:00"
NIGHTS = "Mon-Fri 22:00-06:00"


def working_time(shifts=DAYS, start=None, until=None, holidays=None, closed=None):
    return WorkingTime.stated(None, shifts, start, until, holidays, closed)


def test_eight_to_five_is_refused(cli):
    result = cli(*SOLVE, "--shifts", "Mon-Fri 8-5")
    assert result.code == 2
    assert '"Mon-Fri 08:00-17:00"' in result.err


@pytest.mark.parametrize(
    ("hours", "suggested"),
    [
        ("9:00-5:00", "09:00-17:00"),
        ("8.30 – 4.45", "08:30-16:45"),
        ("09:00-05:00", "09:00-17:00"),
        ("6-2", "06:00-14:00"),
        ("7-7", "07:00-19:00"),
        ("10-6", "22:00-06:00"),
        ("12:30-4:30", "12:30-16:30"),
        ("1-5", "13:00-17:00"),
        ("2-10", "14:00-22:00"),
        ("3-12", "15:00-24:00"),
    ],
)
def test_a_twelve_hour_clock_is_refused_and_every_suggestion_is_taken(hours, suggested):
    with pytest.raises(optfpr.InputError, match=f"twelve-hour clock.*Sat {suggested}") as refusal:
        working_time([DAYS, f"Sat {hours}"])
    for suggestion in re.findall('"(.*?)"', str(refusal.value))[1:]:
        assert working_time(suggestion).warnings() == []


@pytest.mark.parametrize(
    ("shifts", "hours"),
    [
        ("Mon 6-14", 8),
        ("Mon 22-6", 8),
        ("Mon 22:00-06:00", 8),
        ("Mon 8-12", 4),
        ("Mon 16-0", 8),
        ("Mon 0-24", 24),
        ("Mon 06:00-06:00", 24),
        ("Mon 02:00-10:00", 8),
        ("Mon 8am-5pm", 9),
        ("Mon 8 a.m. - 5 a.m.", 21),
        ("Mon 12PM-12AM", 12),
        (["Mon 2-10", "Mon 10-18", "Mon 18-2"], 24),
    ],
)
def test_other_hours_are_taken_as_they_stand(shifts, hours):
    working = working_time(shifts)
    assert working.weekly_hours == hours
    assert working.warnings() == []


@pytest.mark.parametrize("hours", ["8-5pm", "13pm-5pm", "24-6", "6-25"])
def test_hours_on_no_clock_are_refused(hours):
    with pytest.raises(optfpr.InputError, match="give days and hours"):
        working_time(f"Mon {hours}")


def test_twenty_hours_on_the_24_hour_clock_draw_a_warning():
    working = working_time("Mon 06:00-02:00")
    assert working.weekly_hours == 20
    assert '"Mon 06:00-14:00"' in working.warnings()[0]


def test_a_shift_that_would_begin_on_a_closed_day_is_dropped_whole(cli):
    plan = cli(*SOLVE, "--shifts", NIGHTS, "--closed", "2027-01-04..2027-01-08", "--start", "2027-01-04", "--json").json
    assert plan["calendar"][0]["start"] == "2027-01-11T22:00:00"
    assert plan["closed_days"] == [{"date": f"2027-01-0{day}", "holiday": None} for day in range(4, 9)]
    assert "Closed days up to 2028-01-02: 2027-01-04..2027-01-08." in plan["notes"]


def test_a_shift_that_began_on_an_open_day_runs_on():
    working = working_time(NIGHTS, "2027-01-04", closed="2027-01-05")
    assert (working.windows(4) / 3600).tolist() == [[22, 30], [70, 78], [94, 96]]


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 23), st.integers(13, 24)), min_size=1, max_size=5),
    st.sets(st.integers(-1, 20)),
    st.integers(0, 7 * 24),
)
def test_the_windows_are_the_hours_of_the_shifts_that_begin_on_open_days(shifts, closed, start_hour):
    monday = datetime.datetime(2027, 1, 4)
    names = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
    working = working_time(
        [f"{names[weekday]} {begins}-{ends}" for weekday, begins, ends in shifts],
        start=monday + datetime.timedelta(hours=start_hour),
        closed=[monday.date() + datetime.timedelta(days=day) for day in closed],
    )
    expected = set()
    for day in set(range(-1, 30)) - closed:
        for weekday, begins, ends in shifts:
            if day % 7 == weekday:
                first = 24 * day + begins - start_hour
                expected.update(range(first, first + ((ends - begins) % 24 or 24)))
    worked = [hour for window in working.windows(14) // 3600 for hour in np.arange(*window)]
    assert worked == sorted(expected.intersection(range(14 * 24)))


def test_every_holidays_option_counts(cli):
    plan = cli(*SOLVE, "--shifts", DAYS, "--holidays", "DE", "--holidays", "FR", "--start", "2027-03-26", "--json").json
    assert plan["calendar"][0]["start"] == "2027-03-30T06:00:00"
    assert {"date": "2027-03-26", "holiday": "Good Friday"} in plan["closed_days"]
    assert "2027-07-14" in [day["date"] for day in plan["closed_days"]]


def test_holidays_are_a_string_or_a_list():
    def hours(holidays):
        products = optfpr.read_products(TABLE, shifts=DAYS, start="2027-03-26", holidays=holidays)
        return products.working_time.weekly_hours

    assert hours("DE") == hours(["de", "DE"]) > hours(["DE", "FR"]) == hours(("FR", "DE"))
    with pytest.raises(optfpr.InputError, match="XX is unknown"):
        hours(["XX", "DE"])


def test_the_closed_days_are_listed_and_a_warning_names_the_regions(cli):
    result = cli(*SOLVE, "--shifts", DAYS, "--holidays", "GB", "--start", "2027-03-29")
    assert "Closed days up to 2028-03-26: 2027-05-03 (May Day)" in result.out
    assert "2027-03-29 (Easter Monday in GB-ENG) is not among them" in result.err
    assert "The regions are ENG, NIR, SCT, WLS." in result.err


@pytest.mark.parametrize("holidays", ["GB-ENG", ["DE", "de_by"], "DK"])
def test_no_warning_where_the_region_is_given_or_does_not_matter(holidays):
    assert working_time(start="2027-01-04", holidays=holidays).warnings() == []


def test_a_year_whose_holidays_are_unknown_draws_a_warning():
    (warning,) = working_time(start="2500-01-01", holidays="DK").warnings()
    assert "No holidays of DK are known for 2500" in warning


def test_swedish_sundays_are_open():
    working = working_time("Sun 06:00-22:00", "2027-01-10", holidays="SE")
    assert working.windows(1).tolist() == [[6 * 3600, 22 * 3600]]


def test_closed_days_are_listed_as_far_as_the_calendar_runs():
    products = optfpr.read_products(TABLE, shifts=DAYS, start="2027-01-04", closed=["2028-03-01", "2040-01-01"])
    plan = optfpr.solve(optfpr.Problem(products, policy="continuous", cycle=50))
    assert plan.closed_days == {datetime.date(2028, 3, 1): ""}
