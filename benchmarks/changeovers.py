"""The order of the products. The optima below are those of TSPLIB (Reinelt), whose matrices are not bundled."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

import optfpr
from benchmarks.instances import opposed_changeovers
from benchmarks.measure import Result, solved

TSPLIB = {"br17": 39, "ftv33": 1286, "ft53": 6905, "ft70": 38673, "ftv70": 1950, "kro124p": 36230}


def _tsplib(folder: Path) -> Iterator[Result]:
    for name, optimum in TSPLIB.items():
        matrix, most = folder / f"{name}.csv", 30 if name == "kro124p" else 10
        if not matrix.is_file():
            yield Result(name, f"there is no {matrix}", "a matrix", False)
            continue
        table = pd.DataFrame({"product": pd.read_csv(matrix).columns[1:], "demand": 100, "P1": 1e5, "h": 1})
        plan, taken, text = solved(optfpr.read_products(table, changeovers=matrix), policy="continuous")
        right = round(plan.costs["setup"] * plan.cycle_time) == optimum and plan.status == "optimal"
        yield Result(name, text, f"{optimum:,}, proved in {most} s", right and taken <= most)


def run(tsplib: Path | None = None) -> Iterator[Result]:
    yield from _tsplib(tsplib) if tsplib else [Result("TSPLIB", "not run: give --tsplib FOLDER")]
    problems: list[dict[str, Any]] = [{"policy": "continuous"}] * 3 + [{"shipments": "each"}, {"shipments": "common"}]
    for opposed, (seed, options) in product((False, True), enumerate(problems, 11)):
        products = (
            opposed_changeovers(30, seed) if opposed else optfpr.generate(30, seed, tightness=3, changeovers=True)
        )
        plan, taken, text = solved(products, None, **options)
        binds = "the machine's capacity" in plan.binding
        flags = (plan.problem.flags or "default options") + ", costs opposed to times" * opposed
        name = f"30 products, seed {seed}, {flags}, capacity {'binds' if binds else 'is slack'}"
        yield Result(name, text, "proved in 60 s", plan.status == "optimal" and binds and taken <= 60)
    for tightness, families in ((0.5, 0), (3, 0), (3, 20)):
        products = optfpr.generate(300, 11, tightness=tightness, changeovers=True, families=families)
        plan, taken, text = solved(products, 55, policy="continuous")
        name = f"300 products{f' in {families} families' * bool(families)}, tightness {tightness}"
        yield Result(name, text, "≤ 2% in 60 s", (plan.gap or 0) <= 0.02 and taken <= 60)
