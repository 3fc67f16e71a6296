"""What a plan must promise for each product: a service, a fill rate, both or neither."""

from typing import NamedTuple

import numpy as np

from optfpr.domain.products import Products


class Targets(NamedTuple):
    """Each array has an entry for each product. 0 is no target."""

    service: np.ndarray  # the share of its cycles in which it does not run out
    fill_rate: np.ndarray  # the share of its demand that is met at once

    @classmethod
    def of(cls, products: Products, service: float | None, fill_rate: float | None, ships: bool) -> "Targets":
        """Return the table's own targets, and these where a cell is empty. Shipments have no fill rate."""

        def by_product(column: str, otherwise: float | None) -> np.ndarray:
            own = products.built_in(column)
            return np.where(own > 0, own, otherwise or 0.0)

        return cls(by_product("service", service), by_product("fill_rate", fill_rate) * (not ships))

    def any(self) -> bool:
        """Tell whether some product has a target."""
        return bool(self.service.any() or self.fill_rate.any())
