"""The list of all limits. To add one, write its file and name it here."""

import math

from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.limits.cycle_bounds import CycleBounds
from optfpr.limits.cycle_step import CycleStep
from optfpr.limits.limit import CycleLimit, LotLimit
from optfpr.limits.max_lot import MaxLot
from optfpr.limits.max_stock import MaxStock
from optfpr.limits.min_lot import MinLot
from optfpr.limits.shelf_life import ShelfLife
from optfpr.limits.trucks import Trucks

CYCLE_LIMITS: list[CycleLimit] = [CycleBounds(), CycleStep()]
LOT_LIMITS: list[LotLimit] = [Trucks(), MinLot(), MaxLot(), MaxStock(), ShelfLife()]


def cycle_range(problem: Problem) -> tuple[float, float]:
    """Return the shortest and the longest T that all the limits on the cycle allow."""
    shortest = 0.0
    longest = math.inf
    for limit in CYCLE_LIMITS:
        floor, ceiling = limit.cycle_range(problem)
        shortest = max(shortest, floor)
        longest = min(longest, ceiling)
    return shortest, longest


def lot_limits(problem: Problem, products: Products | None = None) -> list[LotLimit]:
    """Return the limits on lots that some product has. `products` stand in for the problem's own."""
    products = problem.products if products is None else products
    return [limit for limit in LOT_LIMITS if limit.holds_for(problem, products).any()]
