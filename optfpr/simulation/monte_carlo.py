"""Runs a plan for many cycles, drawing every lot's defect rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optfpr.domain.defects import defect_quantile
from optfpr.domain.errors import InputError
from optfpr.domain.result import Result
from optfpr.domain.runs import delays
from optfpr.simulation.replay import costs_and_machine_times
from optfpr.simulation.shortfalls import EXACTLY_FULL, MOST_LOTS, covered, shortfalls

LOTS_PER_BATCH = 200_000
MOST_CYCLES = 10_000_000
MOST_STRETCHES = 5 * MOST_CYCLES
FEWEST_PATTERNS = 30  # below this a normal interval would be too narrow
_NORMAL_95 = 1.96  # the half width of a 95% interval, in standard errors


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
    pattern_cycles = plan.pattern.cycles
    if not FEWEST_PATTERNS * pattern_cycles <= cycles <= MOST_CYCLES:
        raise InputError(f"--cycles must be from {FEWEST_PATTERNS * pattern_cycles} to {MOST_CYCLES:,}, not {cycles}.")
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}.")
    plan.problem.require_possible_at_any_rate(plan.inputs, plan.schedule.outsourced, plan.schedule.shipments)

    repeats = math.ceil(cycles / pattern_cycles)
    pattern_costs, work = _draw_costs_and_work(plan, repeats, seed, progress)
    cost = pattern_costs / (pattern_cycles * plan.cycle_time) + plan.added_costs  # per unit time, in each repeat
    rounding = 1e-12 * cost.mean()  # so that the interval is never empty
    overran, delay = _overruns_and_delays(plan, work, repeats)
    service, service_half_widths = _service(plan, repeats, seed)
    return Simulation(
        cycles=len(overran),
        seed=seed,
        mean_cost=float(cost.mean()),
        cost_half_width=float(_NORMAL_95 * cost.std(ddof=1) / math.sqrt(repeats) + rounding),
        overrun_share=float(overran.mean()),
        worst_cycle_overrun_share=float(overran.reshape(repeats, pattern_cycles).mean(axis=0).max()),
        late_share=float(np.mean(delay > 0)),
        mean_delay=float(delay.mean()),
        delay_95=float(np.quantile(delay, 0.95)),
        max_delay=float(delay.max()),
        service=tuple(service.tolist()),
        service_half_width=float(service_half_widths.max()),
    )


def _draw_costs_and_work(
    plan: Result, repeats: int, seed: int, progress: Callable[[str], None] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cost of each repeat of the pattern, and the machine time of each stretch in order of time.

    A stretch is a block of runs that follow each other at once. It begins with a cycle, or after planned idle time.
    """
    pattern = plan.pattern
    stretch_of_run, stretch_lengths = pattern.stretches()
    stretch_count = len(stretch_lengths)
    if repeats * stretch_count > MOST_STRETCHES:
        raise InputError(f"--cycles must be at most {MOST_STRETCHES // stretch_count:,} for a pattern as long as this.")

    random = np.random.default_rng(seed)
    repeats_per_batch = max(1, LOTS_PER_BATCH // len(pattern))
    costs = []
    work = []
    for repeats_done in range(0, repeats, repeats_per_batch):
        batch_repeats = min(repeats_per_batch, repeats - repeats_done)
        runs = pattern.take(np.tile(np.arange(len(pattern)), batch_repeats))
        defect_rates = defect_quantile(plan.inputs, runs.product, random.random(len(runs)))
        lot_costs, machine_times = costs_and_machine_times(plan, runs, defect_rates)
        costs.append(lot_costs.reshape(batch_repeats, -1).sum(axis=1))

        stretch_in_batch = (np.arange(batch_repeats)[:, None] * stretch_count + stretch_of_run).ravel()
        work.append(np.bincount(stretch_in_batch, machine_times + runs.setup_time, batch_repeats * stretch_count))
        if progress:
            progress(f"{(repeats_done + batch_repeats) * pattern.cycles:,} of {repeats * pattern.cycles:,} cycles")
    return np.concatenate(costs), np.concatenate(work)


def _overruns_and_delays(plan: Result, work: np.ndarray, repeats: int) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each cycle, whether it overran and how late it started. `work` is each stretch's machine time.

    An overrun counts against max_load, but the machine may use the whole cycle to catch up.
    """
    _, stretch_lengths = plan.pattern.stretches()
    stretches_per_cycle = len(stretch_lengths) // plan.pattern.cycles
    tolerance = EXACTLY_FULL * plan.cycle_time

    cycle_work = work.reshape(-1, stretches_per_cycle).sum(axis=1)
    overran = cycle_work - plan.problem.max_load * plan.cycle_time >= tolerance

    excess_work = work - np.tile(stretch_lengths, repeats)
    excess_work[np.abs(excess_work) < tolerance] = 0
    return overran, delays(excess_work)[::stretches_per_cycle]


def _service(plan: Result, repeats: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the share of cycles that each product's safety stock covers, and the half width of its 95% interval."""
    safety_stock = plan.products["safety_stock"].to_numpy()
    affordable_repeats = max(FEWEST_PATTERNS, MOST_LOTS // len(plan.pattern))
    service = np.zeros(len(plan.products))
    half_widths = np.zeros(len(plan.products))
    for products, shortfall in shortfalls(plan, min(repeats, affordable_repeats), (1, seed)):
        service[products], half_widths[products] = covered(plan, products, shortfall, safety_stock[products])
    return service, half_widths
