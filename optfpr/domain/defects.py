"""The distribution of a product's defect rate x: fixed, uniform, triangular or as in past lots.

A stated distribution lies between `defect_min` and `defect_max`. It is triangular if it has a `defect_mode`, and
uniform where that is NaN. A product's history, if it has one, takes the place of what is stated.
"""

import math
from collections.abc import Iterator

import numpy as np

from optfpr.domain.products import Products

_MOST_NODES = 200
# The cost changes its formula at any rate that takes a corner of the stock curve through 0. That slows convergence.
_NODES_WITH_BACKORDERS = 24


def defect_quantile(products: Products, index: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """Return F⁻¹(chance) for the products at `index`. This turns uniform random numbers into defect rates."""
    stated = _stated_quantile(products, index, chance)
    history = products.history
    if history is None:
        return stated
    return np.where(history.counts[index] > 0, history.quantile(index, chance), stated)


def _stated_quantile(products: Products, index: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """Invert the uniform or triangular distribution function that the table states."""
    low, mode, high = _stated_range(products, index)
    width = high - low
    uniform = low + chance * width
    if np.isnan(mode).all():
        return uniform
    below_mode = low + np.sqrt(chance * width * (mode - low))
    above_mode = high - np.sqrt((1 - chance) * width * (high - mode))
    triangular = np.where(chance * width < mode - low, below_mode, above_mode)
    return np.where(np.isnan(mode), uniform, triangular)


def share_below(products: Products, index: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Return P(x ≤ rate) under the stated distribution. The products at `index` must have rates that vary."""
    low, mode, high = _stated_range(products, index)
    with np.errstate(invalid="ignore", divide="ignore"):  # the mode may be at either end
        below_mode = (rates - low) ** 2 / ((high - low) * (mode - low))
        above_mode = 1 - np.nan_to_num((high - rates) ** 2 / ((high - low) * (high - mode)))
    triangular = np.where(rates < mode, below_mode, above_mode)
    uniform = (rates - low) / (high - low)
    return np.where(np.isnan(mode), uniform, triangular)


def _stated_range(products: Products, index: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, ...]:
    """Return the lowest, the likeliest and the highest defect rates."""
    return products["defect_min"][index], products["defect_mode"][index], products["defect_max"][index]


def quadrature(products: Products) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the nodes of a Gauss rule as (defect rate, weight), each an array over the products.

    For a smooth function f, the sum of weight × f(rate) over the nodes is E[f(x)].
    """
    history = products.history
    if history is None:
        yield from _gauss_legendre(products)
        return
    stated_nodes = list(_gauss_legendre(products))
    past_rates, past_weights = history.gauss_rule(len(stated_nodes))
    past_rates = np.clip(past_rates, products["defect_min"], products["defect_max"])
    has_history = history.counts > 0
    for (rate, weight), past_rate, past_weight in zip(stated_nodes, past_rates, past_weights, strict=True):
        yield np.where(has_history, past_rate, rate), np.where(has_history, past_weight, weight)


def _gauss_legendre(products: Products) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the nodes for the stated distributions.

    A triangular density is integrated on either side of its mode, where it is linear: 2t, with t going from 0 at the
    end of the range to 1 at the mode. A uniform density has only the first side, which then spans the whole range.
    """
    low, mode, high = _stated_range(products)
    is_triangular = ~np.isnan(mode) & (high > low)
    split = np.where(is_triangular, mode, high)
    width = np.where(is_triangular, high - low, 1)
    chance_below_split = np.where(is_triangular, (split - low) / width, 1)

    node_count = _nodes_needed(low, high)
    if products.has_backorders and node_count > 1:
        node_count = max(node_count, _NODES_WITH_BACKORDERS)
    points, weights = np.polynomial.legendre.leggauss(node_count)  # on [−1, 1]
    for t, weight in zip((points + 1) / 2, weights / 2, strict=True):
        density = np.where(is_triangular, 2 * t, 1)
        yield low + t * (split - low), weight * chance_below_split * density
        if is_triangular.any():
            yield high - t * (high - split), weight * (1 - chance_below_split) * 2 * t


def _nodes_needed(low: np.ndarray, high: np.ndarray) -> int:
    """Return a number of nodes that gives the expected cost to 13 digits.

    The cost is polynomial in x but for 1/(1 − x), whose pole sets the rate of convergence. If the pole lies d half
    widths from the middle of the range, the error of k nodes falls as exp(−2k·acosh(d)).
    """
    closeness_to_pole = float(np.max((high - low) / (2 - high - low)))  # 1/d
    if closeness_to_pole == 0:
        return 1
    return min(_MOST_NODES, 3 + math.ceil(15 / math.acosh(1 / closeness_to_pole)))
