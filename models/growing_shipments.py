"""Each shipment is `growth` times the one before, and leaves at end + (T − end) × the share of the lot already sent.

optfpr solve data/vendor_buyer.csv --shipments each --variant models/growing_shipments.py
"""

from collections.abc import Mapping
from typing import Any

from optfpr import Shipment

COLUMNS = {"growth": 1.5}


def policy(data: Mapping[str, Any], cycle: Any, n: int) -> list[Shipment]:
    weights = [data["growth"] ** i for i in range(n)]
    whole, sent, shipments = sum(weights), 0, []
    for weight in weights:
        shipments.append(Shipment(cycle.end + cycle.rest * sent / whole, cycle.good_units * weight / whole))
        sent = sent + weight
    return shipments
