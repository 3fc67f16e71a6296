"""The methods within one process, checks included and imports excluded."""

import io
from collections.abc import Iterator
from functools import partial

import pandas as pd

import optfpr
from benchmarks.measure import Result, seconds


def _each(size: int) -> optfpr.Problem:
    return optfpr.Problem(optfpr.generate(size), shipments="each")


def run() -> Iterator[Result]:
    for method in ("ipopt", "bonmin", "highs"):
        optfpr.solve(optfpr.Problem(optfpr.generate(2), shipments=3), method)

    big = _each(100_000)
    text = big.products.to_frame().to_csv(index=False).encode()
    ours, pandas = seconds(partial(optfpr.solve, big, "enumerate"), lambda: pd.read_csv(io.BytesIO(text)))
    times = f"{ours:.3f} s / {pandas:.3f} s = {ours / pandas:.2f}"
    yield Result("`enumerate`, 100,000 products, `each` / pandas reading them", times, "about 1", ours / pandas < 1.5)

    medium = _each(200)
    (ours,) = seconds(partial(optfpr.solve, medium, "enumerate"), repeats=25)
    (bonmin,) = seconds(partial(optfpr.solve, medium, "bonmin", 20), repeats=1)
    times = f"{bonmin:.1f} s / {1000 * ours:.1f} ms = {bonmin / ours:,.0f}"
    yield Result("Bonmin limited to 20 s / `enumerate`, 200 products, `each`", times, "≥ 1,000", bonmin / ours >= 1000)

    status = optfpr.solve(_each(20), "highs", 30).status
    (highs,) = seconds(partial(optfpr.solve, _each(20), "highs", 30))
    yield Result("`highs`, 20 products, `each`", f"{status} in {highs:.2f} s", "≤ 30 s", status == "optimal")

    table = optfpr.generate(1000).to_frame()
    (ipopt,) = seconds(lambda: optfpr.solve(optfpr.Problem(optfpr.read_products(table), shipments=3), "ipopt"))
    yield Result("`ipopt`, 1,000 products, from table to plan", f"{ipopt:.2f} s", "≤ 3 s", ipopt <= 3)
