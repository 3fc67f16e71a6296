"""Gives the best n in closed form, for the built-in policies, whose z2 is K + K1·n and whose z3 is a + b/n."""

import math

import numpy as np

from optfpr.costs.terms import SmoothTerms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.limits.ranges import RegularRanges
from optfpr.solvers.shipments.sweep import Totals, sweep

FEW_BREAKPOINTS = 20_000  # a range of T with no more than this, or than two for each product, is swept as it is


class ShipmentFormula:
    """Each product's best n is a rising step function of the time T that its lot covers.

    It rises from n to n + 1 where that becomes cheaper, at T² = n(n + 1)·K1/b, or earlier if n shipments can carry no
    more. Products are on the last axis of every array.
    """

    def __init__(self, terms: SmoothTerms, ceiling_per_shipment: np.ndarray | None = None) -> None:
        """By default, the ceiling on each shipment is that of the limits of `terms`."""
        assert isinstance(terms.limits.lots, RegularRanges)
        self._terms = terms
        self._most = terms.problem.shipment_range[1]
        if ceiling_per_shipment is None:
            ceiling_per_shipment = terms.limits.lots.ceiling_per_shipment
        self._ceiling_per_shipment = ceiling_per_shipment
        # The time between shipments that costs least is sqrt(K1/b). Where b ≤ 0, a second shipment never pays.
        gains = terms.b > 0
        safe_b = np.where(gains, terms.b, 1)
        self._economic_interval = np.where(gains, np.sqrt(terms.per_shipment / safe_b), np.inf)

    def best_for(self, cycle: Value) -> np.ndarray:
        """Return the cheapest n that the limits allow for lots that cover this time."""
        fewest = np.minimum(self._fewest_that_carry(cycle), self._most)
        return np.maximum(self._cheapest_without_limits(cycle), fewest)

    def best_allowed(self, cycle: Value, ceiling_from: Value, floor_up_to: Value, least: int, most: int) -> np.ndarray:
        """Return the cheapest n for `cycle` whose ceiling is `ceiling_from` or more. No floor depends on n here."""
        n = np.maximum(self._cheapest_without_limits(cycle), self._fewest_that_carry(ceiling_from))
        return np.clip(n, least, most)

    def candidates(
        self, low: np.ndarray, high: np.ndarray, least: int, most: int, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """List every n that is best for some lot that covers a time from `low` to `high`.

        `wanted` marks entries of a table by multiple and product. The first array gives each candidate's entry,
        counted among the marked ones, and the second gives its n.
        """
        first = self.best_allowed(low, low, low, least, most)[wanted].astype(int)
        last = self.best_allowed(high, high, high, least, most)[wanted].astype(int)
        entries = np.repeat(np.arange(len(first)), last - first + 1)
        n = np.concatenate([np.arange(start, stop + 1) for start, stop in zip(first, last, strict=True)])
        return entries, n

    def in_best_common_cycle(self) -> np.ndarray:
        """Return each product's n in the best common cycle.

        There may be too many breakpoints to sort. So ranges of T are first discarded by a bound, narrowed or halved,
        until one holds few enough to sweep.
        """
        terms = self._terms
        best_cost = math.inf
        best_n = np.ones(len(terms))
        pending = [self._cycles_worth_trying()]
        while pending:
            low, high = pending.pop()
            n_at_low = self.best_for(low)
            n_at_high = self.best_for(high)
            z2_least = terms.z2(n_at_low).sum()
            z3_least = np.minimum(terms.z3(n_at_low), terms.z3(n_at_high)).sum()
            cycle = clamped_optimum(z2_least, z3_least, low, high)
            if z2_least / cycle + z3_least * cycle >= best_cost:
                continue

            breakpoint_count = (n_at_high - n_at_low).sum()
            if breakpoint_count <= max(2 * len(terms), FEW_BREAKPOINTS) or high <= low * (1 + 1e-9):
                cost, n = self._sweep(low, high, n_at_low, n_at_high)
                if cost < best_cost:
                    best_cost, best_n = cost, n
                continue

            # Above `upper` the cost only rises. Below `lower` it only falls, unless a full truck holds T down.
            upper = float(clamped_optimum(terms.z2(n_at_high).sum(), z3_least, low, high))
            if self._ceiling_per_shipment.min() < high:
                lower = low
            else:
                lower = float(clamped_optimum(z2_least, terms.z3(n_at_low).sum(), low, upper))
            is_much_narrower = (upper / lower) ** 1.5 < high / low
            if is_much_narrower:
                pending.append((lower, upper))
            else:
                middle = math.sqrt(lower * upper)
                pending += [(middle, upper), (lower, middle)]
        return best_n

    def _cheapest_without_limits(self, cycle: Value) -> np.ndarray:
        """Return the least n with n(n + 1) ≥ b·T²/K1, up to the most that the problem allows."""
        with np.errstate(divide="ignore"):
            fractional_n = cycle / self._economic_interval
            n = np.ceil(np.sqrt(fractional_n**2 + 0.25) - 0.5)
        return np.clip(n, 1, self._most)

    def _fewest_that_carry(self, cycle: Value) -> np.ndarray:
        """Return the least n with which a lot that covers this time keeps the ceiling on each shipment."""
        return np.ceil(cycle / self._ceiling_per_shipment * (1 - 1e-12))

    def _cycles_worth_trying(self) -> tuple[float, float]:
        """Return a range that holds the best T. Whatever the n, that is at one of its limits or at sqrt(z2/z3)."""
        terms = self._terms
        shortest, longest = terms.limits.common_window()
        lowest_ceiling = float(self._ceiling_per_shipment.min())
        z3_with_one = terms.z3(1)
        z3_with_most = terms.z3(self._most)
        z3_least = np.minimum(z3_with_one, z3_with_most).sum()
        z3_most = np.maximum(z3_with_one, z3_with_most).sum()
        low = float(clamped_optimum(terms.z2(1).sum(), z3_most, 0, lowest_ceiling))
        high = float(clamped_optimum(terms.z2(self._most).sum(), z3_least, shortest, longest))
        return min(max(low, shortest), high), high

    def _sweep(self, low: float, high: float, n_at_low: np.ndarray, n_at_high: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the least cost above z1 for T from `low` to `high`, and each product's n at that T."""
        terms = self._terms
        # These arrays have an entry for each breakpoint, at which `product` goes from n shipments to n + 1.
        counts = (n_at_high - n_at_low).astype(int)
        product = np.repeat(np.arange(len(counts)), counts)
        first_of_product = np.repeat(np.cumsum(counts) - counts, counts)
        n = n_at_low[product] + np.arange(len(product)) - first_of_product
        one_more_pays = self._economic_interval[product] * np.sqrt(n * (n + 1))
        one_more_is_needed = self._ceiling_per_shipment[product] * n
        breakpoints = np.clip(np.minimum(one_more_pays, one_more_is_needed), low, high)

        start = Totals(z2=terms.z2(n_at_low).sum(), z3=terms.z3(n_at_low).sum())
        changes = Totals(z2=terms.per_shipment[product], z3=-terms.b[product] / (n * (n + 1)))
        cost, passed = sweep(start, breakpoints, changes, low, high)
        return cost, n_at_low + np.bincount(product[passed], minlength=len(terms))
