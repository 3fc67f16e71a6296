"""Turns lots into events, and follows the stock from one event to the next. It uses no derived area or cost."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optfpr.cycle.data import SAFETY_STOCK
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, is_exactly
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs

CELLS_PER_BATCH = 100_000  # small enough to stay in the processor's cache
_AT_ONCE = 1e-12  # of the cycle


class Stock(NamedTuple):
    """Just before and just after each event. It is linear between events."""

    before: np.ndarray
    after: np.ndarray

    def areas(self, spans: np.ndarray) -> np.ndarray:
        return (self.after[:-1] + self.before[1:]) / 2 * spans

    def moved(self, by: np.ndarray) -> "Stock":
        return Stock(self.before + by, self.after + by)

    @property
    def lowest(self) -> np.ndarray:
        return np.minimum(self.before.min(axis=0), self.after.min(axis=0))


class Trace(NamedTuple):
    """One row per event in order of time, one column per lot."""

    cycle: Cycle
    time: np.ndarray  # since the run began
    shipped: np.ndarray  # what leaves at the event
    trips: np.ndarray | int
    good: Stock  # at the plant; below 0 is a backlog
    defective: Stock
    buyer: Stock


def lots(
    plan: Result, runs: Runs, defects: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, Cycle, Sequence[Shipment]]]:
    """The runs' lots and their shipments, in batches; yields their positions too.

    At the mean defect rates they are the plan's own lots. With other rates, each run goes on until it covers its cycle.
    """
    description = plan.problem.description
    similar = 2 ** np.ceil(np.log2(np.maximum(runs.shipments, 4))).astype(int)
    kinds = similar if description.is_smooth else runs.shipments
    for kind in np.unique(kinds).tolist():
        members, step = np.flatnonzero(kinds == kind), max(1, CELLS_PER_BATCH // (kind + 5))
        for batch in (members[first : first + step] for first in range(0, len(members), step)):
            data = plan.inputs.data(plan.schedule.outsourced, index=runs.product[batch])
            if defects is None:
                cycle = description.cycle(data, runs.covers[batch], runs.lot_size[batch])
            else:
                cycle = description.cycle(data.but(defect_rate=defects[batch]), runs.covers[batch])
            n = runs.shipments[batch] if description.is_smooth and description.ships else kind
            yield batch, cycle, description.policy(cycle.data, cycle, n)


def departures(cycle: Cycle, shipments: Sequence[Shipment]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A row for each shipment: its time, its units, and whether the lot has it. A shorter series repeats its last."""
    rows: list[list[np.ndarray]] = [[np.empty((0, len(cycle.length)))] * 3]
    for series in shipments:
        number = np.arange(np.max(series.count))[:, None]
        real, time = number < series.count, series.time + np.minimum(number, series.count - 1) * series.every
        rows.append(list(np.broadcast_arrays(time + 0 * cycle.length, real * series.units, real)))
    time, units, real = map(np.vstack, zip(*rows, strict=True))
    return time, units, real > 0


