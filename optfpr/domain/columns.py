"""The columns of a product table."""

import math
from typing import Literal, NamedTuple

MAX_PRODUCTS = 1_000_000
MOST_MACHINES = 200
# What a column measures, and so which units it may be in: a flow is units per time, a price is money per unit, and a
# holding cost is money per unit and time. A time passes only while the plant works; a calendar time always does.
# A deviation is in units, and grows with the square root of time.
Kind = Literal["text", "flow", "holding", "price", "money", "quantity", "time", "calendar_time", "share", "deviation"]


class Column(NamedTuple):
    """What there is to know about one column, for the readers, the templates and the models."""

    symbol: str  # in the paper, if it has one
    kind: Kind
    meaning: str
    when_empty: str  # in words: what an empty cell stands for, or "required"
    example: str | float


COLUMNS = {
    "product": Column("", "text", "The product's name", "numbered from 1 if the column is absent", "Bracket"),
    "demand": Column("lambda", "flow", "Units the buyer uses per unit time", "required", 3000),
    "production_rate": Column("P1", "flow", "Units made per unit time while the run lasts", "required", 58000),
    "setup_cost": Column("K", "money", "Cost of one setup", "required", 3800),
    "holding_cost": Column(
        "h", "holding", "Cost of keeping one unit at the plant for one unit of time", "required", 10
    ),
    "defect_rate": Column("x", "share", "Defective share of each lot, if it never varies", "no defects", 0.03),
    "defect_min": Column("", "share", "Lowest defective share, if it varies", "0", 0),
    "defect_mode": Column("", "share", "Likeliest defective share (triangular)", "all equally likely", 0.02),
    "defect_max": Column("", "share", "Highest defective share, if it varies", "no defects", 0.05),
    "rework_rate": Column("P2", "flow", "Units reworked per unit time", "required with rework", 1800),
    "scrap_rate": Column("", "share", "Scrapped share of each lot, in place of the defect columns", "no scrap", 0.02),
    "scrap_share": Column("", "share", "Share of the defective units scrapped after the run", "0", 0.2),
    "rework_failure": Column("", "share", "Share of the reworked units that fail and are scrapped", "0", 0.1),
    "scrap_cost": Column("", "price", "Cost of scrapping one unit", "0", 20),
    "rework_holding_cost": Column("h1", "holding", "Holding cost of a unit during rework", "holding_cost", 30),
    "unit_cost": Column("C", "price", "Cost of making one unit", "0", 80),
    "rework_cost": Column("CR", "price", "Cost of reworking one unit", "0", 50),
    "shipping_cost": Column("CT", "price", "Cost of shipping one unit", "0", 0.1),
    "shipment_cost": Column("K1", "money", "Fixed cost of one shipment", "0", 1800),
    "setup_time": Column("S", "time", "Length of one setup, in the table's time unit", "0", 0.002),
    "setup_hours": Column("", "time", "Length of one setup in hours; needs the working time", "0", 4),
    "buyer_holding_cost": Column("h2", "holding", "The buyer's cost of keeping one unit for one unit of time", "0", 70),
    "backorder_cost": Column("", "holding", "Cost of being one unit short for one unit of time", "no shortage", 50),
    "max_shipment": Column("", "quantity", "Most units in any one shipment", "no limit", 500),
    "outsource_cost": Column("", "price", "Price of one unit bought in", "cannot be bought in", 110),
    "max_outsource": Column("", "share", "Largest share of demand that may be bought in", "cannot be bought in", 0.5),
    "pack_size": Column("", "quantity", "Units in a pack; a dated schedule makes whole packs", "whole units", 24),
    "family": Column("", "text", "A name for products that change over alike", "no family", "dark"),
    "machine": Column("", "text", "Where it is made: see --machine, --all-machines", "one machine", "Line 1"),
    "min_lot": Column("", "quantity", "Fewest units started in one run", "no limit", 1000),
    "max_lot": Column("", "quantity", "Most units started in one run", "no limit", 9000),
    "max_stock": Column("", "quantity", "Most good units at the plant, safety stock included", "no limit", 8000),
    "shelf_life": Column(
        "", "calendar_time", "Greatest age of a unit at use, in the table's time unit", "no limit", 0.5
    ),
    "safety_stock": Column("", "quantity", "Units always kept at the plant", "0", 200),
    "on_hand": Column("", "quantity", "Good units in stock when a schedule starts; below 0, a backlog", "0", 1200),
    "efficiency": Column("", "share", "Share of the run and rework rates that is reached (OEE)", "100%", 0.85),
    "demand_sd": Column(
        "", "deviation", "Standard deviation of the demand over one unit of time", "steady demand", 400
    ),
    "forecast_error": Column("", "share", "Or that deviation as a share of the demand", "steady demand", 0.25),
    "service": Column("", "share", "Share of cycles in which the product must not run out", "as --service", 0.95),
    "fill_rate": Column("", "share", "Share of its demand that must be met at once", "as --fill-rate", 0.98),
    "description": Column("", "text", "Text that is shown beside the name", "none", "Steel, 40 mm"),
}
REQUIRED = tuple(name for name, column in COLUMNS.items() if column.when_empty == "required")
# The numbers that a `Products` holds. The readers turn setup_hours into setup_time.
NUMERIC = tuple(name for name, column in COLUMNS.items() if column.kind != "text" and name != "setup_hours")
EFFICIENCY_APPLIES_TO = ("production_rate", "rework_rate")
SCRAP_COLUMNS = ("scrap_share", "rework_failure", "scrap_cost")
# Tables of format 1 may have headers of their own that resemble these, such as "Backorders".
LATER_COLUMNS = ("scrap_rate", *SCRAP_COLUMNS, "backorder_cost", "pack_size", "family", "machine")
DEVIATION_COLUMNS = ("demand_sd", "forecast_error")  # a product has at most one of them
# These concern only the stage that protects a plan, so no model has them.
PROTECTION_COLUMNS = (*DEVIATION_COLUMNS, "service", "fill_rate")
# Variants and extensions were free to use these names before optfpr did. One that does still keeps the column for
# itself, and the built-in meaning is then off.
CLAIMABLE_COLUMNS = (
    *("min_lot", "max_lot", "max_stock", "shelf_life", "safety_stock", "efficiency", "description"),
    *PROTECTION_COLUMNS,
    "on_hand",
)
# In a plant these may differ from one of a product's machines to the next. All the others belong to the product.
MACHINE_COLUMNS = (
    *("machine", "family", "production_rate", "rework_rate", "efficiency", "setup_cost", "setup_time"),
    *("defect_rate", "defect_min", "defect_mode", "defect_max", "scrap_rate", *SCRAP_COLUMNS),
    *("unit_cost", "rework_cost", "min_lot", "max_lot"),
)
# What an empty cell stands for, where that is not 0 and follows from no other column.
EMPTY_VALUES = {
    "max_shipment": math.inf,
    "backorder_cost": math.inf,
    "max_lot": math.inf,
    "max_stock": math.inf,
    "shelf_life": math.inf,
    "efficiency": 1.0,
}
