"""A process and a policy together, and what one product's cycle then costs: Eq. (14) of Chiu et al., divided by T.

The cost per unit time has the form z1 + z2/T + z3·T. It is booked by kind, and each kind belongs to one of the three.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from optfpr.cycle.continuous_issuing import ContinuousIssuing
from optfpr.cycle.data import Data
from optfpr.cycle.lot import Cycle, Process
from optfpr.cycle.parts import Shipment, Value, is_exactly, times, total
from optfpr.cycle.policies import POLICIES, early_shipment
from optfpr.cycle.process import process as built_in_process
from optfpr.cycle.shipped import Shipped

Policy = Callable[[Data, Cycle, Value], Sequence[Shipment]]
Stock = Shipped | ContinuousIssuing  # the stock curves of one cycle
FIXED_COSTS = ("setup", "shipments")  # these make up z2
HOLDING_COSTS = ("holding", "rework_holding", "buyer_holding", "backorders")  # and these z3. Every other kind is z1


@dataclass(frozen=True)
class Description:
    """How a lot is made, and how it reaches the buyer. All times, stock curves and costs are derived from this."""

    process: Process = built_in_process
    policy: Policy = early_shipment
    ships: bool = True  # if not, demand is met straight from the plant's stock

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
        return Cycle(self.process, data, length, lot_size)

    def stock(self, cycle: Cycle, n: Value) -> Stock:
        """Return the stock curves of a cycle in which the policy is given n shipments."""
        data = cycle.data
        if self.ships:
            return Shipped(cycle, self.policy(data, cycle, n))
        return ContinuousIssuing(cycle, data["short_share"])

    def groups(self, n: Value) -> Iterator[tuple[np.ndarray | slice, Value]]:
        """Yield each group of products that the policy can be asked about at once, with its n.

        A user's policy takes one whole number, so its products are grouped by their n.
        """
        if self.is_smooth or np.ndim(n) == 0:
            yield slice(None), n
            return
        for count in np.unique(n):
            yield np.flatnonzero(n == count), int(count)


def unit_costs(cycle: Cycle) -> dict[str, Value]:
    """Return the costs per unit time that make up z1: each phase's cost under its name, and CT·λ for shipping."""
    costs: dict[str, Value] = {"production": 0, "rework": 0}
    for phase in cycle.phases:
        if not is_exactly(phase.cost, 0):
            costs[phase.name] = total([costs.get(phase.name, 0), _per_unit_time(phase.cost, cycle)])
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
    shipments        K1 × the number of shipments
    holding          h × the area under the plant's stock, good and defective
    rework_holding   h1 × the area under the defective stock, in each phase that states its own holding cost h1
    buyer_holding    h2 × the area under the buyer's stock
    backorders       b × the area of the backlog, if there can be one
    """
    cycle = stock.cycle
    data = cycle.data

    defective_at_holding_cost = []
    rework_holding = []
    for phase, area in zip(cycle.phases, defective_areas(cycle), strict=True):
        if phase.holding is None:
            defective_at_holding_cost.append(area)
        else:
            rework_holding.append(times(phase.holding, area))
    plant_area = total([stock.plant_area, *defective_at_holding_cost])

    buyer_holding_cost = data["buyer_holding_cost"]
    per_cycle = {
        "setup": data["setup_cost"],
        "shipments": times(data["shipment_cost"], stock.trips),
        "holding": data["holding_cost"] * plant_area,
        "rework_holding": total(rework_holding),
        "buyer_holding": 0 if is_exactly(buyer_holding_cost, 0) else times(buyer_holding_cost, stock.buyer_area),
    }
    if not is_exactly(stock.short_area, 0):
        per_cycle["backorders"] = data["backorder_cost"] * stock.short_area
    return {kind: _per_unit_time(cost, cycle) for kind, cost in per_cycle.items()}


def _per_unit_time(cost: Value, cycle: Cycle) -> Value:
    """Divide a cycle's cost by T, unless that would plainly change nothing."""
    if is_exactly(cost, 0) or is_exactly(cycle.length, 1):
        return cost
    return cost / cycle.length
