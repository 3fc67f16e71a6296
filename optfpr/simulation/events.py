"""Turns lots into events, and follows the stock from one event to the next. It uses no derived area or cost.

Many lots are followed at once. An array has a row for each event or shipment, and a column for each lot.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optfpr.cycle.data import SAFETY_STOCK
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value, is_exactly
from optfpr.domain.backlog import backlog_of
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs

CELLS_PER_BATCH = 100_000  # small enough to stay in the processor's cache
_OTHER_EVENTS = 5  # about so many events of a lot are not among its n shipments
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


class Trace(NamedTuple):
    """What happens to some lots over their cycles, event by event in order of time."""

    cycle: Cycle
    time: np.ndarray  # since the run began
    shipped: np.ndarray  # what leaves at the event
    trips: np.ndarray | int  # each lot's number of shipments
    good: StockPath  # at the plant; below 0 is a backlog
    defective: StockPath
    buyer: StockPath


def lot_batches(
    plan: Result, runs: Runs, defects: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray, Cycle, Sequence[Shipment]]]:
    """Yield the runs in batches: their positions, their lots, and the shipments of those.

    At the mean defect rates they are the plan's own lots. With other rates, each run goes on until it covers its cycle.
    Either way, the backlog is the plan's.
    """
    description = plan.problem.description
    backlog = backlog_of(plan)
    for positions, most_shipments in _batches(runs, description.is_smooth):
        data = plan.inputs.data(plan.schedule.outsourced, index=runs.product[positions])
        if backlog is not None:
            data = data.with_backlog(backlog[runs.product[positions]])
        if defects is None:
            cycle = description.cycle(data, runs.covers[positions], runs.lot_size[positions])
        else:
            cycle = description.cycle(data.but(defect_rate=defects[positions]), runs.covers[positions])
        n = runs.shipments[positions] if description.is_smooth and description.ships else most_shipments
        yield positions, cycle, description.policy(cycle.data, cycle, n)


def _batches(runs: Runs, may_mix_counts: bool) -> Iterator[tuple[np.ndarray, int]]:
    """Yield the positions of runs that can be followed together, and a bound on their n.

    A user's policy takes one n at a time. Otherwise n is rounded up to a power of two, so that few rows are wasted.
    """
    counts = runs.shipments
    if may_mix_counts:
        counts = 2 ** np.ceil(np.log2(np.maximum(counts, 4))).astype(int)
    for count in np.unique(counts).tolist():
        positions = np.flatnonzero(counts == count)
        batch_size = max(1, CELLS_PER_BATCH // (count + _OTHER_EVENTS))
        for first in range(0, len(positions), batch_size):
            yield positions[first : first + batch_size], count


def departures(cycle: Cycle, shipments: Sequence[Shipment]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a row for each single shipment: its time, its units, and whether the lot really has it.

    A lot whose series is shorter than the others' is padded with shipments of no units, at the time of its last.
    """
    no_rows = np.empty((0, len(cycle.length)))
    time_rows = [no_rows]
    unit_rows = [no_rows]
    real_rows = [no_rows.astype(bool)]
    for series in shipments:
        number = np.arange(np.max(series.count))[:, None]
        shape = (len(number), len(cycle.length))
        is_real = number < series.count
        time = series.time + np.minimum(number, series.count - 1) * series.every
        time_rows.append(np.broadcast_to(time, shape))
        unit_rows.append(np.broadcast_to(is_real * series.units, shape))
        real_rows.append(np.broadcast_to(is_real, shape))
    return np.vstack(time_rows), np.vstack(unit_rows), np.vstack(real_rows)


def departures_of(plan: Result, runs: Runs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each shipment's run, its time from the start of that run, and its units; by run and then by time."""
    batches = [(np.zeros(0, int), np.zeros(0), np.zeros(0))]  # in case there are no runs
    for positions, cycle, shipments in lot_batches(plan, runs):
        time, units, is_real = departures(cycle, shipments)
        run = np.broadcast_to(positions, is_real.shape)
        batches.append((run[is_real], time[is_real], units[is_real]))
    run, time, units = map(np.concatenate, zip(*batches, strict=True))
    order = np.lexsort((time, run))
    return run[order], time[order], units[order]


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
    timeline = _Timeline(cycle, departure_times, departure_units)
    time = timeline.time
    shipped = timeline.shipped
    good = timeline.stock([phase.good for phase in cycle.phases], taken=shipped)
    defective = timeline.stock([phase.defective for phase in cycle.phases])

    used = cycle.data["demand"] * time
    if shipments:
        after_arrival = shipped.cumsum(axis=0) - used
        buyer = StockPath(after_arrival - shipped, after_arrival)
        buyer = buyer.moved(-buyer.lowest)  # it opens with the least that avoids running out
    else:
        buyer = StockPath(np.zeros_like(time), np.zeros_like(time))
        good = good.moved(-used)
        good = good.moved(-good.lowest)
        if cycle.data.planned_backlog is not None:
            good = good.moved(-cycle.data.planned_backlog * cycle.demanded)
    return Trace(cycle, time, shipped, is_real.sum(axis=0), good, defective, buyer)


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
        + data["shipment_cost"] * events.trips
        + (data["shipping_cost"] * data["demand"] + data["outsource_cost"] * data["bought_in"]) * cycle.length
        + data["holding_cost"] * data[SAFETY_STOCK] * cycle.length
        + data["buyer_holding_cost"] * events.buyer.areas(spans).sum(axis=0)
    )


def _backlog_area(good: StockPath, spans: np.ndarray) -> np.ndarray:
    """Return each lot's area below 0, as a positive number."""
    first = good.after[:-1]
    last = good.before[1:]
    rise = np.abs(last - first) + 1e-300  # so that a flat span can be divided by it too
    shares_below = np.clip(-np.minimum(first, last), 0, rise) / rise
    mean_levels = (np.minimum(first, 0) + np.minimum(last, 0)) / 2  # while it is below 0
    return -(mean_levels * shares_below * spans).sum(axis=0)
