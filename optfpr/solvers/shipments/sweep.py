"""The best T when products change their n at known steps: between two steps, the closed form holds."""

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum


def cheapest_stretch(
    terms: Terms,
    first: np.ndarray,
    steps: np.ndarray,
    more_z2: np.ndarray,
    more_z3: np.ndarray,
    low: float,
    high: float,
) -> tuple[float, np.ndarray]:
    """From the n `first` at T = `low`: the least cost above z1, and the steps that lead to it, in order."""
    order = np.argsort(steps)
    if not np.diff(steps[order]).all():  # a product's steps must stay in their order; this sort is six times slower
        order = np.argsort(steps, kind="stable")
    z2 = np.cumsum(np.append(terms.z2(first).sum(), more_z2[order]))
    z3 = np.cumsum(np.append(terms.z3(first).sum(), more_z3[order]))
    cycle = clamped_optimum(z2, z3, np.append(low, steps[order]), np.append(steps[order], high))
    cycle = np.where(cycle > 0, cycle, high)  # as in `Terms.timed`
    costs = z2 / cycle + z3 * cycle
    taken = int(np.argmin(costs))
    return float(costs[taken]), order[:taken]
