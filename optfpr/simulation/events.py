"""Turns lots into events, and follows the stock from one event to the next. It uses no derived area or cost.

Many lots are followed at once. An array has a row for each event or shipment, and a column for each lot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfpr.cycle.data import SAFETY_STOCK
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value, is_exactly, times, total
from optfpr.simulation.lots import buyer_places, departures, within_one_cycle

_AT_ONCE = 1e-12  # events this close together, as a share of the cycle, happen at the same moment


class StockPath(NamedTuple):
    """A stock just before and just after each event. It is linear between events."""

    before: np.ndarray
    after: np.ndarray

    def areas(self, spans: np.ndarray) -> np.ndarray:
        """Return the area under the stock from each event to the next, given the time between them."""
        return (self.after[:-1] + self.before[1:]) / 2 * spans

    def moved(self, by: np.ndarray) -> "StockPath":
        """Return the path with so many more units."""
        return StockPath(self.before + by, self.after + by)

    @property
    def lowest(self) -> np.ndarray:
        """The least stock of each lot."""
        return np.minimum(self.before.min(axis=0), self.after.min(axis=0))

    @property
    def highest(self) -> np.ndarray:
        """The greatest stock of each lot."""
        return np.maximum(self.before.max(axis=0), self.after.max(axis=0))


class BuyerTrace(NamedTuple):
    """One buyer's stock of some lots, from the start of the run by each of its own shipments to the cycle's end."""

    time: np.ndarray
    stock: StockPath
    trips: np.ndarray


class Trace(NamedTuple):
    """What happens to some lots over their cycles, event by event in order of time."""

    cycle: Cycle
    time: np.ndarray  # since the run began
    shipped: np.ndarray  # what leaves at the event
    trips: np.ndarray | int  # each lot's number of shipments
    good: StockPath  # at the plant; below 0 is a backlog
    defective: StockPath
    buyer: StockPath  # all the buyers' together
    by_buyer: Sequence[BuyerTrace] = ()  # place by place, if the problem lists buyers
    freight: Value = 0  # the costs that the shipments state for themselves


class _Timeline:
    """The events of some lots in order of time, and how far each phase has come at each of them.

    They are first listed as the start of the run, the end of each phase, each shipment, and the end of the cycle.
    """

    def __init__(self, cycle: Cycle, departure_times: np.ndarray, departure_units: np.ndarray) -> None:
        zero = np.zeros(len(cycle.length))
        phase_bounds = np.cumsum([zero, *(zero + phase.time for phase in cycle.phases)], axis=0)
        self._is_instant = np.diff(phase_bounds, axis=0) <= _AT_ONCE * cycle.length  # by phase and lot

        listed_times = np.vstack([phase_bounds, departure_times, cycle.length])
        sort_keys = listed_times.copy()
        # At one moment, what is made comes before what leaves.
        sort_keys[len(phase_bounds) :] += 10 * _AT_ONCE * cycle.length
        needs_sorting = np.any(sort_keys[1:] < sort_keys[:-1])
        self._order = np.argsort(sort_keys, axis=0, kind="stable") if needs_sorting else None

        self.time = self._sorted(listed_times)
        self.shipped = self._sorted(np.vstack([np.zeros_like(phase_bounds), departure_units, zero]))
        self._progress = [
            self._progress_of(start, end, is_instant)
            for start, end, is_instant in zip(phase_bounds[:-1], phase_bounds[1:], self._is_instant, strict=True)
        ]

    def _sorted(self, listed: np.ndarray) -> np.ndarray:
        """Bring rows from the order in which the events are listed into the order of time."""
        return listed if self._order is None else np.take_along_axis(listed, self._order, 0)

    def _progress_of(self, start: np.ndarray, end: np.ndarray, is_instant: np.ndarray) -> np.ndarray | None:
        """Return the share of a phase that is done at each event.

        An instant phase makes the stock jump instead, so its share stays 0. None says that it is so for every lot.
        """
        if is_instant.all():
            return None
        duration = np.where(is_instant, 1, end - start)
        share = np.where(self.time >= end, 1, np.maximum(self.time - start, 0) / duration)
        share[:, is_instant] = 0
        return share

    def stock(self, changes: list[Value], taken: np.ndarray | float = 0.0) -> StockPath:
        """Follow a stock from 0, given what each phase adds to it and what is taken from it at each event."""
        steady = np.zeros_like(self.time)
        jumps = np.zeros_like(self.time)
        for phase, change in enumerate(changes):
            jumps[phase + 1] = np.where(self._is_instant[phase], change, 0)  # the row of the phase's end
            progress = self._progress[phase]
            if progress is not None and not is_exactly(change, 0):
                steady += change * progress
        if jumps.any():
            jumps = self._sorted(jumps)
        jumps = jumps - taken
        after = steady + jumps.cumsum(axis=0)
        return StockPath(before=after - jumps, after=after)


def trace(cycle: Cycle, shipments: Sequence[Shipment]) -> Trace:
    """Follow the good, the defective and the buyer's stock of some lots through their cycles."""
    departure_times, departure_units, is_real = departures(cycle, shipments)
    departure_times, carried_over = within_one_cycle(cycle, departure_times, departure_units)
    timeline = _Timeline(cycle, departure_times, departure_units)
    time = timeline.time
    shipped = timeline.shipped
    good = timeline.stock([phase.good for phase in cycle.phases], taken=shipped).moved(carried_over)
    defective = timeline.stock([phase.defective for phase in cycle.phases])

    used = cycle.data["demand"] * time
    by_buyer = []
    if shipments and cycle.data.buyers:
        places = buyer_places(shipments)
        for place, buyer_data in enumerate(cycle.data.buyers):
            own = (values[places == place] for values in (departure_times, departure_units, is_real))
            by_buyer.append(_buyer_trace(cycle, buyer_data.share, *own))
        opening = np.sum([one.stock.before[0] for one in by_buyer], axis=0)
        buyer = _received(shipped, used).moved(opening)
    elif shipments:
        buyer = _received(shipped, used)
        buyer = buyer.moved(-buyer.lowest)  # it opens with the least that avoids running out
    else:
        buyer = StockPath(np.zeros_like(time), np.zeros_like(time))
        good = good.moved(-used)
        good = good.moved(-good.lowest)
        if cycle.data.planned_backlog is not None:
            good = good.moved(-cycle.data.planned_backlog * cycle.demanded)
    freight = total(times(series.count, series.cost) for series in shipments)
    return Trace(cycle, time, shipped, is_real.sum(axis=0), good, defective, buyer, by_buyer, freight)


