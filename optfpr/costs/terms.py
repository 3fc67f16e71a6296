"""The cost as z1 + z2/T + z3·T, and the closed form that follows from it."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial, reduce

import numpy as np

from optfpr.costs.by_buyer import BuyerTerms
from optfpr.costs.kinds import z1_costs, z2_z3_costs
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
    """Return the T that minimises z2/T + z3·T in a window: sqrt(z2/z3), Eq. (25), or else the nearer end."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.fmin(np.fmax(np.sqrt(np.divide(z2, z3)), shortest), longest)


class Terms:
    """Each product's z1, z2 and z3, read off its described cycle. This class serves any policy, one n at a time.

    In a cycle of length 1, the fixed costs are z2 and the holding costs are z3.

    Attributes:
        limits: what the machine and the other limits allow, for the same products and outsourced shares.
        unit_costs: each product's part of z1.
        z1: the cost per unit time that neither T nor n changes.
    """

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.problem = limits.problem
        unit_costs = total(times(weight, total(z1_costs(cycle).values())) for cycle, weight in limits.unit_cycles())
        self.unit_costs: np.ndarray = np.broadcast_to(unit_costs, len(self))
        self.z1 = float(self.unit_costs.sum())
        z2_z3 = cache(self._z2_z3)
        self._z2 = ByShipments(lambda n: z2_z3(n)[0])
        self._z3 = ByShipments(lambda n: z2_z3(n)[1])

    @staticmethod
    def of(problem: Problem, outsourced: Value = 0.0, products: Products | None = None) -> "Terms":
        """Return a problem's terms, in the quicker form if its policy allows. `products` stand in for its own."""
        limits = Limits(problem, outsourced, products)
        if limits.products.ladder is not None:
            return LadderTerms(limits)
        return SmoothTerms(limits) if problem.description.is_smooth else Terms(limits)

    def revised(self, problem: Problem, more_z2: Value = 0.0, setup_times: np.ndarray | None = None) -> "Terms":
        """Return the terms of a problem that differs only in its limits on T and its setups, without a new start.

        `more_z2` is added to each product's z2.
        """
        copied = copy(self)
        copied.problem = problem
        copied.limits = self.limits.revised(problem, setup_times)
        copied._z2 = ByShipments(lambda n: self._z2.rows(n, n)[0] + more_z2)
        if isinstance(copied, SmoothTerms):
            copied.fixed = copied.fixed + more_z2
        return copied

    def __len__(self) -> int:
        return len(self.limits.products)

    def _z2_z3(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Cost a cycle of length 1 with n shipments, and return each product's z2 and z3."""
        problem = self.problem
        z2: Value = 0
        z3: Value = 0
        for cycle, weight in self.limits.unit_cycles():
            stock = problem.description.stock(cycle, n)
            costs = z2_z3_costs(problem, stock, n)
            fixed = total(costs[kind] for kind in FIXED_COSTS)
            holding = total(costs.get(kind, 0) for kind in HOLDING_COSTS)
            z2 = total([z2, times(weight, fixed)])
            z3 = total([z3, times(weight, holding)])
        if self.limits.ruled_out is not None:  # an impossible cycle has no costs, but the tables need plausible ones
            is_impossible = self.limits.lots.is_impossible(n)
            z2 = np.nan_to_num(z2)
            z3 = np.where(is_impossible, self._holding_of_demand / 2, z3)
        return np.broadcast_to(z2, len(self)), np.where(np.abs(z3) < self._rounding_error, 0, z3)

    @cached_property
    def _holding_of_demand(self) -> np.ndarray:
        """What it would cost the plant and the buyer together to hold the demand of one time unit."""
        products = self.limits.products
        holding_costs = products["holding_cost"] + products.mean_by_share("buyer_holding_cost")
        return self.limits.unit_cycle.demanded * holding_costs

    @property
    def _rounding_error(self) -> np.ndarray:
        """The z3 below which it is only rounding. Areas are differences of terms that are 1e14 times as large."""
        return 1e-14 * self._holding_of_demand

    def z2(self, n: Value, at: Index = ALL) -> np.ndarray:
        """Return the cost per cycle of the products `at`. `n` is one number, or is by product along its last axis."""
        return self._z2(n, at)

    def z3(self, n: Value, at: Index = ALL) -> np.ndarray:
        """Return the factor of T in the cost per unit time, for the same arguments as `z2`."""
        return self._z3(n, at)

    @cached_property
    def _opening_stocks(self) -> ByShipments:
        """The stock with which a cycle of length 1 opens."""
        stock = partial(self.problem.description.stock, self.limits.unit_cycle)
        return ByShipments(lambda n: np.broadcast_to(stock(n).opening, len(self)))

    def idle_stock_costs(self, n: Value) -> np.ndarray:
        """Return what it costs each product to hold the stock with which a cycle of length 1 opens.

        A product opens every run with the same stock, so its longest lot sets that for the others too.
        """
        description = self.problem.description
        opening_stocks = self._opening_stocks(1 if description.is_smooth else n)
        return opening_stocks * self.limits.products.mean_by_share(description.opening_held_at)

    def telling_counts(self, least: int, most: int) -> Iterable[int]:
        """Return values of n among which z2 and z3 each have their least and their greatest in this range."""
        return range(least, most + 1)

    def least_terms(self, least: int, most: int) -> tuple[float, float]:
        """Return what the table's z2 and z3 cannot fall below, with any n in this range for each product."""
        counts = self.telling_counts(least, most)
        least_z2 = reduce(np.minimum, map(self.z2, counts))
        least_z3 = reduce(np.minimum, map(self.z3, counts))
        return float(least_z2.sum()), float(least_z3.sum())

    def common_totals(self, least: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Return, for each n in this range, the table's z2 and z3 if all the products have that n."""
        return self._z2.rows(least, most).sum(axis=1), self._z3.rows(least, most).sum(axis=1)

    def totals(self, schedule: Schedule) -> tuple[float, float]:
        """Return z2 and z3 of a whole schedule. A product that runs every k cycles adds z2/k and z3·k."""
        if schedule.sequence is not None:
            return self._sequence_totals(schedule, schedule.sequence)
        z2 = self.z2(schedule.shipments) / schedule.multiples
        z3 = self.z3(schedule.shipments) * schedule.multiples
        return float(z2.sum()), float(z3.sum())

    def z2_by_run(self, n: Value, sequence: np.ndarray) -> np.ndarray:
        """Return the z2 of each run in a sequence, with the setup that it has after the run before it."""
        products = self.limits.products
        setup_costs, _ = products.setups(sequence)
        without_setup = self.z2(n) - products["setup_cost"]
        return without_setup[sequence] + setup_costs

    def _sequence_totals(self, schedule: Schedule, sequence: np.ndarray) -> tuple[float, float]:
        """Sum over the runs of varying lots. One that covers the share f of T adds z2 and z3·f².

        It also holds idle stock: the opening stock of its product's longest lot, less its own, for the share f of T.
        """
        n = schedule.shipments
        shares = schedule.shares
        short_of_longest = schedule.longest_cover[sequence] - shares
        idle_stock = (self.idle_stock_costs(n)[sequence] * short_of_longest) @ shares
        z3 = self.z3(n)[sequence] @ shares**2 + idle_stock
        return float(self.z2_by_run(n, sequence).sum()), float(z3)

    def above_z1(self, schedule: Schedule) -> float:
        """Return z2/T + z3·T, the part of a schedule's cost that its decisions change."""
        z2, z3 = self.totals(schedule)
        return z2 / schedule.cycle_time + z3 * schedule.cycle_time

    def timed(self, schedule: Schedule) -> Schedule | None:
        """Return the schedule with its best T by the closed form, or None if no T is feasible."""
        shortest, longest = self.limits.window(schedule)
        if not is_open(shortest, longest):
            return None
        z2, z3 = self.totals(schedule)
        # Where the cost does not depend on T, that is the shortest allowed or, with no such limit, the longest.
        optimum = float(clamped_optimum(z2, z3, shortest, longest)) or longest
        # The cost is convex in T, so the best whole step is the one just above or just below.
        candidates = [cycle for cycle in self.problem.on_steps(optimum, optimum) if cycle]
        return replace(schedule, cycle_time=min(candidates, key=lambda cycle: z2 / cycle + z3 * cycle))

    def fewest_shipments(self) -> Schedule | None:
        """Return a first plan: the common cycle with the least common n that the limits allow, if any does."""
        fits = is_open(*self.limits.windows_by_count())
        n = self.problem.shipment_range[0] + int(fits.argmax())
        return self.timed(self.limits.uniform(n))

    def capacity_price(self, schedule: Schedule) -> float:
        """Return −d cost/d max_load. It is above 0 only where the setups hold T above its best value.

        There T = ΣS/free, with free = max_load − Σu. So the price is (z3 − z2/T²)·T/free, by the chain rule.
        """
        cycle_time = schedule.cycle_time
        floor = self.limits.machine_floor(schedule)
        if floor < cycle_time * (1 - 1e-6) or self.limits.other_floor(schedule) >= floor:
            return 0.0
        setups, free = self.limits.room(schedule)
        # With varying lots, only the first entry depends on max_load. The others keep runs from overlapping.
        tightest = np.argmax(setups / np.maximum(free, ROUNDING)) if schedule.sequence is None else 0
        if setups[tightest] < free[tightest] * cycle_time * (1 - 1e-6):
            return 0.0
        z2, z3 = self.totals(schedule)
        slope = z3 - z2 / cycle_time**2
        return max(0.0, float(slope * cycle_time / free[tightest]))

    def own_best_costs(self, n: Value) -> np.ndarray:
        """Return 2·sqrt(z2·z3): each product's cost above z1 if it had the machine, and a cycle, to itself."""
        return 2 * np.sqrt(self.z2(n) * np.maximum(self.z3(n), 0))

    def require_an_optimum(self) -> None:
        """Raise if the costs drive T to infinity or to zero and no limit stops it."""
        problem = self.problem
        source = problem.products.source
        least, most = problem.shipment_range
        z3_by_n = [self.z3(n) for n in self.telling_counts(least, most)]
        if problem.formula in PAPER_FORMULAS and np.min(z3_by_n) < 0:
            raise InputError(
                f"{source}: --formula {problem.formula} gives a negative holding cost here, because the paper's "
                "Eq. (16) mixes units. Use --formula derived."
            )
        shortest, longest = self.limits.common_window()
        cost_is_constant = not np.any(z3_by_n) and not self.z2(most).any()
        if cost_is_constant:
            if shortest == 0 and longest == math.inf:
                raise InputError(
                    f"{source}: with no setup, shipment or holding cost, every cycle costs the same. Enter those "
                    "costs, or choose one with --cycle."
                )
            return
        if longest == math.inf and min(z3.sum() for z3 in z3_by_n) <= 0:
            raise InputError(
                f"{source}, column holding_cost: no stock costs anything to hold, so a longer cycle is always cheaper "
                "and T is unbounded. Enter a holding cost above 0, or give --max-cycle."
            )
        if shortest == 0 and not self.z2(least).any():
            raise InputError(
                f"{source}, column setup_cost: no cycle has a fixed cost, so a shorter one is always cheaper and T "
                "falls to zero. Enter a setup cost or a setup time above 0, or give --min-cycle."
            )


class LadderTerms(Terms):
    """The terms where each buyer has its own n. A product's n is then a rung: see solvers/shipments/ladder.py."""

    @cached_property
    def _by_buyer(self) -> BuyerTerms:
        limits = self.limits
        return BuyerTerms(Limits(self.problem, limits.outsourced, limits.products.with_ladder(None)))

    def _z2_z3(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        ladder = self.limits.products.ladder
        assert ladder is not None
        z2, z3 = self._by_buyer.at(ladder[n - 1])
        own_z2, own_z3 = self._by_buyer.of_no_buyer
        return own_z2 + z2.sum(axis=0), own_z3 + z3.sum(axis=0)


class SmoothTerms(Terms):
    """The terms under the built-in policies, where z2 = fixed + per_shipment·n and z3 = a + b/n.

    The four coefficients are arrays by product. They follow from the costs at n = 1 and n = 2.
    """

    def __init__(self, limits: Limits) -> None:
        super().__init__(limits)
        z2_at_1, z3_at_1 = self._z2_z3(1)
        if self.problem.description.ships:
            z2_at_2, z3_at_2 = self._z2_z3(2)
        else:
            z2_at_2, z3_at_2 = z2_at_1, z3_at_1
        self.per_shipment = z2_at_2 - z2_at_1
        self.fixed = z2_at_1 - self.per_shipment
        self.b = 2 * (z3_at_1 - z3_at_2)
        self.b[np.abs(self.b) < 10 * self._rounding_error] = 0  # rounding must not make a case for more shipments
        self.a = z3_at_1 - self.b

    def z2(self, n: Value, at: Index = ALL) -> np.ndarray:
        return self.fixed[at] + self.per_shipment[at] * n

    def z3(self, n: Value, at: Index = ALL) -> np.ndarray:
        return self.a[at] + self.b[at] / n

    def telling_counts(self, least: int, most: int) -> Iterable[int]:
        """Return the two ends of the range, since z2 and z3 are monotonic in n."""
        return least, most

    def common_totals(self, least: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        n = np.arange(least, most + 1)
        return self.fixed.sum() + self.per_shipment.sum() * n, self.a.sum() + self.b.sum() / n
