"""Whole plants: proofs, gaps, a plain annealing, and general solvers. The search was tuned on seeds below 100."""

import json
import math
import random
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

import optfpr
from benchmarks.instances import lines_table
from benchmarks.measure import OPTFPR, Result, processes, solved
from optfpr.domain.wording import gap_text
from optfpr.reading.examples import example_path

SEEDS = (501, 502, 503)
CONTINUOUS: dict[str, Any] = {"policy": "continuous", "all_machines": True}


def annealed(table: pd.DataFrame, moves: int, seed: int) -> float:
    """The cost that a plain annealing reaches on a `lines_table`, with shifts and swaps."""
    draw = random.Random(seed)
    load = table["demand"] / table["production_rate"]
    holding = table["holding_cost"] * table["demand"] * (1 - load) / 2
    rows: dict[str, dict[str, tuple[float, ...]]] = {}  # by product and line: z2, z3, the load and the setup time
    for product, line, *figures in zip(
        table["product"], table["machine"], table["setup_cost"], holding, load, table["setup_time"], strict=True
    ):
        rows.setdefault(product, {})[line] = tuple(figures)
    products = list(rows)
    place = {product: next(iter(lines)) for product, lines in rows.items()}
    nothing = (0.0, 0.0, 0.0, 0.0)

    def changed(sums: tuple[float, ...], less: tuple[float, ...], more: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(total - gone + come for total, gone, come in zip(sums, less, more, strict=True))

    def cost_of(z2: float, z3: float, load: float, setup_time: float) -> float:
        if z3 < 1e-6:
            return 0.0
        cycle = max(math.sqrt(z2 / z3), setup_time / max(1 - load, 1e-3))
        return (z2 / cycle + z3 * cycle) * (1 + 100 * max(load - 0.999, 0))

    sums: dict[str, tuple[float, ...]] = dict.fromkeys(table["machine"], nothing)
    for product, line in place.items():
        sums[line] = changed(sums[line], nothing, rows[product][line])
    costs = {line: cost_of(*sums[line]) for line in sums}
    scale = sum(2 * math.sqrt(z2 * z3) for z2, z3, _, _ in sums.values()) / len(products)
    best = math.inf
    for move in range(moves):
        product, other = draw.choice(products), draw.choice(products)
        old, new = place[product], draw.choice(list(rows[product]))
        if old == new:
            continue
        swaps = place[other] == new and old in rows[other]
        at_old = changed(sums[old], rows[product][old], rows[other][old] if swaps else nothing)
        at_new = changed(sums[new], rows[other][new] if swaps else nothing, rows[product][new])
        new_costs = cost_of(*at_old), cost_of(*at_new)
        temperature = scale * 0.002 ** (move / moves)
        if sum(new_costs) - costs[old] - costs[new] < -temperature * math.log(1 - draw.random()):
            sums[old], sums[new] = at_old, at_new
            costs[old], costs[new] = new_costs
            place[product] = new
            place[other] = old if swaps else place[other]
            if all(line[2] < 0.999 for line in sums.values()):
                best = min(best, sum(costs.values()))
    return best


def _plant(seed: int, size: int, lines: int, load: float = 0.85) -> optfpr.Products:
    return optfpr.read_products(lines_table(seed, size, lines, load), all_machines=True)


def _proofs() -> Iterator[Result]:
    for size, machines, target in ((12, 4, "proved in 10 s"), (30, 5, "")):
        runs = [solved(_plant(seed, size, machines, 0.75), **CONTINUOUS) for seed in SEEDS]
        for seed in SEEDS:
            generated = optfpr.generate(size, seed, machines=machines, tightness=1.5)
            runs += [solved(generated, all_machines=True, shipments=n) for n in ("common", "each")]
        proved = sum(plan.status == "optimal" for plan, _, _ in runs)
        slowest = max(taken for _, taken, _ in runs)
        measured = f"{proved} of {len(runs)} proved, the slowest in {slowest:.1f} s"
        is_met = not target or (proved == len(runs) and slowest <= 10)
        yield Result(f"{size} products on {machines} machines", measured, target, is_met)


def _general_solvers(size: int, machines: int, load: float, seconds: float) -> Iterator[Result]:
    problem = optfpr.Problem(_plant(SEEDS[0], size, machines, load), **CONTINUOUS)
    ours = optfpr.solve(problem)
    for solver in ("bonmin", "scip") if find_spec("pyscipopt") else ("bonmin",):
        started = time.perf_counter()
        try:
            plan = optfpr.solve(optfpr.build_model(problem), solver, seconds)
            bound = "no bound" if plan.gap is None else f"gap {gap_text(plan.gap)}"
            measured = f"{plan.cost / ours.cost - 1:+.2%} on our cost, {bound}"
        except optfpr.OptfprError:
            measured = "no plan"
        taken = time.perf_counter() - started
        yield Result(
            f"{solver} on the MINLP of {size} products on {machines} machines", f"{measured}, in {taken:.0f} s"
        )


def _large() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        table, output = Path(folder, "plant.csv"), Path(folder, "plan.json")
        lines_table(SEEDS[0], 1000, 20, 0.85).to_csv(table, index=False)
        command = [*OPTFPR, "solve", str(table), "--policy", "continuous", "--all-machines", "-o", str(output)]
        (usage,) = processes(command, repeats=1)
        gap = json.loads(output.read_text())["gap"]
    measured = f"gap {gap_text(gap)} in {usage.seconds:.0f} s and {usage.megabytes:.0f} MB"
    is_met = usage.seconds <= 60 and usage.megabytes < 2000
    yield Result("1,000 products on 20 machines, the whole command", measured, "a gap in 60 s, under 2 GB", is_met)


def run() -> Iterator[Result]:
    yield from _large()
    yield from _proofs()
    plan, _, text = solved(optfpr.read_products(example_path("five_lines")), **CONTINUOUS)
    yield Result("five_lines", f"{plan.cost:,.0f}, {text}", "≤ 304,041", plan.cost <= 304_041)
    for seed in SEEDS:
        plan, taken, text = solved(_plant(seed, 100, 7), **CONTINUOUS)
        excess = annealed(lines_table(seed, 100, 7, 0.85), 10**6, seed) / plan.cost - 1
        is_met = plan.gap <= 0.03 and taken <= 60 and excess >= -1e-9
        name = f"100 products on 7 machines, 85% full, seed {seed}"
        yield Result(name, f"{text}; annealing {excess:+.2%}", "≤ 3% in 60 s, no dearer than annealing", is_met)
    for shipments in ("common", "each"):
        generated = optfpr.generate(100, SEEDS[0], machines=7, load=0.85, tightness=1.5)
        plan, taken, text = solved(generated, all_machines=True, shipments=shipments)
        name = f"100 generated products on 7 machines, 85% full, --shipments {shipments}"
        yield Result(name, text, "≤ 3% in 60 s", plan.gap <= 0.03 and taken <= 60)
    yield from _general_solvers(12, 4, 0.75, 60)
    yield from _general_solvers(100, 7, 0.85, 60)
