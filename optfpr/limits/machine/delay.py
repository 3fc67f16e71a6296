"""How late a cycle starts in the long run, when each starts on time or else as the one before ends.

The delay follows Lindley's recursion, D' = max(0, D + load − 1). Its mean is Spitzer's sum over k of
E[max(0, the excess work of k cycles)]/k. With M the moment generating function of one cycle's excess, that sum is
1/(2πi) times the integral of −log(1 − M(s))/s² up a vertical line in the complex plane.
"""

import math
from collections.abc import Sequence

import numpy as np

from optfpr.domain.runs import delays
from optfpr.limits.machine.risk import FITS_WITHIN, LoadDistribution

SIMULATED = 200_000  # cycles, for a pattern of unlike ones
_HISTOGRAM_CELLS = 128
_MIDPOINTS = (np.arange(64) + 0.5) / 64  # the nodes of the midpoint rule on [0, 1]

Histogram = tuple[np.ndarray, np.ndarray]  # loads, and their probabilities


def mean_delay(loads: Sequence[LoadDistribution]) -> float | None:
    """Return the mean delay, in cycles, of a pattern whose cycles have these loads. None if it grows without bound."""
    slack = 1 - float(np.mean([load.mean for load in loads]))
    # A random load needs some slack to catch up in. A fixed one may fill the machine, within the solvers' tolerance.
    least_slack = FITS_WITHIN if any(load.is_random for load in loads) else -10 * FITS_WITHIN
    if slack < least_slack:
        return None
    if all(_never_overruns(load) for load in loads):
        return 0.0

    histograms = [_histogram(load) for load in loads]
    pattern_slack = len(loads) * slack
    pattern_deviation = math.hypot(*(load.deviation for load in loads))
    is_nearly_full = pattern_slack < pattern_deviation / 20  # so full that the pattern's inside hardly matters
    if len(loads) == 1 or is_nearly_full:
        return _by_spitzers_formula(histograms, pattern_slack, pattern_deviation)
    return _by_simulation(histograms, [load.mean for load in loads])


def _never_overruns(load: LoadDistribution) -> bool:
    highest = min(load.most, load.mean + 8 * load.deviation)
    return highest <= 1 + 10 * FITS_WITHIN


def _histogram(load: LoadDistribution) -> Histogram:
    if load.is_random:
        return load.table(_HISTOGRAM_CELLS)
    return np.array([load.mean]), np.ones(1)


def _by_simulation(histograms: list[Histogram], means: list[float]) -> float:
    """Run Lindley's recursion on seeded random loads. Each cycle's sample is shifted to have its true mean."""
    random = np.random.default_rng(0)
    repeats = SIMULATED // len(histograms)
    samples = np.array([random.choice(loads, repeats, p=probabilities) for loads, probabilities in histograms])
    samples += np.array(means)[:, None] - samples.mean(axis=1, keepdims=True)
    in_order_of_time = samples.T.ravel()
    return float(delays(in_order_of_time - 1).mean())


def _by_spitzers_formula(histograms: list[Histogram], slack: float, deviation: float) -> float:
    """Integrate Spitzer's formula, with the whole pattern as one step. `slack` and `deviation` are the pattern's.

    The line is s = c + iy, for a c > 0 with M(c) < 1. The integrand at −y is the conjugate of that at y, so the mean
    is 1/π times the integral of its real part over y > 0.
    """

    def generating_function(s: np.ndarray) -> np.ndarray:
        by_cycle = [np.exp(np.outer(s, loads - 1)) @ probabilities for loads, probabilities in histograms]
        return np.prod(by_cycle, axis=0)

    # The line is best where M is least. For a normal load that is at slack/deviation², so the search starts there.
    candidates = min(slack / deviation**2, 8 / deviation) / 2.0 ** np.arange(8)
    c = float(candidates[np.argmin(generating_function(candidates))])

    # With y = c·sinh(t), even steps in t are steps in y that grow, from the scale of c on.
    last_y = max(12 / deviation, 4 * c)
    last_t = math.asinh(last_y / c)
    t = last_t * _MIDPOINTS
    s = c * (1 + 1j * np.sinh(t))
    steps = c * np.cosh(t) * last_t / len(_MIDPOINTS)
    integrand = (-np.log(1 - generating_function(s)) / s**2).real
    return max(0.0, float(integrand @ steps) / math.pi)
