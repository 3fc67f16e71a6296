"""Seeded plants with a stock on hand, and the run-out rule that their schedules are measured against."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

import optfpr
from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.situation import WEEK
from optfpr.scheduling.booking import bookings_of
from optfpr.scheduling.drafts import Draft
from optfpr.scheduling.run_out import run_out_lots
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.tables import Tables

START = pd.Timestamp("2027-03-01")
SHIFTS = "Mon-Fri 06:00-22:00"
WEEKLY_HOURS = 80
RULE_COVERS = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10, 12)  # weeks


class Case(NamedTuple):
    """A problem, and the keyword arguments of `optfpr.schedule` that go with it."""

    problem: optfpr.Problem
    options: dict[str, Any]


class Outcome(NamedTuple):
    """What a schedule comes to, up to its end."""

    lateness: float
    cost: float
    setup_hours: float


def case(
    seed: int,
    count: int = 12,
    load: float = 0.8,
    stock_weeks: float = 2.5,
    demand: Literal["steady", "forecast", "orders"] = "steady",
    machines: int = 1,
    weeks: int = 20,
) -> Case:
    """Return a plant whose runs take a share of its hours, and whose stocks last up to so many weeks."""
    random = np.random.default_rng(seed)
    per_week = random.integers(10, 100, count) * 100.0
    hours = random.dirichlet(np.full(count, 4)) * load * WEEKLY_HOURS * machines
    table = pd.DataFrame(
        {
            "product": [f"P{number + 1}" for number in range(count)],
            "Weekly demand": per_week,
            "Run rate (units/h)": per_week / hours,
            "Setup time (h)": random.integers(2, 7, count) / 4,
            "setup_cost": random.integers(20, 60, count) * 10,
            "Holding cost (per week)": random.integers(2, 6, count) / 100,
            "on_hand": np.round(per_week * stock_weeks * (random.permutation(count) + random.random(count)) / count),
        }
    )
    options: dict[str, Any] = {"start": START.date(), "until": (START + pd.Timedelta(weeks=weeks, days=-1)).date()}
    if demand != "steady":
        options[demand] = _dated(table, demand == "orders", weeks, random)
    if machines > 1:
        table["machine"] = [f"L{number % machines + 1}" for number in range(count)]
        others = [f"L{(number + random.integers(1, machines)) % machines + 1}" for number in range(count)]
        second = table.assign(machine=others).sample(frac=0.6, random_state=seed)
        table = pd.concat([table, second.assign(**{"Run rate (units/h)": 0.85 * second["Run rate (units/h)"]})])
    products = optfpr.read_products(table, shifts=SHIFTS, all_machines=machines > 1)
    return Case(optfpr.Problem(products, policy="continuous", all_machines=machines > 1), options)


def _dated(table: pd.DataFrame, is_lumpy: bool, weeks: int, random: np.random.Generator) -> pd.DataFrame:
    """Return orders in about every third week, or a weekly forecast with a season. Both have the table's mean."""
    shape = (len(table), weeks)
    if is_lumpy:
        weights = random.uniform(0.5, 1.5, shape) * (random.random(shape) < 0.35)
        weights[:, 0] = 0
        weights[:, -1] += 1e-9
    else:
        season = np.sin(2 * np.pi * (np.arange(weeks) / 26 + random.random((len(table), 1))))
        weights = (1 + 0.3 * season) * random.uniform(0.85, 1.15, shape)
    units = weights / weights.mean(axis=1, keepdims=True) * table["Weekly demand"].to_numpy()[:, None]
    dates = pd.date_range(START + pd.Timedelta(days=4 if is_lumpy else 0), periods=weeks, freq="7D").strftime(
        "%Y-%m-%d"
    )
    columns = {"product": np.repeat(table["product"], weeks), "date": np.tile(dates, len(table))}
    return pd.DataFrame(columns).assign(units=units.round().ravel())


def outcome_of(schedule: DatedSchedule) -> Outcome:
    return Outcome(schedule.lateness, schedule.cost, schedule.setup_hours)


def best_run_out(schedule: DatedSchedule) -> Outcome:
    """Return what the run-out rule comes to in a schedule's situation, at its best cover. It never idles."""
    shop = Shop(schedule.situation)
    outcomes = []
    for weeks in RULE_COVERS:
        totals = [item.packs_until(2 * shop.look_ahead + 2 * weeks * WEEK) for item in shop.items]
        lots = run_out_lots(shop, [weeks * WEEK] * len(totals), totals) or []
        tables = Tables(shop, bookings_of(shop, Draft.of(shop.machines, [lot.by(0) for lot in lots])))
        setup_hours = sum(use.setup_hours for use in tables.machines(()))
        outcomes.append(Outcome(tables.shortages()["lateness"].sum(), sum(tables.costs().values()), setup_hours))
    return min(outcomes)
