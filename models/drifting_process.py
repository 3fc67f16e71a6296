"""The process drifts out of control after an exponential time, and then spoils a share of its output.

So the defect rate grows with the run, as in Rosenblatt and Lee (1986). All defective units are reworked.

optfpr solve data/drifting.csv --policy continuous --variant models/drifting_process.py
"""

from collections.abc import Mapping
from typing import Any

from optfpr import Phase, exp

COLUMNS = {"drift_rate": 2, "spoilt_share": 0.2}


def process(data: Mapping[str, Any], lot: Any) -> list[Phase]:
    run = lot / data["production_rate"]
    time_in_control = (1 - exp(-data["drift_rate"] * run)) / data["drift_rate"]  # on average
    bad = data["spoilt_share"] * data["production_rate"] * (run - time_in_control)
    rework = bad / data["rework_rate"]
    return [
        Phase("production", run, good=lot - bad, defective=bad, cost=data["unit_cost"] * lot),
        Phase("rework", rework, good=bad, defective=-bad, cost=data["rework_cost"] * bad),
    ]
