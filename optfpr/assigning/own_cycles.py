"""A bound that holds for any schedule: every product has a cycle of its own, and each machine fits on average.

This is `costs/bound.py` for several machines. At a price for each machine's time, every product goes where it is the
cheapest, and any prices of 0 or more give a valid bound. They are raised by subgradient steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfpr.assigning.costs import MachineCosts
from optfpr.costs.terms import clamped_optimum
from optfpr.limits.ranges import is_open
from optfpr.solvers.task import Budget


class OwnCycles(NamedTuple):
    """A bound, with the solution of the relaxation that gives it."""

    bound: float
    time_prices: np.ndarray  # by machine: what a load of 1 is worth
    prices: np.ndarray  # by product: its least cost at those
    assignment: np.ndarray
    z1: float


def own_cycles_bound(machines: Sequence[MachineCosts], steps: int, budget: Budget) -> OwnCycles:
    """Return the highest bound that so many steps find."""
    best, overloads = _relaxed(machines, np.zeros(len(machines)))
    latest = best
    if best.bound == np.inf:
        return best
    stride = max(best.bound - best.z1, 0.01 * best.bound, 1e-9) / len(machines)
    for _ in range(steps):
        direction = np.where(latest.time_prices > 0, overloads, np.maximum(overloads, 0))
        if not direction.any() or not budget.seconds_left:
            break
        time_prices = np.maximum(latest.time_prices + stride * direction / np.linalg.norm(direction), 0)
        latest, overloads = _relaxed(machines, time_prices)
        if latest.bound > best.bound:
            best = latest
            stride *= 1.1
        else:
            stride *= 0.85
    return best


def _relaxed(machines: Sequence[MachineCosts], time_prices: np.ndarray) -> tuple[OwnCycles, np.ndarray]:
    """Solve the relaxation at these prices. Also return by how much that overloads each machine."""
    product_count = 1 + max(int(costs.positions.max()) for costs in machines)
    totals = np.full((len(machines), product_count), np.inf)
    loads, z1 = np.zeros((2, *totals.shape))
    for machine, (costs, price) in enumerate(zip(machines, time_prices, strict=True)):
        z2 = costs.z2 + price * costs.setup_times
        longest = costs.ceilings
        if costs.problem.max_multiple == 1:  # no lot covers more than T
            longest = np.minimum(longest, costs.cycle_range[1])
        cycles = clamped_optimum(z2, costs.z3, costs.floors, longest)
        with np.errstate(invalid="ignore", divide="ignore"):
            by_n = np.nan_to_num(z2 / cycles) + np.nan_to_num(costs.z3 * cycles)
            by_n = np.where(is_open(costs.floors, longest), by_n, np.inf)
            best = by_n.argmin(axis=0), np.arange(len(costs))
            setup_loads = np.minimum(np.nan_to_num(costs.setup_times / cycles[best]), 1)
        totals[machine, costs.positions] = np.minimum(costs.z1 + price * costs.loads + by_n[best], 1e200)
        loads[machine, costs.positions] = costs.loads + setup_loads
        z1[machine, costs.positions] = costs.z1

    assignment = totals.argmin(axis=0)
    chosen = assignment, np.arange(product_count)
    capacities = np.array([costs.capacity for costs in machines])
    bound = float(totals[chosen].sum() - time_prices @ capacities) if totals[chosen].max() < 1e200 else np.inf
    overloads = np.bincount(assignment, loads[chosen], len(machines)) - capacities
    return OwnCycles(bound, time_prices, totals[chosen], assignment, float(z1[chosen].sum())), overloads
