"""How long a cycle may be before a shipment is above `max_shipment`."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from optfpr.cycle.description import Description
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.domain.products import Products

Index = np.ndarray | slice
ALL = slice(None)


class ByShipments:
    """A table with a row for each n and a column for each product. Rows are worked out when first asked for."""

    def __init__(self, row: Callable[[int], np.ndarray]) -> None:
        self._row, self._first, self._table = row, 0, np.empty((0, 0))

    def rows(self, least: int, most: int) -> np.ndarray:
        if not len(self._table):
            self._first, self._table = least, self._row(least)[None]
        below, above = range(least, self._first), range(self._first + len(self._table), most + 1)
        if below or above:
            self._table = np.array([*map(self._row, below), *self._table, *map(self._row, above)])
            self._first = min(self._first, least)
        return self._table[least - self._first : most - self._first + 1]

    def __call__(self, n: Value, at: Index = ALL) -> np.ndarray:
        """`n` is one number, or is by product along its last axis."""
        n, least = np.asarray(n, int), int(np.min(n))
        table = self.rows(least, int(n.max()))
        return table[n - least, np.arange(table.shape[1])[at]]


class Trucks:
    """For a policy of any kind. `cycle` has the length 1."""

    def __init__(self, description: Description, cycle: Cycle, products: Products) -> None:
        self._description, self._cycle, self._most = description, cycle, products["max_shipment"]
        self.bind = description.ships and bool(np.isfinite(self._most).any())
        self._fills = ByShipments(lambda n: description.stock(cycle, n).largest / self._most)

    def ceilings(self, n: Value, at: Index = ALL) -> np.ndarray:
        """Each product's longest own cycle."""
        if not self.bind:
            return np.broadcast_to(np.inf, np.broadcast_shapes(np.shape(n), self._most[at].shape))
        with np.errstate(divide="ignore"):
            return self._ceilings(n, at)

    def _ceilings(self, n: Value, at: Index) -> np.ndarray:
        return 1 / self._fills(n, at)

    def common_ceilings(self, least: int, most: int) -> np.ndarray:
        """For each n, the longest cycle if all the products have that n."""
        return np.array([self.ceilings(n).min() if self.bind else np.inf for n in range(least, most + 1)])

    def highest_ceilings(self, least: int, most: int) -> np.ndarray:
        """For each product, the longest cycle with any of these n."""
        return np.max([self.ceilings(n) for n in range(least, most + 1 if self.bind else least + 1)], axis=0)

    def fills(self, n: int) -> list[np.ndarray]:
        """The share of `max_shipment` that each kind of shipment takes."""
        return [self._fills(n)] if self.bind else []


class SeriesTrucks(Trucks):
    """For the built-in policies: n equal shipments, after one early one at most."""

    @cached_property
    def _reaches(self) -> list[np.ndarray]:
        sizes = [series.units for series in self._description.stock(self._cycle, 1).listed] if self.bind else []
        with np.errstate(divide="ignore"):
            return [self._most / np.maximum(size, 0) for size in (0.0, 0.0, *sizes)[-2:]]

    @property
    def reach(self) -> np.ndarray:
        """n equal shipments carry a cycle of n times this."""
        return self._reaches[1]

    @property
    def early_reach(self) -> np.ndarray:
        return self._reaches[0]

    def _ceilings(self, n: Value, at: Index) -> np.ndarray:
        return np.minimum(n * self.reach[at], self.early_reach[at])

    def common_ceilings(self, least: int, most: int) -> np.ndarray:
        return np.minimum(np.arange(least, most + 1) * self.reach.min(), self.early_reach.min())

    def highest_ceilings(self, least: int, most: int) -> np.ndarray:
        return self.ceilings(most)

    def fills(self, n: int) -> list[np.ndarray]:
        return [1 / (n * self.reach), 1 / self.early_reach] if self.bind else []
