"""The whole command with a target under random demand, and how well its promise holds on other random numbers."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import optfpr
from benchmarks.measure import OPTFPR, Result, processes

TARGETS = {"service": (0.95, 0.01), "fill_rate": (0.98, 0.003)}  # each with the most by which it may be missed
MOST_MEGABYTES = 1_000


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        cases = [(size, most, _table(Path(folder), size)) for size, most in ((5, 5), (200, 60))]
        for size, most_seconds, table in cases:
            for name, (target, _) in TARGETS.items():
                flag = f"--{name.replace('_', '-')}"
                command = [*OPTFPR, "solve", str(table), "--policy", "continuous", flag, str(target)]
                (usage,) = processes(command, repeats=3 if size == 5 else 1)
                is_met = usage.seconds <= most_seconds and usage.megabytes <= MOST_MEGABYTES
                measured = f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB"
                yield Result(f"`{flag} {target}`, {size} products", measured, f"≤ {most_seconds} s, 1 GB", is_met)
        for size, _, table in cases:
            for name, (target, tolerance) in TARGETS.items():
                options: dict[str, Any] = {"policy": "continuous", name: target}
                problem = optfpr.Problem(optfpr.read_products(table), **options)
                reached = min(getattr(optfpr.simulate(optfpr.solve(problem), 100_000, seed=1), name))
                least = target - tolerance
                yield Result(f"Lowest {name} of {size} products", f"{reached:.2%}", f"≥ {least:.1%}", reached >= least)


def _table(folder: Path, size: int) -> Path:
    """Write a table with random defects, whose demand varies by 10% to 40% over a quarter of a time unit."""
    table = optfpr.generate(size, seed=1).to_frame()
    table["demand_sd"] = table["demand"] * np.random.default_rng(1).uniform(0.05, 0.2, size)
    file = folder / f"{size}.csv"
    table.to_csv(file, index=False)
    return file
