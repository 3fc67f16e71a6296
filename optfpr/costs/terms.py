"""The cost as z1 + z2/T + z3·T, and the closed form that follows from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optfpr.capacity.limits import Limits, is_open
from optfpr.costs.kinds import HOLDING_COSTS, table_costs
from optfpr.cycle.geometry import Value
from optfpr.domain.errors import InputError
from optfpr.domain.problem import PAPER_FORMULAS, Problem
from optfpr.domain.products import Products
from optfpr.domain.result import UNIT_COSTS
from optfpr.domain.schedule import Schedule
from optfpr.domain.table_rules import ROUNDING


def clamped_optimum(z2: Value, z3: Value, shortest: Value, longest: Value) -> Value:
    """The T that minimises z2/T + z3·T in a window: sqrt(z2/z3), Eq. (25), moved to the nearer end if outside."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.fmin(np.fmax(np.sqrt(np.divide(z2, z3)), shortest), longest)


@dataclass(frozen=True, eq=False)
class Terms:
    """Per product, z2 = fixed + per_shipment·n and z3 = a + b/n. They are read off the cost function itself."""

    limits: Limits
    unit_costs: np.ndarray  # each product's part of z1
    fixed: np.ndarray
    per_shipment: np.ndarray
    a: np.ndarray
    b: np.ndarray

    @classmethod
    def of(cls, problem: Problem, outsourced: Value = 0.0, products: Products | None = None) -> "Terms":
        limits = Limits(problem, outsourced, products)
        one, two = (table_costs(problem, limits.products, limits.unit_cycle, n) for n in (1, 2))
        z3_one, z3_two = (np.asarray(sum(costs[kind] for kind in HOLDING_COSTS)) for costs in (one, two))
        b = 2 * (z3_one - z3_two)
        b[np.abs(b) < 1e-13 * z3_one] = 0  # rounding must not make a case for more shipments
        per_shipment = two["shipments"] - one["shipments"]
        z1 = np.asarray(sum(one[kind] for kind in UNIT_COSTS))
        return cls(limits, z1, one["setup"] + (one["shipments"] - per_shipment), per_shipment, z3_one - b, b)

    @property
    def problem(self) -> Problem:
        return self.limits.problem

    @cached_property
    def z1(self) -> float:
        return float(self.unit_costs.sum())

    def z2(self, n: Value) -> np.ndarray:
        return self.fixed + self.per_shipment * n

    def z3(self, n: Value) -> np.ndarray:
        return self.a + self.b / n

    def totals(self, schedule: Schedule) -> tuple[float, float]:
        """z2 and z3 of the whole schedule."""
        n, k = schedule.shipments, schedule.multiples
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
        return replace(schedule, cycle_time=float(clamped_optimum(*self.totals(schedule), *window)) or window[1])

    def fewest_shipments(self) -> Schedule | None:
        """A first plan: the common cycle with the least common n that the trucks allow."""
        least, most = self.problem.shipment_range
        shortest = self.limits.common_window()[0]
        needed = shortest / float(self.limits.reach.min()) * (1 - 1e-10) if shortest < math.inf else most
        return self.timed(self.limits.uniform(min(most, max(least, math.ceil(needed)))))

    def capacity_price(self, schedule: Schedule) -> float:
        """−d cost/d max_load. It is above 0 only where the setups hold T above its best value."""
        floor, cycle_time = self.limits.machine_floor(schedule), schedule.cycle_time
        if floor < cycle_time * (1 - 1e-6) or self.problem.cycle_range[0] >= floor:
            return 0.0
        setups, free = self.limits.room(schedule)
        tightest = np.argmax(setups / np.maximum(free, ROUNDING))
        z2, z3 = self.totals(schedule)
        return max(0.0, float((z3 - z2 / cycle_time**2) * cycle_time / free[tightest]))

    def own_best_costs(self, n: Value) -> np.ndarray:
        """Each product's cost above z1 if it had the machine, and a cycle, to itself."""
        return 2 * np.sqrt(self.z2(n) * np.maximum(self.z3(n), 0))

    def any_schedule_bound(self) -> float:
        """No schedule, cyclic or not, costs less above z1 than every product on its own best cycle and n."""
        least, most = self.problem.shipment_range
        turn = clamped_optimum(self.fixed * np.maximum(self.b, 0), self.per_shipment * np.abs(self.a), least, most)
        candidates = (least, most, np.floor(turn), np.ceil(turn))
        return float(np.min([self.own_best_costs(n) for n in candidates], axis=0).sum())

    def require_an_optimum(self) -> None:
        """Raise if the costs drive T to infinity or to zero and no limit stops it."""
        problem, source = self.problem, self.problem.products.source
        slopes = [self.z3(n) for n in problem.shipment_range]
        if problem.formula in PAPER_FORMULAS and np.min(slopes) < 0:
            raise InputError(
                f"{source}: --formula {problem.formula} gives a negative holding cost here, because the paper's "
                "Eq. (16) mixes units. Use --formula derived."
            )
        shortest, longest = self.limits.common_window()
        if not np.any(slopes) and not self.z2(problem.shipment_range[1]).any():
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
        if shortest == 0 and not self.z2(1).any():
            raise InputError(
                f"{source}, column setup_cost: no cycle has a fixed cost, so a shorter one is always cheaper and T "
                "falls to zero. Enter a setup cost or a setup time above 0, or give --min-cycle."
            )
