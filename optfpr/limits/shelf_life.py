"""`shelf_life`: no unit is older than this when it is used.

Units are used first in, first out, and steadily. So one that has just been made waits for as long as all the stock
ahead of it lasts, at the plant and at the buyer together. That stock must never exceed demand × shelf_life.
"""

from optfpr.cycle.description import Stock
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.run_record import RunRecord
from optfpr.limits.limit import Bound, LotLimit, Measured, ModelLot, stock_caveat


class ShelfLife(LotLimit):
    """The demand here is what is made: whatever is bought in goes straight to the buyer, and uses up no stock."""

    column = "shelf_life"
    one_n_tells_all = True
    counts_safety_stock = True

    def cover_bounds(self, stock: Stock, products: Products) -> list[Bound]:
        room = stock.cycle.data["demand"] * products["shelf_life"] - products.built_in("safety_stock")
        return [Bound(level, room) for level in stock.total_peak_candidates]

    def constraints(self, lot: ModelLot) -> dict[str, Bound]:
        most_held = lot.of(lambda stock: stock.total_peak) + lot.safety_stock
        return {"shelf_life_limit": Bound(most_held, lot["made_demand"] * lot["shelf_life"])}

    def measured(self, record: RunRecord) -> Measured:
        product, units = record.total_stock
        return Measured(product, units, (record.demand * record.products["shelf_life"])[product])

    def shown(self, products: Products, product: int) -> str:
        life = products["shelf_life"][product]
        if products.time_unit is None:
            return f"{life:,.6g}"
        return f"{life:,.4g} {products.time_unit}{'' if life == 1 else 's'}"

    def caveat(self, problem: Problem) -> str | None:
        return stock_caveat(problem, self.column)
