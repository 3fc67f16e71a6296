"""`max_shipment`: no shipment is larger than a truck holds."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from optfpr.cycle.description import Stock
from optfpr.cycle.parts import Value, times
from optfpr.cycle.rules import whole_lots
from optfpr.domain.buyers import Buyers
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
        has_truck = np.isfinite(products.by_buyer(self.column))
        if products.buyers is not None:
            has_truck &= products.buyers.is_present
        return has_truck.any(axis=0) & problem.description.ships

    def cover_bounds(self, stock: Stock, products: Products) -> list[Bound]:
        return [bound for bounds in bounds_by_buyer(stock, products) for bound in bounds]

    def constraints(self, lot: ModelLot) -> dict[Any, Bound]:
        description = lot.problem.description
        if not description.ships:
            return {}
        if lot.problem.products.buyers is not None:
            return _constraints_by_buyer(lot, lot.problem.products.buyers)
        rows = {"truck_limit": Bound(lot["shipment_size"], lot["max_shipment"])}
        if description.ships_early:
            rows["early_truck_limit"] = Bound(lot["early_shipment_size"], lot["max_shipment"])
        return rows

    def measured(self, record: RunRecord) -> Measured:
        product, units = record.shipments
        trucks = record.products.by_buyer(self.column)[record.shipment_places, product]
        return Measured(product, units, trucks)

    def clearance_for_packs(self, products: Products, good_share: np.ndarray) -> np.ndarray:
        """Dated shipments are whole units, so the fraction of a unit that a truck may hold is of no use."""
        return np.modf(products.by_buyer(self.column))[0].max(axis=0)

    def shown(self, products: Products, product: int) -> str:
        return f"{products.by_buyer(self.column)[:, product].min():,.8g}"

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


def bounds_by_buyer(stock: Stock, products: Products) -> list[list[Bound]]:
    """Return the bounds that each buyer's trucks put on a lot, place by place."""
    shares = [1] if products.buyers is None else products.buyers.share
    by_buyer = []
    for whole, share, truck in zip(whole_lots(stock), shares, products.by_buyer("max_shipment"), strict=True):
        if len(whole.listed) > 2:
            by_buyer.append([Bound(times(share, whole.largest), truck)])
            continue
        *early, regular = whole.listed
        bounds = [Bound(times(share, regular.units), truck, per_shipment=True)]
        by_buyer.append(bounds + [Bound(times(share, first.units), truck) for first in early])
    return by_buyer


def _constraints_by_buyer(lot: ModelLot, buyers: Buyers) -> dict[Any, Bound]:
    """Return `truck_limit[p, buyer]` and `early_truck_limit[p, buyer]` for one product."""
    description = lot.problem.description

    def size(place: int, is_early: bool, stock: Stock) -> Value:
        whole = whole_lots(stock)[place]
        return whole.listed[0 if is_early else -1].units if description.is_smooth else whole.largest

    rows = {}
    own_trucks = buyers.column("max_shipment", np.full(1, np.nan))[:, lot.position]
    for place in np.flatnonzero(buyers.is_present[:, lot.position]).tolist():
        name = buyers.names[place, lot.position]
        share = float(buyers.share[place, lot.position])
        truck = lot["max_shipment"] if np.isnan(own_trucks[place]) else float(own_trucks[place])
        rows["truck_limit", name] = Bound(share * lot.of(partial(size, place, False)), truck)
        if description.ships_early:
            rows["early_truck_limit", name] = Bound(share * lot.of(partial(size, place, True)), truck)
    return rows
