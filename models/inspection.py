"""The whole lot is inspected on the machine before rework. No unit counts as good until it has passed.

optfpr solve data/five_products.csv --shipments 3 --variant models/inspection.py
"""

from collections.abc import Mapping
from typing import Any

from optfpr import Phase

COLUMNS = {"rework_rate": None, "inspection_rate": 150_000, "inspection_cost": 0.5}


def process(data: Mapping[str, Any], lot: Any) -> list[Phase]:
    bad = data["defect_rate"] * lot
    checking, checked = lot / data["inspection_rate"], data["inspection_cost"] * lot
    rework, cost = bad / data["rework_rate"], data["rework_cost"] * bad
    return [
        Phase("production", lot / data["production_rate"], defective=lot, cost=data["unit_cost"] * lot),
        Phase("inspection", checking, good=lot - bad, defective=bad - lot, cost=checked),
        Phase("rework", rework, good=bad, defective=-bad, cost=cost, holding=data["rework_holding_cost"]),
    ]
