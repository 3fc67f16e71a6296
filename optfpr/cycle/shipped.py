"""The stock curves of a lot that leaves in shipments. All areas come from here or from continuous_issuing.py.

Equation numbers are those of Chiu et al.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from optfpr.cycle.algebra import MOST_COMPARED, Key
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value, is_exactly, times, total


class Shipped:
    """The good stock at the plant, and at the buyer, who uses λ steadily. An area is stock × time over one cycle.

    Attributes:
        cycle: the lot and its phases.
        listed: the series of shipments, as the policy gave them. Some may leave after the cycle has ended.
    """

    # The buyer opens with enough stock never to be short.
    short_area = 0
    backlog = 0

    def __init__(self, cycle: Cycle, shipments: Sequence[Shipment], is_built_in: bool = False, tag: Key = ()) -> None:
        """Take the shipments of one lot.

        A policy that `is_built_in` lists them in order of time, and within the cycle. The `tag` tells this stock's
        steps from those of others that share the cycle's algebra.
        """
        self.cycle = cycle
        self.listed = shipments
        self._is_built_in = is_built_in
        self._tag = tag
        self._algebra = cycle.data.algebra

    def _key(self, *step: str | int) -> Key:
        return *step, *self._tag

    @cached_property
    def shipments(self) -> Sequence[Shipment]:
        """The series in order of time, none overlapping another. If need be, they are split into single shipments."""
        if self._is_built_in:
            return self.listed
        gaps = [later.time - earlier.last_time for earlier, later in pairwise(self.listed)]
        if self._algebra.never_negative(self._key("order"), gaps, self.cycle.length):
            return self.listed
        singles = [single for series in self.listed for single in _single_shipments(series)]
        sorted_times, sorted_units = self._algebra.in_order(
            self._key("sorted"), [single.time for single in singles], [single.units for single in singles]
        )
        return [Shipment(time, units) for time, units in zip(sorted_times, sorted_units, strict=True)]

    @property
    def trips(self) -> Value:
        """The number of shipments in one cycle."""
        return total(series.count for series in self.listed)

    @property
    def largest(self) -> Value:
        """The units in the largest single shipment."""
        sizes = [series.units for series in self.listed]
        return self._algebra.largest(self._key("largest"), sizes, self.cycle.demanded)

    @property
    def plant_area(self) -> Value:
        """The area under the plant's good stock, Eq. (12).

        All that is made counts as held until the last phase ends, which gives a trapezium for each phase. Each shipment
        then adds its units × the time from that end until it leaves. For an early shipment, that time is negative.
        """
        made = self.cycle.made
        if self._algebra.follows_stock:  # the same amounts, written so that they follow the named stock levels
            made = [0, *(level + shipped for level, shipped in zip(self.levels, self._shipped_by_phase, strict=True))]
        doubled_trapezia = [
            times(total([before, after]), phase.time)
            for phase, (before, after) in zip(self.cycle.phases, pairwise(made), strict=True)
        ]
        return total(doubled_trapezia) / 2 + self._waiting_area

    @property
    def buyer_area(self) -> Value:
        """The area under the buyer's stock.

        The opening stock and each shipment count as held to the end of the cycle, less the triangle λT²/2 that is used:
        (opening − λT/2)·T + Σ units·(T − time of leaving). That holds for late shipments too, because `opening`
        includes the units that earlier lots have left at the plant.
        """
        cycle = self.cycle
        opening_less_used = times(self.opening - cycle.demanded / 2, cycle.length)
        return opening_less_used + total(self._series_units) * cycle.rest - self._waiting_area

    @cached_property
    def is_late(self) -> bool:
        """Whether any shipment leaves after the cycle has ended."""
        if self._is_built_in or self._tag[:1] == ("seen",):
            return False
        time_left = [self.cycle.length - series.last_time for series in self.listed]
        return not self._algebra.never_negative(self._key("within"), time_left, self.cycle.length)

    @cached_property
    def _seen_in_one_cycle(self) -> tuple["Shipped", Value]:
        """The shipments that leave during one cycle, whichever lot they are from, and the units that wait as it opens.

        A shipment that leaves k cycles late is seen at its time less kT, and k lots are waiting for it at time 0.
        """
        length = self.cycle.length
        singles = [single for series in self.listed for single in _single_shipments(series)]
        seen = []
        waiting = []
        for number, single in enumerate(singles):
            cycles_late = self._algebra.whole_cycles(self._key("cycles late", number), single.time, length)
            seen.append(Shipment(single.time - cycles_late * length, single.units))
            waiting.append(times(cycles_late, single.units))
        return Shipped(self.cycle, seen, tag=self._key("seen")), total(waiting)

    @property
    def carried_over(self) -> Value:
        """The units of earlier lots that still lie at the plant when the run starts."""
        return self._seen_in_one_cycle[1] if self.is_late else 0

    @property
    def buyer_opening(self) -> Value:
        """The least stock with which the buyer can open the cycle and never run out."""
        return total([self.opening, times(-1, self.carried_over)])

    @cached_property
    def opening(self) -> Value:
        """The stock when the run starts, at the buyer and the plant together.

        It is the buyer's largest shortfall, λ·time − units arrived, just before a shipment. Within an evenly spaced
        series that is before the first shipment or before the last.
        """
        if self._alternates_with_next_lot:
            seen, waiting = self._seen_in_one_cycle
            return seen.opening + waiting
        demand = self.cycle.data["demand"]
        arrived: Value = 0
        shortfalls = []
        for series in self.shipments:
            before_first = demand * series.time - arrived
            shortfalls.append(before_first)
            if not is_exactly(series.count, 1):
                growth_per_shipment = demand * series.every - series.units
                shortfalls.append(before_first + (series.count - 1) * growth_per_shipment)
            arrived = total([arrived, times(series.count, series.units)])
        return self._algebra.largest(self._key("opening"), shortfalls, self.cycle.demanded)

    @property
    def _alternates_with_next_lot(self) -> bool:
        """Whether the next lot's first shipment leaves before this lot's last."""
        if not self.is_late:
            return False
        gap = self.shipments[0].time + self.cycle.length - self.shipments[-1].last_time
        return not self._algebra.never_negative(self._key("apart"), [gap], self.cycle.length)

    @cached_property
    def early(self) -> list[Shipment]:
        """The single shipments that may leave before the last phase ends, in order of time."""
        end = self.cycle.end
        early = []
        for number, series in enumerate(self.shipments):
            if series.time is end:
                break
            key = self._key("late", number)
            if not self._is_built_in and self._algebra.never_negative(key, [series.time - end], self.cycle.length):
                break
            early += _single_shipments(series)
        return early

    @cached_property
    def levels(self) -> list[Value]:
        """The lot's good units at the plant as each phase ends."""
        leaving_in_phase = [
            after if is_exactly(before, 0) else after - before
            for before, after in pairwise([0, *self._shipped_by_phase])
        ]
        return self.cycle.levels(leaving_in_phase)

    @cached_property
    def before_early(self) -> list[Value]:
        """The lot's good units at the plant just before each of the `early` shipments."""
        shipped: Value = 0
        stocks = []
        for number, shipment in enumerate(self.early):
            stocks.append(self.cycle.made_by(shipment.time, self._key("made", number)) - shipped)
            shipped = shipped + shipment.units
        return stocks

    @property
    def peak(self) -> Value:
        """The most good units at the plant at once."""
        return self._algebra.largest(self._key("peak"), self._peak_levels, self.cycle.demanded)

    @property
    def peak_candidates(self) -> list[Value]:
        """A few levels, of which `peak` is the highest. Each is smooth in the inputs, where `peak` has kinks."""
        levels = self._peak_levels
        return levels if len(levels) <= MOST_COMPARED else [self.peak]

    @property
    def total_peak(self) -> Value:
        """The most good units at the plant and the buyer together."""
        return self._algebra.largest(self._key("peak", "total"), self.total_peak_candidates, self.cycle.demanded)

    @property
    def total_peak_candidates(self) -> list[Value]:
        """The good stock at the plant and the buyer together, at the start and after each phase that adds to it."""
        return [self.opening + gain for gain in self.cycle.gains]

    @property
    def _peak_levels(self) -> list[Value]:
        """The plant's good stock wherever it may peak. After the last phase it only falls."""
        if self.is_late:
            seen, waiting = self._seen_in_one_cycle
            return [waiting + level for level in seen._peak_levels]
        phase_ends = zip(self.levels, self.cycle.phases, strict=True)
        after_making = [level for level, phase in phase_ends if not is_exactly(phase.good, 0)]
        return [*self.before_early, *after_making]

    @cached_property
    def _series_units(self) -> list[Value]:
        """The units in all the shipments of each listed series."""
        return [times(series.count, series.units) for series in self.listed]

    @cached_property
    def _waiting_area(self) -> Value:
        """The sum over all shipments of their units × how long after the last phase they leave."""
        return total(
            times(units, self._mean_wait(series)) for units, series in zip(self._series_units, self.listed, strict=True)
        )

    def _mean_wait(self, series: Shipment) -> Value:
        """Return how long after the last phase the shipments of a series leave, on average."""
        first_wait = 0 if series.time is self.cycle.end else series.time - self.cycle.end
        if is_exactly(series.count, 1):
            return first_wait
        return total([first_wait, (series.count - 1) * series.every / 2])

    @cached_property
    def _shipped_by_phase(self) -> list[Value]:
        """For each phase, the units that have been shipped before it ends."""
        shipped = []
        for phase, end in enumerate(self.cycle.starts[1:]):
            units_gone = []
            for number, shipment in enumerate(self.early):
                key = self._key("gone", phase, number)
                # A built-in policy's H is what its early shipment leaves, even if that goes as the last phase ends.
                on_tie = self._is_built_in and phase == len(self.cycle.phases) - 1
                has_left = self._algebra.ramp(key, end - shipment.time, 0, self.cycle.length, on_tie)  # 0 or 1
                units_gone.append(times(has_left, shipment.units))
            shipped.append(total(units_gone))
        return shipped


def _single_shipments(series: Shipment) -> list[Shipment]:
    """Write a series out, shipment by shipment. Where the count differs by product, the spare ones are empty."""
    if isinstance(series.count, np.ndarray):
        last = np.maximum(series.count - 1, 0)
        return [
            Shipment(series.time + np.minimum(i, last) * series.every, series.units * (i < series.count))
            for i in range(series.count.max())
        ]
    return [Shipment(total([series.time, times(i, series.every)]), series.units) for i in range(series.count)]
