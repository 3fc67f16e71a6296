"""The whole command on variants with decisions, on a cycle that does not scale, and on many buyers."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import OPTFPR, Result, processes

MODELS = Path(__file__).parents[1] / "models"
TWO_DECISIONS = """
from optfpr import Phase

DECISIONS = {"speed": (0.8, 1.5), "crew": CREW}


def process(data, lot):
    bad = data["defect_rate"] * data["speed"] * lot
    run = lot / (data["production_rate"] * data["speed"])
    cost = data["unit_cost"] * lot * (1 + 0.2 * (data["speed"] - 1) ** 2)
    rework_cost = data["rework_cost"] * bad * (0.9 + 0.1 * data["crew"])
    rework = Phase("rework", bad / (data["rework_rate"] * data["crew"]), bad, -bad, rework_cost)
    return [Phase("production", run, lot - bad, bad, cost), rework]
"""


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ten = _generated(folder, 10)
        variants = {
            "two continuous decisions": _written(folder / "continuous.py", TWO_DECISIONS.replace("CREW", "(1, 3)")),
            "a continuous and a listed one": _written(folder / "mixed.py", TWO_DECISIONS.replace("CREW", "[1, 2, 3]")),
            "two listed ones, of 8 and 5 values": _written(
                folder / "listed.py",
                TWO_DECISIONS.replace("CREW", "range(1, 6)").replace("(0.8, 1.5)", "[v / 10 for v in range(8, 16)]"),
            ),
            "`chosen_growth.py`": MODELS / "chosen_growth.py",
            "`drifting_process.py`": MODELS / "drifting_process.py",
            "`quantity_discount.py`": MODELS / "quantity_discount.py",
        }
        for what, file in variants.items():
            yield _timed(f"10 products, {what}", folder, [ten, "--variant", file], most_seconds=10)

        thousand = _generated(folder, 1_000)
        options = [thousand, "--buyers", _buyers_of(thousand, 10)]
        yield _timed("1,000 products with 10 buyers each", folder, options, most_seconds=3, must_be_proved=True)


def _generated(folder: Path, size: int) -> Path:
    table = folder / f"{size}.csv"
    processes([*OPTFPR, "generate", "--products", str(size), "--seed", "1", "-o", str(table)], repeats=1)
    return table


def _written(file: Path, code: str) -> Path:
    file.write_text(code)
    return file


def _buyers_of(table: Path, count: int) -> Path:
    """Write a table of buyers whose shares are random, and whose costs lie around their product's."""
    random = np.random.default_rng(1)
    products = pd.read_csv(table)
    pairs = products.loc[products.index.repeat(count), ["product", "shipment_cost", "buyer_holding_cost"]]
    pairs[["shipment_cost", "buyer_holding_cost"]] *= random.uniform([0.02, 0.5], [0.4, 2], (len(pairs), 2))
    pairs["buyer"] = [f"B{number}" for number in range(count)] * len(products)
    pairs["share"] = random.dirichlet(np.full(count, 3), len(products)).ravel()
    file = table.with_name("buyers.csv")
    pairs.to_csv(file, index=False)
    return file


def _timed(what: str, folder: Path, options: list[object], most_seconds: int, must_be_proved: bool = False) -> Result:
    plan = folder / "plan.json"
    (usage,) = processes([*OPTFPR, "solve", *map(str, options), "--shipments", "each", "-o", str(plan)], repeats=3)
    status = json.loads(plan.read_text())["status"]
    is_good_enough = status == "optimal" or (status == "locally_optimal" and not must_be_proved)
    measured = f"{usage.seconds:.1f} s, `{status}`"
    return Result(what, measured, f"≤ {most_seconds} s", usage.seconds <= most_seconds and is_good_enough)
