"""Replays a dated schedule from its dates and quantities alone. Times here are seconds of working time."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.cycle.lot import Cycle
from optfpr.domain.packs import pack_sizes
from optfpr.domain.result import Result
from optfpr.domain.run_record import Entries
from optfpr.domain.working_time import DAY

MOMENT = 1e-3  # seconds; just before or just after an event
MOST_AT_ONCE = 3  # lots of one product that can be in one phase together


class _Output(NamedTuple):
    """One product's output. Each row is a lot, with a column for its start and for the end of each phase."""

    times: np.ndarray
    made: np.ndarray  # good units of that lot so far

    def by(self, moments: np.ndarray) -> np.ndarray:
        """Return the good units that all the lots have made by each moment."""
        total = np.zeros(len(moments))
        for phase in range(self.times.shape[1] - 1):
            starts = self.times[:, phase]
            ends = self.times[:, phase + 1]
            gains = self.made[:, phase + 1] - self.made[:, phase]
            begun = np.searchsorted(np.maximum.accumulate(starts), moments, "right")
            total += np.append(0, gains.cumsum())[begun]
            for back in range(1, min(MOST_AT_ONCE, len(gains)) + 1):  # the latest lots may still be in this phase
                lot = np.maximum(begun - back, 0)
                share_left = np.clip((ends[lot] - moments) / (ends[lot] - starts[lot] + 1e-9), 0, 1)
                total -= (begun >= back) * gains[lot] * share_left
        return total


class _Stock(NamedTuple):
    """What one product's runs and shipments do to its stock, counted from an opening stock of 0."""

    needed: float  # the least opening stock that avoids running out
    plant_peak: float  # with shipments, from the part of that which must lie at the plant
    total_peak: float


