"""Each shipment is `growth` times the one before, and the plan chooses that factor for each product.

The first leaves as soon as it is made, and each later one when the buyer has used those before it.

optfpr solve data/one_buyer.csv --variant models/chosen_growth.py
"""

from collections.abc import Mapping
from typing import Any

from optfpr import Shipment

DECISIONS = {"growth": (1, 4)}


def policy(data: Mapping[str, Any], cycle: Any, n: int) -> list[Shipment]:
    weights = [data["growth"] ** i for i in range(n)]
    first_size = cycle.good_units / sum(weights)
    time = cycle.ready(first_size)
    shipments = []
    for weight in weights:
        shipments.append(Shipment(time, first_size * weight))
        time = time + first_size * weight / data["demand"]
    return shipments
