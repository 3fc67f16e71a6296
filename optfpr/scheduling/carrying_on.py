"""Takes the last schedule's later runs over as lots, each resized so that it lasts as long as it was meant to."""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from optfpr.domain.shifts import DAY
from optfpr.domain.situation import WEEK, PreviousSchedule
from optfpr.scheduling.clocks import regular_time
from optfpr.scheduling.fixed_runs import Booking
from optfpr.scheduling.lots import CUSHION, Lot
from optfpr.scheduling.shop import Shop
from optfpr.scheduling.stock import stock_curve

NEAR_WEEKS = 6  # in which, with no news, nothing changes for the sake of later weeks
IGNORED_NEWS = 0.005  # a stock that is off by less than this share of a lot leaves the lot as it is
MOST_RESIZED = 0.6  # a lot that changes by more than this share is no longer kept


class CarriedLot(NamedTuple):
    """A lot for one of the last schedule's runs, and the working time at which that was to start."""

    lot: Lot
    time: float
    is_alike: bool
    is_near: bool


class CarriedOn(NamedTuple):
    """The last schedule's runs after the fixed ones, in order."""

    lots: list[CarriedLot]
    made: list[int]  # by product, the packs that they make
    until: float  # the calendar time at which that schedule ends
    has_news: bool  # the stock, the demand or the machines are not what it expected


def carried_on(shop: Shop, previous: PreviousSchedule) -> CarriedOn:
    """Return the lots that stand for the last schedule's runs."""
    situation = shop.situation
    timeline = situation.timeline
    runs = previous.calendar.assign(begins=timeline.seconds(previous.calendar["run_start"]))
    runs = runs[timeline.seconds(runs["start"]) >= situation.frozen].sort_values("begins", kind="stable")
    stock_by_name = dict(list(previous.stock.groupby("product")))
    machines = {line.name: number for number, line in enumerate(situation.lines)}
    until = float(timeline.seconds([previous.until])[0])

    lots = []
    made = [0] * len(shop.items)
    has_news = False
    for product, item in enumerate(shop.items):
        own = runs[runs["product"] == item.name]
        routes = [shop.route(product, machines.get(name, -1)) for name in own["machine"]]
        planned = [(route, run) for route, run in zip(routes, own.itertuples(), strict=True) if route is not None]
        bookings = []
        for route, run in planned:
            start = round(shop.clocks[route.machine].worked.after(run.begins))
            shipments = _shipments_of(shop, previous, run.id, route.machine)
            bookings.append(Booking(product, route.machine, 0, start, 0, run.units, run.good_units, 0.0, shipments))
        days, surplus = _surplus(shop, product, bookings, stock_by_name.get(item.name), until)
        noise = _noise(shop, product)
        has_news |= item.name not in stock_by_name or len(planned) < len(own)
        has_news |= bool(np.any(np.abs(surplus) > noise))

        packs_as_planned = 0.0
        shift = 0.0
        for number, (route, run) in enumerate(planned):
            packs_as_planned += run.good_units / item.pack
            lasts_until = planned[number + 1][1].begins if number + 1 < len(planned) else until
            news = surplus[min(np.searchsorted(days, lasts_until), len(days) - 1)]
            if abs(news - shift) > max(IGNORED_NEWS * run.good_units, noise):
                shift = news
            wanted = math.ceil(packs_as_planned - shift / item.pack - 1e-6)
            lot = route.lot(made[product], wanted) or route.nearest_lot(made[product], wanted)
            if wanted > made[product] and lot is not None:
                is_alike = abs(lot.good_units / run.good_units - 1) <= MOST_RESIZED
                lots.append(CarriedLot(lot, bookings[number].run_start, is_alike, run.begins < NEAR_WEEKS * WEEK))
                made[product] = lot.last
    if not has_news:
        lots = [each._replace(lot=_as_planned(shop, each)) for each in lots]
    return CarriedOn(sorted(lots, key=lambda carried: carried.time), made, until, has_news)


def _noise(shop: Shop, product: int) -> float:
    """Return the units by which a stock may be off without that being news: one, or less where few are used."""
    return min(1.0, 0.02 * shop.items[product].per_week)


def _as_planned(shop: Shop, carried: CarriedLot) -> Lot:
    """Return a lot that is due when it was planned, unless it is due earlier only through a rounded stock figure.

    Where two machines make a product at once, a lot alone may seem due earlier than it is.
    """
    lot = carried.lot
    per_second = shop.items[lot.product].per_week / shop.clocks[lot.machine].per_week
    if carried.time - lot.due <= CUSHION + _noise(shop, lot.product) / per_second:
        return lot
    pinned = copy(lot)
    pinned.due = round(carried.time)
    return pinned


def _shipments_of(shop: Shop, previous: PreviousSchedule, run: str, machine: int) -> list[tuple[int, float]]:
    """Return the working times and the units of one run's shipments in the last schedule."""
    if not shop.situation.ships:
        return []
    shipments = previous.shipment_calendar[previous.shipment_calendar["run"] == run]
    times = shop.clocks[machine].worked.at(shop.situation.timeline.seconds(shipments["time"]))
    return list(zip(np.round(times).astype(int).tolist(), shipments["units"].tolist(), strict=True))


def _surplus(
    shop: Shop, product: int, bookings: list[Booking], expected: pd.DataFrame | None, until: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of some days, and by how much the stock would then exceed what the last schedule expected."""
    if expected is None:
        return np.zeros(1), np.zeros(1)
    days = np.minimum(shop.situation.timeline.seconds(expected["date"] + pd.Timedelta(days=1)), until)
    is_ahead = days > 0
    if not is_ahead.any():
        return np.zeros(1), np.zeros(1)
    fixed = [booking for booking in shop.fixed.bookings if booking.product == product]
    stock = stock_curve(shop, product, [*fixed, *bookings], days[is_ahead])
    return days[is_ahead], stock.at(days[is_ahead]) - expected["units"].to_numpy()[is_ahead]


def carried_offset(shop: Shop, previous: PreviousSchedule, machine: int) -> float | None:
    """Return the regular working time from today's start to the beginning of a turn of the last schedule's wheel."""
    line = shop.situation.lines[machine]
    if line.name not in previous.lines or (hours := previous.lines[line.name].wheel_offset) is None:
        return None
    elapsed = -float(shop.situation.timeline.seconds([previous.start])[0])
    regular = regular_time(replace(line.working, start=previous.start), math.ceil(elapsed / DAY) + 7)
    return 3600 * hours - regular.after(elapsed)
