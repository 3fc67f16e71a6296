"""The order of the products. The matrices in tsplib/ are from TSPLIB, as are their optima."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import optfpr
from benchmarks.measure import Result, solved

TSPLIB = {"br17": 39, "ftv33": 1286, "ft53": 6905, "ft70": 38673, "ftv70": 1950, "kro124p": 36230}


def run() -> Iterator[Result]:
    for name, optimum in TSPLIB.items():
        matrix, most = Path(__file__).with_name("tsplib") / f"{name}.csv", 30 if name == "kro124p" else 10
        table = pd.DataFrame({"product": pd.read_csv(matrix).columns[1:], "demand": 100, "P1": 1e5, "h": 1})
        plan, taken, text = solved(optfpr.read_products(table, changeovers=matrix), policy="continuous")
        right = round(plan.costs["setup"] * plan.cycle_time) == optimum and plan.status == "optimal"
        yield Result(name, text, f"{optimum:,}, proved in {most} s", right and taken <= most)
    for seed, options in enumerate(
        [{"policy": "continuous"}] * 3 + [{"shipments": "each"}, {"shipments": "common"}], 11
    ):
        plan, taken, text = solved(optfpr.generate(30, seed, tightness=3, changeovers=True), None, **options)
        binds = "the machine's capacity" in plan.binding
        flags = plan.problem.flags or "default options"
        name = f"30 products, seed {seed}, {flags}, capacity {'binds' if binds else 'is slack'}"
        yield Result(name, text, "proved in 60 s", plan.status == "optimal" and binds and taken <= 60)
    for tightness, families in ((0.5, 0), (3, 0), (3, 20)):
        products = optfpr.generate(300, 11, tightness=tightness, changeovers=True, families=families)
        plan, taken, text = solved(products, 55, policy="continuous")
        name = f"300 products{f' in {families} families' * bool(families)}, tightness {tightness}"
        yield Result(name, text, "≤ 2% in 60 s", (plan.gap or 0) <= 0.02 and taken <= 60)
