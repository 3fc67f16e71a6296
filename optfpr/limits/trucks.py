"""`max_shipment`: no shipment is larger than a truck holds."""

import math
from collections.abc import Iterator

import numpy as np

from optfpr.cycle.description import Stock
from optfpr.domain.errors import Remedy
from optfpr.domain.option_rules import MOST_SHIPMENTS
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.run_record import RunRecord
from optfpr.domain.wording import figure, flag, listing
from optfpr.limits.limit import Bound, Conflict, LotLimit, Measured, ModelLot, Ranges, Scaling


class Trucks(LotLimit):
    """Under the built-in policies, n equal shipments carry n times as long a cycle as one. An early one does not."""

    column = "max_shipment"
    constraint_name = "truck_limit"
    one_n_tells_all = True
    eased_by_buying_in = True
    in_every_model = True

    def holds_for(self, problem: Problem, products: Products) -> np.ndarray:
        return super().holds_for(problem, products) & problem.description.ships

    def cover_bounds(self, stock: Stock, products: Products) -> list[Bound]:
        truck = products["max_shipment"]
        if len(stock.listed) > 2:
            return [Bound(stock.largest, truck)]
        *early, regular = stock.listed
        return [Bound(regular.units, truck, per_shipment=True), *(Bound(first.units, truck) for first in early)]

    def constraints(self, lot: ModelLot) -> dict[str, Bound]:
        rows = {}
        if lot.problem.description.ships:
            rows["truck_limit"] = Bound(lot["shipment_size"], lot["max_shipment"])
        if lot.problem.description.ships_early:
            rows["early_truck_limit"] = Bound(lot["early_shipment_size"], lot["max_shipment"])
        return rows

    def measured(self, record: RunRecord) -> Measured:
        product, units = record.shipments
        return Measured(product, units, record.products["max_shipment"][product])

    def clearance_for_packs(self, products: Products, good_share: np.ndarray) -> np.ndarray:
        """Dated shipments are whole units, so the fraction of a unit that a truck may hold is of no use."""
        return np.modf(products["max_shipment"])[0]

    def explain(self, conflict: Conflict, ranges: Ranges, product: int) -> str:
        problem = conflict.problem
        most = problem.shipment_range[1]
        ceilings = ranges.highest_ceilings()
        too_small = problem.products.names[(ceilings < conflict.shortest) | (ceilings == ceilings[product])]
        more_would_not_help = (
            problem.description.ships_early and ranges.ceilings(most + 1)[product] == ceilings[product]
        )
        cause = "for the early shipment" if more_would_not_help else f"with {most} shipment{'s' if most > 1 else ''}"
        return f"max_shipment of {listing(too_small.tolist())} allows only {figure(ceilings[product], 6)} {cause}"

    def remedies(self, conflict: Conflict, ranges: Ranges) -> Iterator[Remedy | Scaling]:
        yield from super().remedies(conflict, ranges)
        if not ranges.highest_ceilings().min() < conflict.shortest < math.inf:
            return
        problem = conflict.problem
        most = MOST_SHIPMENTS if problem.description.is_smooth else 2 * problem.max_shipments
        enough = ranges.common_ceilings(1, most) * (1 + 1e-10) >= max(conflict.shortest, conflict.roomy)
        n = 1 + int(enough.argmax())
        options = {}
        if n > problem.max_shipments:
            options["max_shipments"] = n
        if not isinstance(problem.shipments, str):
            options["shipments"] = n
        flags = " ".join(f"{flag(option)} {value}" for option, value in options.items())
        yield Remedy(f"Ship more often, with {flags}", options=options)
