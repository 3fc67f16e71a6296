"""Where a product's stock is lowest when demand is drawn from it, and how fast a backlog is cleared from there."""

from typing import NamedTuple

import numpy as np

from optfpr.cycle.lot import Cycle
from optfpr.domain.result import Result
from optfpr.simulation.lots import lot_batches


class LowPoints(NamedTuple):
    """The planned figures, by product."""

    opening: np.ndarray  # the stock that lasts from the start of any of its runs until that run has caught up
    late_per_unit_short: np.ndarray  # a backlog, and the demand that comes while it is cleared, over that backlog


def low_points(plan: Result) -> LowPoints:
    """Read the low points off the plan's own lots."""
    runs = plan.pattern
    opening = np.zeros(len(plan.products))
    late_per_unit_short = np.ones(len(plan.products))
    for index, cycle, _ in lot_batches(plan, runs):
        dip, _, demand_over_output = deepest_dip(cycle)
        np.maximum.at(opening, runs.product[index], dip)
        np.maximum.at(late_per_unit_short, runs.product[index], 1 / np.maximum(1 - demand_over_output, 1e-3))
    return LowPoints(opening, late_per_unit_short)


def deepest_dip(cycle: Cycle) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the most by which demand is ahead of a lot's output, when that is, and their ratio in the next phase.

    Under the built-in process that is at the start of the run, with λ/(P1·(1 − x)) as the ratio.
    """
    demand = cycle.data["demand"]
    dip = time = ratio = np.zeros(())
    for phase, start, made in zip(cycle.phases, cycle.starts, cycle.made, strict=False):
        ahead = demand * start - made
        is_deepest = ahead >= dip
        with np.errstate(divide="ignore", invalid="ignore"):
            in_this_phase = np.where(phase.good > 0, np.divide(demand * phase.time, phase.good), 0)
        dip = np.where(is_deepest, ahead, dip)
        time = np.where(is_deepest, start, time)
        ratio = np.where(is_deepest, in_this_phase, ratio)
    at_the_end = demand * cycle.end - cycle.good_units  # above 0 only where the phases outlast the cycle
    return np.maximum(dip, at_the_end), time, ratio
