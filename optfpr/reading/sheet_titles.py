"""Names the places in which a plan's workbook keeps its inputs, for the code that writes them and that reads them."""

PRODUCT_SHEET = "Inputs"
TIME_UNIT_COLUMN = "plan_time_unit"  # on that sheet
HOURS_COLUMN = "plan_hours_per_week"  # on that sheet too, for each machine of a plant
CHANGEOVER_SHEETS = {"setup_cost": "Input setup costs", "setup_time": "Input setup times"}
HISTORY_SHEET = "Input history"
BUYER_SHEET = "Input buyers"


def sheet_of(source: str) -> str:
    """Return the sheet's title in a table's name such as "plan.xlsx, sheet Inputs", or "" if it has none."""
    _, separator, title = source.rpartition(", sheet ")
    return title if separator else ""
