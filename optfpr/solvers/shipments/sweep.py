"""The best T when products change their n at known steps: between two steps, the closed form holds."""

from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import clamped_optimum
from optfpr.cycle.parts import Value


class Totals(NamedTuple):
    """Sums over the products, or what each step adds to them."""

    z2: Value
    z3: Value
    misfits: Value = None  # the number of products that no n suits; None if there can be none


def cheapest_stretch(
    start: Totals, steps: np.ndarray, changes: Totals, low: float, high: float
) -> tuple[float, np.ndarray]:
    """Sweep T from `low` to `high`. Return the least cost above z1, and the steps that lead to it, in order."""
    order = np.argsort(steps)
    if not np.diff(steps[order]).all():  # a product's steps must stay in their order; this sort is six times slower
        order = np.argsort(steps, kind="stable")
    z2 = np.cumsum(np.append(start.z2, changes.z2[order]))
    z3 = np.cumsum(np.append(start.z3, changes.z3[order]))
    cycle = clamped_optimum(z2, z3, np.append(low, steps[order]), np.append(steps[order], high))
    cycle = np.where(cycle > 0, cycle, high)  # as in `Terms.timed`
    costs = z2 / cycle + z3 * cycle
    if changes.misfits is not None:
        misfits = np.cumsum(np.append(start.misfits, changes.misfits[order]))
        costs[misfits > 0] = np.inf
    taken = int(np.argmin(costs))
    return float(costs[taken]), order[:taken]
