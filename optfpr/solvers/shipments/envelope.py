"""The best n under any policy. T times a product's cost is a line in T² for each n: take their lower envelope."""

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.solvers.shipments.sweep import cheapest_stretch

_FITS = 1 - 1e-12


class Envelope:
    def __init__(self, terms: Terms) -> None:
        self.terms, (self.least, self.most) = terms, terms.problem.shipment_range
        counts = np.arange(self.least, self.most + 1)[:, None]
        self.z2, self.z3, self.ceilings = terms.z2(counts), terms.z3(counts), terms.limits.trucks.ceilings(counts)

    def within(self, cycle: Value, truck_cycle: Value, least: int, most: int) -> np.ndarray:
        """The cheapest n for one cycle among those whose trucks carry another; failing that, the roomiest."""
        rows, shape = (
            range(least - self.least, most - self.least + 1),
            np.broadcast(cycle, truck_cycle, self.z2[0]).shape,
        )
        best, cost = np.broadcast_to(rows[0] + self.ceilings[rows].argmax(axis=0), shape), np.full(shape, np.inf)
        for row in rows:
            own = np.where(self.ceilings[row] >= truck_cycle * _FITS, self.z2[row] + self.z3[row] * cycle**2, np.inf)
            best, cost = np.where(own < cost, row, best), np.minimum(own, cost)
        return best + self.least

    def at(self, cycle: Value) -> np.ndarray:
        return self.within(cycle, cycle, self.least, self.most)

    def across(
        self, low: np.ndarray, high: np.ndarray, least: int, most: int, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Every n that may be best for a cycle from `low` to `high`, each with its number among the `wanted` entries.

        Left out is an n whose trucks are too small, or that is dearer at both ends than one whose trucks never are.
        """
        terms, counts = self.terms, np.arange(least, most + 1)[:, None, None]
        keep = terms.limits.trucks.ceilings(counts) >= low * (1 - 1e-10)
        rival = self.within(np.sqrt(low * high), high, least, most)
        more_z2, more_z3 = terms.z2(counts) - terms.z2(rival), terms.z3(counts) - terms.z3(rival)
        dearer = np.minimum(more_z2 + more_z3 * low**2, more_z2 + more_z3 * high**2) >= 0
        keep = keep & ~(dearer & (counts != rival) & (terms.limits.trucks.ceilings(rival) >= high))
        entry, row = np.nonzero(keep[:, wanted].T)
        return entry, least + row

    def for_each(self) -> np.ndarray:
        """Walk each product's envelope over the T that can be best, and sweep over the steps."""
        shortest, longest = self.terms.limits.common_window()
        z2_least, z3_least = self.terms.least_terms(self.least, self.most)
        z2_most, z3_most = (z.max(axis=0).sum() for z in (self.z2, self.z3))
        high = float(clamped_optimum(z2_most, z3_least, shortest, longest)) or longest
        low = min(max(float(clamped_optimum(z2_least, z3_most, 0, self.ceilings.min())), shortest), high)
        first = self.at(low)
        product, row, reached, steps = np.arange(len(first)), first - self.least, np.full(len(first), low), []
        while len(product):
            when, following = self._next_step(product, row, reached)
            going = when < high
            steps.append((product[going], when[going], row[going], following[going]))
            product, reached, row = steps[-1][0], steps[-1][1], steps[-1][3]
        product, when, before, after = map(np.concatenate, zip(*steps, strict=True))
        more_z2, more_z3 = (z[after, product] - z[before, product] for z in (self.z2, self.z3))
        _, taken = cheapest_stretch(self.terms, first, when, more_z2, more_z3, low, high)
        latest = taken[::-1][np.unique(product[taken][::-1], return_index=True)[1]]
        first[product[latest]] = after[latest] + self.least
        return first

    def _next_step(self, product: np.ndarray, row: np.ndarray, reached: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """When each product leaves its n, for a flatter line or because its trucks are full; and for which n."""
        z2, z3, ceilings = (table[:, product] for table in (self.z2, self.z3, self.ceilings))
        own = row, np.arange(len(product))
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = np.maximum(np.sqrt(np.maximum(z2 - z2[own], 0) / (z3[own] - z3)), reached)
            crossing = np.where((z3 < z3[own]) & (crossing < ceilings), crossing, np.inf)
            full = ceilings[own]
            roomier = np.where(ceilings > full, z2 + z3 * np.where(full < np.inf, full, 0) ** 2, np.inf)
        crosses = crossing.min(axis=0) < full
        when = np.where(crosses, crossing.min(axis=0), np.where(np.isfinite(roomier).any(axis=0), full, np.inf))
        return when, np.where(crosses, crossing.argmin(axis=0), roomier.argmin(axis=0))
