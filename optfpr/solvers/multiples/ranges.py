"""Lower bounds on the cost over a range of T, which say where the MILP need not look.

Across a range, 1/T is replaced by its tangent, and capacity is priced on average instead of enforced cycle by cycle.
Each option's cost is then linear in T, so the sum of the products' cheapest options is concave, and least at an end.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optfpr.costs.bound import any_schedule_bound
from optfpr.costs.terms import Terms
from optfpr.domain.option_rules import MULTIPLES
from optfpr.domain.schedule import Menu
from optfpr.solvers.shipments import shipment_rule


@dataclass(order=True)
class Range:
    """T from `shortest` to `longest`, with n from `least` to `most`. No plan in it costs less above z1 than `bound`."""

    bound: float
    shortest: float
    longest: float
    least: int
    most: int
    setup_price: float = 0.0  # the price of machine time that gave the bound
    effort: float = field(default=0.0, compare=False)  # the seconds that HiGHS last had for it


class _Costs(NamedTuple):
    """Axes: the two ends of the range, multiples, products."""

    cost: np.ndarray
    setup_share: np.ndarray
    cycle: np.ndarray
    frequency: np.ndarray


class Screen:
    def __init__(self, terms: Terms) -> None:
        self.terms, self.problem, self.stairs = terms, terms.problem, shipment_rule(terms)
        self.multiples = np.array([k for k in MULTIPLES if k <= self.problem.max_multiple])[:, None]
        self.free = max(0.0, float(terms.limits.room()[1][0]))

    def whole(self, cutoff: float) -> list[Range]:
        """Ranges that hold every plan cheaper than `cutoff`: one, or one for each common n."""
        terms, top, (least, most) = self.terms, self.problem.max_multiple, self.problem.shipment_range
        spans = [(least, most)] if self.problem.shipments == "each" else [(n, n) for n in range(least, most + 1)]
        limits = terms.limits
        ranges = []
        for low, high in spans:
            z2, z3 = terms.least_terms(low, high)
            floor = max(limits.machine_floor(), float(limits.lots.lowest_floors(low, high).max())) / top
            ceiling = float(limits.lots.highest_ceilings(low, high).min())
            longest = min(limits.cycle_range[1], ceiling, cutoff / z3 if z3 > 0 else math.inf) * (1 + 1e-12)
            shortest = max(limits.cycle_range[0], floor, z2 / (top * cutoff))
            bound = any_schedule_bound(terms).cost if low < high else float(terms.own_best_costs(low).sum())
            if shortest <= longest and bound <= cutoff:
                ranges.append(Range(bound, shortest, longest, low, high))
        return ranges

    def halves(self, whole: Range) -> list[Range]:
        middle = math.sqrt(whole.shortest * whole.longest)
        ends = (whole.shortest, middle), (middle, whole.longest)
        return [self.bounded(Range(whole.bound, *pair, whole.least, whole.most)) for pair in ends]

    def bounded(self, part: Range) -> Range:
        """Raise the range's bound, searching for the best price of machine time."""
        costs = self.costs(part)
        if not np.isfinite(costs.cost[0].min(axis=0)).all():
            part.bound = math.inf
            return part
        low, high, price = 0.0, math.inf, 0.0
        for _ in range(16):
            bound, excess = self._relaxed(part, costs, price)
            if bound >= part.bound:
                part.bound = bound
            low, high = (price, high) if excess > 0 else (low, price)
            if high == 0 or bound == math.inf or self.problem.max_multiple == 1:
                break
            price = (low + high) / 2 if high < math.inf else 4 * price or float(costs.cost[0].min(axis=0).sum())
        part.setup_price = high if high < math.inf else low
        return part

    def _relaxed(self, part: Range, costs: _Costs, price: float) -> tuple[float, float]:
        """The bound at one price, and by how much its choices overfill the machine."""
        priced = costs.cost + price * costs.setup_share
        cheapest = priced.min(axis=1)
        totals = cheapest.sum(axis=1) - price * self.free
        if 2 * part.longest <= self.terms.limits.cycle_range[1]:  # one product runs in every cycle; see the MILP
            totals += (priced[:, 0] - cheapest).min(axis=1)
        end = int(np.argmin(totals))
        shares = np.take_along_axis(costs.setup_share[end], priced[end].argmin(axis=0)[None], 0)
        return float(totals[end]), float(shares.sum() - self.free)

    def costs(self, part: Range) -> _Costs:
        """Each product's cost with each multiple and its best n; infinite where the run or the lot cannot fit."""
        terms, k, limits = self.terms, self.multiples, self.terms.limits
        middle = (part.shortest + part.longest) / 2
        cycle = np.array([part.shortest, part.longest])[:, None, None]
        frequency = (2 - cycle / middle) / middle
        n = self.best_shipments(part, k * np.sqrt(cycle / frequency), k * part.shortest, k * part.longest)
        possible = limits.lots.meet(n, k * part.shortest, k * part.longest)
        setups = limits.setup_times * self.problem.capacity
        if self.problem.capacity:
            possible &= setups / part.longest + k * limits.loads <= self.problem.max_load + 1e-10
        cost = np.where(possible, terms.z2(n) * frequency / k + terms.z3(n) * k * cycle, np.inf)
        return _Costs(cost, setups * frequency / k, cycle, frequency)

    def at(self, part: Range, cycle: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For one T, by multiple and product: the best n, the cost, and the run's share of what the cycle holds."""
        terms, k, limits = self.terms, self.multiples, self.terms.limits
        n = self.best_shipments(part, k * cycle, k * cycle, k * cycle)
        costs = terms.z2(n) / (k * cycle) + terms.z3(n) * k * cycle
        # A product that no multiple suits at this T keeps the one that comes nearest, since T may yet move.
        with np.errstate(divide="ignore"):
            misfit = np.maximum(limits.lots.floors(n) / (k * cycle), k * cycle / limits.lots.ceilings(n))
        costs[misfit > np.maximum(misfit.min(axis=0), 1 + 1e-10)] = np.inf
        sizes = (limits.setup_times / cycle + k * limits.loads) / self.problem.max_load
        return n, costs, sizes * self.problem.capacity

    def best_shipments(self, part: Range, cycle: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the cheapest n for `cycle` among those that allow some lot that covers from `low` to `high`."""
        return self.stairs.best_allowed(cycle, low, high, part.least, part.most)

    def menu(self, part: Range, cutoff: float) -> Menu | None:
        """The options that are best for some T in the range and could be part of a plan cheaper than `cutoff`."""
        costs, k = self.costs(part), self.multiples
        priced = costs.cost + part.setup_price * costs.setup_share
        cheapest = priced.min(axis=1, keepdims=True)
        forced = cheapest.sum(axis=2, keepdims=True) - part.setup_price * self.free + (priced - cheapest)
        useful = np.isfinite(costs.cost[0]) & (forced.min(axis=0) <= cutoff)
        if not useful.any(axis=0).all() or not (useful[0].any() or 2 * part.longest > self.terms.limits.cycle_range[1]):
            return None
        level, product = np.nonzero(useful)
        entry, n = self.stairs.candidates(k * part.shortest, k * part.longest, part.least, part.most, useful)
        return Menu(part.shortest, part.longest, product[entry], k[level, 0][entry], n)
