"""The one backlog that serves every defect rate best, for formula `exact`.

A run starts when the backlog has reached its planned level, which is before the lot's defect rate is known. So the
level is the same for all rates. One unit more of it saves h while there is stock, and costs b while there is none. The
expected cost is therefore least where the *expected* time without stock is the share h/(h + b) of the cycle.
"""

import numpy as np

from optfpr.cycle.continuous_issuing import ContinuousIssuing
from optfpr.cycle.parts import Value
from optfpr.domain.defects import quadrature
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result

_BISECTIONS = 24
_TINY = 1e-300  # takes the place of a 0 that is divided by, such as the rise of a flat segment


def backlog_ahead(problem: Problem, products: Products, outsourced: Value) -> np.ndarray | None:
    """Return each product's backlog as a share of its cycle's demand, or None if the costs see only one defect rate."""
    if problem.formula != "exact" or not products.has_backorders or not products.varies:
        return None
    low, rise, expected_time = _segments_of_all_rates(problem, products, outsourced)

    def time_short(backlog: np.ndarray) -> np.ndarray:
        return (np.clip(backlog - low, 0, rise) / rise * expected_time).sum(axis=0)

    target = products.data()["short_share"]
    too_low = np.zeros(low.shape[1:])
    high_enough = (low + rise).max(axis=0)
    for _ in range(_BISECTIONS):
        middle = (too_low + high_enough) / 2
        is_high_enough = time_short(middle) >= target
        too_low = np.where(is_high_enough, too_low, middle)
        high_enough = np.where(is_high_enough, middle, high_enough)

    # The time short is piecewise linear in the backlog, so the last step can be an interpolation.
    missing = target - time_short(too_low)
    gained = np.maximum(time_short(high_enough) - time_short(too_low), _TINY)
    return too_low + (high_enough - too_low) * np.clip(missing, 0, gained) / gained


def backlog_of(plan: Result) -> np.ndarray | None:
    """Return a plan's own backlogs as shares of each cycle's demand, whichever formula chose them, or else None."""
    if not plan.inputs.has_backorders:
        return None
    demanded = plan.made_demand * plan.schedule.own_cycles
    return plan.products["max_backlog"].to_numpy() / np.maximum(demanded, _TINY)


def _segments_of_all_rates(problem: Problem, products: Products, outsourced: Value) -> tuple[np.ndarray, ...]:
    """Return the straight pieces of the stock curves at all the quadrature nodes, for a cycle of length 1.

    The three arrays have a row for each piece: how far it begins above its curve's lowest level, how far it rises, and
    its time weighted by its node's chance. The first two are shares of the cycle's demand.
    """
    rows = []
    for defects, chance in quadrature(products):
        cycle = problem.description.unit_cycle(products.data(outsourced, defects))
        curve = ContinuousIssuing(cycle)
        demanded = np.maximum(cycle.demanded, _TINY)  # it is 0 if everything is bought in
        for low, rise, time in curve.extents:
            above_lowest = (low - curve.lowest_level) / demanded
            rows.append(np.broadcast_arrays(above_lowest, np.maximum(rise / demanded, _TINY), chance * time))
    return tuple(np.array(column) for column in zip(*rows, strict=True))
