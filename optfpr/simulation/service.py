"""The service and the fill rate that a safety stock gives, from the shortfalls of a simulation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optfpr.domain.result import Result
from optfpr.simulation.low_points import low_points
from optfpr.simulation.random_demand import DemandSample, run_with_random_demand
from optfpr.simulation.shortfalls import NEGLIGIBLE, shortfalls

BLOCKS = 20  # long spans of a simulation, whose shares of covered cycles are nearly independent
_STUDENT_95 = 2.09  # the half width of a 95% interval in standard errors, with BLOCKS − 1 degrees of freedom

Batch = tuple[np.ndarray, np.ndarray]  # some products, and for each of them a row with its shortfall in every cycle


def simulated_shortfalls(plan: Result, repeats: int, seed: tuple[int, int]) -> Iterator[Batch]:
    """Run the plan's pattern so many times, under the rules that go with its kind of demand."""
    if plan.problem.has_random_demand:
        return by_product(plan, run_with_random_demand(plan, repeats, seed))
    return shortfalls(plan, repeats, seed)


def by_product(plan: Result, sample: DemandSample) -> Iterator[Batch]:
    """Yield each product with the shortfalls of all its runs, in order of time."""
    for product in range(len(plan.products)):
        yield np.array([product]), sample.shortfalls[plan.pattern.product == product].T.reshape(1, -1).astype(float)


class Reached(NamedTuple):
    """What a safety stock gives, by product. Each half width is that of a 95% interval."""

    service: np.ndarray
    service_half_width: np.ndarray
    fill_rate: np.ndarray  # NaN under a policy with shipments
    fill_rate_half_width: np.ndarray

    @classmethod
    def in_full(cls, plan: Result) -> "Reached":
        """Return the figures of products that are never short, to be overwritten batch by batch."""
        count = len(plan.products)
        fill_rate = np.full(count, np.nan if plan.problem.description.ships else 1.0)
        return cls(np.ones(count), np.zeros(count), fill_rate, np.zeros(count))


class ServiceMeter:
    """Measures the service and the fill rate of one plan's products."""

    def __init__(self, plan: Result) -> None:
        self.reached = Reached.in_full(plan)
        self._lot_sizes = plan.products["lot_size"].to_numpy()
        self._backlog = plan.products["max_backlog"].to_numpy()
        self._ships = plan.problem.description.ships
        if not self._ships:
            demand_per_run = plan.inputs["demand"] * plan.pattern.mean_covers
            self._late_share_per_unit = low_points(plan).late_per_unit_short / demand_per_run

    def measure(self, products: np.ndarray, short: np.ndarray, stock: np.ndarray) -> None:
        """Record in `reached` what this safety stock gives a batch of products. A planned backlog counts as late."""
        reached = self.reached
        is_covered = short <= (stock + NEGLIGIBLE * self._lot_sizes[products])[:, None]
        reached.service[products], reached.service_half_width[products] = _mean_and_half_width(is_covered)
        if not self._ships:
            backlog = np.maximum(short + (self._backlog[products] - stock)[:, None], 0)
            late, half_width = _mean_and_half_width(backlog * self._late_share_per_unit[products, None])
            reached.fill_rate[products] = np.maximum(1 - late, 0)
            reached.fill_rate_half_width[products] = half_width

    def stock_for_fill_rate(self, product: int, sorted_short: np.ndarray, fill_rate: float) -> float:
        """Return the least safety stock with this fill rate. The mean backlog is linear between two shortfalls."""
        falling = sorted_short[::-1] + self._backlog[product]
        mean_backlogs = (falling.cumsum() - falling * np.arange(1, len(falling) + 1)) / len(falling)
        allowed = (1 - fill_rate) / self._late_share_per_unit[product] * (1 - 1e-9)
        return float(np.interp(allowed, mean_backlogs, falling) - max(allowed - mean_backlogs[-1], 0))


def reached_by(plan: Result, batches: Iterator[Batch]) -> Reached:
    """Return what the plan's own safety stock gives in a simulation."""
    meter = ServiceMeter(plan)
    safety_stock = plan.products["safety_stock"].to_numpy()
    for products, short in batches:
        meter.measure(products, short, safety_stock[products])
    return meter.reached


def _mean_and_half_width(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Delays tie each cycle to the one before, so the interval is by the method of batch means."""
    block_length = rows.shape[1] // BLOCKS
    block_means = rows[:, : block_length * BLOCKS].reshape(len(rows), BLOCKS, -1).mean(axis=2)
    return rows.mean(axis=1), _STUDENT_95 * block_means.std(axis=1, ddof=1) / BLOCKS**0.5
