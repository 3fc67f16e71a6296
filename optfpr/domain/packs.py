"""Whole packs. A pack holds good units, and a run starts as many whole units as it takes to fill its packs."""

import numpy as np

from optfpr.domain.products import Products

_ROUNDING = 1e-9  # of a unit or a pack


def pack_sizes(products: Products) -> np.ndarray:
    """Return each product's good units in a pack. Without a `pack_size`, that is one."""
    return np.where(products["pack_size"] > 0, products["pack_size"], 1.0)


def _has_scrap(good_share: np.ndarray) -> np.ndarray:
    return np.abs(good_share - 1) > 1e-12


def units_to_start(good_units: np.ndarray, good_share: np.ndarray) -> np.ndarray:
    """Return the lot that gives so many good units, when the share `good_share` of what is started ends up good."""
    return np.where(_has_scrap(good_share), np.ceil(good_units / good_share - _ROUNDING), good_units)


def most_packs(units: np.ndarray, packs: np.ndarray, good_share: np.ndarray) -> np.ndarray:
    """Return the most packs whose lot is not above these units."""
    started = np.where(_has_scrap(good_share), np.floor(units + _ROUNDING), units)
    return np.floor(started * good_share / packs + _ROUNDING)


def fewest_packs(units: np.ndarray, packs: np.ndarray, good_share: np.ndarray) -> np.ndarray:
    """Return the fewest packs whose lot is not below these units."""
    one_unit_short = np.ceil(units - _ROUNDING) - 1
    with_scrap = most_packs(one_unit_short, packs, good_share) + 1
    return np.where(_has_scrap(good_share), with_scrap, np.ceil(units / packs - _ROUNDING))
