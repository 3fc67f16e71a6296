"""A process and a policy together, and what one product's cycle then costs: Eq. (14) of Chiu et al., divided by T.

Where the cycle scales with the lot, the cost per unit time has the form z1 + z2/T + z3·T. It is booked by kind, and
each kind belongs to one of the three.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optfpr.cycle.continuous_issuing import ContinuousIssuing
from optfpr.cycle.data import Data
from optfpr.cycle.decisions import Decision, listed, settings_in
from optfpr.cycle.lot import Cycle, Process
from optfpr.cycle.merging import merged_phases, merged_shipments
from optfpr.cycle.parts import Phase, Shipment, Value, divided, is_exactly, times, total
from optfpr.cycle.policies import POLICIES, early_shipment
from optfpr.cycle.process import process as built_in_process
from optfpr.cycle.shared_out import SharedOut, Supply
from optfpr.cycle.shipped import Shipped

Policy = Callable[[Data, Cycle, Value], Sequence[Shipment]]
Stock = Shipped | SharedOut | ContinuousIssuing  # the stock curves of one cycle
FIXED_COSTS = ("setup", "shipments")  # these make up z2
HOLDING_COSTS = ("holding", "rework_holding", "buyer_holding", "backorders")  # and these z3. Every other kind is z1


@dataclass(frozen=True)
class Description:
    """How a lot is made, and how it reaches the buyer. All times, stock curves and costs are derived from this."""

    process: Process = built_in_process
    policy: Policy = early_shipment
    ships: bool = True  # if not, demand is met straight from the plant's stock
    decisions: tuple[Decision, ...] = ()
    has_fixed_yield: bool = True  # the same share of any lot comes out good

    @property
    def is_smooth(self) -> bool:
        """Whether n may be an array or a variable. z2 is then linear in n, and z3 has the form a + b/n."""
        return self.policy in POLICIES.values() or not self.ships

    @property
    def is_built_in(self) -> bool:
        """Whether neither the process nor the policy is the user's."""
        return self.process is built_in_process and self.policy in POLICIES.values()

    @property
    def ships_early(self) -> bool:
        """Whether the policy is the paper's n+1, which sends one shipment ahead of the n equal ones."""
        return self.policy is early_shipment

    @property
    def opening_held_at(self) -> str:
        """The column with the cost of holding the stock that a cycle opens with."""
        return "buyer_holding_cost" if self.ships else "holding_cost"

    def cycle(self, data: Data, length: Value, lot_size: Value = None) -> Cycle:
        """Run the process for a cycle of this length. By default the lot just meets the cycle's demand."""
        process = self._phases_by_setting if listed(self.decisions) else self.process
        return Cycle(process, data, length, lot_size, self.has_fixed_yield)

    def _phases_by_setting(self, data: Data, lot: Value) -> Sequence[Phase]:
        """Run the process for each setting of the listed decisions, which it gets as plain numbers."""
        settings = settings_in(data, self.decisions)
        return merged_phases([(mask, self.process(data.but(**setting), lot)) for mask, setting in settings])

    def with_plain_decisions(self, data: Data) -> Data:
        """Return the data of products that share one setting, with their listed decisions as plain numbers."""
        ((_, setting),) = settings_in(data, self.decisions)
        return data.but(**setting)

    def unit_cycle(self, data: Data) -> Cycle:
        """Return the cycle of length 1, from which loads, limits and z1, z2 and z3 are read.

        A cycle that does not scale is run at its reference length, and then shrunk. What is read from it is exact for
        that T, and an estimate for any other.
        """
        cycle = self.cycle(data, data.reference_length)
        return cycle if is_exactly(cycle.length, 1) else cycle.shrunk()

    def stock(self, cycle: Cycle, n: Value) -> Stock:
        """Return the stock curves of a cycle in which the policy is given n shipments."""
        data = cycle.data
        if not self.ships:
            return ContinuousIssuing(cycle, data["short_share"])
        if not data.buyers:
            return Shipped(cycle, self._whole_lot(data, cycle, n), self.is_smooth)
        supplies = []
        for place, buyer in enumerate(data.buyers):
            buyers_data = data.but(data.algebra.unnamed(), **buyer.columns)
            buyers_n = buyer.shipments(n)
            whole = Shipped(cycle, self._whole_lot(buyers_data, cycle, buyers_n), self.is_smooth, tag=("buyer", place))
            supplies.append(Supply(buyer, buyers_n, whole))
        return SharedOut(cycle, supplies, self.is_smooth)

    def _whole_lot(self, data: Data, cycle: Cycle, n: Value) -> Sequence[Shipment]:
        """Ask the policy how a whole lot is shipped. A user's takes one n and one setting at a time."""
        if self.is_smooth:
            return self.policy(data, cycle, n)
        if cycle.full_size is not None:
            length = cycle.full_size.length
            return [_shrunk(series, length) for series in self._whole_lot(data, cycle.full_size, n)]
        if isinstance(n, np.ndarray):
            counts = np.unique(n).tolist()
            return merged_shipments([(n == count, self._whole_lot(data, cycle, count)) for count in counts])

        settings = settings_in(data, self.decisions)
        groups = []
        for mask, setting in settings:
            plain = data.but(**setting) if setting else data
            own_cycle = cycle if len(settings) == 1 else Cycle(self.process, plain, cycle.length, cycle.lot_size)
            groups.append((mask, self.policy(plain, own_cycle, n)))
        return merged_shipments(groups)

    def groups(self, n: Value) -> Iterator[tuple[np.ndarray | slice, Value]]:
        """Yield each group of products that the policy can be asked about at once, with its n.

        A user's policy takes one whole number, so its products are grouped by their n.
        """
        if self.is_smooth or np.ndim(n) == 0:
            yield slice(None), n
            return
        for count in np.unique(n):
            yield np.flatnonzero(n == count), int(count)


