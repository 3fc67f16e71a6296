"""What makes the numbers of a product table valid."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from optfpr.domain.columns import COLUMNS
from optfpr.domain.faults import Faults

ROUNDING = 1e-12  # lets a load of exactly 1 through, however its terms were rounded
# Products of a few numbers in this range stay within floating point.
SMALLEST = 1e-30
LARGEST = 1e30
LEAST_SERVICE = 0.01
MOST_SERVICE = 0.999

# The columns in which 0 makes no sense, each with what to enter instead.
_INSTEAD_OF_ZERO = {
    "demand": "a number above 0, or delete the row",
    "production_rate": "a number above 0, or delete the row",
    "max_shipment": "a number above 0, or leave it empty for no limit",
    "max_lot": "a number above 0, or leave it empty for no limit",
    "max_stock": "a number above 0, or leave it empty for no limit",
    "shelf_life": "a number above 0, or leave it empty for no limit",
    "backorder_cost": "a number above 0, or leave it empty for no shortage",
    "efficiency": "a share above 0, or leave it empty for 100%",
}

_CellsOf = Callable[[str], np.ndarray]  # returns a column by its name; one that the table lacks is all NaN


def check_cells(given: Mapping[str, np.ndarray], required: Collection[str], faults: Faults) -> None:
    """Flag each cell that is wrong by itself, and then those that contradict another. NaN is an empty cell."""
    for column, values in given.items():
        if column in required:
            faults.flag(np.isnan(values), column, "is empty; enter a number")
        if column in COLUMNS:
            _check_column(column, values, faults)

    empty_column = np.full(len(faults.rows), np.nan)

    def cells_of(column: str) -> np.ndarray:
        return given.get(column, empty_column)

    _check_defects(cells_of, faults)
    _check_outsourcing(cells_of, faults)
    _check_lot_limits(cells_of, faults)
    has_both = (cells_of("demand_sd") > 0) & (cells_of("forecast_error") > 0)
    faults.flag(has_both, "forecast_error", "says the same as demand_sd; give one or the other, not both")


def _check_defects(cells_of: _CellsOf, faults: Faults) -> None:
    """Check that a product has at most one of a fixed defect rate, a range and a scrap rate, and a range in order."""
    low = cells_of("defect_min")
    mode = cells_of("defect_mode")
    high = cells_of("defect_max")
    has_fixed_rate = ~np.isnan(cells_of("defect_rate"))
    has_range = ~(np.isnan(low) & np.isnan(mode) & np.isnan(high))
    faults.flag(has_fixed_rate & has_range, "defect_rate", "give either defect_rate or a defect range, not both")
    faults.flag(((low > 0) | (mode > 0)) & np.isnan(high), "defect_max", "is empty; give the top of the defect range")

    sound = faults.sound("defect_min", "defect_max")
    faults.flag(sound & (low > high), "defect_min", "is above defect_max; swap them")
    faults.flag(sound & ((mode < low) | (mode > high)), "defect_mode", "must lie between defect_min and defect_max")

    has_scrap_rate = ~np.isnan(cells_of("scrap_rate"))
    has_defect_columns = has_fixed_rate | has_range | (cells_of("scrap_share") < 1)
    text = "stands for defect_rate with scrap_share 1; give those or this, not both"
    faults.flag(has_scrap_rate & has_defect_columns, "scrap_rate", text)


def _check_outsourcing(cells_of: _CellsOf, faults: Faults) -> None:
    """Check that a product which may be bought in has both a price and a largest share."""
    price = cells_of("outsource_cost")
    share = cells_of("max_outsource")
    faults.flag(np.isnan(price) & (share > 0), "outsource_cost", "is empty; give the price, or clear max_outsource")
    faults.flag(np.isnan(share) & (price > 0), "max_outsource", "is empty; give the share, or clear outsource_cost")


def _check_lot_limits(cells_of: _CellsOf, faults: Faults) -> None:
    """Check that a product's limits leave room for some lot."""
    min_lot = cells_of("min_lot")
    max_lot = cells_of("max_lot")
    faults.flag(
        faults.sound("max_lot") & (min_lot > max_lot),
        "min_lot",
        lambda i: f"{min_lot[i]:,.12g} is above the max_lot of {max_lot[i]:,.12g}; lower it, or raise max_lot",
    )
    safety_stock = cells_of("safety_stock")
    max_stock = cells_of("max_stock")
    faults.flag(
        faults.sound("max_stock") & (safety_stock >= max_stock),
        "safety_stock",
        lambda i: (
            f"{safety_stock[i]:,.12g} leaves no room for a lot within the max_stock of {max_stock[i]:,.12g}; lower "
            "it, or raise max_stock"
        ),
    )


def _check_column(column: str, values: np.ndarray, faults: Faults) -> None:
    """Flag the numbers of a built-in column that lie outside its range."""
    faults.flag(np.isinf(values), column, "is infinite; enter a finite number")
    if column in ("service", "fill_rate"):
        _check_target(column, values, faults)
        return
    if column == "on_hand":  # below 0 it is a backlog
        values = np.abs(values)
    faults.flag(values < 0, column, lambda i: f"{values[i]:g} is negative; enter 0 or more")
    if column in _INSTEAD_OF_ZERO:
        faults.flag(values == 0, column, f"is 0; enter {_INSTEAD_OF_ZERO[column]}")
    if column == "efficiency":
        faults.flag(
            values > 1, column, lambda i: f"{100 * values[i]:,g}% is above 100%; write 85 percent as 0.85 or 85%"
        )
    elif column == "scrap_share":
        faults.flag(values > 1, column, lambda i: f"{values[i]:g} is not in [0, 1]; write 5 percent as 0.05 or 5%")
    elif COLUMNS[column].kind == "share" and column != "forecast_error":  # which may exceed the demand
        faults.flag(values >= 1, column, lambda i: f"{values[i]:g} is not in [0, 1); write 5 percent as 0.05 or 5%")
    extreme = (values > LARGEST) | ((values > 0) & (values < SMALLEST))
    faults.flag(extreme, column, lambda i: f"{values[i]:g} is outside {SMALLEST:g} to {LARGEST:g}; use other units")


def _check_target(column: str, values: np.ndarray, faults: Faults) -> None:
    """Flag the products' own targets that the option of the same name would not take."""
    if column == "service":
        allowed = f"from {LEAST_SERVICE} to {MOST_SERVICE}"
        is_outside = (values < LEAST_SERVICE - ROUNDING) | (values > MOST_SERVICE + ROUNDING)
    else:
        allowed = "above 0 and below 1"
        is_outside = (values <= 0) | (values >= 1)
    remedy = "write 95 percent as 0.95 or 95%, or leave it empty for no target of its own"
    faults.flag(is_outside, column, lambda i: f"is {values[i]:g}, and must be {allowed}; {remedy}")
