"""Policy `n`: the whole lot leaves in n equal shipments, the first when rework ends."""

from optfpr.cycle.geometry import Cycle, Namer, Value
from optfpr.cycle.policies.base import Policy, Stock, Timetable


def stock(cycle: Cycle, n: Value, name: Namer) -> Stock:
    t1, t2, t3 = cycle.production_time, cycle.rework_time, cycle.delivery_time
    after_run = name("stock_after_run", cycle.lot_size - cycle.defective_units)
    lot = name("stock_after_rework", cycle.lot_size)
    return Stock(
        plant_area=after_run / 2 * t1 + (after_run + lot) / 2 * t2 + (1 - 1 / n) / 2 * lot * t3,
        buyer_area=(lot * t3 / n + cycle.length * (lot - cycle.rates.demand * t3)) / 2,
        peak=lot,
    )


def timetable(cycle: Cycle, n: Value) -> Timetable:
    return Timetable(
        first_shipment_time=cycle.busy_time,
        shipment_interval=cycle.delivery_time / n,
        shipment_size=cycle.lot_size / n,
        buyer_opening_stock=cycle.rates.demand * cycle.busy_time,
    )


POLICY = Policy("n", stock, timetable)
