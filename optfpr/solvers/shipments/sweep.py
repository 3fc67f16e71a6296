"""Finds the best T when products change their n at known breakpoints. Between two of them, the closed form holds."""

from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import clamped_optimum
from optfpr.cycle.parts import Value


class Totals(NamedTuple):
    """These are sums over the products, or else arrays of what each breakpoint adds to those sums."""

    z2: Value
    z3: Value
    misfits: Value = None  # the number of products that no n suits; None if there can be none


def sweep(start: Totals, breakpoints: np.ndarray, changes: Totals, low: float, high: float) -> tuple[float, np.ndarray]:
    """Raise T from `low`, where the totals are `start`, to `high`, and apply each breakpoint's changes on the way.

    Return the least cost above z1, and the indices of the breakpoints that were passed before it, in order.
    """
    order = np.argsort(breakpoints)
    has_ties = not np.diff(breakpoints[order]).all()
    if has_ties:  # a product's breakpoints must stay in their order; this sort is six times slower
        order = np.argsort(breakpoints, kind="stable")

    # These arrays have an entry for each interval between two breakpoints.
    z2 = np.cumsum(np.append(start.z2, changes.z2[order]))
    z3 = np.cumsum(np.append(start.z3, changes.z3[order]))
    shortest = np.append(low, breakpoints[order])
    longest = np.append(breakpoints[order], high)
    cycles = clamped_optimum(z2, z3, shortest, longest)
    cycles = np.where(cycles > 0, cycles, high)  # as in `Terms.timed`
    costs = z2 / cycles + z3 * cycles
    if changes.misfits is not None:
        misfits = np.cumsum(np.append(start.misfits, changes.misfits[order]))
        costs[misfits > 0] = np.inf

    cheapest = int(np.argmin(costs))
    return float(costs[cheapest]), order[:cheapest]
