"""Gives the best n under any policy and any limits, from tables.

T times a product's cost is z2 + z3·T², a line in T² for each n. The limits cut each line to a range of T. The best n is
the one on the lower envelope of those pieces, which may have gaps.
"""

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.solvers.shipments.lines import LESS_ROUNDING, NO_ROW, Lines
from optfpr.solvers.shipments.sweep import Totals, sweep

_WIDENED = 1 - 1e-11  # floors are lowered by this much, so that a range of one point has a length to walk along


class ShipmentEnvelope(Lines):
    """Finds each product's best n by comparing all that are allowed.

    Its tables have a row for each allowed n, from the least on, and a column for each product.
    """

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._least, self._most = terms.problem.shipment_range
        counts = np.arange(self._least, self._most + 1)[:, None]
        lots = terms.limits.lots
        super().__init__(terms.z2(counts), terms.z3(counts), lots.floors(counts) * _WIDENED, lots.ceilings(counts))

    def best_for(self, cycle: Value) -> np.ndarray:
        """Return the cheapest n that the limits allow for lots that cover this time."""
        return self.best_allowed(cycle, cycle, cycle, self._least, self._most)

    def best_allowed(self, cycle: Value, ceiling_from: Value, floor_up_to: Value, least: int, most: int) -> np.ndarray:
        """Return the cheapest n for `cycle` whose ceiling is `ceiling_from` or more, and floor `floor_up_to` or less.

        A product that has none gets the n with its highest ceiling.
        """
        rows = range(least - self._least, most - self._least + 1)
        shape = np.broadcast(cycle, ceiling_from, floor_up_to, self._z2[0]).shape
        best_row = np.broadcast_to(rows[0] + self._ceilings[rows].argmax(axis=0), shape)
        best_cost = np.full(shape, np.inf)
        for row in rows:
            allowed = self._ceilings[row] >= ceiling_from * LESS_ROUNDING
            if self._has_floors:
                allowed = allowed & (self._floors[row] <= np.minimum(floor_up_to, self._ceilings[row]))
            cost = np.where(allowed, self._z2[row] + self._z3[row] * cycle**2, np.inf)
            best_row = np.where(cost < best_cost, row, best_row)
            best_cost = np.minimum(cost, best_cost)
        return best_row + self._least

    def candidates(
        self, low: np.ndarray, high: np.ndarray, least: int, most: int, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """List every n that may be best from `low` to `high`, in the same form as `ShipmentFormula.candidates`.

        Left out is an n that the limits allow nowhere there, or that is dearer at both ends than one that they allow
        throughout.
        """
        terms = self._terms
        lots = terms.limits.lots
        counts = np.arange(least, most + 1)[:, None, None]  # the axes are n, multiple and product
        rival = self.best_allowed(np.sqrt(low * high), high, low, least, most)
        rival_always_fits = (lots.ceilings(rival) >= high) & (lots.floors(rival) <= low)
        more_z2 = terms.z2(counts) - terms.z2(rival)
        more_z3 = terms.z3(counts) - terms.z3(rival)
        is_dearer = np.minimum(more_z2 + more_z3 * low**2, more_z2 + more_z3 * high**2) >= 0
        is_dominated = is_dearer & (counts != rival) & rival_always_fits
        is_candidate = lots.meet(counts, low, high) & ~is_dominated
        entries, rows = np.nonzero(is_candidate[:, wanted].T)
        return entries, least + rows

    def in_best_common_cycle(self) -> np.ndarray:
        """Return each product's n in the best common cycle, by a sweep over the breakpoints of all the envelopes."""
        low, high = self._cycles_worth_trying()
        products = np.arange(len(self._terms))
        rows = self.best_for(low) - self._least
        allowed = (self._floors[rows, products] <= low) & (self._ceilings[rows, products] >= low * (1 - 1e-10))
        rows = np.where(allowed, rows, NO_ROW)
        breakpoints = self.breakpoints(rows, low, high)

        start = Totals(*(values.sum() for values in self._contributions(rows, products)))
        before = self._contributions(breakpoints.old_row, breakpoints.product)
        after = self._contributions(breakpoints.new_row, breakpoints.product)
        changes = Totals(*(new - old for new, old in zip(after, before, strict=True)))
        _, passed = sweep(start, breakpoints.cycle, changes, low, high)

        # Each product ends on the row that the last of its breakpoints led to.
        newest_first = passed[::-1]
        changed_products, positions = np.unique(breakpoints.product[newest_first], return_index=True)
        rows[changed_products] = breakpoints.new_row[newest_first[positions]]
        return rows + self._least

    def _cycles_worth_trying(self) -> tuple[float, float]:
        """Return a range that holds the best T, which is sqrt(z2/z3), a floor above that or a ceiling below it."""
        shortest, longest = self._terms.limits.common_window()
        z2_least, z3_least = self._terms.least_terms(self._least, self._most)
        z2_most = self._z2.max(axis=0).sum()
        z3_most = self._z3.max(axis=0).sum()
        highest_floor = max(shortest, self._floors.max() / _WIDENED)
        high = float(clamped_optimum(z2_most, z3_least, highest_floor, longest)) or longest
        low = max(float(clamped_optimum(z2_least, z3_most, 0, self._ceilings.min())), shortest)
        return min(low, high), high

    def _contributions(self, rows: np.ndarray, products: np.ndarray) -> Totals:
        """Return what these products add to the totals when they are on these rows."""
        in_gap = rows == NO_ROW
        z2 = np.where(in_gap, 0, self._z2[rows, products])
        z3 = np.where(in_gap, 0, self._z3[rows, products])
        return Totals(z2, z3, in_gap.astype(int))
