"""One product on one machine: which lots it may make there, and their figures."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfpr.domain.packs import fewest_packs, most_packs
from optfpr.domain.situation import Line
from optfpr.scheduling.clocks import MachineClock
from optfpr.scheduling.curves import Curve
from optfpr.scheduling.lots import SLIVER, Lot, Need, Supply, slacks
from optfpr.scheduling.output import Output, Stretch

LEAST_LATE = 900  # working seconds of demand
MOST_CACHED = 2_000  # lots of one route
RELEASE_ROUNDING = 2  # seconds that rounding may add to a release
CLEARLY_LARGER = 1.1  # a lot is taken beyond the size that is on time only if it can grow by this factor


class Item(NamedTuple):
    """What belongs to a product, whichever machine makes it. Costs of holding are for a unit and a calendar second."""

    position: int
    name: str
    demanded: Curve  # the units so far, by calendar time
    covered: float  # the units of that which the stock on hand and the fixed runs meet
    per_week: float  # the steady demand
    pack: float
    safety_stock: float
    max_stock: float  # at the plant
    most_held: float  # at the plant and the buyer together
    shelf_life: float  # in calendar seconds
    holding: float  # of the stock from which demand is met
    plant_holding: float
    shipments: int  # n
    lateness_weight: float
    later_weight: float  # the cost of a unit that is a calendar second late, beyond the end of the schedule

    def packs_until(self, time: float) -> int:
        """Return the packs to make for the stock to last until just before a calendar time, with its safety stock."""
        units = self.demanded.before(time) + self.safety_stock - self.covered
        return max(math.ceil((units - SLIVER) / self.pack), 0)

    def runs_out(self, packs: int) -> float:
        """Return the calendar time at which the stock falls below the safety stock, if so many packs are made."""
        return self.demanded.inverse.after(self.covered + packs * self.pack - self.safety_stock + SLIVER)


class Route:
    """It makes the lots of one product on one machine.

    Attributes:
        fewest, most: the packs that `min_lot` and `max_lot` allow in a lot.
        premium: what a unit costs here above its cost on the cheapest machine.
    """

    def __init__(self, item: Item, machine: int, line: Line, clock: MachineClock, horizon: float) -> None:
        self.item = item
        self.machine = machine
        self.row = line.rows[item.name]
        self.output = Output(line, item.name)
        self.premium = 0.0
        self._ships = line.problem.description.ships
        self._most_shipments = line.problem.counts[-1]
        self._usual_rate = item.per_week / clock.per_week
        self._last_cut = 0  # the packs to which the limits last cut a lot; they often cut the next alike
        self._lots: dict[tuple[int, int], Lot | None] = {}

        table = line.table
        self._min_lot = float(table.built_in("min_lot")[self.row])
        self._truck = float(table["max_shipment"][self.row])
        self.shipment_cost = float(table["shipment_cost"][self.row])
        if self._ships:
            self.shipment_cost += self.output.own_shipment_cost(item.shipments)
        pack = np.array(item.pack)
        good_share = np.array(self.output.good_share)
        self.fewest = int(fewest_packs(np.array(self._min_lot), pack, good_share))
        self.most = int(np.minimum(most_packs(table.built_in("max_lot")[self.row], pack, good_share), 1e18))

        later_weight = item.later_weight * clock.calendar.slope
        within_horizon = item.demanded.inverse.capped(horizon)
        worked = item.demanded.against(clock.worked)
        self.need = Need(
            worked,
            within_horizon,
            clock,
            item.safety_stock,
            item.lateness_weight,
            self._usual_rate * LEAST_LATE,
            later_weight,
        )
        self._fresh_from = None
        if item.shelf_life < math.inf:
            self._fresh_from = item.demanded.against(clock.worked, delay=item.shelf_life)

    def lot(self, first: int, last: int) -> Lot | None:
        """Return the lot of these packs, or None if it would break a limit whenever it was made."""
        if not self.fewest <= last - first <= self.most:
            return None
        if (first, last) not in self._lots:
            if len(self._lots) > MOST_CACHED:
                self._lots.clear()
            self._lots[first, last] = self._new_lot(first, last)
        return self._lots[first, last]

    def nearest_lot(self, first: int, wanted_last: int, free_from: float = 0.0) -> Lot | None:
        """Return the lot from `first` that is nearest to the one wanted, among those that the limits do not delay.

        That is a lot which they let be on time, or let start at `free_from`. Some units are late in any lot, as when a
        shutdown outlasts the stock that is allowed. The lot then goes on for as long as that needs no later start.
        It is None if even the smallest lot breaks a limit.
        """
        wanted = min(max(wanted_last - first, self.fewest), self.most)

        def is_on_time(lot: Lot) -> bool:
            return lot.release <= max(lot.safe_deadline, free_from)

        packs = self._most_packs(first, self.fewest, wanted, is_on_time, self._last_cut)
        cut = self.lot(first, first + packs)
        if cut is None or packs == wanted:
            return cut
        self._last_cut = packs
        start = max(cut.release, cut.safe_deadline) + RELEASE_ROUNDING
        more = min(math.ceil(CLEARLY_LARGER * packs), wanted)
        larger = self.lot(first, first + more)
        if larger is None or larger.release > start or (is_on_time(cut) and self._ships):
            return cut
        return self.lot(first, first + self._most_packs(first, more, wanted, lambda lot: lot.release <= start))

    def _most_packs(self, first: int, fewest: int, most: int, suits: Callable[[Lot], bool], guess: int = 0) -> int:
        """Return the size of the largest lot from `first` that suits, to a thousandth, or else `fewest`."""
        guesses = [guess + 1 + guess // 1000, guess, most]
        fits = fewest
        too_large = most + 1
        while guesses or too_large - fits > 1 + fits // 1000:
            packs = guesses.pop() if guesses else (fits + too_large) // 2
            if not fits < packs < too_large:
                continue
            lot = self.lot(first, first + packs)
            if lot is not None and suits(lot):
                fits = packs
            else:
                too_large = packs
        return fits

    def units_to_start(self, good_units: float) -> float:
        """Return the lot that gives so many good units."""
        if abs(self.output.good_share - 1) <= 1e-12:
            return good_units
        return float(math.ceil(max(good_units / self.output.good_share, self._min_lot) - 1e-9))

    def lead_time(self, good_units: float) -> float:
        """Return how long before its first unit is needed a lot must start, under steady demand."""
        units = self.units_to_start(good_units)
        supplies = _scaled(self.output.usable, 0.0, good_units, units)
        if self._ships:
            supplies = _supplies_of(self._shipments(good_units, units, self._usual_rate), 0.0)
        lead_times = [begins - first / self._usual_rate for first, _, begins, _ in supplies]
        lead_times += [ends - last / self._usual_rate for _, last, _, ends in supplies]
        return max(lead_times)

    def _new_lot(self, first: int, last: int) -> Lot | None:
        item = self.item
        good_units = round((last - first) * item.pack, 9)
        units = self.units_to_start(good_units)
        lowest = item.covered + first * item.pack
        supplies = _scaled(self.output.usable, lowest, good_units, units)
        mean_making = _mean_time(supplies, good_units)

        shipments: list[tuple[int, float]] = []
        if self._ships:
            shipments = self._shipments(good_units, units, self._rate_of_use(lowest, good_units))
            if self._overloads_truck(shipments) or self._overfills_plant(shipments, good_units, units):
                return None
            supplies = _supplies_of(shipments, lowest)

        lot = Lot(supplies, self.need, self._release(lowest, good_units, units))
        lot.product = item.position
        lot.machine = self.machine
        lot.row = self.row
        lot.first = first
        lot.last = last
        lot.units = units
        lot.good_units = good_units
        lot.duration = self.output.duration(units)
        lot.shipments = shipments
        lot.mean_arrival = _mean_time(supplies, good_units) if self._ships else mean_making
        lot.holding = item.holding * good_units

        needed = item.demanded.inverse
        waiting_at_plant = (lot.mean_arrival - mean_making) * self.need.clock.calendar.slope
        lot.fixed_cost = (
            item.holding * (needed.area(lowest + good_units) - needed.area(lowest))
            + (item.plant_holding * waiting_at_plant + self.premium) * good_units
            + self.shipment_cost * len(shipments)
            + self.output.defective_holding(units)
        )
        return lot

    def _release(self, lowest: float, good_units: float, units: float) -> float:
        """Return the earliest start at which no unit is made before there is room for it, or too long before use."""
        release = 0.0
        if self.item.most_held == math.inf and self._fresh_from is None:
            return release
        present = _scaled(self.output.present, lowest, good_units, units)
        if self.item.most_held < math.inf and present[-1][1] > self.item.most_held:
            release = max(slacks(present, self.need.worked, self.item.most_held)) + 1
        if self._fresh_from is not None:
            release = max(release, max(slacks(present, self._fresh_from)) + 1)
        return release if release > 1 else 0.0

    def _rate_of_use(self, lowest: float, good_units: float) -> float:
        """Return a lot's good units, divided by the working time from its first need to the next lot's."""
        first = lowest - self.item.safety_stock + SLIVER
        return good_units / max(self.need.worked.after(first + good_units) - self.need.worked.after(first), 1.0)

    def _shipments(self, good_units: float, units: float, rate: float) -> list[tuple[int, float]]:
        """Return a lot's shipments in whole units. They are as many as in the wheel, or more if the trucks need it."""
        n = self.item.shipments
        while True:
            shipments = []
            shipped = 0.0
            for time, share in self.output.shipments(n, rate, self._usual_rate):
                so_far = good_units if share > 1 - 1e-9 else float(math.floor(share * good_units + 1e-9))
                if so_far > shipped:
                    shipments.append((math.ceil(time * units), round(so_far - shipped, 9)))
                    shipped = so_far
            if n >= self._most_shipments or not self._overloads_truck(shipments[-2:]):
                return shipments
            n = min(max(n + 1, math.floor(n * shipments[-1][1] / self._truck)), self._most_shipments)

    def _overloads_truck(self, shipments: list[tuple[int, float]]) -> bool:
        return self._truck < math.inf and any(units > self._truck for _, units in shipments)

    def _overfills_plant(self, shipments: list[tuple[int, float]], good_units: float, units: float) -> bool:
        """Tell whether a lot alone would take the plant's stock above `max_stock`, just before some shipment."""
        if self.item.max_stock == math.inf:
            return False
        times, sizes = np.array(shipments).T
        at_plant = good_units * self.output.made_by(times, units) - (sizes.cumsum() - sizes)
        return bool(at_plant.max() > self.item.max_stock)


def _scaled(stretches: list[Stretch], lowest: float, good_units: float, units: float) -> list[Supply]:
    """Return the stretches of a lot's output in units and seconds. Its units are numbered from `lowest`."""
    return [
        (lowest + first * good_units, lowest + last * good_units, begins * units, ends * units)
        for first, last, begins, ends in stretches
    ]


def _supplies_of(shipments: list[tuple[int, float]], lowest: float) -> list[Supply]:
    """Return shipments as supplies that come all at once. Their units are numbered from `lowest`."""
    supplies: list[Supply] = []
    for time, units in shipments:
        supplies.append((lowest, lowest + units, time, time))
        lowest += units
    return supplies


def _mean_time(supplies: list[Supply], good_units: float) -> float:
    return sum((last - first) * (begins + ends) for first, last, begins, ends in supplies) / (2 * good_units)