class CalendarReplay:
    """The faults of a dated plan, and the `RunRecord` that its limits are checked against."""

    is_dated = True

    def __init__(self, plan: Result) -> None:
        assert plan.calendar is not None and plan.shipment_calendar is not None  # noqa: PT018
        self.problem = plan.problem
        self.products = plan.inputs
        self.demand = plan.made_demand
        self.lots = Entries(plan.calendar.index.to_numpy(), plan.calendar["units"].to_numpy())
        self.shipments = Entries(plan.shipment_calendar.index.to_numpy(), plan.shipment_calendar["units"].to_numpy())
        self.shipment_places = _places(plan, plan.shipment_calendar)
        self._plan = plan
        self._good_units = plan.calendar["good_units"].to_numpy()
        self._typical = plan.pattern.take(np.unique(plan.pattern.product, return_index=True)[1])  # by product

        working = plan.inputs.working_time
        self._seconds_per_unit = working.count("second", plan.inputs.time_unit) or np.nan
        dates = [*(plan.calendar[name] for name in ("start", "run_start", "end")), plan.shipment_calendar["time"]]
        on_clock = [working.timeline.seconds(column) for column in dates]
        shifts = working.windows(int(np.concatenate(on_clock).max(initial=0)) // DAY + 2)
        edges = shifts.ravel()
        worked_by_edge = np.repeat(np.append(0, np.diff(shifts).cumsum()), 2)[1:-1]
        self._works_outside = any(
            np.any((np.searchsorted(edges, times, "left") % 2 == 0) & ~np.isin(times, edges)) for times in on_clock
        )
        worked = (np.interp(times, edges, worked_by_edge) for times in on_clock)
        self._start, self._run_start, self._end, self._leaves = worked

    def faults(self) -> Iterator[str]:
        """Say what is wrong with the schedule, apart from its limits."""
        product = self.lots.product
        if self._works_outside:
            yield "work falls outside the shifts"
        if np.any(self._start[1:] < self._end[:-1]) or np.any(self._run_start < self._start):
            yield "runs overlap"
        if np.any(self._end - self._run_start < self._machine_times * self._seconds_per_unit - 1.001):
            yield "a run is too short for its lot"
        packs = self._good_units / pack_sizes(self.products)[product]
        if np.any(np.abs(packs - packs.round()) > 1e-6):
            yield "a lot is not whole packs"
        if np.any(self._outputs.made[:, -1] < self._good_units * (1 - 1e-9)):
            yield "a run starts too few units for its good ones"
        table = self._plan.products
        to_draw_on = (table["opening_stock"] - table["safety_stock"] + table["max_backlog"]).to_numpy()
        if np.any(self._stocks.needed > to_draw_on + 1e-6 * self._typical.lot_size):
            yield "a product runs out"

    @property
    def plant_stock(self) -> Entries:
        if not self.problem.description.ships:
            return self.total_stock
        safety_stock = self._plan.products["safety_stock"].to_numpy()
        return Entries(self._typical.product, safety_stock + self._stocks.plant_peak)

    @property
    def total_stock(self) -> Entries:
        opening = np.ceil(self._plan.products["opening_stock"].to_numpy())  # as a planner reads it
        return Entries(self._typical.product, opening + self._stocks.total_peak)

    @cached_property
    def _cycles(self) -> Cycle:
        """The phases of each dated run, for the units that it starts."""
        product, units = self.lots
        data = self.products.data(self._plan.schedule.outsourced, index=product)
        return self.problem.description.cycle(data, self._typical.covers[product], units)

    @cached_property
    def _outputs(self) -> _Output:
        """For each run, when each of its phases ends, from its start, and the good units made by then."""
        cycle = self._cycles
        corners = np.array(np.broadcast_arrays(*cycle.starts, *cycle.made, cycle.lot_size)[:-1], float)
        times, made = np.hsplit(corners.T, 2)
        return _Output(times * self._seconds_per_unit, made)

    @property
    def _machine_times(self) -> np.ndarray:
        """How long each run needs the machine after its setup. Where the cycle scales, the plan's pace holds."""
        if not self.problem.scales:
            return self._cycles.machine_time
        time_per_unit = (self._typical.production_time + self._typical.rework_time) / self._typical.lot_size
        return time_per_unit[self.lots.product] * self.lots.units

    @cached_property
    def _stocks(self) -> _Stock:
        """Return every product's figures, as arrays."""
        runs_of = _positions_by_product(self.lots.product)
        shipments_of = _positions_by_product(self.shipments.product)
        none = np.zeros(0, int)
        stocks = [self._stock(i, runs_of.get(i, none), shipments_of.get(i, none)) for i in range(len(self.products))]
        return _Stock(*np.array(stocks).T)

    def _stock(self, product: int, runs: np.ndarray, shipments: np.ndarray) -> _Stock:
        times, made = (values[runs] for values in self._outputs)
        output = _Output(self._run_start[runs, None] + times, self._good_units[runs, None] * made / made[:, -1:])
        demand = self.demand[product] / self._seconds_per_unit
        corners = output.times.ravel()
        total_peak = np.max(output.by(corners + 1e-9) - demand * corners, initial=0)
        known_corners = corners[corners <= self._horizon]
        if not self.problem.description.ships:
            moments = np.append(known_corners, self._horizon) - MOMENT
            return _Stock(np.max(demand * moments - output.by(moments)), total_peak, total_peak)

        leaves = self._leaves[shipments]
        shipped = np.append(0, self.shipments.units[shipments].cumsum())  # before each shipment, and after the last
        made_by_then = output.by(leaves + MOMENT)
        needed_at_plant = np.max(shipped[1:] - made_by_then, initial=0)
        needed_at_buyer = self._needed_at_buyers(product, shipments)
        at_corners = output.by(known_corners + 1e-9) - shipped[np.searchsorted(leaves, known_corners)]
        plant_peak = max(np.max(made_by_then - shipped[:-1], initial=0), np.max(at_corners, initial=0))
        return _Stock(needed_at_plant + needed_at_buyer, needed_at_plant + plant_peak, total_peak)

    def _needed_at_buyers(self, product: int, shipments: np.ndarray) -> float:
        """Return the least stock with which a product's buyers can open, given the positions of its shipments."""
        buyers = self.products.buyers
        needed = 0.0
        for place, share in enumerate([1.0] if buyers is None else buyers.share[:, product]):
            own = shipments[self.shipment_places[shipments] == place]
            arrived = np.append(0, self.shipments.units[own].cumsum())  # before each shipment, and after the last
            moments = np.append(self._leaves[own], self._horizon)
            needed += np.max(share * self.demand[product] / self._seconds_per_unit * moments - arrived)
        return needed

    @cached_property
    def _horizon(self) -> float:
        """The last moment up to which the calendar has every run and shipment."""
        return float(max(self._start.max(initial=0), self._leaves.max(initial=0)))


def _places(plan: Result, shipments: pd.DataFrame) -> np.ndarray:
    """Return, for each dated shipment, the place of the buyer that it names."""
    buyers = plan.inputs.buyers
    if buyers is None:
        return np.zeros(len(shipments), int)
    is_named = buyers.names[:, shipments.index.to_numpy()] == shipments["buyer"].to_numpy()
    return is_named.argmax(axis=0)


def _positions_by_product(product: np.ndarray) -> dict[int, np.ndarray]:
    return dict(pd.Series(np.arange(len(product))).groupby(product).indices)
