"""The columns of a product table."""

from typing import Literal, NamedTuple

MAX_PRODUCTS = 1_000_000


class Column(NamedTuple):
    """`kind` says which units a header may state: a "rate" is per unit time, and a "share" may be a percentage."""

    symbol: str
    kind: Literal["text", "rate", "share", "time", "amount"]
    meaning: str
    when_empty: str
    example: str | float


COLUMNS = {
    "product": Column("", "text", "The product's name", "numbered from 1 if the column is absent", "Bracket"),
    "demand": Column("lambda", "rate", "Units the buyer uses per unit time", "required", 3000),
    "production_rate": Column("P1", "rate", "Units made per unit time while the run lasts", "required", 58000),
    "setup_cost": Column("K", "amount", "Cost of one setup", "required", 3800),
    "holding_cost": Column("h", "rate", "Cost of keeping one unit at the plant for one unit of time", "required", 10),
    "defect_rate": Column("x", "share", "Defective share of each lot, if it never varies", "no defects", 0.03),
    "defect_min": Column("", "share", "Lowest defective share, if it varies", "0", 0),
    "defect_mode": Column("", "share", "Likeliest defective share (triangular)", "all equally likely", 0.02),
    "defect_max": Column("", "share", "Highest defective share, if it varies", "no defects", 0.05),
    "rework_rate": Column("P2", "rate", "Units reworked per unit time", "required with rework", 1800),
    "scrap_rate": Column("", "share", "Scrapped share of each lot, in place of the defect columns", "no scrap", 0.02),
    "scrap_share": Column("", "share", "Share of the defective units scrapped after the run", "0", 0.2),
    "rework_failure": Column("", "share", "Share of the reworked units that fail and are scrapped", "0", 0.1),
    "scrap_cost": Column("", "amount", "Cost of scrapping one unit", "0", 20),
    "rework_holding_cost": Column("h1", "rate", "Holding cost of a unit during rework", "holding_cost", 30),
    "unit_cost": Column("C", "amount", "Cost of making one unit", "0", 80),
    "rework_cost": Column("CR", "amount", "Cost of reworking one unit", "0", 50),
    "shipping_cost": Column("CT", "amount", "Cost of shipping one unit", "0", 0.1),
    "shipment_cost": Column("K1", "amount", "Fixed cost of one shipment", "0", 1800),
    "setup_time": Column("S", "time", "Length of one setup, in the table's time unit", "0", 0.002),
    "setup_hours": Column("", "time", "Length of one setup in hours; needs --hours-per-unit", "0", 4),
    "buyer_holding_cost": Column("h2", "rate", "The buyer's cost of keeping one unit for one unit of time", "0", 70),
    "backorder_cost": Column("", "rate", "Cost of being one unit short for one unit of time", "no shortage", 50),
    "max_shipment": Column("", "amount", "Most units in any one shipment", "no limit", 500),
    "outsource_cost": Column("", "amount", "Price of one unit bought in", "cannot be bought in", 110),
    "max_outsource": Column("", "share", "Largest share of demand that may be bought in", "cannot be bought in", 0.5),
}
REQUIRED = tuple(name for name, column in COLUMNS.items() if column.when_empty == "required")
SCRAP_COLUMNS = ("scrap_share", "rework_failure", "scrap_cost")
# Tables of format 1 may have headers of their own that resemble these, such as "Backorders".
LATER_COLUMNS = ("scrap_rate", *SCRAP_COLUMNS, "backorder_cost")
