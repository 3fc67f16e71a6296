"""What makes the numbers of a product table valid."""

from collections.abc import Collection, Mapping

import numpy as np

from optfpr.domain.columns import COLUMNS
from optfpr.domain.faults import Faults

ROUNDING = 1e-12  # lets a load of exactly 1 through, however its terms were rounded
SMALLEST, LARGEST = 1e-30, 1e30  # products of a few such numbers stay within floating point


def check_cells(given: Mapping[str, np.ndarray], required: Collection[str], faults: Faults) -> None:
    for column, values in given.items():
        if column in required:
            faults.flag(np.isnan(values), column, "is empty; enter a number")
        if column in COLUMNS:
            _check_column(column, values, faults)

    nothing = np.full(len(faults.rows), np.nan)
    fixed, low, mode, high = (given.get(f"defect_{part}", nothing) for part in ("rate", "min", "mode", "max"))
    has_range = ~(np.isnan(low) & np.isnan(mode) & np.isnan(high))
    faults.flag(~np.isnan(fixed) & has_range, "defect_rate", "give either defect_rate or a defect range, not both")
    faults.flag(((low > 0) | (mode > 0)) & np.isnan(high), "defect_max", "is empty; give the top of the defect range")
    sound = faults.sound("defect_min", "defect_max")
    faults.flag(sound & (low > high), "defect_min", "is above defect_max; swap them")
    faults.flag(sound & ((mode < low) | (mode > high)), "defect_mode", "must lie between defect_min and defect_max")
    scrap_rate = ~np.isnan(given.get("scrap_rate", nothing))
    beside = ~np.isnan(fixed) | has_range | (given.get("scrap_share", nothing) < 1)
    faults.flag(
        scrap_rate & beside, "scrap_rate", "stands for defect_rate with scrap_share 1; give those or this, not both"
    )

    price, share = given.get("outsource_cost", nothing), given.get("max_outsource", nothing)
    faults.flag(np.isnan(price) & (share > 0), "outsource_cost", "is empty; give the price, or clear max_outsource")
    faults.flag(np.isnan(share) & (price > 0), "max_outsource", "is empty; give the share, or clear outsource_cost")

    min_lot = given.get("min_lot", nothing)
    max_lot = given.get("max_lot", nothing)
    faults.flag(
        faults.sound("max_lot") & (min_lot > max_lot),
        "min_lot",
        lambda i: f"{min_lot[i]:,.12g} is above the max_lot of {max_lot[i]:,.12g}; lower it, or raise max_lot",
    )
    safety_stock = given.get("safety_stock", nothing)
    max_stock = given.get("max_stock", nothing)
    faults.flag(
        faults.sound("max_stock") & (safety_stock >= max_stock),
        "safety_stock",
        lambda i: (
            f"{safety_stock[i]:,.12g} leaves no room for a lot within the max_stock of {max_stock[i]:,.12g}; lower "
            "it, or raise max_stock"
        ),
    )


def _check_column(column: str, values: np.ndarray, faults: Faults) -> None:
    faults.flag(np.isinf(values), column, "is infinite; enter a finite number")
    faults.flag(values < 0, column, lambda i: f"{values[i]:g} is negative; enter 0 or more")
    if column in ("demand", "production_rate"):
        faults.flag(values == 0, column, "is 0; enter a number above 0, or delete the row")
    if column in ("max_shipment", "max_lot", "max_stock", "shelf_life"):
        faults.flag(values == 0, column, "is 0; enter a number above 0, or leave it empty for no limit")
    if column == "backorder_cost":
        faults.flag(values == 0, column, "is 0; enter a number above 0, or leave it empty for no shortage")
    if column == "efficiency":
        faults.flag(values == 0, column, "is 0; enter a share above 0, or leave it empty for 100%")
        faults.flag(
            values > 1, column, lambda i: f"{100 * values[i]:,g}% is above 100%; write 85 percent as 0.85 or 85%"
        )
    elif column == "scrap_share":
        faults.flag(values > 1, column, lambda i: f"{values[i]:g} is not in [0, 1]; write 5 percent as 0.05 or 5%")
    elif COLUMNS[column].kind == "share":
        faults.flag(values >= 1, column, lambda i: f"{values[i]:g} is not in [0, 1); write 5 percent as 0.05 or 5%")
    extreme = (values > LARGEST) | ((values > 0) & (values < SMALLEST))
    faults.flag(extreme, column, lambda i: f"{values[i]:g} is outside {SMALLEST:g} to {LARGEST:g}; use other units")
