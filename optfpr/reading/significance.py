"""Tells what chance does not explain in a sample of normal numbers."""

from statistics import NormalDist

import numpy as np

NOISE = 1e-9  # what is left of an exact fit to numbers near 1


def is_unlikely_ratio(ratio: np.ndarray, freedom_above: int, freedom_below: int, chance: float) -> np.ndarray:
    """Return which ratios of variances the F distribution exceeds with less than this chance (Paulson's formula)."""
    above = 2 / (9 * freedom_above)
    below = 2 / (9 * freedom_below)
    root = np.cbrt(ratio)
    normal_score = ((1 - below) * root - (1 - above)) / np.sqrt(below * root**2 + above)
    return np.asarray(normal_score > -NormalDist().inv_cdf(chance))


def is_outlier(value: np.ndarray, others: np.ndarray, chance: float) -> np.ndarray:
    """Return whether a value is so far from the others that a t-test at this level sets it apart.

    `others` may have a column for each of several values.
    """
    count = len(others)
    variance = others.var(axis=0, ddof=1) * (1 + 1 / count) + NOISE
    return is_unlikely_ratio((value - others.mean(axis=0)) ** 2 / variance, 1, count - 1, chance)
