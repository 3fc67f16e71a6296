"""Expectations over the defect rate: fixed, uniform, triangular or as in past lots."""

import math
from collections.abc import Iterator

import numpy as np

from optfpr.domain.products import Products


def defect_quantile(products: Products, index: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The inverse of each distribution function, which turns uniform random numbers into defect rates."""
    stated = _stated_quantile(products, index, chance)
    if (history := products.history) is None:
        return stated
    return np.where(history.counts[index] > 0, history.quantile(index, chance), stated)


def _stated_quantile(products: Products, index: np.ndarray, chance: np.ndarray) -> np.ndarray:
    low, mode, high = (products[f"defect_{end}"][index] for end in ("min", "mode", "max"))
    width = high - low
    if np.isnan(mode).all():
        return low + chance * width
    below = low + np.sqrt(chance * width * (mode - low))
    above = high - np.sqrt((1 - chance) * width * (high - mode))
    return np.where(np.isnan(mode), low + chance * width, np.where(chance * width < mode - low, below, above))


def share_below(products: Products, index: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The distribution function, for products whose rate varies."""
    low, mode, high = (products[f"defect_{end}"][index] for end in ("min", "mode", "max"))
    with np.errstate(invalid="ignore", divide="ignore"):
        rising = (rates - low) ** 2 / ((high - low) * (mode - low))
        falling = 1 - np.nan_to_num((high - rates) ** 2 / ((high - low) * (high - mode)))
    return np.where(np.isnan(mode), (rates - low) / (high - low), np.where(rates < mode, rising, falling))


def quadrature(products: Products) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Gauss's (defect rate, weight) pairs, each an array over the products."""
    if (history := products.history) is None:
        yield from _legendre(products)
        return
    stated, low, high = list(_legendre(products)), products["defect_min"], products["defect_max"]
    for (rate, weight), past, share in zip(stated, *history.gauss_rule(len(stated)), strict=True):
        yield np.where(history.counts, np.clip(past, low, high), rate), np.where(history.counts, share, weight)


def _legendre(products: Products) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A triangular density is integrated on either side of its mode, where it is linear."""
    low, mode, high = products["defect_min"], products["defect_mode"], products["defect_max"]
    peaked = ~np.isnan(mode) & (high > low)
    turn = np.where(peaked, mode, high)
    rising = np.where(peaked, (turn - low) / np.where(peaked, high - low, 1), 1)  # the probability below `turn`
    points, weights = np.polynomial.legendre.leggauss(_nodes_needed(low, high))
    for point, weight in zip((points + 1) / 2, weights / 2, strict=True):
        yield low + point * (turn - low), weight * rising * np.where(peaked, 2 * point, 1)
        if peaked.any():
            yield high - point * (high - turn), weight * (1 - rising) * 2 * point


def _nodes_needed(low: np.ndarray, high: np.ndarray) -> int:
    """Enough for 13 digits. The cost is polynomial in x but for 1/(1 − x), whose pole sets the rate of convergence."""
    closeness = float(np.max((high - low) / (2 - high - low)))
    if closeness == 0:
        return 1
    return min(200, 3 + math.ceil(15 / math.acosh(1 / closeness)))
