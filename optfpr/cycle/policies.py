"""The built-in delivery policies, written as a variant would be. Equation numbers are those of Chiu et al."""

from optfpr.cycle.data import Data
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value


def early_shipment(data: Data, cycle: Cycle, n: Value) -> list[Shipment]:
    """One early shipment carries the buyer until rework ends, and n equal ones follow. This is the paper's policy."""
    early_units = data.named("early_shipment_size", data["demand"] * cycle.end)  # H1, Eq. 5
    early_time = data.named("early_shipment_time", cycle.ready(early_units))  # t, Eq. 1
    later_units = cycle.good_units - early_units
    return [Shipment(early_time, early_units), _equal_shipments(data, cycle, n, later_units)]


def after_rework(data: Data, cycle: Cycle, n: Value) -> list[Shipment]:
    """The whole lot leaves in n equal shipments, the first when rework ends."""
    return [_equal_shipments(data, cycle, n, cycle.good_units)]


def continuous(data: Data, cycle: Cycle, n: Value) -> list[Shipment]:
    """Nothing is shipped, so demand is drawn from the plant's stock. Without defects this is the textbook EPQ."""
    return []


def _equal_shipments(data: Data, cycle: Cycle, n: Value, units: Value) -> Shipment:
    """Send the units in n equal shipments, evenly spaced from the end of rework over the rest of the cycle."""
    stock = data.named("stock_after_rework", units)  # H, Eq. 7
    size = data.named("shipment_size", stock / n)
    return Shipment(cycle.end, size, count=n, every=cycle.rest / n)


POLICIES = {"n+1": early_shipment, "n": after_rework, "continuous": continuous}
