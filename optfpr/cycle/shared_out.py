"""The stock curves of a lot that is shared out among several buyers.

Each buyer gets its share of every shipment that the policy would make if the whole lot went to that buyer. So each
stock is a sum over the buyers, of their shares of what it would be then.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from optfpr.cycle.data import Buyer
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value, times, total
from optfpr.cycle.shipped import Shipped


@dataclass(frozen=True, eq=False)
class BuyerShipment(Shipment):
    """A series of shipments to the buyer in this `place` among a product's buyers, where the product has one."""

    place: int = 0
    is_present: Value = 1


class Supply(NamedTuple):
    """One buyer, with its n and with the stock curves that the whole lot would have if it went there."""

    buyer: Buyer
    n: Value
    whole: Shipped

    @property
    def trips(self) -> Value:
        """The number of shipments to this buyer in one cycle."""
        return times(self.buyer.is_present, self.whole.trips)

    @property
    def shipment_costs(self) -> Value:
        """What those shipments cost, apart from the cost for each unit."""
        return times(self.buyer.columns["shipment_cost"], self.trips)

    @property
    def buyer_holding_costs(self) -> Value:
        """What the buyer's stock costs over one cycle."""
        cost_of_its_share = times(self.buyer.columns["buyer_holding_cost"], self.buyer.share)
        return times(cost_of_its_share, self.whole.buyer_area)


class SharedOut:
    """The good stock at the plant, and at all the buyers together. The members match those of `Shipped`."""

    short_area = 0
    backlog = 0

    def __init__(self, cycle: Cycle, supplies: Sequence[Supply], is_built_in: bool) -> None:
        """`is_built_in` says that the policy is one of the built-in ones."""
        self.cycle = cycle
        self.supplies = supplies
        self._is_built_in = is_built_in

    @cached_property
    def listed(self) -> list[BuyerShipment]:
        """Every buyer's series of shipments, with its own share of the units."""
        listed = []
        for place, (buyer, _, whole) in enumerate(self.supplies):
            for series in whole.listed:
                units = times(buyer.share, series.units)
                fields = vars(series) | {"units": units}
                listed.append(BuyerShipment(**fields, place=place, is_present=buyer.is_present))
        return listed

    @property
    def trips(self) -> Value:
        """The number of shipments in one cycle."""
        return total(supply.trips for supply in self.supplies)

    @property
    def largest(self) -> Value:
        """The units in the largest single shipment."""
        sizes = [times(supply.buyer.share, supply.whole.largest) for supply in self.supplies]
        return self.cycle.data.algebra.largest(("largest",), sizes, self.cycle.demanded)

    def _by_share(self, measure: str) -> Value:
        return total(times(supply.buyer.share, getattr(supply.whole, measure)) for supply in self.supplies)

    @property
    def plant_area(self) -> Value:
        """The area under the plant's good stock."""
        return self._by_share("plant_area")

    @property
    def buyer_area(self) -> Value:
        """The area under all the buyers' stock."""
        return self._by_share("buyer_area")

    @property
    def buyer_opening(self) -> Value:
        """The stock with which the buyers open the cycle, each with the least that lasts."""
        return self._by_share("buyer_opening")

    @cached_property
    def opening(self) -> Value:
        """The stock when the run starts, at the buyers and the plant together."""
        return self._by_share("opening")

    @cached_property
    def _at_plant(self) -> Shipped:
        """The lot as the plant sees it, up to its peak. There a built-in policy treats all buyers alike."""
        if self._is_built_in:
            return self.supplies[0].whole
        return Shipped(self.cycle, self.listed)

    @property
    def levels(self) -> list[Value]:
        """The lot's good units at the plant as each phase ends."""
        by_buyer = [[times(buyer.share, level) for level in whole.levels] for buyer, _, whole in self.supplies]
        return [total(levels) for levels in zip(*by_buyer, strict=True)]

    @property
    def peak(self) -> Value:
        """The most good units at the plant at once."""
        return self._at_plant.peak

    @property
    def peak_candidates(self) -> list[Value]:
        """A few levels, of which `peak` is the highest."""
        return self._at_plant.peak_candidates

    @property
    def total_peak(self) -> Value:
        """The most good units at the plant and the buyers together."""
        return self.cycle.data.algebra.largest(("peak", "total"), self.total_peak_candidates, self.cycle.demanded)

    @property
    def total_peak_candidates(self) -> list[Value]:
        """That stock at the start, and after each phase that adds to it."""
        return [self.opening + gain for gain in self.cycle.gains]