def _received(shipped: np.ndarray, used: np.ndarray) -> StockPath:
    """Follow a buyer's stock from 0, given what arrives at each event and all that is used by then."""
    after_arrival = shipped.cumsum(axis=0) - used
    return StockPath(after_arrival - shipped, after_arrival)


def _buyer_trace(cycle: Cycle, share: Value, times: np.ndarray, units: np.ndarray, is_real: np.ndarray) -> BuyerTrace:
    """Follow one of several buyers, given its own rows of `departures`. It opens with the least that lasts."""
    order = np.argsort(times, axis=0, kind="stable")
    zero = np.zeros(len(cycle.length))
    time = np.vstack([zero, np.take_along_axis(times, order, 0), cycle.length])
    shipped = np.vstack([zero, np.take_along_axis(units, order, 0), zero])
    stock = _received(shipped, share * cycle.data["demand"] * time)
    return BuyerTrace(time, stock.moved(-stock.lowest), is_real.sum(axis=0))


def lot_costs(events: Trace, setup_costs: np.ndarray) -> np.ndarray:
    """Return what each lot costs over its cycle: a charge for each event and unit, and for each area of stock."""
    cycle = events.cycle
    data = cycle.data
    spans = np.diff(events.time, axis=0)
    defective_areas = events.defective.areas(spans)

    # All the plant's stock is first charged at h. Where another rate holds, the difference follows.
    cost = data["holding_cost"] * (events.good.areas(spans) + defective_areas).sum(axis=0)
    middles = events.time[:-1] + spans / 2
    start: Value = 0
    for phase in cycle.phases:
        end = start + phase.time
        if phase.holding is not None:
            area_in_phase = defective_areas.sum(axis=0, where=(middles > start) & (middles < end))
            cost += (phase.holding - data["holding_cost"]) * area_in_phase
        cost = cost + phase.cost
        start = end
    if np.any(data["short_share"]):  # a backlog was counted above as stock below zero
        cost += (data["holding_cost"] + data["backorder_cost"]) * _backlog_area(events.good, spans)

    return (
        cost
        + setup_costs
        + _costs_of_buyers(events, spans)
        + events.freight
        + (data["shipping_cost"] * data["demand"] + data["outsource_cost"] * data["bought_in"]) * cycle.length
        + data["holding_cost"] * data[SAFETY_STOCK] * cycle.length
    )


def _costs_of_buyers(events: Trace, spans: np.ndarray) -> np.ndarray:
    """Return what each lot's trips and its buyers' stock cost."""
    data = events.cycle.data
    if not events.by_buyer:
        return data["shipment_cost"] * events.trips + data["buyer_holding_cost"] * events.buyer.areas(spans).sum(axis=0)
    costs = np.zeros(len(events.cycle.length))
    for buyer, (time, stock, trips) in zip(data.buyers, events.by_buyer, strict=True):
        area = stock.areas(np.diff(time, axis=0)).sum(axis=0)
        costs += buyer.columns["shipment_cost"] * trips + buyer.columns["buyer_holding_cost"] * area
    return costs


def _backlog_area(good: StockPath, spans: np.ndarray) -> np.ndarray:
    """Return each lot's area below 0, as a positive number."""
    first = good.after[:-1]
    last = good.before[1:]
    rise = np.abs(last - first) + 1e-300  # so that a flat span can be divided by it too
    shares_below = np.clip(-np.minimum(first, last), 0, rise) / rise
    mean_levels = (np.minimum(first, 0) + np.minimum(last, 0)) / 2  # while it is below 0
    return -(mean_levels * shares_below * spans).sum(axis=0)
