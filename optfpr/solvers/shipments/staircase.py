"""The best n under the built-in policies, whose z3 is a + b/n."""

import math

import numpy as np

from optfpr.costs.terms import SmoothTerms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.limits.ranges import RegularRanges
from optfpr.solvers.shipments.sweep import Totals, cheapest_stretch


class Staircase:
    """Each product's best n as a function of its own cycle T: a rising step function.

    It steps from n to n + 1 where that becomes cheaper, at T² = n(n + 1)·K1/b, or where n trucks are full.
    """

    def __init__(self, terms: SmoothTerms) -> None:
        assert isinstance(terms.limits.lots, RegularRanges)
        self.terms = terms
        self.reach = terms.limits.lots.ceiling_per_shipment
        self.most = terms.problem.shipment_range[1]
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

    def within(self, cycle: Value, ceiling_from: Value, floor_up_to: Value, least: int, most: int) -> np.ndarray:
        """Return the cheapest n for `cycle` whose ceiling is `ceiling_from` or more. No floor depends on n here."""
        return np.clip(np.maximum(self.cheapest(cycle), self.forced(ceiling_from)), least, most)

    def across(
        self, low: np.ndarray, high: np.ndarray, least: int, most: int, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Every n that is best for some cycle from `low` to `high`, each with its number among the `wanted` entries."""
        first, last = (self.within(end, end, end, least, most)[wanted].astype(int) for end in (low, high))
        n = np.concatenate([np.arange(start, stop + 1) for start, stop in zip(first, last, strict=True)])
        return np.repeat(np.arange(len(first)), last - first + 1), n

    def for_each(self) -> np.ndarray:
        return _best_for_each(self.terms, self)


def _best_for_each(terms: SmoothTerms, stairs: Staircase) -> np.ndarray:
    """Sweep T across the steps. Between two steps every n is fixed, so the closed form gives the best T there.

    Ranges of T are first narrowed, halved or discarded by bounds, until one holds few enough steps to sort.
    """
    shortest, longest = terms.limits.common_window()
    trucks = float(stairs.reach.min())
    z3_ends = terms.z3(1), terms.z3(stairs.most)
    # Whatever the n, the best T is at one of its limits or at sqrt(z2/z3), which has these extremes.
    low = float(clamped_optimum(terms.z2(1).sum(), np.maximum(*z3_ends).sum(), 0, trucks))
    high = float(clamped_optimum(terms.z2(stairs.most).sum(), np.minimum(*z3_ends).sum(), shortest, longest))
    pending = [(min(max(low, shortest), high), high)]
    best_cost, best = math.inf, np.ones(len(terms))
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
    terms: SmoothTerms, stairs: Staircase, low: float, high: float, first: np.ndarray, last: np.ndarray
) -> tuple[float, np.ndarray]:
    counts = (last - first).astype(int)
    product = np.repeat(np.arange(len(counts)), counts)
    n = first[product] + np.arange(len(product)) - np.repeat(np.cumsum(counts) - counts, counts)
    steps = np.clip(stairs.step_from(product, n), low, high)
    changes = terms.per_shipment[product], -terms.b[product] / (n * (n + 1))
    start = terms.z2(first).sum(), terms.z3(first).sum()
    cost, taken = cheapest_stretch(Totals(*start), steps, Totals(*changes), low, high)
    return cost, first + np.bincount(product[taken], minlength=len(first))
