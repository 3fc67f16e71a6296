"""Lays a machine's wheel on the calendar. Each lot lasts until its product's next turn.

The wheel turns on the regular week, so closed days do not move its later turns off their weekday.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.situation import WEEK
from optfpr.scheduling.clocks import regular_time
from optfpr.scheduling.lots import CUSHION, Lot
from optfpr.scheduling.routes import Route
from optfpr.scheduling.run_out import MOST_RUNS
from optfpr.scheduling.sequences import TimedSequence
from optfpr.scheduling.shop import Shop

EVEN_OFFSETS = 12  # at which the wheel is tried, beside those that suit some product's stock
MOST_FITTED_OFFSETS = 12
# A turn is regular if its lot is within this factor of the wheel's, and it starts early by at most this share of T.
REGULAR_LOT = 1.7
REGULAR_ADVANCE = 0.3
MOST_LAG = 0.25  # the share of a lot that a limit may hold back for the next turn, before an extra run makes it


class _Slot(NamedTuple):
    """One run of the wheel's pattern. Times are regular working times."""

    route: Route
    run_start: float  # from the start of the pattern
    lead_time: float  # before its first unit is needed
    good_units: float


class Turn(NamedTuple):
    """A lot that the wheel asks for, at a working time."""

    lot: Lot
    time: float
    is_regular: bool  # it is about as large as the wheel's, and made for steady or forecast demand
    is_first: bool  # of its product, so that the stock may run out before it


