"""An incremental quantity discount: of each lot, the units beyond `break_quantity` cost less by the share `discount`.

optfpr solve data/discount.csv --policy continuous --variant models/quantity_discount.py
"""

from collections.abc import Mapping
from typing import Any

from optfpr import Phase, maximum

COLUMNS = {"break_quantity": 1000, "discount": 0.1}


def process(data: Mapping[str, Any], lot: Any) -> list[Phase]:
    cheaper_units = maximum(lot - data["break_quantity"], 0)
    cost = data["unit_cost"] * (lot - data["discount"] * cheaper_units)
    return [Phase("production", lot / data["production_rate"], good=lot, cost=cost)]
