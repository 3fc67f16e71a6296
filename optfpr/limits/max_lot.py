"""`max_lot`: the most units that one run may start, at the mean defect rate."""

import numpy as np

from optfpr.cycle.description import Stock
from optfpr.domain.packs import most_packs, pack_sizes
from optfpr.domain.products import Products
from optfpr.domain.run_record import RunRecord
from optfpr.limits.limit import Bound, LotLimit, Measured, ModelLot


class MaxLot(LotLimit):
    """A lot of Q units for each time unit covered may cover max_lot/Q at most."""

    column = "max_lot"
    one_n_tells_all = True
    eased_by_buying_in = True

    def cover_bounds(self, stock: Stock, products: Products) -> list[Bound]:
        return [Bound(stock.cycle.lot_size, products["max_lot"])]

    def constraints(self, lot: ModelLot) -> dict[str, Bound]:
        return {"max_lot_limit": Bound(lot["lot_size"], lot["max_lot"])}

    def measured(self, record: RunRecord) -> Measured:
        product, units = record.lots
        return Measured(product, units, record.products["max_lot"][product])

    def clearance_for_packs(self, products: Products, good_share: np.ndarray) -> np.ndarray:
        """A dated lot is the planned one rounded up or down, so the planned one must end at the last whole pack."""
        limited = np.isfinite(products["max_lot"])
        max_lot = np.where(limited, products["max_lot"], 0)
        packs = pack_sizes(products)
        largest = most_packs(max_lot, packs, good_share) * packs / good_share
        return np.maximum(max_lot - largest, 0)
