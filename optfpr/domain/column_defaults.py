"""Fills in what a product table leaves empty, and works out the columns that follow from others."""

from collections.abc import Mapping

import numpy as np

from optfpr.cycle.parts import Value
from optfpr.domain.changeovers import Changeovers
from optfpr.domain.columns import EMPTY_VALUES, NUMERIC
from optfpr.domain.history import History


def filled_columns(
    given: Mapping[str, np.ndarray],
    product_count: int,
    history: History | None,
    changeovers: Changeovers | None,
    machine_cost: float,
) -> dict[str, np.ndarray]:
    """Return every numeric column as the model takes it, from the cells that were given. NaN is an empty cell."""

    def filled(column: str, default: Value) -> np.ndarray:
        if column not in given:
            return np.broadcast_to(default, product_count)
        values = given[column]
        is_empty = np.isnan(values)
        return read_only(np.where(is_empty, default, values)) if is_empty.any() else values

    columns = {name: filled(name, EMPTY_VALUES.get(name, 0.0)) for name in NUMERIC}

    if "scrap_rate" in given:  # it stands for that defect rate, with every defective unit scrapped
        columns["defect_rate"] = columns["defect_rate"] + columns["scrap_rate"]
        columns["scrap_share"] = read_only(np.where(np.isnan(given["scrap_rate"]), columns["scrap_share"], 1.0))
    low = filled("defect_min", columns["defect_rate"])
    high = filled("defect_max", columns["defect_rate"])
    mode = filled("defect_mode", np.nan)
    columns |= _defect_columns(low, mode, high, history)

    if changeovers is not None:
        columns["setup_cost"], columns["setup_time"] = changeovers.by_product()
    elif machine_cost:
        columns["setup_cost"] = read_only(columns["setup_cost"] + machine_cost * columns["setup_time"])

    # Without defects any positive rework rate gives the same plan.
    has_rework_rate = columns["rework_rate"] > 0
    columns["rework_rate"] = read_only(np.where(has_rework_rate, columns["rework_rate"], columns["production_rate"]))
    columns["rework_holding_cost"] = filled("rework_holding_cost", columns["holding_cost"])
    return columns


def _defect_columns(
    low: np.ndarray, mode: np.ndarray, high: np.ndarray, history: History | None
) -> dict[str, np.ndarray]:
    """Return the range of each defect rate, with its mean as `defect_rate`. Past lots outrank a stated range.

    A stated distribution is triangular if it has a mode, and otherwise uniform.
    """
    mean = np.where(np.isnan(mode), (low + high) / 2, (low + mode + high) / 3)
    if history is not None:
        has_history = history.counts > 0
        low = np.where(has_history, history.quantile(slice(None), 0.0), low)
        mode = np.where(has_history, np.nan, mode)
        high = np.where(has_history, history.quantile(slice(None), 1.0), high)
        mean = np.where(has_history, history.mean, mean)
    return {"defect_min": low, "defect_mode": mode, "defect_max": high, "defect_rate": read_only(mean)}


def read_only(values: np.ndarray) -> np.ndarray:
    """Lock an array against writing, and return it."""
    values.flags.writeable = False
    return values
