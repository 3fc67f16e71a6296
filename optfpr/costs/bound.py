"""What no schedule of any kind can beat: every product on a cycle of its own, with time for the setups on average.

The limit Σ S/T ≤ max_load − Σu is priced, so the products separate, and every price gives a valid bound.
"""

import math
from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import SmoothTerms, Terms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.limits.ranges import is_open

MOST_TABULATED = (
    200_000  # products × values of n. Beyond that, limits on lots are left out and every product has its own n
)


class Bound(NamedTuple):
    cost: float  # above z1
    price: float  # of the machine's time
    cycles: np.ndarray  # by product
    shipments: np.ndarray


def any_schedule_bound(terms: Terms) -> Bound:
    problem, setups = terms.problem, terms.limits.setup_times
    free, best = problem.max_load - float(terms.limits.loads.sum()), _priced(terms, 0.0)

    def spare(bound: Bound) -> float:
        """Below 0 while the setups do not fit. It is nearly linear in the price."""
        with np.errstate(all="ignore"):
            return float((free / np.sum(setups / bound.cycles, where=setups > 0)) ** 2 - 1)

    if not problem.capacity or free <= 0 or (below := spare(best)) >= 0:
        return best
    low, high, above, price = 0.0, math.inf, 0.0, best.cost / free or 1.0
    for _ in range(40):
        bound = _priced(terms, price)
        best = max(best, bound._replace(cost=bound.cost - price * free), key=lambda bound: bound.cost)
        if abs(found := spare(bound)) < 1e-6 or high - low < 1e-7 * low:
            break
        if found > 0:
            high, above, below = price, found, below / (2 if price < low + 0.1 * (high - low) < math.inf else 1)
        else:
            low, below, above = price, found, above / 2
        price = 4 * price if high == math.inf else low - below * (high - low) / (above - below)
    return best


def _priced(terms: Terms, price: float) -> Bound:
    problem, charge, (least, most) = terms.problem, price * terms.limits.setup_times, terms.problem.shipment_range
    shortest: Value = 0.0
    longest: Value = terms.limits.cycle_range[1] if problem.vary_lots else math.inf
    n = np.arange(least, most + 1)[:, None]
    if tabulated := n.size * len(terms) <= MOST_TABULATED or not isinstance(terms, SmoothTerms) or least == most:
        shortest = terms.limits.lots.floors(n)
        longest = np.minimum(terms.limits.lots.ceilings(n), longest)
    elif isinstance(terms, SmoothTerms):  # z2·z3 is least at an end, or next to its turning point
        gains = (terms.fixed + charge) * np.maximum(terms.b, 0)
        turn, longest = clamped_optimum(gains, terms.per_shipment * np.abs(terms.a), least, most), math.inf
        n = np.array(
            [np.floor(turn), np.ceil(turn)]
            if terms.a.min() > 0
            else np.broadcast_arrays(least, most, np.floor(turn), np.ceil(turn))
        )
    z2, z3 = terms.z2(n) + charge, np.maximum(terms.z3(n), 0)
    cycles = clamped_optimum(z2, z3, shortest, longest)
    with np.errstate(invalid="ignore", divide="ignore"):
        costs = np.where(is_open(shortest, longest), np.nan_to_num(z2 / cycles + z3 * cycles), np.inf)
    common = tabulated and problem.shipments != "each"
    chosen = (
        (np.full(len(terms), costs.sum(axis=1).argmin()) if common else costs.argmin(axis=0)),
        np.arange(len(terms)),
    )
    return Bound(float(costs[chosen].sum()), price, cycles[chosen], np.broadcast_to(n, costs.shape)[chosen].astype(int))
