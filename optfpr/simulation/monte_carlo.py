"""Runs a plan for many cycles, drawing every lot's defect rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optfpr.domain.defects import defect_quantile
from optfpr.domain.errors import InputError
from optfpr.domain.result import Result
from optfpr.domain.runs import delays
from optfpr.simulation.replay import drawn
from optfpr.simulation.shortfalls import MOST_LOTS, covered, shortfalls

LOTS_PER_BATCH = 200_000
MOST_CYCLES = 10_000_000
FEWEST_PATTERNS = 30  # below this a normal interval would be too narrow


@dataclass(frozen=True)
class Simulation:
    """What happened over `cycles` cycles. A delay is how late a cycle's runs start because earlier ones overran."""

    cycles: int
    seed: int
    mean_cost: float
    cost_half_width: float  # of the 95% interval
    overrun_share: float
    worst_cycle_overrun_share: float  # with multiples, for the cycle of the pattern that overran most often
    late_share: float
    mean_delay: float
    delay_95: float
    max_delay: float
    service: tuple[float, ...] = ()  # for each product, the share of cycles that its safety stock covered
    service_half_width: float = 0.0  # of the widest 95% interval


def simulate(
    plan: Result, cycles: int = 10_000, seed: int = 0, *, progress: Callable[[str], None] | None = None
) -> Simulation:
    """Replay `plan` with random defect rates. `cycles` is rounded up to whole repeats of the plan's pattern.

    Each lot is costed on its own cycle, so delays are reported but not priced. The service is measured on other random
    numbers than those that chose the safety stock.

    >>> import optfpr
    >>> simulate(optfpr.solve(optfpr.Problem(optfpr.generate(3, load=0.5))), cycles=1000).overrun_share
    0.0
    """
    length = plan.pattern.cycles
    if not FEWEST_PATTERNS * length <= cycles <= MOST_CYCLES:
        raise InputError(f"--cycles must be from {FEWEST_PATTERNS * length} to {MOST_CYCLES:,}, not {cycles}.")
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}.")
    plan.problem.require_valid_rates(whole_range=True, outsourced=plan.schedule.outsourced, products=plan.inputs)

    runs, random = plan.pattern, np.random.default_rng(seed)
    patterns, step = math.ceil(cycles / length), max(1, LOTS_PER_BATCH // len(runs))
    (stretch, spans), costs, busy = runs.stretches(), [], []
    if patterns * len(spans) > 5 * MOST_CYCLES:
        raise InputError(f"--cycles must be at most {5 * MOST_CYCLES // len(spans):,} for a pattern as long as this.")
    for first in range(0, patterns, step):
        count = min(step, patterns - first)
        repeated = runs.take(np.tile(np.arange(len(runs)), count))
        cost, work = drawn(plan, repeated, defect_quantile(plan.inputs, repeated.product, random.random(len(repeated))))
        costs.append(cost.reshape(count, -1).sum(axis=1))
        cycle = (np.arange(count)[:, None] * len(spans) + stretch).ravel()
        busy.append(np.bincount(cycle, work + repeated.setup_time, count * len(spans)))
        if progress:
            progress(f"{(first + count) * length:,} of {patterns * length:,} cycles")

    cost = np.concatenate(costs) / (length * plan.cycle_time) + plan.added_costs
    # An overrun counts against max_load, but the machine may use the whole cycle to catch up.
    work, within = np.concatenate(busy), len(spans) // length
    excess = work.reshape(-1, within).sum(axis=1) - plan.problem.max_load * plan.cycle_time
    behind = work - np.tile(spans, patterns)
    for values in (excess, behind):
        values[np.abs(values) < 1e-7 * plan.cycle_time] = 0  # a cycle that is exactly full fits
    delay = delays(behind)[::within]
    stock, service = plan.products["safety_stock"].to_numpy(), np.zeros((2, len(plan.products)))
    for products, short in shortfalls(plan, min(patterns, max(FEWEST_PATTERNS, MOST_LOTS // len(runs))), (1, seed)):
        service[:, products] = covered(plan, products, short, stock[products])
    return Simulation(
        cycles=len(excess),
        seed=seed,
        mean_cost=float(cost.mean()),
        cost_half_width=float(1.96 * cost.std(ddof=1) / math.sqrt(patterns) + 1e-12 * cost.mean()),
        overrun_share=float(np.mean(excess > 0)),
        worst_cycle_overrun_share=float(np.mean(excess.reshape(-1, length) > 0, axis=0).max()),
        late_share=float(np.mean(delay > 0)),
        mean_delay=float(delay.mean()),
        delay_95=float(np.quantile(delay, 0.95)),
        max_delay=float(delay.max()),
        service=tuple(service[0].tolist()),
        service_half_width=float(service[1].max()),
    )
