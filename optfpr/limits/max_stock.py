"""`max_stock`: the most good units that the plant can hold of a product, its safety stock included."""

from optfpr.cycle.description import Stock
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.run_record import RunRecord
from optfpr.limits.limit import Bound, LotLimit, Measured, ModelLot, stock_caveat


class MaxStock(LotLimit):
    """The stock peaks as a phase ends, or just before a shipment that leaves while the lot is being made."""

    column = "max_stock"
    one_n_tells_all = True
    counts_safety_stock = True

    def cover_bounds(self, stock: Stock, products: Products) -> list[Bound]:
        room = products["max_stock"] - products.built_in("safety_stock")
        return [Bound(level, room) for level in stock.peak_candidates]

    def constraints(self, lot: ModelLot) -> dict[str, Bound]:
        return {"max_stock_limit": Bound(lot["peak_stock"] + lot.safety_stock, lot["max_stock"])}

    def measured(self, record: RunRecord) -> Measured:
        product, units = record.plant_stock
        return Measured(product, units, record.products["max_stock"][product])

    def caveat(self, problem: Problem) -> str | None:
        return stock_caveat(problem, self.column)
