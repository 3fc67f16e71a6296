"""Whole packs. A pack holds good units, and a run starts as many whole units as it takes to fill its packs."""

import numpy as np

from optfpr.domain.products import Products

_ROUNDING = 1e-9  # of a unit or a pack


def pack_sizes(products: Products) -> np.ndarray:
    """Return each product's good units in a pack. Without a `pack_size`, that is one."""
    return np.where(products["pack_size"] > 0, products["pack_size"], 1.0)


def _has_scrap(good_share: np.ndarray) -> np.ndarray:
    return np.abs(good_share - 1) > 1e-12


def units_to_start(good_units: np.ndarray, good_share: np.ndarray, min_lot: np.ndarray) -> np.ndarray:
    """Return the lot that gives so many good units, when the share `good_share` of what is started ends up good.

    Two lots that differ by a unit may give the same whole number of good ones. If the larger is `min_lot`, it is taken.
    """
    units = np.ceil(good_units / good_share - _ROUNDING)
    min_lot_gives_no_more = good_units >= _good_units_of(min_lot, good_share)
    units = np.where(min_lot_gives_no_more, np.maximum(units, np.ceil(min_lot - _ROUNDING)), units)
    return np.where(_has_scrap(good_share), units, good_units)


def _good_units_of(min_lot: np.ndarray, good_share: np.ndarray) -> np.ndarray:
    """Return the whole good units that the least lot of whole units gives."""
    return np.floor(np.ceil(min_lot - _ROUNDING) * good_share + _ROUNDING)


def most_packs(max_lot: np.ndarray, packs: np.ndarray, good_share: np.ndarray) -> np.ndarray:
    """Return the most packs whose lot is not above `max_lot`."""
    started = np.where(_has_scrap(good_share), np.floor(max_lot + _ROUNDING), max_lot)
    return np.floor(started * good_share / packs + _ROUNDING)


def fewest_packs(min_lot: np.ndarray, packs: np.ndarray, good_share: np.ndarray) -> np.ndarray:
    """Return the fewest packs whose lot is not below `min_lot`."""
    good_units = np.where(_has_scrap(good_share), _good_units_of(min_lot, good_share), min_lot)
    return np.maximum(np.ceil(good_units / packs - _ROUNDING), 1)
