"""Runs a plan under random demand. Each run makes what brings its product's stock up to its order-up-to level.

Demand over a time t is normal, with the mean λt and the variance σ²t. A large lot delays the runs after it, and those
then have more demand to make up for. So the runs are followed one by one, in many independent replications at once.

Safety stock raises every level of a product alike, and changes no lot. One simulation therefore serves for any stock:
it gives each run's shortfall, which is how far the stock falls below the lowest that is planned without safety stock.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.domain.defects import defect_quantile
from optfpr.domain.errors import InputError
from optfpr.domain.result import Result
from optfpr.domain.schedule import next_runs
from optfpr.simulation.low_points import deepest_dip, low_points
from optfpr.simulation.settling import settling

MOST_RUNS = 2_000  # in the pattern
_LONGEST_WAIT = 1e6  # patterns between two runs. It keeps the numbers of an overloaded machine finite
_NONE = np.zeros(())  # a figure that is 0 for every lot


class DemandSample(NamedTuple):
    """What happened in many repeats of a pattern. The last axis is the repeat, one replication after another."""

    shortfalls: np.ndarray  # by run, in units; below 0 where stock is left over
    work: np.ndarray  # the machine time of each cycle of the pattern
    delays: np.ndarray  # of each cycle's start
    shares_outside: dict[str, np.ndarray]  # by run: of its lots that are below min_lot, and above max_lot


def run_with_random_demand(
    plan: Result, repeats: int, seed: tuple[int, int], progress: Callable[[str], None] | None = None
) -> DemandSample:
    """Follow the plan's pattern for at least so many repeats, after a warm-up."""
    if len(plan.pattern) > MOST_RUNS:
        raise InputError(
            f"Random demand is simulated for up to {MOST_RUNS:,} runs in a pattern, and this plan has "
            f"{len(plan.pattern):,}. Split the table, or give the column safety_stock in place of a target."
        )
    warm_up, mean_delay = settling(plan)
    replications = math.ceil(repeats / warm_up)
    machine = _Machine(plan, replications, mean_delay, np.random.default_rng(seed))
    machine.run(warm_up)
    if progress:
        progress(f"Random demand: {warm_up * replications * plan.pattern.cycles:,} cycles")
    return machine.run(warm_up)


@lru_cache(maxsize=4)
def _normal_scores(count: int) -> np.ndarray:
    """Return so many evenly spaced quantiles of N(0, 1). Shuffled, they are a sample with no error of its own."""
    return np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)], np.float32)


