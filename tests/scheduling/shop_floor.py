"""A replay of a schedule's JSON minute by minute, without the package. Times are in minutes since the start."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2027-03-01")
WEEK = 7 * 24 * 60
SHIFTS = "Mon-Fri 06:00-22:00"


def minutes(dates):
    return np.asarray((pd.to_datetime(list(dates)) - START) / pd.Timedelta(minutes=1))


def hours_mask(weeks, days=5, first=6, last=22, closed=()):
    """Whether each minute is within these hours. `closed` are days since the start."""
    minute = np.arange(weeks * WEEK)
    day = minute // 1440
    return (day % 7 < days) & (minute % 1440 >= 60 * first) & (minute % 1440 < 60 * last) & ~np.isin(day, closed)


def so_far(amounts):
    return np.append(0, np.cumsum(amounts))


def steady(per_week, mask):
    """The demand up to each minute, if a regular week's is spread over the mask."""
    return per_week * so_far(mask) / mask[:WEEK].sum()


def stock(schedule, product, on_hand, demanded, works):
    """A product's stock as each minute begins, if its runs make their good units evenly while the machine works."""
    worked = so_far(np.append(works, np.tile(works[:WEEK], 20)))
    clock = np.arange(len(worked))
    units = on_hand - demanded
    for run in schedule["calendar"]:
        if run["product"] == product:
            begins, ends = np.interp(minutes([run["run_start"], run["end"]]), clock, worked)
            units = units + run["good_units"] * np.clip((worked[: len(units)] - begins) / (ends - begins), 0, 1)
    return units


def lateness(stocks):
    return sum(np.maximum(-units, 0).sum() for units in stocks) / WEEK
