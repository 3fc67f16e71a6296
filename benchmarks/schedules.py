"""Schedules from the stock on hand, beside the run-out rule and a MILP, and over a year of re-planning."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import optfpr
from benchmarks.measure import OPTFPR, Result, processes
from benchmarks.replanning import replanned
from benchmarks.schedule_cases import SHIFTS, Case, Outcome, best_run_out, case, outcome_of
from benchmarks.time_buckets import best_in_buckets, tiny_case
from optfpr.reading.examples import example_path

SEED = 101  # the search was tuned on seeds below 10
TWELVE_PRODUCTS: dict[str, dict[str, Any]] = {
    "80% full, mixed stocks": {},
    "90% full, low stocks": {"load": 0.9, "stock_weeks": 1.5},
    "80% full, an empty store": {"stock_weeks": 0},
    "85% full, a seasonal forecast": {"load": 0.85, "demand": "forecast"},
    "97% full, lumpy orders": {"load": 0.97, "demand": "orders", "stock_weeks": 3},
}
CAR_SEATS = {"small": "2027-04-11", "full": "2027-05-23"}
CAR_SEAT_SHIFTS = "Mon-Fri 01:00-22:00"
MILP_SECONDS = 15


def _words(outcome: Outcome) -> str:
    return f"lateness {outcome.lateness:,.0f}, cost {outcome.cost:,.0f}, {outcome.setup_hours:,.0f} h of setups"


def _against_rule(name: str, planned: Case, most_seconds: float) -> Result:
    started = time.perf_counter()
    schedule = optfpr.schedule(planned.problem, **planned.options)
    seconds = time.perf_counter() - started
    found = outcome_of(schedule)
    rule = best_run_out(schedule)
    is_better = found.lateness <= rule.lateness and (rule.lateness > 0 or found.cost < rule.cost)
    target = f"the rule's {_words(rule)}; {most_seconds} s"
    return Result(name, f"{_words(found)}; {seconds:.1f} s", target, is_better and seconds <= most_seconds)


def _car_seats(folder: Path) -> Iterator[Result]:
    files = {
        name: [str(folder / f"{name}{part}.csv") for part in ("", "_orders", "_changeovers")] for name in CAR_SEATS
    }
    table, orders, changeovers = files["full"]
    command = [*OPTFPR, "schedule", table, "--orders", orders, "--changeovers", changeovers, "--all-machines"]
    command += ["--policy", "continuous", "--machine-cost", "500", "--shifts", CAR_SEAT_SHIFTS]
    (usage,) = processes([*command, "--start", "2027-03-01", "--until", CAR_SEATS["full"]], repeats=1)
    measured = f"{usage.seconds:.0f} s, {usage.megabytes:,.0f} MB"
    yield Result(
        "Car seats, full: the whole command", measured, "60 s, 2 GB", usage.seconds <= 60 and usage.megabytes < 2000
    )
    for name, (table, orders, changeovers) in files.items():
        products = optfpr.read_products(
            table, orders=orders, changeovers=changeovers, shifts=CAR_SEAT_SHIFTS, all_machines=True
        )
        problem = optfpr.Problem(products, policy="continuous", all_machines=True, machine_cost=500)
        yield _against_rule(f"Car seats, {name}", Case(problem, {"start": "2027-03-01", "until": CAR_SEATS[name]}), 60)


def _against_milp() -> Iterator[Result]:
    for has_orders in (False, True):
        ratios = []
        for seed in range(SEED, SEED + 4):
            tiny = tiny_case(seed, has_orders)
            products = optfpr.read_products(tiny.table, shifts="Mon-Sun 00:00-24:00", orders=tiny.orders)
            problem = optfpr.Problem(products, policy="continuous")
            schedule = optfpr.schedule(problem, start="2027-03-01", until="2027-03-07", remedies=False)
            lateness, cost = best_in_buckets(tiny, MILP_SECONDS)
            if lateness > 1e-6:
                ratios.append(schedule.lateness / lateness)
            else:
                ratios.append(float("inf") if schedule.lateness else schedule.cost / cost)
        name = "Three products, nine orders: cost" if has_orders else "Three products, an empty store: lateness"
        yield Result(
            f"{name} / the MILP's", ", ".join(f"{ratio:.3f}" for ratio in ratios), "≤ 1.02", max(ratios) <= 1.02
        )


def _year() -> Iterator[Result]:
    table = pd.read_csv(example_path("monday"))
    table["demand_sd"] = 0.2 * table["Weekly demand"]
    wheel = optfpr.solve(
        optfpr.Problem(optfpr.read_products(table, shifts=SHIFTS), policy="continuous", fill_rate=0.99)
    )
    table["safety_stock"] = wheel.products["safety_stock"].round()
    table["on_hand"] += table["safety_stock"]
    year = replanned(table, weeks=52, seed=SEED)
    yield Result(
        "A year of re-planning: fill rate", f"{year.fill_rate:.1%}", "the wheel's 99%", year.fill_rate >= 0.985
    )
    yield Result("Its cost a week / the wheel's", f"{year.weekly_cost:,.0f} / {year.wheel_cost:,.0f}")
    changes = f"{year.moved_by_a_day:.1f} move by a day or more, {year.resized:.1f} change by over 10%"
    changes += f", {year.added_or_dropped:.2f} are added or dropped"
    yield Result(f"Of the {year.near_runs:.1f} runs in weeks 2 to 4, each Monday", changes)
    yield Result("Frozen runs that changed", str(year.frozen_changes), "0", not year.frozen_changes)


def run(car_seats: Path | None = None) -> Iterator[Result]:
    yield from _car_seats(car_seats) if car_seats else [Result("Car seats", "not run: give --car-seats FOLDER")]
    for number, (name, settings) in enumerate(TWELVE_PRODUCTS.items()):
        yield _against_rule(f"12 products, 20 weeks, {name}", case(SEED + number, **settings), 10)
    plant = case(SEED, count=40, load=0.9, stock_weeks=3, demand="orders", machines=4, weeks=12)
    yield _against_rule("40 products on 4 machines, 12 weeks, 90% full, lumpy orders", plant, 60)
    yield from _against_milp()
    yield from _year()
