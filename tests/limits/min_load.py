"""A toy limit, whole in one file: `min_load`, the fewest units that a shipment may carry.

Its floor grows with n, as no built-in floor does, so it takes the solvers' most general path.
"""

from functools import reduce

import numpy as np

from optfpr.limits.limit import Bound, LotLimit, Measured


class MinLoad(LotLimit):
    column = "min_load"
    is_floor = True

    def cover_bounds(self, stock, products):
        smallest = reduce(np.minimum, [shipment.units for shipment in stock.listed])
        return [Bound(smallest, products["min_load"])]

    def constraints(self, lot):
        return {"min_load_limit": Bound(lot["shipment_size"], lot["min_load"])}

    def measured(self, record):
        product, units = record.shipments
        return Measured(product, units, record.products["min_load"][product])
