"""How often past sales draw a warning, with and without a pattern, and how fast a long file of them is read."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import optfpr
from benchmarks.measure import Result, seconds

FILES = 500  # of each kind
MOST_FALSE_ALARMS = 0.02
MONDAYS = pd.date_range("2025-01-06", periods=104, freq="7D")
MONTHS = pd.period_range("2025-01", periods=36, freq="M")
ONE_YEAR = np.arange(52) / 52


def run() -> Iterator[Result]:
    for dates, period in ((MONTHS[:12], "months"), (MONTHS, "months"), (MONDAYS[:52], "weeks")):
        for count in (1, 50):
            share = _share_with_warning(dates, count, deviation=0.4, shape=np.ones(len(dates)))
            what = f"Noise of 40%, {count} products, {len(dates)} {period}"
            yield Result(what, f"{share:.1%}", f"≤ {MOST_FALSE_ALARMS:.0%}", share <= MOST_FALSE_ALARMS)
    shapes = {
        "a rise of 50%": 0.75 + 0.5 * ONE_YEAR,
        "a season of ±25%": 1 + 0.25 * np.sin(2 * np.pi * ONE_YEAR),
        "two weeks of three times the mean": 1 + 2 * (np.arange(52) % 26 == 10),
    }
    for name, shape in shapes.items():
        share = _share_with_warning(MONDAYS[:52], 1, deviation=0.2, shape=shape)
        yield Result(f"Noise of 20% and {name}, 52 weeks", f"{share:.1%}")
    yield _reading_time()


def _table(count: int) -> pd.DataFrame:
    names = [f"P{number}" for number in range(count)]
    return pd.DataFrame({"product": names, "Weekly capacity": 1e9, "setup_cost": 1, "Holding cost per week": 1})


def _share_with_warning(dates: pd.Index, count: int, deviation: float, shape: np.ndarray) -> float:
    """Return the share of random files that draw any warning. Sales that would be negative are 0."""
    random = np.random.default_rng(len(dates) + count)
    table = _table(count)
    warned = 0
    for _ in range(FILES):
        units = 100 * (shape + deviation * random.standard_normal((count, len(dates)))).clip(0)
        history = pd.DataFrame(units, index=table["product"], columns=dates)
        warned += bool(optfpr.read_products(table, demand_history=history).warnings)
    return warned / FILES


def _reading_time() -> Result:
    random = np.random.default_rng(0)
    table = _table(1000)
    size = 500_000
    days = pd.bdate_range("2025-01-06", periods=520).strftime("%d.%m.%Y")
    sales = {"Material": random.choice(table["product"], size), "Posting date": random.choice(days, size)}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "sales.csv"
        pd.DataFrame({**sales, "Qty": random.integers(1, 50, size)}).to_csv(file, index=False)
        (time,) = seconds(lambda: optfpr.read_products(table, demand_history=file), repeats=3)
    return Result(f"Reading {size:,} sales of 1,000 products", f"{time:.1f} s")