def departures_of(plan: Result, runs: Runs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each shipment's run, its time from the start of that run, and its units; by run and then by time."""
    parts = [(np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for index, cycle, shipments in lots(plan, runs):
        time, units, real = departures(cycle, shipments)
        parts.append((np.broadcast_to(index, real.shape)[real], time[real], units[real]))
    run, time, units = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((time, run))
    return run[order], time[order], units[order]


def trace(cycle: Cycle, shipments: Sequence[Shipment]) -> Trace:
    """The events are the start of the run, the end of each phase, each shipment, and the end of the cycle."""
    zero, phases = np.zeros(len(cycle.length)), cycle.phases
    ends = np.cumsum([zero, *(zero + phase.time for phase in phases)], axis=0)
    steps = np.diff(ends, axis=0) <= _AT_ONCE * cycle.length
    leaving, cargo, real = departures(cycle, shipments)
    time = np.vstack([ends, leaving, cycle.length])
    shipped = np.vstack([0 * ends, cargo, zero])
    rank = time.copy()
    rank[len(ends) :] += 10 * _AT_ONCE * cycle.length  # at one moment, what is made comes before what leaves
    order = np.argsort(rank, axis=0, kind="stable") if np.any(rank[1:] < rank[:-1]) else None

    def in_order(values: np.ndarray) -> np.ndarray:
        return values if order is None else np.take_along_axis(values, order, 0)

    time, shipped = in_order(time), in_order(shipped)
    shares = [
        None
        if step.all()
        else ~step * np.where(time >= end, 1, np.maximum(time - start, 0) / np.where(step, 1, end - start))
        for start, end, step in zip(ends, ends[1:], steps, strict=False)
    ]

    def stock(changes: list[np.ndarray], taken: np.ndarray | float = 0.0) -> Stock:
        level, jumps = np.zeros_like(time), np.zeros_like(time)
        for row, (change, share, step) in enumerate(zip(changes, shares, steps, strict=True), 1):
            jumps[row] = change * step
            if share is not None and not is_exactly(change, 0):
                level += change * share
        jumps = (in_order(jumps) if jumps.any() else jumps) - taken
        after = level + jumps.cumsum(axis=0)
        return Stock(after - jumps, after)

    good, defective = stock([phase.good for phase in phases], shipped), stock([phase.defective for phase in phases])
    used = cycle.data["demand"] * time
    if shipments:
        arrived = shipped.cumsum(axis=0) - used
        buyer = Stock(arrived - shipped, arrived)
        buyer = buyer.moved(-buyer.lowest)  # it opens with the least that avoids running out
    else:
        good, buyer = good.moved(-used), Stock(0 * time, 0 * time)
        good = good.moved(-_level_of_empty(good, np.diff(time, axis=0), cycle.data["short_share"] * cycle.length))
    return Trace(cycle, time, shipped, real.sum(axis=0), good, defective, buyer)


def _shares_short(good: Stock, level: np.ndarray | float = 0.0) -> np.ndarray:
    """Of each span between events, the share for which the stock is below a level."""
    low, rise = np.minimum(good.after[:-1], good.before[1:]), np.abs(good.before[1:] - good.after[:-1])
    return np.clip(level - low, 0, rise + 1e-300) / (rise + 1e-300)


def _level_of_empty(good: Stock, spans: np.ndarray, time_short: np.ndarray) -> np.ndarray:
    """The level that the stock is below for just this long, by bisection."""
    low, high = good.lowest, np.maximum(good.before.max(axis=0), good.after.max(axis=0))
    for _ in range(40 if np.any(time_short) else 0):
        middle = (low + high) / 2
        enough = (_shares_short(good, middle) * spans).sum(axis=0) >= time_short
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return low


def lot_costs(events: Trace, setup_costs: np.ndarray) -> np.ndarray:
    """What each lot costs over its cycle: a charge for each event and unit, and the area under each stock curve."""
    cycle, data, spans = events.cycle, events.cycle.data, np.diff(events.time, axis=0)
    middles, waiting = events.time[:-1] + spans / 2, events.defective.areas(spans)
    cost, start = data["holding_cost"] * (events.good.areas(spans) + waiting).sum(axis=0), 0
    for phase in cycle.phases:
        if phase.holding is not None:
            during = waiting.sum(axis=0, where=(middles > start) & (middles < start + phase.time))
            cost += (phase.holding - data["holding_cost"]) * during
        cost, start = cost + phase.cost, start + phase.time
    if np.any(data["short_share"]):  # a backlog was counted above as stock below zero
        first, last = (np.minimum(ends, 0) for ends in (events.good.after[:-1], events.good.before[1:]))
        short = -((first + last) / 2 * _shares_short(events.good) * spans).sum(axis=0)
        cost += (data["holding_cost"] + data["backorder_cost"]) * short
    return (
        cost
        + setup_costs
        + data["shipment_cost"] * events.trips
        + (data["shipping_cost"] * data["demand"] + data["outsource_cost"] * data["bought_in"]) * cycle.length
        + data["holding_cost"] * data[SAFETY_STOCK] * cycle.length
        + data["buyer_holding_cost"] * events.buyer.areas(spans).sum(axis=0)
    )
