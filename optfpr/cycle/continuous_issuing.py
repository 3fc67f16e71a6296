"""The stock curve of a lot from which demand is met as it comes, perhaps with backorders."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from optfpr.cycle.algebra import Key
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value, is_exactly, times, total


class _Segment(NamedTuple):
    """A straight piece of the stock curve, from the level `first` to the level `last`."""

    first: Value
    last: Value
    time: Value


class _Extent(NamedTuple):
    """The levels that a segment passes through, whether it goes up or down: from `low` to `low + rise`."""

    low: Value
    rise: Value
    time: Value


class ContinuousIssuing:
    """The plant's good stock over one cycle, when demand takes λ from it all the time.

    The curve is piecewise linear, with a corner where each phase ends. It is first worked out as if it started from 0,
    and a "level" is a height on that curve. The real stock is the level less the one at which the plant is just empty.
    That is the lowest level or, with backorders, the level that the curve is below for the best share of the cycle.

    An area is stock × time over one cycle. The members match those of `Shipped`, so either can be costed.
    """

    # Nothing is shipped, and so the buyer holds nothing.
    listed: tuple[Shipment, ...] = ()
    trips = 0
    largest = 0
    buyer_area = 0
    buyer_opening = 0

    def __init__(self, cycle: Cycle, short_share: Value = 0) -> None:
        """`short_share` is the share of the cycle for which the product is to be short: h/(h + b), or else 0."""
        self.cycle = cycle
        self._short_share = short_share
        self._algebra = cycle.data.algebra

        phase_times = [phase.time for phase in cycle.phases]
        self.levels = cycle.levels([times(cycle.data["demand"], time) for time in phase_times])  # as each phase ends

        self._segments = []
        for (first, last), time in zip(pairwise([0, *self.levels, 0]), [*phase_times, cycle.rest], strict=True):
            if not is_exactly(time, 0):
                self._segments.append(_Segment(first, last, time))

        self._corners: list[Value] = [0]
        for level, phase in zip(self.levels, cycle.phases, strict=True):
            changes_nothing = is_exactly(phase.time, 0) and is_exactly(phase.good, 0)
            if not changes_nothing:
                self._corners.append(level)

    @property
    def opening(self) -> Value:
        """The stock when the run starts. Below 0 it is a backlog."""
        return times(-1, self._empty_level)

    @property
    def plant_area(self) -> Value:
        """The area under the stock on hand: that under the net stock, with the part below 0 added back."""
        under_levels = total(times(total([first, last]), time) for first, last, time in self._segments) / 2
        under_empty_level = times(self._empty_level, self.cycle.length)
        return total([under_levels, times(-1, under_empty_level), self.short_area])

    @cached_property
    def short_area(self) -> Value:
        """The area of the backlog. Each segment adds its time below 0, times its mean depth in that time."""
        if is_exactly(self._short_share, 0):
            return 0
        shares_short = self._shares_below(("short",), self._empty_level, on_tie=False)
        areas = []
        for share, (low, rise, time) in zip(shares_short, self.extents, strict=True):
            mean_depth = self._empty_level - low - times(share, rise) / 2
            areas.append(times(times(share, time), mean_depth))
        return total(areas)

    @cached_property
    def backlog(self) -> Value:
        """The largest backlog, which is how far the empty level lies above the lowest one.

        Unless it was planned ahead, it is the best one for this curve. The corners' levels cut the curve into
        horizontal bands. Within a band, the time below a level grows linearly with the level. So the bands are filled
        from the bottom, until the time below is the time to be short for.
        """
        if is_exactly(self._short_share, 0):
            return 0
        if self.cycle.data.planned_backlog is not None:
            return self.cycle.data.planned_backlog * self.cycle.demanded
        length = self.cycle.length
        time_short = self._short_share * length
        filled_heights = []
        for band, (bottom, top) in enumerate(pairwise(self._sorted_corners())):
            below_bottom = self._time_below(("from", band), bottom, on_tie=True)
            below_top = self._time_below(("to", band), top, on_tie=False)
            share_filled = self._algebra.ramp(
                ("backlog", band), time_short - below_bottom, below_top - below_bottom, length, on_tie=False
            )
            filled_heights.append(times(share_filled, top - bottom))
        return total(filled_heights)

    @property
    def peak(self) -> Value:
        """The most good units at the plant at once."""
        return self._maximum(("peak",), *self._corners) - self._empty_level

    @property
    def peak_candidates(self) -> list[Value]:
        """The stock at each corner of the curve. `peak` is the highest of them."""
        return [corner - self._empty_level for corner in self._corners]

    # The buyer holds nothing, so the plant's stock is all that there is.
    total_peak = peak
    total_peak_candidates = peak_candidates

    @property
    def time_short(self) -> Value:
        """For how long the plant has no stock in one cycle."""
        return self._time_below(("short",), self._empty_level, on_tie=False)

    @cached_property
    def lowest_level(self) -> Value:
        """The level of the curve's lowest corner."""
        return self._minimum(("opening",), *self._corners)

    @cached_property
    def _empty_level(self) -> Value:
        """The level of the curve at which the plant is just empty."""
        return total([self.lowest_level, self.backlog])

    @cached_property
    def extents(self) -> list[_Extent]:
        """Each segment's lowest level, how far it rises above that, and its time."""
        extents = []
        for number, (first, last, time) in enumerate(self._segments):
            low = self._minimum(("low", number), first, last)
            extents.append(_Extent(low, first + last - 2 * low, time))
        return extents

    def _sorted_corners(self) -> list[Value]:
        """Return the corners' levels from the lowest up. An insertion sort by maxima alone works on whole arrays."""
        levels = list(self._corners)
        for i in range(1, len(levels)):
            for j in range(i, 0, -1):
                upper = self._maximum(("sort", i, j), levels[j], levels[j - 1])
                levels[j - 1] = levels[j - 1] + levels[j] - upper
                levels[j] = upper
        return levels

    def _shares_below(self, key: Key, level: Value, on_tie: bool) -> list[Value]:
        """Return the share of each segment that lies below a level. `on_tie` says if a flat one at that level does."""
        return [
            self._algebra.ramp((*key, number), level - extent.low, extent.rise, self.cycle.demanded, on_tie)
            for number, extent in enumerate(self.extents)
        ]

    def _time_below(self, key: Key, level: Value, on_tie: bool) -> Value:
        """Return how long the curve is below a level in one cycle."""
        shares = self._shares_below(key, level, on_tie)
        return total(times(share, extent.time) for share, extent in zip(shares, self.extents, strict=True))

    def _maximum(self, key: Key, *levels: Value) -> Value:
        return self._algebra.largest(key, levels, self.cycle.demanded)

    def _minimum(self, key: Key, *levels: Value) -> Value:
        negated = [times(-1, level) for level in levels]
        return times(-1, self._maximum(key, *negated))
