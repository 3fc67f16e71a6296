"""Multiples, by default up to 8, with the default time limit of 60 s. Gaps are shares of the cost above z1."""

from collections.abc import Iterator
from typing import Any

import optfpr
from benchmarks.instances import bomberger
from benchmarks.measure import Result, solved

TIGHT = {"load": 0.9, "spread": 30, "tightness": 1.5}
GENERATED: list[tuple[int, dict[str, Any], dict[str, Any]]] = [
    (30, {}, {"shipments": "each"}),
    (30, {"spread": 100}, {"policy": "continuous"}),
    (30, {"load": 0.9, "spread": 30}, {"shipments": "common"}),
    (30, TIGHT, {"policy": "continuous"}),
    (30, TIGHT | {"seed": 10}, {"shipments": "each"}),
    (30, TIGHT, {"policy": "continuous", "max_multiple": 32}),
    (30, TIGHT | {"load": 0.95, "tightness": 3}, {"policy": "continuous"}),
    (200, {}, {"shipments": "each"}),
    (200, TIGHT, {"policy": "continuous"}),
]


def run() -> Iterator[Result]:
    solved(bomberger(), policy="continuous", max_multiple=8)  # loads the solver
    for load in (None, 0.5, 0.6, 0.7, 0.8, 0.9, 0.92, 0.93, 0.94, 0.95):
        plan, taken, text = solved(bomberger(load), policy="continuous", max_multiple=8)
        yield Result(
            f"Bomberger at a load of {load or 0.88:.0%}", text, "≤ 10 s", plan.status == "optimal" and taken <= 10
        )
    for size, settings, options in GENERATED:
        plan, taken, text = solved(optfpr.generate(size, **{"seed": 1, **settings}), **{"max_multiple": 8, **options})
        name = ", ".join([f"{size} products", *(f"{key} {value}" for key, value in (settings | options).items())])
        within = size > 30 or (plan.gap or 0) <= 0.01
        yield Result(name, text, "≤ 1% in 60 s" if size == 30 else "a plan in 60 s", within and taken <= 61)