class Wheel:
    """One machine's wheel, in regular working time.

    Attributes:
        length, cycle: the time after which the pattern repeats, and T.
        run_cost: what the wheel costs above z1, for each run.
    """

    def __init__(self, shop: Shop, machine: int) -> None:
        line = shop.situation.lines[machine]
        assert line.wheel is not None
        self._shop = shop
        self.machine = machine
        self._clock = shop.clocks[machine]
        self._regular = regular_time(line.working, shop.days)
        self._plan = line.wheel
        pattern = line.wheel.pattern
        self._seconds_per_unit = line.weeks_per_unit * self._clock.per_week
        self.length = pattern.length * self._seconds_per_unit
        self.cycle = pattern.cycle_time * self._seconds_per_unit
        self.run_cost = max((line.wheel.cost - line.wheel.z1) * pattern.length / len(pattern), 1e-9)
        if len(pattern) * self._regular.after(shop.look_ahead) / self.length > MOST_RUNS:
            raise InputError(
                f"The wheel turns so fast that the schedule would have over {MOST_RUNS:,} runs, which is the limit. "
                "Give an earlier --until, or a longer cycle with --min-cycle."
            )
        self._slots = self._lay_out(line.weeks_per_unit, line.seconds_per_unit)

    def _lay_out(self, weeks_per_unit: float, seconds_per_unit: float) -> list[_Slot]:
        """Return the pattern's runs. Each gets room for one pack more, as far as the machine has idle time."""
        pattern = self._plan.pattern
        positions = self._shop.situation.positions
        routes = [self._shop.route(positions[name], self.machine) for name in self._plan.inputs.names[pattern.product]]
        if not all(routes):
            return []
        known = [route for route in routes if route is not None]
        good_units = np.array([route.item.per_week for route in known]) * pattern.covers * weeks_per_unit
        per_good_unit = np.array([route.output.machine_time / route.output.good_share for route in known])
        setups = pattern.setup_time * seconds_per_unit
        busy = setups + per_good_unit * good_units
        extra = per_good_unit * np.array([route.item.pack + 1 for route in known]) + 2
        busy += extra * np.clip((self.length - busy.sum()) / extra.sum(), 0, 1)

        opens_stretch = np.diff(pattern.stretches()[0], prepend=-1) != 0
        slots = []
        free_from = 0.0
        for run, route in enumerate(known):
            if opens_stretch[run]:
                free_from = max(free_from, pattern.start[run] * self._seconds_per_unit)
            lead_time = route.lead_time(math.ceil(good_units[run] / route.item.pack + 1) * route.item.pack)
            slots.append(_Slot(route, math.ceil(free_from + setups[run] - 1e-6), lead_time, float(good_units[run])))
            free_from += busy[run]
        return slots

    @property
    def products(self) -> set[int]:
        return {slot.route.item.position for slot in self._slots}

    def offsets(self, made: Sequence[int]) -> list[float]:
        """Return the times at which a turn might best begin, once so many packs of each product are made.

        A wheel of whole weeks begins on the start's weekday.
        """
        weeks = self.length / self._clock.per_week
        if abs(weeks - round(weeks)) < 1e-6:
            return [week * self._clock.per_week for week in range(0, round(weeks), math.ceil(weeks / EVEN_OFFSETS))]
        runs_out = [(slot.route.item.runs_out(made[slot.route.item.position]), slot) for slot in self._slots]
        fitted = []
        for time, slot in sorted(runs_out, key=lambda pair: pair[0])[:MOST_FITTED_OFFSETS]:
            due = self._regular.after(time) - slot.lead_time - CUSHION
            fitted.append(math.floor(due - slot.run_start) % self.length)
        return [*(self.length * step / EVEN_OFFSETS for step in range(EVEN_OFFSETS)), *fitted]

    def _times(self, offset: float, begin: float) -> list[tuple[_Slot, float, float]]:
        """Return each run from a calendar time on, with its start and the time of its first need, on the calendar."""
        calendar = self._regular.inverse
        first = self._regular.after(begin)
        end = max(self._regular.after(self._shop.look_ahead), first) + self.length
        runs = []
        for repeat in range(math.floor((first - offset) / self.length), math.ceil((end - offset) / self.length) + 1):
            for slot in self._slots:
                time = round(offset + repeat * self.length) + slot.run_start
                if time >= first:
                    runs.append((slot, calendar.after(time), calendar.after(time + slot.lead_time + CUSHION + 1)))
        return runs

    def packs_before(self, offset: float, begin: float) -> dict[int, int]:
        """Return the packs that each product needs before its first turn after a calendar time."""
        packs: dict[int, int] = {}
        for slot, _, needed in self._times(offset, begin):
            packs.setdefault(slot.route.item.position, slot.route.item.packs_until(needed))
        return packs

    def turns(self, offset: float, begin: float, made: Sequence[int]) -> list[Turn]:
        """Return the lots of the turns from a calendar time on, after so many packs of each product are made."""
        runs = self._times(offset, begin)
        next_need: dict[int, float] = {}
        lasts_until = []
        for slot, _, needed in reversed(runs):
            lasts_until.append(next_need.get(slot.route.item.position, needed))
            next_need[slot.route.item.position] = needed

        packs = list(made)
        turns = []
        for (slot, start, _), until in zip(runs, reversed(lasts_until), strict=True):
            item = slot.route.item
            product = item.position
            if start > self._shop.look_ahead and packs[product] >= self._shop.totals[product]:
                continue
            wanted = item.packs_until(until)
            lag = 0.0
            while wanted - packs[product] > lag and (lot := slot.route.nearest_lot(packs[product], wanted)):
                is_regular = not lag and self._is_regular(slot, lot, start, until)
                turns.append(Turn(lot, self._clock.worked.after(start), is_regular, packs[product] == made[product]))
                packs[product] = lot.last
                lag = MOST_LAG * (lot.last - lot.first)
        return turns

    def _is_regular(self, slot: _Slot, lot: Lot, start: float, until: float) -> bool:
        orders = self._shop.situation.demands[lot.product].orders
        next_order = bisect_left(orders, (start, 0.0))
        has_order = next_order < len(orders) and orders[next_order].due < until
        return not has_order and 1 / REGULAR_LOT < lot.good_units / slot.good_units < REGULAR_LOT

    def unit_values(self) -> dict[int, float]:
        """Return what a unit of each product costs in the wheel above z1, as if all runs cost alike."""
        values: dict[int, float] = {}
        for slot in self._slots:
            item = slot.route.item
            in_pattern = item.per_week * self.length / self._clock.per_week
            values[item.position] = values.get(item.position, 0.0) + self.run_cost / in_pattern
        return values

    def undisturbed(self, turns: Sequence[Turn], timed: TimedSequence) -> list[bool]:
        """Tell which turns lie more than a cycle from any that the stock, the demand or the calendar upsets.

        `timed` has their lots, in their order, perhaps among others.
        """
        positions = {(lot.product, lot.first): position for position, lot in enumerate(timed.lots)}
        smoothed = self._clock.smoothed
        cycle = self.cycle / self._clock.per_week * WEEK
        upsets = []
        for turn in turns:
            start = timed.starts[positions[turn.lot.product, turn.lot.first]]
            is_late = start > turn.lot.safe_deadline + 2 * CUSHION
            is_moved = abs(start - turn.time) > REGULAR_ADVANCE * self.cycle
            if is_late or is_moved or not turn.is_regular:
                upsets += [smoothed.after(start), smoothed.after(turn.time)]
        upsets.sort()
        times = np.array([smoothed.after(turn.time) for turn in turns])
        return list((np.searchsorted(upsets, times - cycle) == np.searchsorted(upsets, times + cycle)).tolist())
