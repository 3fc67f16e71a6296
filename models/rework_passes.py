"""Each pass of rework mends a share of the units that are still defective, and the plan chooses how many passes.

What the last pass leaves is scrapped.

optfpr solve data/vendor_buyer.csv --policy n --variant models/rework_passes.py
"""

from collections.abc import Mapping
from typing import Any

from optfpr import Phase

COLUMNS = {"mended_share": 0.8}
DECISIONS = {"passes": range(5)}


def process(data: Mapping[str, Any], lot: Any) -> list[Phase]:
    bad = data["defect_rate"] * lot
    run = lot / data["production_rate"]
    phases = [Phase("production", run, good=lot - bad, defective=bad, cost=data["unit_cost"] * lot)]
    for _ in range(data["passes"]):
        mended = data["mended_share"] * bad
        cost = data["rework_cost"] * bad
        phases.append(Phase("rework", bad / data["rework_rate"], mended, -mended, cost, data["rework_holding_cost"]))
        bad = bad - mended
    return [*phases, Phase("scrap", 0, defective=-bad, cost=data["scrap_cost"] * bad)]
