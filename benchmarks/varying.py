"""Varying lots. The search was tuned on the classic problems and on seed 1, so these tables have other seeds."""

from collections.abc import Iterator
from itertools import product

import optfpr
from benchmarks.instances import bomberger
from benchmarks.measure import Result, solved
from optfpr.reading.examples import example_path

# What twenty seconds of plain annealing reach, without idle time.
BOMBERGER = {None: 32.070, 0.95: 35.464, 0.97: 47.625, 0.99: 126.537}


def run() -> Iterator[Result]:
    # Mallya's figures are recalled, and not checked against a source.
    classics = [("Mallya, as recalled", optfpr.read_products(example_path("mallya")), 58.835)]
    classics += [(f"Bomberger at {load or 0.88:.0%}", bomberger(load), cost) for load, cost in BOMBERGER.items()]
    for name, products, most in classics:
        plan, taken, text = solved(products, policy="continuous", vary_lots=True)
        measured = f"{plan.cost:.3f} with {len(plan.runs)} runs, {text}"
        yield Result(name, measured, f"≤ {most} in 10 s", plan.cost <= most and taken <= 10)
    for seed, (size, load, tightness, policy) in enumerate(
        product((30, 100), (0.9, 0.95), (1.5, 3), ("continuous", "n+1")), 101
    ):
        products = optfpr.generate(size, seed, load=load, tightness=tightness)
        plan, taken, text = solved(products, policy=policy, vary_lots=True)
        name = f"{size} products, load {load}, tightness {tightness}, {policy}, seed {seed}"
        yield Result(name, f"{len(plan.runs)} runs, {text}", "≤ 2% in 60 s", (plan.gap or 0) <= 0.02 and taken <= 60)
