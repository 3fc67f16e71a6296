"""Who takes each product's demand, and on what terms."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

# A buyer may have its own value of each of these. An empty cell stands for the product's.
BUYER_COLUMNS = ("shipment_cost", "shipping_cost", "buyer_holding_cost", "max_shipment")
_NO_BUYER = -1


@dataclass(frozen=True, eq=False)
class Buyers:
    """The pairs of a product and a buyer. Each array has a column for each product, with its buyers from the top down.

    A buyer's row is called its place. A product with fewer buyers than another has empty places, whose share is 0.
    """

    source: str
    listed: np.ndarray  # the pair's position in the source, from 0
    names: np.ndarray
    share: np.ndarray  # of the product's demand
    given: Mapping[str, np.ndarray]  # those of `BUYER_COLUMNS` that the source has; NaN is an empty cell
    # Each buyer's n, by rung, place and product; see solvers/shipments/ladder.py. Without it, each has its product's.
    ladder: np.ndarray | None = None

    @classmethod
    def of(
        cls, source: str, product: np.ndarray, names: np.ndarray, share: np.ndarray, given: Mapping[str, np.ndarray]
    ) -> "Buyers":
        """Gather arrays that have an entry for each pair. `product` is its position in the table, and each has one."""
        place = pd.Series(product).groupby(product).cumcount().to_numpy()
        listed = np.full((place.max() + 1, product.max() + 1), _NO_BUYER)
        listed[place, product] = np.arange(len(product))

        def by_place(values: np.ndarray, if_empty: object) -> np.ndarray:
            return np.append(values, np.array([if_empty], values.dtype))[listed]

        cells = {name: by_place(values, np.nan) for name, values in given.items()}
        return cls(source, listed, by_place(names.astype(object), ""), by_place(share, 0.0), cells)

    @property
    def is_present(self) -> np.ndarray:
        """Whether each place has a buyer."""
        return self.listed != _NO_BUYER

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The place and the product of each pair, in the source's order. They index any of the arrays."""
        place, product = np.nonzero(self.is_present)
        order = np.argsort(self.listed[place, product], kind="stable")
        return place[order], product[order]

    def column(self, name: str, of_products: np.ndarray) -> np.ndarray:
        """Return a column by place and product, with the product's own value where the buyer has none."""
        if name not in self.given:
            return np.broadcast_to(of_products, self.share.shape)
        return np.where(np.isnan(self.given[name]), of_products, self.given[name])

    def take(self, index: np.ndarray) -> "Buyers":
        """Return the buyers of the products at these positions, in that order."""
        given = {name: values[:, index] for name, values in self.given.items()}
        ladder = None if self.ladder is None else self.ladder[..., index]
        return Buyers(self.source, self.listed[:, index], self.names[:, index], self.share[:, index], given, ladder)

    def scaled(self, column: str, factor: float | np.ndarray) -> "Buyers":
        """Return a copy whose own cells in this column are multiplied by `factor`."""
        if column not in self.given:
            return self
        return replace(self, given={**self.given, column: self.given[column] * factor})

    def to_frame(self, product_names: np.ndarray) -> pd.DataFrame:
        """Return a row for each pair, in standard columns."""
        pairs = self.pairs
        cells = {name: values[pairs] for name, values in self.given.items()}
        columns = {"product": product_names[pairs[1]], "buyer": self.names[pairs], "share": self.share[pairs]}
        return pd.DataFrame(columns | cells)
