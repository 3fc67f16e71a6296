"""The built-in delivery policies, written as a variant would be. Equation numbers are those of Chiu et al."""

from optfpr.cycle.data import Data
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Shipment, Value


def early_shipment(data: Data, cycle: Cycle, n: Value) -> list[Shipment]:
    """The paper's: one early shipment carries the buyer until rework ends, and n equal ones follow."""
    early = data.named("early_shipment_size", data["demand"] * cycle.end)  # H1, Eq. 5
    ready = data.named("early_shipment_time", cycle.ready(early))  # t, Eq. 1
    return [Shipment(ready, early), _equal_parts(data, cycle, n, cycle.good_units - early)]


def after_rework(data: Data, cycle: Cycle, n: Value) -> list[Shipment]:
    """The whole lot leaves in n equal shipments, the first when rework ends."""
    return [_equal_parts(data, cycle, n, cycle.good_units)]


def continuous(data: Data, cycle: Cycle, n: Value) -> list[Shipment]:
    """No shipments, so demand is drawn from the plant's stock. Without defects this is the textbook EPQ."""
    return []


def _equal_parts(data: Data, cycle: Cycle, n: Value, units: Value) -> Shipment:
    size = data.named("shipment_size", data.named("stock_after_rework", units) / n)  # H/n, Eq. 7
    return Shipment(cycle.end, size, count=n, every=cycle.rest / n)


POLICIES = {"n+1": early_shipment, "n": after_rework, "continuous": continuous}
