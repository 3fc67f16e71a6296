"""The stock curves of a lot that leaves in shipments. All areas come from here or from continuous_issuing.py."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from optfpr.cycle.algebra import MOST_COMPARED
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value, is_exactly, times, total


class Shipped:
    """Good stock at the plant and at the buyer, who uses it steadily. An area is stock × time over one cycle."""

    short_area = backlog = 0

    def __init__(self, cycle: Cycle, shipments: Sequence[Shipment]) -> None:
        self.cycle, self.listed, self._algebra = cycle, shipments, cycle.data.algebra

    @cached_property
    def shipments(self) -> Sequence[Shipment]:
        """In order of time, and no series overlapping another."""
        gaps = [later.time - earlier.last_time for earlier, later in pairwise(self.listed)]
        if self._algebra.never_negative(("order",), gaps, self.cycle.length):
            return self.listed
        singles = [single for series in self.listed for single in _singles(series)]
        ordered = self._algebra.in_order(("sorted",), [s.time for s in singles], [s.units for s in singles])
        return list(map(Shipment, *ordered))

    @property
    def trips(self) -> Value:
        return total(series.count for series in self.listed)

    @cached_property
    def _waiting(self) -> tuple[Value, Value]:
        """The units shipped, and their sum weighted by how long after the last phase they leave."""
        loads = [times(series.count, series.units) for series in self.listed]
        return total(loads), total(map(times, loads, map(self._mean_delay, self.listed)))

    def _mean_delay(self, series: Shipment) -> Value:
        first = 0 if series.time is self.cycle.end else series.time - self.cycle.end
        return first if is_exactly(series.count, 1) else total([first, (series.count - 1) * series.every / 2])

    @property
    def plant_area(self) -> Value:
        """All that is made, held until the last phase ends; and each shipment, from then until it leaves (Eq. 12)."""
        cycle, made = self.cycle, self.cycle.made
        if self._algebra.follows_stock:
            made = [0, *(level + gone for level, gone in zip(self.levels, self._gone, strict=True))]
        while_made = total(
            times(total([before, after]), phase.time)
            for phase, (before, after) in zip(cycle.phases, pairwise(made), strict=True)
        )
        return while_made / 2 + self._waiting[1]

    @cached_property
    def buyer_opening(self) -> Value:
        """The least stock that lasts. Within a series the buyer is lowest before its first or its last shipment."""
        demand, arrived, needs = self.cycle.data["demand"], 0, []
        for series in self.shipments:
            needs.append(demand * series.time - arrived)
            if not is_exactly(series.count, 1):
                needs.append(needs[-1] + (series.count - 1) * (demand * series.every - series.units))
            arrived = total([arrived, times(series.count, series.units)])
        return self._algebra.largest(("opening",), needs, self.cycle.demanded)

    @property
    def opening(self) -> Value:
        """The stock when the run starts, which is all at the buyer."""
        return self.buyer_opening

    @property
    def buyer_area(self) -> Value:
        """The opening stock and each shipment, held to the end of the cycle, less what is used."""
        cycle, (units, waiting) = self.cycle, self._waiting
        return times(self.buyer_opening - cycle.demanded / 2, cycle.length) + units * cycle.rest - waiting

    @cached_property
    def early(self) -> list[Shipment]:
        """One by one, the shipments that may leave before the last phase ends."""
        cycle, early = self.cycle, []
        for number, series in enumerate(self.shipments):
            if series.time is cycle.end or self._algebra.never_negative(
                ("late", number), [series.time - cycle.end], cycle.length
            ):
                break
            early += _singles(series)
        return early

    @cached_property
    def _gone(self) -> list[Value]:
        """The units shipped before each phase ends."""
        ramp, length = self._algebra.ramp, self.cycle.length
        return [
            total(
                times(ramp(("gone", phase, i), end - s.time, 0, length, False), s.units)
                for i, s in enumerate(self.early)
            )
            for phase, end in enumerate(self.cycle.starts[1:])
        ]

    @cached_property
    def levels(self) -> list[Value]:
        """The plant's good stock as each phase ends."""
        leaving = [after if is_exactly(before, 0) else after - before for before, after in pairwise([0, *self._gone])]
        return self.cycle.levels(leaving)

    @cached_property
    def before_early(self) -> list[Value]:
        """The plant's good stock just before each of `early`."""
        gone, stocks = 0, []
        for number, shipment in enumerate(self.early):
            stocks.append(self.cycle.made_by(shipment.time, ("made", number)) - gone)
            gone = gone + shipment.units
        return stocks

    @property
    def _peak_levels(self) -> list[Value]:
        """The plant's good stock wherever it may peak. After the last phase it only falls."""
        phase_ends = zip(self.levels, self.cycle.phases, strict=True)
        rising = [level for level, phase in phase_ends if not is_exactly(phase.good, 0)]
        return [*self.before_early, *rising]

    @property
    def peak(self) -> Value:
        """The most good units at the plant at once."""
        return self._algebra.largest(("peak",), self._peak_levels, self.cycle.demanded)

    @property
    def peak_candidates(self) -> list[Value]:
        """A few levels, of which `peak` is the highest. Each is smooth in the inputs, where `peak` has kinks."""
        return self._peak_levels if len(self._peak_levels) <= MOST_COMPARED else [self.peak]

    @property
    def total_peak_candidates(self) -> list[Value]:
        """The good stock at the plant and the buyer together, at the start and after each phase that adds to it."""
        cycle = self.cycle
        phase_ends = zip(cycle.phases, cycle.starts[1:], cycle.made[1:], strict=True)
        gains = [made - cycle.data["demand"] * end for phase, end, made in phase_ends if not is_exactly(phase.good, 0)]
        return [self.buyer_opening + gain for gain in (0, *gains)]

    @property
    def total_peak(self) -> Value:
        """The most good units at the plant and the buyer together."""
        return self._algebra.largest(("peak", "total"), self.total_peak_candidates, self.cycle.demanded)

    @property
    def largest(self) -> Value:
        return self._algebra.largest(("largest",), [series.units for series in self.listed], self.cycle.demanded)


def _singles(series: Shipment) -> list[Shipment]:
    return [Shipment(total([series.time, times(i, series.every)]), series.units) for i in range(series.count)]
