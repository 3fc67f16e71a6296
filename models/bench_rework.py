"""Defective units are reworked at a bench, so the machine is free as soon as the run ends.

`rework_rate` is the bench's. This plant is overloaded if the machine does the rework:

    optfpr solve data/overloaded.csv --shipments 3 --variant models/bench_rework.py
"""

from collections.abc import Mapping
from typing import Any

from optfpr import Phase

COLUMNS = {"rework_rate": None}


def process(data: Mapping[str, Any], lot: Any) -> list[Phase]:
    bad = data["defect_rate"] * lot
    run, rework = lot / data["production_rate"], bad / data["rework_rate"]
    cost, holding = data["rework_cost"] * bad, data["rework_holding_cost"]
    return [
        Phase("production", run, good=lot - bad, defective=bad, cost=data["unit_cost"] * lot),
        Phase("rework", rework, good=bad, defective=-bad, cost=cost, holding=holding, on_machine=False),
    ]
