"""The lots, shipments and stock peaks of an undated plan, from following every one of its runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, is_exactly
from optfpr.cycle.shared_out import BuyerShipment
from optfpr.domain.result import Result
from optfpr.domain.run_record import Entries
from optfpr.simulation.events import trace
from optfpr.simulation.lots import lot_batches


class ReplayedRecord:
    """A `RunRecord`. Each part is worked out only if some limit asks for it."""

    is_dated = False

    def __init__(self, plan: Result) -> None:
        self.problem = plan.problem
        self.products = plan.inputs
        self.demand = plan.made_demand
        self._plan = plan
        self._runs = plan.pattern

    @property
    def lots(self) -> Entries:
        return Entries(self._runs.product, self._runs.lot_size)

    @property
    def shipments(self) -> Entries:
        return Entries(*self._shipments[:2])

    @property
    def shipment_places(self) -> np.ndarray:
        return self._shipments[2]

    @cached_property
    def _shipments(self) -> tuple[np.ndarray, ...]:
        """The product, the units and the buyer's place of each series of shipments."""
        entries = [(np.zeros(0, int), np.zeros(0), np.zeros(0, int))]
        for runs, _, shipments in self._batches():
            for series in shipments:
                place = np.full(len(runs), series.place if isinstance(series, BuyerShipment) else 0)
                entries.append((self._runs.product[runs], np.broadcast_to(series.units, len(runs)), place))
        return tuple(map(np.concatenate, zip(*entries, strict=True)))

    @property
    def plant_stock(self) -> Entries:
        return Entries(self._runs.product, self._peaks[0])

    @property
    def total_stock(self) -> Entries:
        return Entries(self._runs.product, self._peaks[1])

    def _batches(self) -> Iterator[tuple[np.ndarray, Cycle, Sequence[Shipment]]]:
        return lot_batches(self._plan, self._runs)

    @cached_property
    def _peaks(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each run's highest good stock at the plant, and at the plant and the buyer together."""
        description = self.problem.description
        at_plant = np.empty(len(self._runs))
        in_all = np.empty(len(self._runs))
        for runs, cycle, shipments in self._batches():
            events = trace(cycle, _shortened(shipments) if description.is_smooth else shipments)
            at_plant[runs] = np.maximum(events.good.before, events.good.after).max(axis=0)
            before = events.good.before + events.buyer.before
            after = events.good.after + events.buyer.after
            in_all[runs] = np.maximum(before, after).max(axis=0)
        safety_stock = self._plan.products["safety_stock"].to_numpy()[self._runs.product]
        idle_at_plant = 0 if description.ships else self._runs.lift  # with shipments, it lies at the buyer
        return at_plant + safety_stock + idle_at_plant, in_all + safety_stock + self._runs.lift


def _shortened(shipments: Sequence[Shipment]) -> Sequence[Shipment]:
    """Replace a built-in policy's n equal shipments by two: all but the last at the first one's time, and the last.

    They leave once the lot is made, so no peak changes; nor do the buyer's lows, before the first and the last. A very
    large table is then quick to follow, whatever its n.
    """
    shortened = []
    for series in shipments:
        if not is_exactly(series.count, 1):
            shortened.append(replace(series, units=(series.count - 1) * series.units, count=1))
        shortened.append(replace(series, time=series.last_time, count=1))
    return shortened
