"""Consignment stock: each of n equal shipments leaves as soon as it is made, so the stock lies at the buyer.

It pays where the buyer holds stock more cheaply than the plant. The model is that of Braglia and Zavanella (2003).

optfpr solve data/one_buyer.csv --variant models/consignment.py
"""

from collections.abc import Mapping
from typing import Any

from optfpr import Shipment


def policy(data: Mapping[str, Any], cycle: Any, n: int) -> list[Shipment]:
    size = cycle.good_units / n
    return [Shipment(cycle.ready(number * size), size) for number in range(1, n + 1)]
