"""A lower bound on the cost of any schedule: every product has a cycle of its own, and the setups fit on average.

That relaxation is

    min Σ (z2_i/T_i + z3_i·T_i)   subject to   Σ S_i/T_i ≤ max_load − Σu.

Its constraint is moved into the objective at a Lagrangian price p, which adds p·S_i to each z2_i. The products then
separate, and every p ≥ 0 gives a valid bound. The best p is the one at which the setups just fit.
"""

import math
from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import SmoothTerms, Terms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.limits.ranges import is_open

# Beyond this many products × values of n, the limits on lots are left out and every product has its own n.
MOST_TABULATED = 200_000
_MOST_PRICES = 40  # that are tried


class ScheduleBound(NamedTuple):
    """A lower bound on the cost above z1, with the solution of the relaxation that gives it."""

    cost: float
    price: float  # of the machine's time
    cycles: np.ndarray  # each product's own T
    shipments: np.ndarray  # each product's n


def any_schedule_bound(terms: Terms) -> ScheduleBound:
    """Return the highest Lagrangian bound that a search for the price finds.

    The price is raised until the setups fit, and then narrowed down by false position. The slack at an end that stays
    is halved, as in the Illinois method, so that both ends keep moving.
    """
    room = terms.problem.max_load - float(terms.limits.loads.sum())  # the share of the time that is left for setups
    best = _relaxed_optimum(terms, price=0.0)
    if not terms.problem.capacity or room <= 0:
        return best
    slack_at_low = _setup_slack(terms, best.cycles, room)
    if slack_at_low >= 0:
        return best

    low = 0.0  # a price at which the setups do not fit
    high = math.inf  # and one at which they do
    slack_at_high = 0.0
    price = best.cost / room or 1.0
    for _ in range(_MOST_PRICES):
        relaxed = _relaxed_optimum(terms, price)
        bound = relaxed.cost - price * room
        if bound > best.cost:
            best = relaxed._replace(cost=bound)

        slack = _setup_slack(terms, relaxed.cycles, room)
        if abs(slack) < 1e-6 or high - low < 1e-7 * low:
            break
        if slack > 0:
            if high < math.inf and price < low + 0.1 * (high - low):  # the price is near the end that stays
                slack_at_low /= 2
            high = price
            slack_at_high = slack
        else:
            low = price
            slack_at_low = slack
            slack_at_high /= 2

        if high == math.inf:
            price *= 4
        else:
            price = low - slack_at_low * (high - low) / (slack_at_high - slack_at_low)
    return best


def _setup_slack(terms: Terms, cycles: np.ndarray, room: float) -> float:
    """Return (room/Σ(S/T))² − 1, which is below 0 while the setups do not fit. It is nearly linear in the price."""
    setup_times = terms.limits.setup_times
    with np.errstate(all="ignore"):
        setup_load = np.sum(setup_times / cycles, where=setup_times > 0)
        return float((room / setup_load) ** 2 - 1)


def _relaxed_optimum(terms: Terms, price: float) -> ScheduleBound:
    """Choose each product's best n and T when setup time has this price. The cost includes what is paid for it."""
    problem = terms.problem
    least, most = problem.shipment_range
    setup_charge = price * terms.limits.setup_times

    # The arrays below have a row for each candidate n, and a column for each product.
    shortest: Value = 0.0
    longest: Value = math.inf
    if isinstance(terms, SmoothTerms) and least < most and (most - least + 1) * len(terms) > MOST_TABULATED:
        n = _candidate_shipments(terms, setup_charge)
        one_n_for_all = False
    else:
        n = np.arange(least, most + 1)[:, None]
        one_n_for_all = problem.shipments != "each"
        if problem.vary_lots:  # no lot covers more than the whole sequence
            longest = terms.limits.cycle_range[1]
        shortest = terms.limits.lots.floors(n)
        longest = np.minimum(terms.limits.lots.ceilings(n), longest)

    z2 = terms.z2(n) + setup_charge
    z3 = np.maximum(terms.z3(n), 0)
    cycles = clamped_optimum(z2, z3, shortest, longest)
    with np.errstate(invalid="ignore", divide="ignore"):
        costs = np.where(is_open(shortest, longest), np.nan_to_num(z2 / cycles + z3 * cycles), np.inf)

    best_rows = np.full(len(terms), costs.sum(axis=1).argmin()) if one_n_for_all else costs.argmin(axis=0)
    chosen = best_rows, np.arange(len(terms))
    shipments = np.broadcast_to(n, costs.shape)[chosen].astype(int)
    return ScheduleBound(float(costs[chosen].sum()), price, cycles[chosen], shipments)


def _candidate_shipments(terms: SmoothTerms, setup_charge: np.ndarray) -> np.ndarray:
    """Return a few rows of n that include each product's best one.

    With T free, a product costs 2·sqrt(z2·z3). The product (fixed + per_shipment·n)(a + b/n) is least at an end of the
    range of n, or next to its turning point sqrt(fixed·b/(per_shipment·a)). With a > 0 the ends are not needed.
    """
    least, most = terms.problem.shipment_range
    falling = (terms.fixed + setup_charge) * np.maximum(terms.b, 0)  # the factor of 1/n
    rising = terms.per_shipment * np.abs(terms.a)  # the factor of n
    turning_point = clamped_optimum(falling, rising, least, most)
    neighbours = [np.floor(turning_point), np.ceil(turning_point)]
    if terms.a.min() > 0:
        return np.array(neighbours)
    return np.array(np.broadcast_arrays(least, most, *neighbours))
