"""What a delivery policy has to say about a cycle."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from optfpr.cycle.geometry import Cycle, Namer, Rates, Value


class Stock(NamedTuple):
    """Good stock over one cycle. An area is stock × time, and must have the form (a + b/n)·T²."""

    plant_area: Value
    buyer_area: Value
    peak: Value  # the most good units at the plant at once


class Timetable(NamedTuple):
    """When goods leave the plant, counted from the start of the run. The replay reads this, and never `Stock`."""

    early_shipment_time: Value = 0.0
    early_shipment_size: Value = 0.0
    first_shipment_time: Value = 0.0  # of the n equal shipments
    shipment_interval: Value = 0.0
    shipment_size: Value = 0.0
    buyer_opening_stock: Value = 0.0


class Condition(NamedTuple):
    """The stock curves hold only while `strain`, which is proportional to demand, is at most 1."""

    name: str
    strain: Callable[[Rates], Value]
    column: str  # the one to blame
    fault: str


BASIC_CONDITIONS = (
    Condition(
        "good_output",
        lambda rates: rates.demand / rates.good_rate,
        "production_rate",
        "good output, production_rate x (1 - defect rate), is below demand",
    ),
    Condition("own_load", lambda rates: rates.load, "rework_rate", "its run and rework alone outlast the cycle"),
)


@dataclass(frozen=True)
class Policy:
    name: str
    stock: Callable[[Cycle, Value, Namer], Stock]
    timetable: Callable[[Cycle, Value], Timetable]
    ships: bool = True  # if not, demand is drawn straight from the plant's stock
    early_shipments: int = 0  # 1 if a shipment leaves during the run
    conditions: tuple[Condition, ...] = BASIC_CONDITIONS
