"""Multiples, by default up to 8, with the default time limit of 60 s. Gaps are shares of the cost above z1."""

import time
from collections.abc import Iterator
from typing import Any

import optfpr
from benchmarks.measure import Result
from optfpr.domain.wording import gap_text
from optfpr.reading.examples import example_path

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


def _solved(products: optfpr.Products, **options: Any) -> tuple[optfpr.Plan, float, str]:
    started = time.perf_counter()
    plan = optfpr.solve(optfpr.Problem(products, **{"max_multiple": 8, **options}))
    taken = time.perf_counter() - started
    return plan, taken, f"{'proved' if plan.status == 'optimal' else f'gap {gap_text(plan.gap or 0)}'} in {taken:.1f} s"


def run() -> Iterator[Result]:
    bomberger = optfpr.read_products(example_path("bomberger"))
    own_load = float((bomberger["demand"] / bomberger["production_rate"]).sum())
    _solved(bomberger, policy="continuous")  # loads the solver
    for load in (own_load, 0.5, 0.6, 0.7, 0.8, 0.9, 0.92, 0.93, 0.94, 0.95):
        plan, taken, text = _solved(bomberger.scaled("demand", load / own_load), policy="continuous")
        yield Result(f"Bomberger at a load of {load:.0%}", text, "≤ 10 s", plan.status == "optimal" and taken <= 10)
    for size, settings, options in GENERATED:
        plan, taken, text = _solved(optfpr.generate(size, **{"seed": 1, **settings}), **options)
        name = ", ".join([f"{size} products", *(f"{key} {value}" for key, value in (settings | options).items())])
        within = size > 30 or (plan.gap or 0) <= 0.01
        yield Result(name, text, "≤ 1% in 60 s" if size == 30 else "a plan in 60 s", within and taken <= 61)
