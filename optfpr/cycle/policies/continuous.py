"""Policy `continuous`: demand is drawn from the plant's stock. Without defects this is the textbook EPQ."""

from optfpr.cycle.geometry import Cycle, Namer, Value, larger
from optfpr.cycle.policies.base import Policy, Stock, Timetable


def stock(cycle: Cycle, n: Value, name: Namer) -> Stock:
    rates, t1, t2, t3 = cycle.rates, cycle.production_time, cycle.rework_time, cycle.delivery_time
    after_run = name("stock_after_run", (rates.good_rate - rates.demand) * t1)
    after_rework = name("stock_after_rework", after_run + (rates.rework_rate - rates.demand) * t2)
    return Stock(
        plant_area=after_run / 2 * t1 + (after_run + after_rework) / 2 * t2 + after_rework / 2 * t3,
        buyer_area=0.0,
        peak=after_run + larger(rates.rework_rate - rates.demand, 0) * t2,  # slow rework lets the stock fall
    )


POLICY = Policy("continuous", stock, lambda cycle, n: Timetable(), ships=False)
