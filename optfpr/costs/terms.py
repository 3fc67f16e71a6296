"""The cost as z1 + z2/T + z3·T, and the closed form that follows from it."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial, reduce

import numpy as np

from optfpr.costs.kinds import made_costs, timed_costs
from optfpr.cycle.description import FIXED_COSTS, HOLDING_COSTS
from optfpr.cycle.parts import Value, times, total
from optfpr.domain.errors import InputError
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.domain.table_rules import ROUNDING
from optfpr.limits.ranges import ALL, ByShipments, Index, is_open
from optfpr.limits.windows import Limits


def clamped_optimum(z2: Value, z3: Value, shortest: Value, longest: Value) -> Value:
    """The T that minimises z2/T + z3·T in a window: sqrt(z2/z3), Eq. (25), moved to the nearer end if outside."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.fmin(np.fmax(np.sqrt(np.divide(z2, z3)), shortest), longest)


class Terms:
    """Each product's z1, z2 and z3, read off its described cycle. This class serves any policy, one n at a time."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self.problem = limits, limits.problem
        unit_costs = (times(weight, total(made_costs(cycle).values())) for cycle, weight in limits.unit_cycles())
        self.unit_costs: np.ndarray = np.broadcast_to(total(unit_costs), len(self))  # each product's part of z1
        self.z1 = float(self.unit_costs.sum())
        both = cache(self._z2_z3)
        self._z2, self._z3 = ByShipments(lambda n: both(n)[0]), ByShipments(lambda n: both(n)[1])

    @staticmethod
    def of(problem: Problem, outsourced: Value = 0.0, products: Products | None = None) -> "Terms":
        return (SmoothTerms if problem.description.is_smooth else Terms)(Limits(problem, outsourced, products))

    def revised(self, problem: Problem, more_z2: Value = 0.0, setup_times: np.ndarray | None = None) -> "Terms":
        """Likewise as `Limits.revised`. `more_z2` is by product."""
        copied = copy(self)
        copied.problem, copied.limits = problem, self.limits.revised(problem, setup_times)
        copied._z2 = ByShipments(lambda n: self._z2.rows(n, n)[0] + more_z2)
        if isinstance(copied, SmoothTerms):
            copied.fixed = copied.fixed + more_z2
        return copied

    def __len__(self) -> int:
        return len(self.limits.products)

    def _z2_z3(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        problem, products, z2, z3 = self.problem, self.limits.products, 0, 0
        for cycle, weight in self.limits.unit_cycles():
            stock = problem.description.stock(cycle, n)
            if not problem.description.is_smooth:
                problem.require_valid_shipments(stock, n, products)
            costs = timed_costs(problem, stock, n)
            z2 = total([z2, times(weight, total(costs[kind] for kind in FIXED_COSTS))])
            z3 = total([z3, times(weight, total(costs.get(kind, 0) for kind in HOLDING_COSTS))])
        return np.broadcast_to(z2, len(self)), np.where(np.abs(z3) < self._noise, 0, z3)

    @cached_property
    def _noise(self) -> np.ndarray:
        """Areas are differences of terms of this size times 1e14, so a smaller z3 is rounding."""
        products = self.limits.products
        return 1e-14 * self.limits.unit_cycle.demanded * (products["holding_cost"] + products["buyer_holding_cost"])

    def z2(self, n: Value, at: Index = ALL) -> np.ndarray:
        """`n` is one number, or is by product along its last axis; for the products `at`, if given."""
        return self._z2(n, at)

    def z3(self, n: Value, at: Index = ALL) -> np.ndarray:
        return self._z3(n, at)

    @cached_property
    def _openings(self) -> ByShipments:
        stock = partial(self.problem.description.stock, self.limits.unit_cycle)
        return ByShipments(lambda n: np.broadcast_to(stock(n).opening, len(self)))

    def idle_stock_costs(self, n: Value) -> np.ndarray:
        """What it costs to hold the stock with which a cycle of length 1 opens.

        A product opens every run with the same stock, so its longest lot sets that for the others too.
        """
        openings = self._openings(1 if self.problem.description.is_smooth else n)
        return openings * self.limits.products[self.problem.description.opening_held_at]

    def telling_counts(self, least: int, most: int) -> Iterable[int]:
        """The n among which z2 and z3 each have their least and their greatest."""
        return range(least, most + 1)

    def least_terms(self, least: int, most: int) -> tuple[float, float]:
        """What z2 and z3 cannot fall below, with any of these n."""
        counts = self.telling_counts(least, most)
        z2, z3 = (float(reduce(np.minimum, map(term, counts)).sum()) for term in (self.z2, self.z3))
        return z2, z3

    def common_totals(self, least: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        """For each n, z2 and z3 if all the products have that n."""
        return self._z2.rows(least, most).sum(axis=1), self._z3.rows(least, most).sum(axis=1)

    def totals(self, schedule: Schedule) -> tuple[float, float]:
        """z2 and z3 of the whole schedule."""
        n, k = schedule.shipments, schedule.multiples
        if (sequence := schedule.sequence) is not None:
            products, shares = self.limits.products, schedule.shares
            z2 = (self.z2(n) - products["setup_cost"])[sequence] + products.setups(sequence)[0]
            lifts = (self.idle_stock_costs(n)[sequence] * (schedule.longest_cover[sequence] - shares)) @ shares
            return float(z2.sum()), float(self.z3(n)[sequence] @ shares**2 + lifts)
        return float((self.z2(n) / k).sum()), float((self.z3(n) * k).sum())

    def above_z1(self, schedule: Schedule) -> float:
        z2, z3 = self.totals(schedule)
        return z2 / schedule.cycle_time + z3 * schedule.cycle_time

    def timed(self, schedule: Schedule) -> Schedule | None:
        """The closed form: `schedule` with its best T, or None if no T is feasible."""
        window = self.limits.window(schedule)
        if not is_open(*window):
            return None
        # Where the cost does not depend on T, that is the shortest allowed or, with no such limit, the longest.
        z2, z3 = self.totals(schedule)
        cycle = float(clamped_optimum(z2, z3, *window)) or window[1]
        nearest = [end for end in self.problem.on_steps(cycle, cycle) if end]
        return replace(schedule, cycle_time=min(nearest, key=lambda end: z2 / end + z3 * end))

    def fewest_shipments(self) -> Schedule | None:
        """A first plan: the common cycle with the least common n that the limits allow, if any does."""
        fits = is_open(*self.limits.windows_by_count())
        return self.timed(self.limits.uniform(self.problem.shipment_range[0] + int(fits.argmax())))

    def capacity_price(self, schedule: Schedule) -> float:
        """−d cost/d max_load. It is above 0 only where the setups hold T above its best value."""
        floor, cycle_time = self.limits.machine_floor(schedule), schedule.cycle_time
        if floor < cycle_time * (1 - 1e-6) or self.limits.other_floor(schedule) >= floor:
            return 0.0
        setups, free = self.limits.room(schedule)
        tightest = np.argmax(setups / np.maximum(free, ROUNDING)) if schedule.sequence is None else 0
        if setups[tightest] < free[tightest] * cycle_time * (1 - 1e-6):
            return 0.0
        z2, z3 = self.totals(schedule)
        return max(0.0, float((z3 - z2 / cycle_time**2) * cycle_time / free[tightest]))

    def own_best_costs(self, n: Value) -> np.ndarray:
        """Each product's cost above z1 if it had the machine, and a cycle, to itself."""
        return 2 * np.sqrt(self.z2(n) * np.maximum(self.z3(n), 0))

    def require_an_optimum(self) -> None:
        """Raise if the costs drive T to infinity or to zero and no limit stops it."""
        problem, source = self.problem, self.problem.products.source
        least, most = problem.shipment_range
        slopes = [self.z3(n) for n in self.telling_counts(least, most)]
        if problem.formula in PAPER_FORMULAS and np.min(slopes) < 0:
            raise InputError(
                f"{source}: --formula {problem.formula} gives a negative holding cost here, because the paper's "
                "Eq. (16) mixes units. Use --formula derived."
            )
        shortest, longest = self.limits.common_window()
        if not np.any(slopes) and not self.z2(most).any():
            if shortest == 0 and longest == math.inf:
                raise InputError(
                    f"{source}: with no setup, shipment or holding cost, every cycle costs the same. Enter those "
                    "costs, or choose one with --cycle."
                )
            return
        if longest == math.inf and min(slope.sum() for slope in slopes) <= 0:
            raise InputError(
                f"{source}, column holding_cost: no stock costs anything to hold, so a longer cycle is always cheaper "
                "and T is unbounded. Enter a holding cost above 0, or give --max-cycle."
            )
        if shortest == 0 and not self.z2(least).any():
            raise InputError(
                f"{source}, column setup_cost: no cycle has a fixed cost, so a shorter one is always cheaper and T "
                "falls to zero. Enter a setup cost or a setup time above 0, or give --min-cycle."
            )


class SmoothTerms(Terms):
    """For the built-in policies, under which z2 = fixed + per_shipment·n and z3 = a + b/n. Two n then tell all."""

    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        z2_one, z3_one = self._z2_z3(1)
        z2_two, z3_two = self._z2_z3(2) if self.problem.description.ships else (z2_one, z3_one)
        self.per_shipment, self.b = z2_two - z2_one, 2 * (z3_one - z3_two)
        self.b[np.abs(self.b) < 10 * self._noise] = 0  # rounding must not make a case for more shipments
        self.fixed, self.a = z2_one - self.per_shipment, z3_one - self.b

    def z2(self, n: Value, at: Index = ALL) -> np.ndarray:
        return self.fixed[at] + self.per_shipment[at] * n

    def z3(self, n: Value, at: Index = ALL) -> np.ndarray:
        return self.a[at] + self.b[at] / n

    def telling_counts(self, least: int, most: int) -> Iterable[int]:
        return least, most

    def common_totals(self, least: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        n = np.arange(least, most + 1)
        return self.fixed.sum() + self.per_shipment.sum() * n, self.a.sum() + self.b.sum() / n
