"""Outsourcing at prices near break-even: `decompose` against SCIP and a grid, and its speed on a large table."""

import time
from collections.abc import Iterator
from dataclasses import replace

import optfpr
from benchmarks.instances import break_even_options, break_even_problem, break_even_table
from benchmarks.measure import Result
from optfpr.domain.wording import gap_text
from tests.oracle import outsourcing_grid

PROBLEMS, SCIP_SECONDS = 300, 2


def compared(seed: int) -> dict[str, bool] | None:
    """What holds for one small problem; None if it has no plan."""
    size, trucks = 1 + seed % 5, seed % 2 == 1 or seed % 7 == 0
    problem = break_even_problem(seed, size, trucks)
    try:
        plan = optfpr.solve(problem)
    except optfpr.InfeasibleError:
        return None
    rivals = {"a grid": outsourcing_grid(break_even_table(seed, size, trucks), **break_even_options(seed))}
    for name, rival, method in (
        ("SCIP", problem, "scip"),
        ("no outsourcing", replace(problem, outsource=False), "auto"),
    ):
        try:
            rivals[name] = optfpr.solve(rival, method, SCIP_SECONDS).cost
        except (optfpr.InfeasibleError, optfpr.InputError):  # without buying, the table may not fit or be valid
            if method == "scip":
                raise
    tolerance = 1e-6 * (plan.cost - plan.z1)
    results = {f"No dearer than {name}": plan.cost <= cost + tolerance for name, cost in rivals.items()}
    return results | {"Proved optimal": plan.status == "optimal"}


def run() -> Iterator[Result]:
    outcomes = [outcome for seed in range(PROBLEMS) if (outcome := compared(seed))]
    for name in dict.fromkeys(name for outcome in outcomes for name in outcome):
        held = [outcome[name] for outcome in outcomes if name in outcome]
        yield Result(name, f"{sum(held)} of {len(held)}", "all", all(held))
    for seed in range(1000, 1006):
        for trucks in (False, True):
            counts = {"max_shipments": 100} if break_even_options(seed)["policy"] != "continuous" else {}
            problem, started = break_even_problem(seed, 1000, trucks, **counts), time.perf_counter()
            plan = optfpr.solve(problem)
            taken, proved = time.perf_counter() - started, plan.status == "optimal"
            text = f"{'proved' if proved else f'gap {gap_text(plan.gap or 0)}'} in {taken:.1f} s"
            yield Result(
                f"1,000 products, {problem.flags}{', trucks' * trucks}", text, "≤ 10 s", proved and taken <= 10
            )