def _shrunk(series: Shipment, length: Value) -> Shipment:
    """Return a series as it is in a cycle that has been shrunk from this length to 1."""
    return replace(series, **{name: divided(getattr(series, name), length) for name in ("time", "units", "every")})


def unit_costs(cycle: Cycle) -> dict[str, Value]:
    """Return the costs per unit time that make up z1: each phase's cost under its name, and CT·λ for shipping."""
    costs: dict[str, Value] = {"production": 0, "rework": 0}
    for phase in cycle.phases:
        if not is_exactly(phase.cost, 0):
            costs[phase.name] = total([costs.get(phase.name, 0), divided(phase.cost, cycle.length)])
    shipping = times(cycle.data["shipping_cost"], cycle.data["demand"])  # Eq. 13
    costs["shipping"] = total([costs.get("shipping", 0), shipping])
    return costs


def defective_areas(cycle: Cycle) -> list[Value]:
    """Return the area under the defective stock in each phase. It is a trapezium, as the stock changes steadily."""
    areas = []
    level: Value = 0  # as the phase begins
    for phase in cycle.phases:
        if is_exactly(phase.time, 0):
            areas.append(0)
        else:
            first_plus_last = total([level, level, phase.defective])
            areas.append(times(first_plus_last, phase.time / 2))
        level = total([level, phase.defective])
    return areas


def cycle_costs(stock: Stock) -> dict[str, Value]:
    """Return the costs per unit time that make up z2 and z3. Over one cycle they are:

    setup            K
    shipments        K1 × the number of shipments, and any costs of their own
    holding          h × the area under the plant's stock, good and defective
    rework_holding   h1 × the area under the defective stock, in each phase that states its own holding cost h1
    buyer_holding    h2 × the area under the buyer's stock
    backorders       b × the area of the backlog, if there can be one
    """
    cycle = stock.cycle
    data = cycle.data

    defective_at_holding_cost, rework_holding = defective_holding(cycle)
    if isinstance(stock, SharedOut):
        shipments = total(supply.shipment_costs for supply in stock.supplies)
        buyer_holding = total(supply.buyer_holding_costs for supply in stock.supplies)
    else:
        own_costs = [times(series.count, series.cost) for series in stock.listed]
        shipments = total([times(data["shipment_cost"], stock.trips), *own_costs])
        is_free = is_exactly(data["buyer_holding_cost"], 0)
        buyer_holding = 0 if is_free else times(data["buyer_holding_cost"], stock.buyer_area)

    per_cycle = {
        "setup": data["setup_cost"],
        "shipments": shipments,
        "holding": data["holding_cost"] * total([stock.plant_area, *defective_at_holding_cost]),
        "rework_holding": rework_holding,
        "buyer_holding": buyer_holding,
    }
    if not is_exactly(stock.short_area, 0):
        per_cycle["backorders"] = data["backorder_cost"] * stock.short_area
    return {kind: divided(cost, cycle.length) for kind, cost in per_cycle.items()}


def defective_holding(cycle: Cycle) -> tuple[list[Value], Value]:
    """Return the areas of defective stock that are held at h, and the cost of those whose phase has its own rate."""
    at_holding_cost = []
    own_costs = []
    for phase, area in zip(cycle.phases, defective_areas(cycle), strict=True):
        if phase.holding is None:
            at_holding_cost.append(area)
        else:
            own_costs.append(times(phase.holding, area))
    return at_holding_cost, total(own_costs)
