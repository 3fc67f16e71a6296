"""A process and a policy together, and what one product's cycle then costs: Eq. (14), divided by T."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from optfpr.cycle.continuous_issuing import Drawn
from optfpr.cycle.data import Data
from optfpr.cycle.lot import Cycle, Process
from optfpr.cycle.parts import Shipment, Value, is_exactly, times, total
from optfpr.cycle.policies import POLICIES, early_shipment
from optfpr.cycle.process import process as built_in_process
from optfpr.cycle.shipped import Shipped

Policy = Callable[[Data, Cycle, Value], Sequence[Shipment]]
Stock = Shipped | Drawn
FIXED_COSTS = ("setup", "shipments")  # these make up z2
HOLDING_COSTS = ("holding", "rework_holding", "buyer_holding", "backorders")  # and these z3. Every other kind is z1


@dataclass(frozen=True)
class Description:
    process: Process = built_in_process
    policy: Policy = early_shipment
    ships: bool = True  # if not, demand is drawn from the plant's stock

    @property
    def is_smooth(self) -> bool:
        """Whether n may be an array or a variable. z2 is then linear in n, and z3 has the form a + b/n."""
        return self.policy in POLICIES.values() or not self.ships

    @property
    def is_built_in(self) -> bool:
        return self.process is built_in_process and self.policy in POLICIES.values()

    @property
    def ships_early(self) -> bool:
        return self.policy is early_shipment

    @property
    def opening_held_at(self) -> str:
        """The column with the cost of holding the stock that a cycle opens with."""
        return "buyer_holding_cost" if self.ships else "holding_cost"

    def cycle(self, data: Data, length: Value, lot_size: Value = None) -> Cycle:
        return Cycle(self.process, data, length, lot_size)

    def stock(self, cycle: Cycle, n: Value) -> Stock:
        data = cycle.data
        if self.ships:
            return Shipped(cycle, self.policy(data, cycle, n))
        return Drawn(cycle, data["short_share"])

    def groups(self, n: Value) -> Iterator[tuple[np.ndarray | slice, Value]]:
        """The products for which the policy can be asked at once, with their n."""
        if self.is_smooth or np.ndim(n) == 0:
            yield slice(None), n
        else:
            yield from ((np.flatnonzero(n == count), int(count)) for count in np.unique(n))


def unit_costs(cycle: Cycle) -> dict[str, Value]:
    """The kinds that make up z1."""
    costs: dict[str, Value] = {"production": 0, "rework": 0}
    for phase in cycle.phases:
        if not is_exactly(phase.cost, 0):
            costs[phase.name] = total([costs.get(phase.name, 0), _per_time(phase.cost, cycle)])
    shipping = times(cycle.data["shipping_cost"], cycle.data["demand"])  # Eq. 13
    return costs | {"shipping": total([costs.get("shipping", 0), shipping])}


def defective_areas(cycle: Cycle) -> list[Value]:
    """The area under the defective stock in each phase."""
    areas, level = [], 0
    for phase in cycle.phases:
        areas.append(0 if is_exactly(phase.time, 0) else times(total([level, level, phase.defective]), phase.time / 2))
        level = total([level, phase.defective])
    return areas


def cycle_costs(stock: Stock) -> dict[str, Value]:
    """The kinds that make up z2 and z3. A phase that states its own holding cost is booked as `rework_holding`."""
    cycle, data = stock.cycle, stock.cycle.data
    defective = list(zip(cycle.phases, defective_areas(cycle), strict=True))
    at_plant = total([stock.plant_area, *(area for phase, area in defective if phase.holding is None)])
    buyer, short = data["buyer_holding_cost"], stock.short_area
    costs = {
        "setup": data["setup_cost"],
        "shipments": times(data["shipment_cost"], stock.trips),
        "holding": data["holding_cost"] * at_plant,
        "rework_holding": total(times(phase.holding, area) for phase, area in defective if phase.holding is not None),
        "buyer_holding": 0 if is_exactly(buyer, 0) else times(buyer, stock.buyer_area),
    }
    if not is_exactly(short, 0):
        costs["backorders"] = data["backorder_cost"] * short
    return {kind: _per_time(cost, cycle) for kind, cost in costs.items()}


def _per_time(cost: Value, cycle: Cycle) -> Value:
    return cost if is_exactly(cost, 0) or is_exactly(cycle.length, 1) else cost / cycle.length
