"""How late a cycle starts in the long run, when each starts on time or else as the one before ends.

The delay follows Lindley's recursion, and its mean is Spitzer's sum of E[max(0, the excess work of k cycles)]/k. With M
the moment generating function of one cycle's excess, that is the integral of −log(1 − M(s))/s² up a vertical line.
"""

import math
from collections.abc import Sequence

import numpy as np

from optfpr.domain.runs import delays
from optfpr.limits.machine.risk import FITS_WITHIN, LoadDistribution

SIMULATED = 200_000  # cycles, for a pattern of unlike ones
_ANGLES = (np.arange(64) + 0.5) / 64


def mean_delay(loads: Sequence[LoadDistribution]) -> float | None:
    """In cycles, for a pattern with these loads; None if the delay grows without bound."""
    slack = 1 - float(np.mean([load.mean for load in loads]))
    if slack < FITS_WITHIN * (1 if any(load.is_random for load in loads) else -10):
        return None
    if all(min(load.most, load.mean + 8 * load.deviation) <= 1 + 10 * FITS_WITHIN for load in loads):
        return 0.0
    tables = [load.table(128) if load.is_random else (np.array([load.mean]), np.ones(1)) for load in loads]
    deviation = math.hypot(*(load.deviation for load in loads))
    if len(loads) == 1 or len(loads) * slack < deviation / 20:  # so full that the pattern's inside hardly matters
        return _spitzer(tables, len(loads) * slack / deviation**2, deviation)
    random = np.random.default_rng(0)
    drawn = np.array([random.choice(values, SIMULATED // len(loads), p=weights) for values, weights in tables])
    drawn += np.array([load.mean for load in loads])[:, None] - drawn.mean(axis=1, keepdims=True)
    return float(delays(drawn.T.ravel() - 1).mean())


def _spitzer(tables: list[tuple[np.ndarray, np.ndarray]], tilt: float, deviation: float) -> float:
    """`tilt` is where the line would be best for a normal load."""

    def generating(s: np.ndarray) -> np.ndarray:
        return np.prod([np.exp(np.outer(s, values - 1)) @ weights for values, weights in tables], axis=0)

    tilts = min(tilt, 8 / deviation) / 2.0 ** np.arange(8)
    tilt = float(tilts[np.argmin(generating(tilts))])
    top = math.asinh(max(12 / deviation, 4 * tilt) / tilt)  # steps that grow, from the scale of the tilt on
    s, steps = tilt * (1 + 1j * np.sinh(top * _ANGLES)), tilt * np.cosh(top * _ANGLES) * top / len(_ANGLES)
    return max(0.0, float((-np.log(1 - generating(s)) / s**2).real @ steps) / math.pi)
