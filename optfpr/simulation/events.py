"""Turns lots into events, and follows the stock from one event to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from optfpr.cycle.geometry import Rates
from optfpr.cycle.policies.base import Policy, Timetable
from optfpr.domain.products import Products

CELLS_PER_BATCH = 100_000  # small enough to stay in the processor's cache


@dataclass(frozen=True)
class Lots:
    """Any number of lots, each with its own cycle, as arrays of equal length."""

    product: np.ndarray  # its position in the table
    length: np.ndarray
    size: np.ndarray
    shipments: np.ndarray
    setup_cost: np.ndarray
    rates: Rates
    timetable: Timetable

    def take(self, index: np.ndarray) -> "Lots":
        def picked(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, self.product.shape)[index]

        arrays = (picked(getattr(self, field.name)) for field in fields(self)[:5])
        product, length, size, shipments, setup_cost = arrays
        rates, timetable = Rates(*map(picked, self.rates)), Timetable(*map(picked, self.timetable))
        return Lots(product, length, size, shipments, setup_cost, rates, timetable)


class Trace(NamedTuple):
    """One row per event in order of time, one column per lot. Stock is linear between events."""

    time: np.ndarray  # since the run began
    shipped: np.ndarray  # what leaves at the event
    good: np.ndarray  # at the plant, just after it
    defective: np.ndarray
    buyer: np.ndarray
    run_end: np.ndarray  # one value per lot


def trace(lots: Lots, policy: Policy) -> Trace:
    """The events are the start and end of the run, the end of rework, each shipment, and the end of the cycle."""
    rates, timetable = lots.rates, lots.timetable
    run_end = lots.size / rates.production_rate
    rework_span = rates.defect_rate * lots.size / rates.rework_rate
    # Lots with fewer shipments than others in the batch repeat their last one, empty.
    number = np.arange(lots.shipments.max() if policy.ships else 0)[:, None]
    departures = timetable.first_shipment_time + np.minimum(number, lots.shipments - 1) * timetable.shipment_interval
    zero = np.zeros_like(run_end)
    time = np.vstack([zero, timetable.early_shipment_time, run_end, run_end + rework_span, departures, lots.length])
    cargo = np.where(number < lots.shipments, timetable.shipment_size, 0)
    shipped = np.vstack([zero, timetable.early_shipment_size, zero, zero, cargo, zero])
    if np.any(time[1:] < time[:-1] - 1e-12 * lots.length):
        order = np.argsort(time, axis=0, kind="stable")
        time, shipped = np.take_along_axis(time, order, 0), np.take_along_axis(shipped, order, 0)

    made = rates.production_rate * np.clip(time, 0, run_end)
    defective = rates.defect_rate * made - rates.rework_rate * np.clip(time - run_end, 0, rework_span)
    used = rates.demand * time
    gone = shipped.cumsum(axis=0) if policy.ships else used
    return Trace(
        time, shipped, made - defective - gone, defective, timetable.buyer_opening_stock + gone - used, run_end
    )


def traces(lots: Lots, policy: Policy) -> Iterator[tuple[np.ndarray, Lots, Trace]]:
    """Trace the lots in batches with similar numbers of shipments; yields their positions too."""
    group = np.ceil(np.log2(np.maximum(lots.shipments, 4))).astype(int)
    for power in np.unique(group):
        members = np.flatnonzero(group == power)
        step = max(1, CELLS_PER_BATCH // (2**power + 5))
        for first in range(0, len(members), step):
            batch = lots.take(members[first : first + step])
            yield members[first : first + step], batch, trace(batch, policy)


def lot_costs(lots: Lots, events: Trace, products: Products, policy: Policy) -> np.ndarray:
    """What each lot costs over its cycle: a charge for each event and unit, and the area under each stock curve."""

    def price(column: str) -> np.ndarray:
        return products[column][lots.product]

    def areas(stock: np.ndarray, jump: np.ndarray | float) -> np.ndarray:
        return (stock[:-1] + stock[1:] - jump) / 2 * spans

    spans, cargo = np.diff(events.time, axis=0), events.shipped[1:]
    waiting = areas(events.defective, 0.0)
    in_rework = waiting.sum(axis=0, where=events.time[:-1] + spans / 2 > events.run_end)
    at_plant = areas(events.good, -cargo).sum(axis=0) + waiting.sum(axis=0) - in_rework
    trips = lots.shipments + policy.early_shipments if policy.ships else 0
    return (
        lots.setup_cost
        + price("shipment_cost") * trips
        + (price("unit_cost") + price("shipping_cost") + price("rework_cost") * lots.rates.defect_rate) * lots.size
        + price("outsource_cost") * (price("demand") - lots.rates.demand) * lots.length
        + price("holding_cost") * at_plant
        + price("rework_holding_cost") * in_rework
        + price("buyer_holding_cost") * areas(events.buyer, cargo).sum(axis=0)
    )
