"""Picks each product's option at several values of T at once, so that together they fit the machine."""

from typing import NamedTuple

import numpy as np

_LOWEST_PRICE = 1e-12  # as a share of the highest


class Assignment(NamedTuple):
    """The picks at each T. Every array has that as its first axis."""

    picks: np.ndarray  # each product's option
    merits: np.ndarray  # the cost, with the penalty for any overload
    prices: np.ndarray  # of machine time


def assigned(costs: np.ndarray, loads: np.ndarray, room: np.ndarray, penalty: float, bisections: int) -> Assignment:
    """Give machine time the lowest price at which the cheapest options fit, by bisection. This is a heuristic.

    Args:
        costs, loads: by T, option and product.
        room: the share of the machine's time that the setups leave, by T.
        penalty: for each unit of overload, and so the highest price.
    """
    picks = costs.argmin(axis=1)
    prices = np.zeros(len(room))
    overfull = np.flatnonzero(_total(loads, picks) > room)
    prices[overfull] = penalty
    picks[overfull] = (costs[overfull] + penalty * loads[overfull]).argmin(axis=1)

    priced = overfull[_total(loads[overfull], picks[overfull]) <= room[overfull]]
    own_costs = costs[priced]
    own_loads = loads[priced]
    too_low = np.full(len(priced), _LOWEST_PRICE * penalty)
    for _ in range(bisections if len(priced) else 0):
        middle = np.sqrt(too_low * prices[priced])
        trial = (own_costs + middle[:, None, None] * own_loads).argmin(axis=1)
        fits = _total(own_loads, trial) <= room[priced]
        picks[priced[fits]] = trial[fits]
        prices[priced[fits]] = middle[fits]
        too_low = np.where(fits, too_low, middle)

    overload = np.maximum(_total(loads, picks) - room, 0)
    return Assignment(picks, _total(costs, picks) + penalty * overload, prices)


def _total(values: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """Return, for each T, the sum over the products of their picked options' values."""
    return np.take_along_axis(values, picks[:, None], axis=1).sum(axis=(1, 2))
