"""The best n under any policy and any limits.

T times a product's cost is z2 + z3·T², a line in T² for each n. The limits cut each line to a range of T. The best n is
the one on the lower envelope of those pieces, which may have gaps.
"""

from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.solvers.shipments.sweep import Totals, cheapest_stretch

_FITS = 1 - 1e-12
_WIDENED = 1 - 1e-11  # floors are lowered by this much, so that a range of one point has a length to walk along
NO_ROW = -1  # in a gap of the envelope, where no n is allowed


class Steps(NamedTuple):
    """Changes of n as T rises. Each array has an entry for each change, and a product's are in order."""

    product: np.ndarray
    cycle: np.ndarray
    old_row: np.ndarray
    new_row: np.ndarray


class Envelope:
    """Its tables have a row for each allowed n, from the least on, and a column for each product."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.least, self.most = terms.problem.shipment_range
        counts = np.arange(self.least, self.most + 1)[:, None]
        self.z2 = terms.z2(counts)
        self.z3 = terms.z3(counts)
        self.has_floors = terms.limits.lots.has_floors
        self.floors = terms.limits.lots.floors(counts) * _WIDENED
        self.ceilings = terms.limits.lots.ceilings(counts)

    def within(self, cycle: Value, ceiling_from: Value, floor_up_to: Value, least: int, most: int) -> np.ndarray:
        """Return the cheapest n for `cycle` among those with such a ceiling and such a floor.

        A product that has none gets the n with its highest ceiling.
        """
        rows = range(least - self.least, most - self.least + 1)
        shape = np.broadcast(cycle, ceiling_from, floor_up_to, self.z2[0]).shape
        best_row = np.broadcast_to(rows[0] + self.ceilings[rows].argmax(axis=0), shape)
        best_cost = np.full(shape, np.inf)
        for row in rows:
            allowed = self.ceilings[row] >= ceiling_from * _FITS
            if self.has_floors:
                allowed = allowed & (self.floors[row] <= np.minimum(floor_up_to, self.ceilings[row]))
            cost = np.where(allowed, self.z2[row] + self.z3[row] * cycle**2, np.inf)
            best_row = np.where(cost < best_cost, row, best_row)
            best_cost = np.minimum(cost, best_cost)
        return best_row + self.least

    def at(self, cycle: Value) -> np.ndarray:
        """Return the cheapest n that the limits allow for lots that cover this time."""
        return self.within(cycle, cycle, cycle, self.least, self.most)

    def across(
        self, low: np.ndarray, high: np.ndarray, least: int, most: int, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return every n that may be best from `low` to `high`, each with its number among the `wanted` entries.

        Left out is an n that the limits allow nowhere there, or that is dearer at both ends than one that they allow
        throughout.
        """
        terms = self.terms
        lots = terms.limits.lots
        counts = np.arange(least, most + 1)[:, None, None]
        rival = self.within(np.sqrt(low * high), high, low, least, most)
        rival_always_fits = (lots.ceilings(rival) >= high) & (lots.floors(rival) <= low)
        more_z2 = terms.z2(counts) - terms.z2(rival)
        more_z3 = terms.z3(counts) - terms.z3(rival)
        dearer = np.minimum(more_z2 + more_z3 * low**2, more_z2 + more_z3 * high**2) >= 0
        keep = lots.meet(counts, low, high) & ~(dearer & (counts != rival) & rival_always_fits)
        entry, row = np.nonzero(keep[:, wanted].T)
        return entry, least + row

    def for_each(self) -> np.ndarray:
        """Return each product's n in the best common cycle, by a sweep over the steps of all the envelopes."""
        low, high = self._cycles_worth_trying()
        products = np.arange(len(self.terms))
        rows = self.at(low) - self.least
        allowed = (self.floors[rows, products] <= low) & (self.ceilings[rows, products] >= low * (1 - 1e-10))
        rows = np.where(allowed, rows, NO_ROW)
        steps = self._walk(rows, low, high)

        start = Totals(*(values.sum() for values in self._totals(rows, products)))
        before = self._totals(steps.old_row, steps.product)
        after = self._totals(steps.new_row, steps.product)
        changes = Totals(*(new - old for new, old in zip(after, before, strict=True)))
        _, taken = cheapest_stretch(start, steps.cycle, changes, low, high)

        newest_first = taken[::-1]
        latest = newest_first[np.unique(steps.product[newest_first], return_index=True)[1]]
        rows[steps.product[latest]] = steps.new_row[latest]
        return rows + self.least

    def _cycles_worth_trying(self) -> tuple[float, float]:
        """Whatever the n, the best T is sqrt(z2/z3), or else a floor above that or a ceiling below it."""
        shortest, longest = self.terms.limits.common_window()
        z2_least, z3_least = self.terms.least_terms(self.least, self.most)
        z2_most = self.z2.max(axis=0).sum()
        z3_most = self.z3.max(axis=0).sum()
        highest_floor = max(shortest, self.floors.max() / _WIDENED)
        high = float(clamped_optimum(z2_most, z3_least, highest_floor, longest)) or longest
        low = max(float(clamped_optimum(z2_least, z3_most, 0, self.ceilings.min())), shortest)
        return min(low, high), high

    def _totals(self, rows: np.ndarray, products: np.ndarray) -> Totals:
        """Return what these products add to the totals when they are on these rows."""
        in_gap = rows == NO_ROW
        z2 = np.where(in_gap, 0, self.z2[rows, products])
        z3 = np.where(in_gap, 0, self.z3[rows, products])
        return Totals(z2, z3, in_gap.astype(int))

    def _walk(self, rows: np.ndarray, low: float, high: float) -> Steps:
        """Follow every product's envelope from its row at `low` until `high`."""
        products = np.arange(len(rows))
        reached = np.full(len(rows), low)
        rounds = []
        while len(products):
            cycles, new_rows = self._next_step(products, rows, reached)
            in_range = cycles < high
            steps = Steps(products[in_range], cycles[in_range], rows[in_range], new_rows[in_range])
            rounds.append(steps)
            products, reached, _, rows = steps
        return Steps(*map(np.concatenate, zip(*rounds, strict=True)))

    def _next_step(self, products: np.ndarray, rows: np.ndarray, reached: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the T at which each product leaves its row, and the row that it goes to.

        It leaves when a flatter line crosses its own, when a cheaper line's floor is reached, or at its own ceiling.
        """
        z2, z3, floors, ceilings = (table[:, products] for table in (self.z2, self.z3, self.floors, self.ceilings))
        current = rows, np.arange(len(products))
        in_gap = rows == NO_ROW
        own_ceiling = np.where(in_gap, np.inf, ceilings[current])
        allowed_from = np.maximum(floors, reached) if self.has_floors else reached
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = np.sqrt(np.maximum(z2 - z2[current], 0) / (z3[current] - z3))
            takeover = np.where(z3 < z3[current], np.maximum(crossing, allowed_from), np.inf)
            if self.has_floors:
                own_cost = z2[current] + z3[current] * allowed_from**2
                starts_cheaper = in_gap | (z2 + z3 * allowed_from**2 < own_cost * _FITS)
                takeover = np.where(starts_cheaper, allowed_from, takeover)
            takeover = np.where(takeover < ceilings, takeover, np.inf)

            goes_on = (ceilings > own_ceiling) & (floors <= own_ceiling)
            cost_at_ceiling = np.where(goes_on, z2 + z3 * own_ceiling**2, np.inf)
        successor = np.where(goes_on.any(axis=0), cost_at_ceiling.argmin(axis=0), NO_ROW)
        is_taken_over = takeover.min(axis=0) < own_ceiling
        cycles = np.where(is_taken_over, takeover.min(axis=0), own_ceiling)
        return cycles, np.where(is_taken_over, takeover.argmin(axis=0), successor)
