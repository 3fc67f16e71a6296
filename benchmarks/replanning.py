"""A plant that is scheduled again every Monday, while its real demand is random."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import optfpr
from benchmarks.schedule_cases import SHIFTS, START

WORKING_DAYS = 5
NEAR_WEEKS = 4  # changes to the runs within so many weeks are counted


class Year(NamedTuple):
    """What the weeks of re-planning came to."""

    fill_rate: float  # the share of the demand that did not add to a backlog at its day's end
    weekly_cost: float  # of the setups that were made and the stock that was really held
    wheel_cost: float
    near_runs: float  # a week: the runs in its next weeks that are not frozen, and of those ...
    moved_by_a_day: float
    resized: float  # by more than 10%
    added_or_dropped: float
    frozen_changes: int


def replanned(table: pd.DataFrame, weeks: int, seed: int, horizon_weeks: int = 13) -> Year:
    """Schedule a table like `monday` week after week, with the first week frozen. Its column demand_sd is weekly."""
    random = np.random.default_rng(seed)
    names = table["product"]
    mean = table["Weekly demand"].to_numpy()[:, None] / WORKING_DAYS
    deviation = table["demand_sd"].to_numpy()[:, None] / np.sqrt(WORKING_DAYS)
    on_hand = table["on_hand"].to_numpy(float)
    previous = None
    demanded = missed = cost = 0.0
    counts = np.zeros(5)
    for week in range(weeks):
        monday = START + pd.Timedelta(weeks=week)
        products = optfpr.read_products(table.assign(on_hand=on_hand.round()), shifts=SHIFTS)
        schedule = optfpr.schedule(
            optfpr.Problem(products, policy="continuous"),
            start=monday.date(),
            until=(monday + pd.Timedelta(weeks=horizon_weeks, days=-1)).date(),
            previous=previous,
            frozen=None if previous is None else "1week",
            method="enumerate",
            remedies=False,
        )
        previous = schedule

        # The week's runs are made as planned, so the real stock differs from the planned one by the surprises so far.
        surprises = np.zeros((len(table), 7))
        surprises[:, :WORKING_DAYS] = np.maximum(random.normal(0, deviation, (len(table), WORKING_DAYS)), -mean)
        planned = schedule.stock["units"].to_numpy().reshape(len(table), -1)[:, :7]
        stock = planned - surprises.cumsum(axis=1)
        real_demand = (mean + surprises)[:, :WORKING_DAYS]
        demanded += real_demand.sum()
        missed += np.clip(-stock[:, :WORKING_DAYS], 0, real_demand).sum()
        begun = schedule.calendar["start"].between(monday, monday + pd.Timedelta(weeks=1), "left")
        cost += table.set_index(names)["setup_cost"][schedule.calendar["product"][begun]].sum()
        cost += table["Holding cost (per week)"].to_numpy() @ np.maximum(stock, 0).mean(axis=1)
        on_hand = stock[:, -1]
        if schedule.changes is not None:
            counts += _counted(schedule, monday)
    assert schedule.wheel is not None
    near_runs, moved, resized, added_or_dropped = counts[:4] / (weeks - 1)
    return Year(
        1 - missed / demanded,
        cost / weeks,
        schedule.wheel.cost,
        near_runs,
        moved,
        resized,
        added_or_dropped,
        int(counts[4]),
    )


def _counted(schedule: optfpr.Schedule, monday: pd.Timestamp) -> list[int]:
    changes = schedule.changes
    assert changes is not None
    thaw = monday + pd.Timedelta(weeks=1)
    end = monday + pd.Timedelta(weeks=NEAR_WEEKS)
    first = changes[["start", "start_before"]].min(axis=1)
    near = changes[first < end]
    return [
        schedule.calendar["start"].between(thaw, end, "left").sum(),
        ((near["start"] - near["start_before"]).abs() >= pd.Timedelta(days=1)).sum(),
        ((near["units"] / near["units_before"] - 1).abs() > 0.1).sum(),
        near["change"].isin(["added", "dropped"]).sum(),
        (first < thaw).sum(),
    ]
