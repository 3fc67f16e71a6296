"""The whole `derive` command on a product with backorders, whose formulas are the longest of the built-in cycles."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.measure import OPTFPR, Result, processes

MOST_SECONDS = 5
BACKLOG = Path(__file__).parents[1] / "tests" / "faults" / "backlog.csv"


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        with_scrap = Path(folder, "scrap.csv")
        table = pd.read_csv(BACKLOG).assign(scrap_share=0.2, rework_failure=0.1, scrap_cost=20)
        table.to_csv(with_scrap, index=False)
        for name, path in (("Rework and a backlog", BACKLOG), ("The same with scrap and failed rework", with_scrap)):
            (usage,) = processes([*OPTFPR, "derive", str(path), "--policy", "continuous"], repeats=3)
            yield Result(name, f"{usage.seconds:.1f} s", f"≤ {MOST_SECONDS} s", usage.seconds <= MOST_SECONDS)
