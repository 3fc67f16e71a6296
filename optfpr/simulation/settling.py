"""How long a machine under random demand takes to forget how it started, by the formulas for heavy traffic."""

import math
from typing import NamedTuple

import numpy as np

from optfpr.domain.result import Result

FEWEST_REPEATS = 16
MOST_REPEATS = 256
MOST_STEPS = 16_000  # repeats × runs, beyond the fewest repeats
_FAR_BEHIND = 1e3  # patterns. A machine that is so late never waits for the clock


class Settling(NamedTuple):
    """Estimates for a simulation's start. They need not be exact."""

    repeats: int  # of the pattern, as a warm-up. It is a power of two, so that similar plans get the same draws
    mean_delay: float


def settling(plan: Result) -> Settling:
    """Treat the delay as a random walk that is held at 0, with the variance v and the drift −s in each pattern.

    It settles within some v/s² patterns. A delay makes the next lots larger by the load ρ of the runs, which stretches
    its mean to v/(2s(1 − ρ)), and adds 1/(1 − ρ) patterns to its memory.
    """
    runs = plan.pattern
    machine_times = runs.production_time + runs.rework_time
    lot_deviations = (plan.inputs.demand_deviation / plan.made_demand)[runs.product] / np.sqrt(runs.covers + 1e-300)
    variance = float(np.sum((machine_times * lot_deviations / runs.length) ** 2))
    slack = 1 - runs.busy.sum() / runs.length
    free = 1 - machine_times.sum() / runs.length

    most = min(MOST_REPEATS, max(FEWEST_REPEATS, MOST_STEPS // len(runs)))
    if slack <= 1e-7:
        return Settling(2 ** math.floor(math.log2(most)), _FAR_BEHIND * runs.length)
    repeats = np.clip(2 * (4 / free + 4 * variance / slack**2), FEWEST_REPEATS, most)
    mean_delay = min(variance / (2 * slack * free), _FAR_BEHIND) * runs.length
    return Settling(2 ** math.floor(math.log2(repeats)), mean_delay)
