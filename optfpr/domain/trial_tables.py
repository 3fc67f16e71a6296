"""Tables with a row for each product at each of many choices, so that one run of a description tries them all."""

import math
from collections.abc import Mapping

import numpy as np

from optfpr.cycle.parts import Value
from optfpr.domain.products import Products


def trial_table(
    products: Products, decisions: Mapping[str, Value], cycles: Value = None
) -> tuple[Products, tuple[int, ...]]:
    """Return a table with these choices settled, and the shape that its rows are to be read in.

    The choices are broadcast against each other, and the last axis is that of the products.
    """
    shape = np.broadcast_shapes(*map(np.shape, decisions.values()), np.shape(cycles), (len(products),))
    rows = products.take(np.broadcast_to(np.arange(len(products)), shape).ravel())
    by_row = {name: np.broadcast_to(values, shape).ravel() for name, values in decisions.items()}
    return rows.settled(by_row, None if cycles is None else np.broadcast_to(cycles, shape).ravel()), shape


def usual_cycle(products: Products) -> float:
    """Return a rough size for T: the textbook's economic cycle, sqrt(2·ΣK/Σhλ), or else 1."""
    fixed = float(np.sum(products["setup_cost"] + products.mean_by_share("shipment_cost")))
    holding = float((products["holding_cost"] + products.mean_by_share("buyer_holding_cost")) @ products["demand"])
    cycle = math.sqrt(2 * fixed / holding) if holding else 0.0
    return cycle if 0 < cycle < math.inf else 1.0
