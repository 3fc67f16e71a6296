"""Policy `n+1`, the paper's: one early shipment carries the buyer until rework ends, and n equal ones follow."""

from optfpr.cycle.geometry import Cycle, Namer, Value, larger
from optfpr.cycle.policies.base import BASIC_CONDITIONS, Condition, Policy, Stock, Timetable


def stock(cycle: Cycle, n: Value, name: Namer) -> Stock:
    rates, t1, t2, t3 = cycle.rates, cycle.production_time, cycle.rework_time, cycle.delivery_time
    early = name("early_shipment_size", rates.demand * (t1 + t2))  # H1, Eq. 5
    t = name("early_shipment_time", early / rates.good_rate)  # Eq. 1
    after_run = name("stock_after_run", rates.good_rate * (t1 - t))  # H2, Eq. 6
    after_rework = name("stock_after_rework", after_run + rates.rework_rate * t2)  # H, Eq. 7
    return Stock(
        plant_area=(  # Eq. 14
            early / 2 * t
            + after_run / 2 * (t1 - t)
            + (after_run + after_rework) / 2 * t2
            + (1 - 1 / n) / 2 * after_rework * t3  # Eq. 12
        ),
        buyer_area=rates.demand * t * t3 + early * (t1 + t2) / 2 + after_rework * t3 / (2 * n),
        peak=cycle.lot_size * larger(rates.load, 1 - rates.load),  # H1 = uQ or H = (1 − u)Q
    )


def timetable(cycle: Cycle, n: Value) -> Timetable:
    early = cycle.rates.demand * cycle.busy_time
    ready = early / cycle.rates.good_rate
    return Timetable(
        early_shipment_time=ready,
        early_shipment_size=early,
        first_shipment_time=cycle.busy_time,
        shipment_interval=cycle.delivery_time / n,
        shipment_size=(cycle.lot_size - early) / n,
        buyer_opening_stock=cycle.rates.demand * ready,
    )


EARLY_SHIPMENT_IS_READY = Condition(  # H2 ≥ 0, which the paper does not ask for
    "early_shipment",
    lambda rates: rates.load / (1 - rates.defect_rate),
    "rework_rate",
    "the run makes too few good units for the early shipment of policy n+1 (--policy n has none)",
)

POLICY = Policy("n+1", stock, timetable, early_shipments=1, conditions=(*BASIC_CONDITIONS, EARLY_SHIPMENT_IS_READY))
