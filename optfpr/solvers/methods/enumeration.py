"""The exact optimum over integer shipments, with no solver."""

import math
from dataclasses import replace

import numpy as np

from optfpr.capacity.limits import is_open
from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.cycle.geometry import Value
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule
from optfpr.solvers.task import Answer, Feature, Method, Task


def run(task: Task) -> Answer:
    with task.building():
        terms = task.terms
    schedule = exact_optimum(terms)
    cost = terms.z1 + terms.above_z1(schedule)
    return Answer(schedule, "optimal", cost, lower_bound=cost)


def exact_optimum(terms: Terms) -> Schedule:
    """The best common-cycle schedule of a feasible problem."""
    limits = terms.limits
    if terms.problem.shipments == "each":
        schedule = terms.timed(Schedule.common(math.nan, _best_for_each(terms), limits.outsourced))
    else:
        schedule = terms.timed(limits.uniform(_best_common(terms)))
    assert schedule is not None
    return schedule


def best_without_buying(problem: Problem) -> Schedule | None:
    """The best common cycle with nothing bought in, if there is one."""
    try:
        terms = Terms.of(replace(problem, outsource=False))
        terms.require_an_optimum()
    except InputError:
        return None
    return exact_optimum(terms) if is_open(*terms.limits.common_window()) else None


def _best_common(terms: Terms) -> int:
    """The closed form for every n at once."""
    least, most = terms.problem.shipment_range
    n = np.arange(least, most + 1)
    shortest, longest = terms.limits.common_window()
    ceilings = np.minimum(longest, n * terms.limits.reach.min())
    z2, z3 = terms.fixed.sum() + terms.per_shipment.sum() * n, terms.a.sum() + terms.b.sum() / n
    cycle = clamped_optimum(z2, z3, shortest, ceilings)
    cycle = np.where(cycle > 0, cycle, ceilings)  # as in `Terms.timed`
    return int(n[np.argmin(np.where(is_open(shortest, ceilings), z2 / cycle + z3 * cycle, np.inf))])


class Staircase:
    """Each product's best n as a function of its own cycle T: a rising step function.

    It steps from n to n + 1 where that becomes cheaper, at T² = n(n + 1)·K1/b, or where n trucks are full.
    """

    def __init__(self, terms: Terms) -> None:
        self.reach, self.most = terms.limits.reach, terms.problem.shipment_range[1]
        gains = terms.b > 0
        self.pace = np.where(gains, np.sqrt(terms.per_shipment / np.where(gains, terms.b, 1)), np.inf)

    def cheapest(self, cycle: Value) -> np.ndarray:
        """The least n with n(n + 1) ≥ b·T²/K1, whatever the trucks say."""
        with np.errstate(divide="ignore"):
            return np.clip(np.ceil(np.sqrt((cycle / self.pace) ** 2 + 0.25) - 0.5), 1, self.most)

    def forced(self, cycle: Value) -> np.ndarray:
        return np.ceil(cycle / self.reach * (1 - 1e-12))

    def at(self, cycle: Value) -> np.ndarray:
        return np.maximum(self.cheapest(cycle), np.minimum(self.forced(cycle), self.most))

    def step_from(self, product: np.ndarray, n: np.ndarray) -> np.ndarray:
        return np.minimum(self.pace[product] * np.sqrt(n * (n + 1)), self.reach[product] * n)


def _best_for_each(terms: Terms) -> np.ndarray:
    """Sweep T across the steps. Between two steps every n is fixed, so the closed form gives the best T there.

    Ranges of T are first narrowed, halved or discarded by bounds, until one holds few enough steps to sort.
    """
    stairs = Staircase(terms)
    shortest, longest = terms.limits.common_window()
    trucks = float(stairs.reach.min())
    z3_ends = terms.z3(1), terms.z3(stairs.most)
    # Whatever the n, the best T is at one of its limits or at sqrt(z2/z3), which has these extremes.
    low = float(clamped_optimum(terms.z2(1).sum(), np.maximum(*z3_ends).sum(), 0, trucks))
    high = float(clamped_optimum(terms.z2(stairs.most).sum(), np.minimum(*z3_ends).sum(), shortest, longest))
    pending = [(min(max(low, shortest), high), high)]
    best_cost, best = math.inf, np.ones(len(terms.a))
    while pending:
        low, high = pending.pop()
        first, last = stairs.at(low), stairs.at(high)
        z2_least, z3_least = terms.z2(first).sum(), np.minimum(terms.z3(first), terms.z3(last)).sum()
        cycle = clamped_optimum(z2_least, z3_least, low, high)
        if z2_least / cycle + z3_least * cycle >= best_cost:
            continue
        if (last - first).sum() <= max(2 * len(first), 20_000) or high <= low * (1 + 1e-9):
            cost, n = _sweep(terms, stairs, low, high, first, last)
            if cost < best_cost:
                best_cost, best = cost, n
            continue
        # Above this the cost only rises. Below the other it only falls, unless a full truck holds T down.
        upper = float(clamped_optimum(terms.z2(last).sum(), z3_least, low, high))
        lower = low if trucks < high else float(clamped_optimum(z2_least, terms.z3(first).sum(), low, upper))
        middle = math.sqrt(lower * upper)
        narrowed = (upper / lower) ** 1.5 < high / low
        pending += [(lower, upper)] if narrowed else [(middle, upper), (lower, middle)]
    return best


def _sweep(
    terms: Terms, stairs: Staircase, low: float, high: float, first: np.ndarray, last: np.ndarray
) -> tuple[float, np.ndarray]:
    counts = (last - first).astype(int)
    product = np.repeat(np.arange(len(counts)), counts)
    n = first[product] + np.arange(len(product)) - np.repeat(np.cumsum(counts) - counts, counts)
    steps = np.clip(stairs.step_from(product, n), low, high)
    order = np.argsort(steps)
    product, n, steps = product[order], n[order], steps[order]

    z2 = np.cumsum(np.append(terms.z2(first).sum(), terms.per_shipment[product]))
    z3 = np.cumsum(np.append(terms.z3(first).sum(), -terms.b[product] / (n * (n + 1))))
    cycle = clamped_optimum(z2, z3, np.append(low, steps), np.append(steps, high))
    costs = z2 / cycle + z3 * cycle
    taken = int(np.argmin(costs))
    return float(costs[taken]), first + np.bincount(product[:taken], minlength=len(first))


METHOD = Method("enumerate", frozenset({Feature.COMMON, Feature.EACH}), run)