class _Machine:
    """The state of the machine and of each product's stock. Arrays have the replication as their last axis."""

    def __init__(self, plan: Result, replications: int, mean_delay: float, random: np.random.Generator) -> None:
        self._plan = plan
        self._random = random
        self._runs = runs = plan.pattern
        self._opening = low_points(plan).opening
        self._demand = plan.made_demand
        self._deviation = plan.inputs.demand_deviation
        self._good_units = self._demand[runs.product] * runs.covers  # of each planned lot
        self._good_units_before = np.empty(len(runs))  # of the same product's run before
        self._good_units_before[next_runs(runs.product)] = self._good_units
        stretch_of_run, _ = runs.stretches(plan.is_dated)
        self._waits_for_its_time = np.diff(stretch_of_run, prepend=-1) > 0

        # Each replication begins as planned, but late by a draw from about the long-run distribution of delays.
        self._repeats_done = 0
        self._free_at = random.exponential(mean_delay, replications)
        last_starts = np.zeros(len(self._demand))
        last_starts[runs.product] = runs.start + runs.setup_time - runs.length
        self._last_start = last_starts[:, None] + self._free_at
        self._surplus = np.zeros_like(self._last_start)  # over the level, where more was returned than was sold

    def run(self, repeats: int) -> DemandSample:
        """Go through the pattern so many more times."""
        runs = self._runs
        shape = repeats, len(self._free_at)
        scores = _normal_scores(math.prod(shape))
        # Each run's scores are overwritten by its shortfalls, as they are used.
        shortfalls = np.empty((len(runs), *shape), np.float32)
        for run in range(len(runs)):
            shortfalls[run] = self._random.permutation(scores).reshape(shape)
        lots = [self._random_lots(run, shape) for run in range(len(runs))]
        work = np.zeros((runs.cycles, *shape))
        delays = np.zeros((runs.cycles, *shape))
        begins_a_cycle = np.diff(runs.cycle, prepend=-1) > 0
        has_column = self._plan.inputs.has_column
        outside = {column: np.zeros(len(runs)) for column in ("min_lot", "max_lot") if has_column(column)}

        for repeat in range(repeats):
            for run, cycle in enumerate(runs.cycle.tolist()):
                planned_start = self._repeats_done * runs.length + runs.start[run]
                start = np.maximum(self._free_at, planned_start) if self._waits_for_its_time[run] else self._free_at
                if begins_a_cycle[run]:
                    delays[cycle, repeat] = start - planned_start
                run_start = start + runs.setup_time[run]
                behind, good_units = self._draw_demand(run, run_start, shortfalls[run, repeat])
                lot = lots[run](repeat, good_units)
                shortfalls[run, repeat] = behind + self._further_shortfall(run, lot)
                self._free_at = run_start + lot.machine_time
                work[cycle, repeat] += self._free_at - start
                for column, shares in outside.items():
                    shares[run] += self._share_outside(column, run, lot.size) / repeats
            self._repeats_done += 1
        return DemandSample(_by_replication(shortfalls), _by_replication(work), _by_replication(delays), outside)

    def _draw_demand(self, run: int, run_start: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Draw the demand since the product's last run. Return how far its stock is behind plan, and what to make."""
        product = self._runs.product[run]
        elapsed = np.minimum(run_start - self._last_start[product], _LONGEST_WAIT * self._runs.length)
        demand = self._demand[product] * elapsed + self._deviation[product] * np.sqrt(elapsed) * scores
        behind = demand - self._good_units_before[run] - self._surplus[product]
        needed = behind + self._good_units[run]
        good_units = np.maximum(needed, 0)
        self._surplus[product] = good_units - needed
        self._last_start[product] = run_start
        return behind, good_units

    def _further_shortfall(self, run: int, lot: "_Lot") -> np.ndarray | float:
        """Return what is used, beyond the plan, between the start of a run and the time that it catches up."""
        product = self._runs.product[run]
        beyond_plan = lot.dip - self._opening[product]
        if lot.dip_time is _NONE:
            return beyond_plan
        scores = self._random.standard_normal(len(self._free_at))
        return beyond_plan + self._deviation[product] * np.sqrt(lot.dip_time) * scores

    def _share_outside(self, column: str, run: int, sizes: np.ndarray) -> float:
        limit = self._plan.inputs[column][self._runs.product[run]]
        is_outside = sizes < limit * (1 - 1e-6) if column == "min_lot" else sizes > limit * (1 + 1e-6)
        return float(is_outside.mean())

    def _random_lots(self, run: int, shape: tuple[int, int]) -> Callable[[int, np.ndarray], "_Lot"]:
        """Draw a run's defect rates. Return what gives its lot in some repeat, for the good units that it must make."""
        plan = self._plan
        product = self._runs.product[run : run + 1]
        data = plan.inputs.data(plan.schedule.outsourced, index=product)
        rates = data["defect_rate"][None]
        if plan.inputs["defect_max"][product] > plan.inputs["defect_min"][product]:
            rates = defect_quantile(plan.inputs, product, self._random.random(shape))
        description = plan.problem.description

        def by_its_own_cycle(repeat: int, good_units: np.ndarray) -> _Lot:
            length = np.maximum(good_units, 1e-9 * self._good_units[run]) / data["demand"]
            return _Lot.of(description.cycle(data.but(defect_rate=rates[repeat % len(rates)]), length))

        if not plan.problem.scales:
            return by_its_own_cycle
        of_one_unit = _Lot.of(description.cycle(data.but(defect_rate=rates), 1 / data["demand"]))
        figures = [np.broadcast_to(values, rates.shape) if np.any(values) else None for values in of_one_unit]

        def in_proportion(repeat: int, good_units: np.ndarray) -> _Lot:
            row = repeat % len(rates)
            return _Lot(*(_NONE if values is None else values[row] * good_units for values in figures))

        return in_proportion


class _Lot(NamedTuple):
    """The figures of a run's lot."""

    size: np.ndarray
    machine_time: np.ndarray
    dip: np.ndarray  # the most by which the mean demand since the start of the run is ahead of its output
    dip_time: np.ndarray  # when that is

    @classmethod
    def of(cls, cycle: Cycle) -> "_Lot":
        return cls(cycle.lot_size, cycle.machine_time, *deepest_dip(cycle)[:2])


def _by_replication(values: np.ndarray) -> np.ndarray:
    """Join the last two axes, which are the repeat and the replication, so that each replication is in one piece."""
    return values.mT.reshape(len(values), -1)
