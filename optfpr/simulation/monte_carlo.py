"""Runs a plan for many cycles, drawing every lot's defect rate and any random demand."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optfpr.domain.defects import defect_quantile
from optfpr.domain.errors import InputError
from optfpr.domain.result import Result
from optfpr.domain.runs import delays
from optfpr.simulation.random_demand import run_with_random_demand
from optfpr.simulation.replay import costs_and_machine_times
from optfpr.simulation.service import by_product, reached_by
from optfpr.simulation.shortfalls import EXACTLY_FULL, MOST_LOTS, shortfalls

STREAM = 1  # of random numbers. The search for safety stock has another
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
    fill_rate: tuple[float, ...] = ()  # for each product, the share of its demand met at once; none with shipments


def simulate(
    plan: Result, cycles: int = 10_000, seed: int = 0, *, progress: Callable[[str], None] | None = None
) -> Simulation:
    """Replay `plan` with random defect rates and demand. `cycles` is rounded up to whole repeats of its pattern.

    Each lot is costed on its own cycle and at the mean demand, so delays are reported but not priced. The service and
    the fill rate are measured on other random numbers than those that chose the safety stock.

    >>> import optfpr
    >>> simulate(optfpr.solve(optfpr.Problem(optfpr.generate(3, load=0.5))), cycles=1000).overrun_share
    0.0
    """
    if plan.problem.all_machines:
        raise InputError('simulate runs one machine at a time. Give it one of the plans, such as plan.machines["L1"].')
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

    affordable_repeats = min(repeats, max(FEWEST_PATTERNS, MOST_LOTS // len(plan.pattern)))
    if plan.problem.has_random_demand:
        sample = run_with_random_demand(plan, affordable_repeats, (STREAM, seed), progress)
        cycle_work, delay = sample.work.T[:repeats], sample.delays.T[:repeats]
        reached = reached_by(plan, by_product(plan, sample))
    else:
        cycle_work, delay = _work_and_delays_by_cycle(plan, work.reshape(repeats, -1))
        reached = reached_by(plan, shortfalls(plan, affordable_repeats, (STREAM, seed)))
    overran = overruns(plan, cycle_work)
    return Simulation(
        cycles=overran.size,
        seed=seed,
        mean_cost=float(cost.mean()),
        cost_half_width=float(_NORMAL_95 * cost.std(ddof=1) / math.sqrt(repeats) + rounding),
        overrun_share=float(overran.mean()),
        worst_cycle_overrun_share=float(overran.mean(axis=0).max()),
        late_share=float(np.mean(delay > 0)),
        mean_delay=float(delay.mean()),
        delay_95=float(np.quantile(delay, 0.95)),
        max_delay=float(delay.max()),
        service=tuple(reached.service.tolist()),
        service_half_width=float(reached.service_half_width.max()),
        fill_rate=() if plan.problem.description.ships else tuple(reached.fill_rate.tolist()),
    )


def _draw_costs_and_work(
    plan: Result, repeats: int, seed: int, progress: Callable[[str], None] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the cost of each repeat of the pattern, and the machine time of each stretch in order of time.

    A stretch is a block of runs that follow each other at once. It begins with a cycle, or after planned idle time.
    """
    pattern = plan.pattern
    stretch_of_run, stretch_lengths = pattern.stretches(plan.is_dated)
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


def _work_and_delays_by_cycle(plan: Result, work: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each cycle's machine time, and how late it started, from each stretch's. A row is a repeat."""
    pattern = plan.pattern
    _, stretch_lengths = pattern.stretches(plan.is_dated)
    excess_work = work - stretch_lengths
    excess_work[np.abs(excess_work) < EXACTLY_FULL * plan.cycle_time] = 0
    stretch_delays = delays(excess_work.ravel()).reshape(work.shape)

    cycle_of_stretch = pattern.cycle if plan.is_dated else np.arange(len(stretch_lengths)) % pattern.cycles
    cycle_work = np.zeros((len(work), pattern.cycles))
    cycle_delays = np.zeros_like(cycle_work)
    for cycle, first_stretch in zip(*np.unique(cycle_of_stretch, return_index=True), strict=True):
        cycle_work[:, cycle] = work.sum(axis=1, where=cycle_of_stretch == cycle)
        cycle_delays[:, cycle] = stretch_delays[:, first_stretch]
    return cycle_work, cycle_delays


def overruns(plan: Result, cycle_work: np.ndarray) -> np.ndarray:
    """Tell which cycles overran. That counts against max_load, but the machine may use the whole cycle to catch up."""
    return cycle_work >= (plan.problem.max_load + EXACTLY_FULL) * plan.cycle_time
