"""Adds a product's steady demand, its forecast and its orders up to the demand so far."""

import numpy as np

from optfpr.domain.dated_demand import ProductDemand
from optfpr.domain.situation import WEEK
from optfpr.scheduling.curves import Curve


def demand_so_far(demand: ProductDemand, hours: Curve, hours_before: Curve, seconds_per_week: float) -> Curve:
    """Return the units demanded from the start to each calendar time.

    Args:
        hours: the demand's seconds so far.
        hours_before: the same, counted backwards from the start, for a period that began before it.
        seconds_per_week: the demand's seconds in a regular week.
    """
    dues = np.array([order.due for order in demand.orders])
    edges = [max(time, 0.0) for period in demand.periods for time in (period.start, period.end)]
    times = np.unique(np.concatenate([hours.xs, dues, edges, [demand.steady_from]]))
    passed = hours.at(times)

    flowing = demand.per_week / seconds_per_week * np.maximum(passed - hours.after(demand.steady_from), 0)
    for start, end, units in demand.periods:
        first = hours.after(start)
        last = hours.after(end)
        length = last - first + hours_before.after(-start)
        if length > 0:
            flowing += units * (np.clip(passed, first, last) - first) / length
        else:  # the period lies between the demand's hours, as a Saturday may
            flowing += units * (np.clip(times, max(start, 0), end) - max(start, 0)) / (end - start)

    ordered = np.append(0, np.cumsum([order.units for order in demand.orders]))
    before_orders = flowing + ordered[np.searchsorted(dues, times, "left")]
    after_orders = flowing + ordered[np.searchsorted(dues, times, "right")]
    units_so_far = np.maximum.accumulate(np.column_stack([before_orders, after_orders]).ravel())
    return Curve(np.repeat(times, 2), units_so_far, demand.per_week / WEEK)
