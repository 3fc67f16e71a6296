"""What each of a product's buyers adds to its z2 and z3, by that buyer's own n."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from optfpr.cycle.description import defective_holding
from optfpr.cycle.parts import Value, total
from optfpr.cycle.shared_out import SharedOut
from optfpr.limits.windows import Limits


class Coefficients(NamedTuple):
    """Under the built-in policies, a buyer adds z2 = fixed + per_shipment·n and z3 = a + b/n."""

    fixed: np.ndarray
    per_shipment: np.ndarray
    a: np.ndarray
    b: np.ndarray


class BuyerTerms:
    """The terms of the pairs of a product and a buyer. The last two axes of every array are place and product.

    A buyer bears its shipments, its own stock, and its share of the plant's good stock.
    """

    def __init__(self, limits: Limits) -> None:
        """The table of `limits` has buyers, and no ladder."""
        self._limits = limits
        self._description = limits.problem.description

    def _with_common_n(self, n: int) -> np.ndarray:
        """Return z2 and z3, one after the other, when every buyer has this n."""
        terms = np.zeros((2, *self._limits.products.by_buyer("shipment_cost").shape))
        for cycle, weight in self._limits.unit_cycles():
            stock = self._description.stock(cycle, n)
            assert isinstance(stock, SharedOut)
            for place, supply in enumerate(stock.supplies):
                at_plant = cycle.data["holding_cost"] * supply.buyer.share * supply.whole.plant_area
                terms[0, place] += weight * supply.shipment_costs
                terms[1, place] += weight * (at_plant + supply.buyer_holding_costs)
        return np.nan_to_num(terms)

    @cached_property
    def coefficients(self) -> Coefficients:
        """The terms under a built-in policy, which follow from those at n = 1 and n = 2."""
        z2_at_1, z3_at_1 = self._with_common_n(1)
        z2_at_2, z3_at_2 = self._with_common_n(2)
        per_shipment = z2_at_2 - z2_at_1
        b = 2 * (z3_at_1 - z3_at_2)
        b[np.abs(b) < 1e-12 * np.abs(z3_at_1)] = 0  # rounding must not make a case for more shipments
        return Coefficients(z2_at_1 - per_shipment, per_shipment, z3_at_1 - b, b)

    @cached_property
    def _tables(self) -> np.ndarray:
        """The terms under a user's policy. The first axis is z2 or z3, and the second is n, from 1."""
        return np.stack([self._with_common_n(n) for n in self._limits.problem.counts], axis=1)

    def at(self, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return z2 and z3 when the buyers have these n."""
        if self._description.is_smooth:
            fixed, per_shipment, a, b = self.coefficients
            return fixed + per_shipment * n, a + b / n
        place, product = np.indices(self._tables.shape[2:])
        z2, z3 = self._tables[:, n - 1, place, product]
        return z2, z3

    @cached_property
    def of_no_buyer(self) -> tuple[np.ndarray, Value]:
        """Each product's z2 and z3 that no buyer bears: those of its setup, and of its defective stock."""
        z3: Value = 0
        for cycle, weight in self._limits.unit_cycles():
            areas, own_costs = defective_holding(cycle)
            z3 = z3 + weight * (cycle.data["holding_cost"] * total(areas) + own_costs)
        return self._limits.products["setup_cost"], z3
