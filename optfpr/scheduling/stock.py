"""Follows a product's stock through some runs, and finds its shortages."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optfpr.scheduling.fixed_runs import Booking
from optfpr.scheduling.output import Output
from optfpr.scheduling.shop import Shop


class Shortage(NamedTuple):
    """A time without stock, between two calendar times."""

    start: float
    end: float
    most_units: float
    area: float  # in unit-seconds


class StockCurve(NamedTuple):
    """A stock by calendar time, which is straight between its points. Each time comes twice, as there may be a jump."""

    times: np.ndarray
    units: np.ndarray  # from which demand is met; below 0 it is a backlog
    at_plant: np.ndarray  # the units that wait to be shipped

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the stock at some of the curve's own times, after what happens then."""
        return np.asarray(self.units[np.searchsorted(self.times, times, "right") - 1])

    def area_above(self, level: float = 0.0) -> float:
        """Return the area between the stock and a level, where the stock is the higher, in unit-seconds."""
        times, units = _with_crossings(self.times, self.units - level)
        return float(np.trapezoid(np.maximum(units, 0), times))

    def shortages(self, level: float, negligible: float) -> Iterator[Shortage]:
        """Yield the times in which the stock is below a level, unless it is so only by a negligible amount."""
        times, units = _with_crossings(self.times, self.units - level)
        edges = np.flatnonzero(np.diff(units < -1e-7, prepend=False, append=False))
        for first, after_last in edges.reshape(-1, 2).tolist():
            span = slice(max(first - 1, 0), after_last + 1)
            short = np.maximum(-units[span], 0)
            if short.max() > negligible:
                area = float(np.trapezoid(short, times[span]))
                yield Shortage(times[span][0], times[span][-1], float(short.max()), area)


def _with_crossings(times: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add a point wherever the curve passes through 0."""
    before = np.flatnonzero(units[:-1] * units[1:] < 0)
    share = units[before] / (units[before] - units[before + 1])
    crossings = times[before] + share * (times[before + 1] - times[before])
    return np.insert(times, before + 1, crossings), np.insert(units, before + 1, 0.0)


def output_of(shop: Shop, booking: Booking) -> Output:
    """Return how a booked run's units come, even if the search may not use its machine."""
    route = shop.route(booking.product, booking.machine)
    return route.output if route else Output(shop.situation.lines[booking.machine], shop.items[booking.product].name)


def stock_curve(shop: Shop, product: int, bookings: Sequence[Booking], ends: np.ndarray) -> StockCurve:
    """Return a product's stock under its runs, from the start to the last of some calendar times."""
    item = shop.items[product]
    runs = [booking for booking in bookings if booking.units]
    shipments = sorted(
        (shop.clocks[booking.machine].calendar.before(time), units)
        for booking in bookings
        for time, units in booking.shipments
    )
    arrivals, sizes = np.array(shipments).reshape(-1, 2).T
    corners = [np.zeros(1), ends, np.array(item.demanded.xs), arrivals]
    corners += [shop.clocks[machine].windows.ravel() for machine in {run.machine for run in runs}]
    for run in runs:
        phase_ends = run.run_start + output_of(shop, run).times * run.units
        corners.append(shop.clocks[run.machine].calendar.at(phase_ends, before=True))
    moments = np.unique(np.concatenate(corners))
    moments = moments[moments <= ends.max()]

    made, to_make = _made(shop, runs, moments)
    demanded = np.column_stack([item.demanded.at(moments, before=True), item.demanded.at(moments)]).ravel()
    without_supply = shop.situation.on_hand[product] - demanded
    if not shop.situation.ships:
        return StockCurve(np.repeat(moments, 2), without_supply + made, np.zeros(len(made)))
    so_far = np.append(0, sizes.cumsum())
    shipped = np.column_stack([so_far[np.searchsorted(arrivals, moments, side)] for side in ("left", "right")]).ravel()
    return StockCurve(np.repeat(moments, 2), without_supply + shipped, so_far[-1] - to_make + made - shipped)


def _made(shop: Shop, runs: Sequence[Booking], moments: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the good units made from the start to just before and just after each moment, and in all."""
    either_side = np.array([-1e-7, 1e-7])  # for a phase that takes no time
    machines = {run.machine for run in runs}
    worked = {machine: (shop.clocks[machine].worked.at(moments)[:, None] + either_side).ravel() for machine in machines}
    made = np.zeros(2 * len(moments))
    to_make = 0.0
    for run in runs:
        output = output_of(shop, run)
        at_start = float(output.made_by(-run.run_start, run.units))
        made += run.good_units * (output.made_by(worked[run.machine] - run.run_start, run.units) - at_start)
        to_make += run.good_units * (1 - at_start)
    return made, to_make
