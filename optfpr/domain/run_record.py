"""What following a list of runs shows, dated or not. The limits are checked against this."""

from typing import NamedTuple, Protocol

import numpy as np

from optfpr.domain.problem import Problem
from optfpr.domain.products import Products


class Entries(NamedTuple):
    """Numbers of units, each with the position of its product in the table. A product may have many, or none."""

    product: np.ndarray
    units: np.ndarray


class RunRecord(Protocol):
    """The lots, the shipments and the stock peaks of a plan. simulation/ makes one by replaying the runs."""

    problem: Problem
    products: Products
    demand: np.ndarray  # by product, net of what is bought in
    is_dated: bool

    @property
    def lots(self) -> Entries:
        """The units that each run starts."""

    @property
    def shipments(self) -> Entries:
        """The units in each shipment. Equal shipments may share an entry."""

    @property
    def shipment_places(self) -> np.ndarray:
        """For each entry of `shipments`, the place of its buyer among the product's buyers."""

    @property
    def plant_stock(self) -> Entries:
        """The peaks of the good stock at the plant, safety stock included."""

    @property
    def total_stock(self) -> Entries:
        """The peaks of the good stock at the plant and the buyer together, safety stock included."""
