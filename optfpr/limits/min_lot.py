"""`min_lot`: the fewest units that one run may start, at the mean defect rate."""

import numpy as np

from optfpr.cycle.description import Stock
from optfpr.domain.packs import fewest_packs, most_packs, pack_sizes
from optfpr.domain.products import Products
from optfpr.domain.run_record import RunRecord
from optfpr.limits.limit import Bound, LotLimit, Measured, ModelLot


class MinLot(LotLimit):
    """A lot of Q units for each time unit covered must cover min_lot/Q at least."""

    column = "min_lot"
    is_floor = True
    one_n_tells_all = True

    def cover_bounds(self, stock: Stock, products: Products) -> list[Bound]:
        return [Bound(stock.cycle.lot_size, products["min_lot"])]

    def constraints(self, lot: ModelLot) -> dict[str, Bound]:
        return {"min_lot_limit": Bound(lot["lot_size"], lot["min_lot"])}

    def measured(self, record: RunRecord) -> Measured:
        product, units = record.lots
        return Measured(product, units, record.products["min_lot"][product])

    def clearance_for_packs(self, products: Products, good_share: np.ndarray) -> np.ndarray:
        """A dated lot is the planned one rounded up or down, so the planned one must begin at the first whole pack.

        With scrap, that may be up to one good unit below `min_lot`, since good units are counted whole. The
        planned lot goes below `min_lot` only where `max_lot` leaves it no other choice, as with a fixed batch.
        """
        packs = pack_sizes(products)
        fewest = fewest_packs(products["min_lot"], packs, good_share)
        clearance = np.where(products["min_lot"] > 0, fewest * packs / good_share - products["min_lot"], 0)
        has_choice = most_packs(products.built_in("max_lot"), packs, good_share) > fewest
        return np.where(has_choice, np.maximum(clearance, 0), clearance)
