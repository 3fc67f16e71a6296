"""The stock curve of a lot from which demand is drawn as it comes, perhaps with backorders."""

from functools import cached_property
from itertools import pairwise

from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value, is_exactly, times, total


class Drawn:
    """The curve is drawn from 0, and then moved: up until it is never negative, or with backorders, as far as pays."""

    buyer_area = buyer_opening = trips = largest = 0
    listed: tuple[Shipment, ...] = ()

    def __init__(self, cycle: Cycle, short_share: Value = 0) -> None:
        """`short_share` is the share of the cycle for which the product is to be short."""
        self.cycle, self._short_share, self._algebra = cycle, short_share, cycle.data.algebra
        self.levels = cycle.levels([times(cycle.data["demand"], phase.time) for phase in cycle.phases])
        spans = zip(pairwise([0, *self.levels, 0]), [*(phase.time for phase in cycle.phases), cycle.rest], strict=True)
        self._spans = [(first, last, time) for (first, last), time in spans if not is_exactly(time, 0)]
        changing = [not (is_exactly(phase.time, 0) and is_exactly(phase.good, 0)) for phase in cycle.phases]
        self._corners = [0, *(level for level, changes in zip(self.levels, changing, strict=True) if changes)]

    def _larger(self, key: tuple[object, ...], *values: Value) -> Value:
        return self._algebra.largest(key, values, self.cycle.demanded)

    def _smaller(self, key: tuple[object, ...], *values: Value) -> Value:
        return times(-1, self._larger(key, *(times(-1, value) for value in values)))

    @cached_property
    def _lowest(self) -> Value:
        return self._smaller(("opening",), *self._corners)

    @cached_property
    def _ranges(self) -> list[tuple[Value, Value, Value]]:
        """Each span's lowest stock, how far it rises above that, and its time."""
        lows = [self._smaller(("low", i), first, last) for i, (first, last, _) in enumerate(self._spans)]
        return [(low, first + last - 2 * low, time) for low, (first, last, time) in zip(lows, self._spans, strict=True)]

    def _shares_below(self, key: tuple[object, ...], level: Value, on_tie: bool) -> list[Value]:
        ramp, scale = self._algebra.ramp, self.cycle.demanded
        return [ramp((*key, i), level - low, rise, scale, on_tie) for i, (low, rise, _) in enumerate(self._ranges)]

    def _time_below(self, key: tuple[object, ...], level: Value, on_tie: bool) -> Value:
        return total(map(times, self._shares_below(key, level, on_tie), (time for *_, time in self._ranges)))

    @cached_property
    def backlog(self) -> Value:
        """Between two corners' levels the time below a level grows steadily, so fill those bands from the bottom."""
        if is_exactly(self._short_share, 0):
            return 0
        levels = list(self._corners)
        for i in range(1, len(levels)):  # an insertion sort by comparisons alone, which works on whole arrays
            for j in range(i, 0, -1):
                upper = self._larger(("sort", i, j), levels[j], levels[j - 1])
                levels[j - 1 : j + 1] = levels[j - 1] + levels[j] - upper, upper
        short, parts = self._short_share * self.cycle.length, []
        for band, (low, high) in enumerate(pairwise(levels)):
            before, after = self._time_below(("from", band), low, True), self._time_below(("to", band), high, False)
            share = self._algebra.ramp(("backlog", band), short - before, after - before, self.cycle.length, False)
            parts.append(times(share, high - low))
        return total(parts)

    @cached_property
    def _zero(self) -> Value:
        """The level of the curve at which the plant is just empty."""
        return total([self._lowest, self.backlog])

    @property
    def opening(self) -> Value:
        """The stock when the run starts."""
        return times(-1, self._zero)

    @cached_property
    def short_area(self) -> Value:
        if is_exactly(self._short_share, 0):
            return 0
        shares = self._shares_below(("short",), self._zero, False)
        return total(
            times(times(share, time), self._zero - low - times(share, rise) / 2)
            for share, (low, rise, time) in zip(shares, self._ranges, strict=True)
        )

    @property
    def plant_area(self) -> Value:
        unmoved = total(times(total([first, last]), time) for first, last, time in self._spans) / 2
        return total([unmoved, times(-1, times(self._zero, self.cycle.length)), self.short_area])

    @property
    def peak(self) -> Value:
        """The most good units at the plant at once."""
        return self._larger(("peak",), *self._corners) - self._zero

    @property
    def peak_candidates(self) -> list[Value]:
        """The stock at each corner of the curve. `peak` is the highest of them."""
        return [corner - self._zero for corner in self._corners]

    # The buyer holds nothing, so the plant's stock is all that there is.
    total_peak = peak
    total_peak_candidates = peak_candidates
