"""What a product's rates must allow for its cycle to be possible."""

from collections.abc import Callable
from typing import NamedTuple

from optfpr.cycle.description import Description
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.cycle.process import process


class Condition(NamedTuple):
    """It holds while `strain`, which is proportional to demand, is at most 1."""

    name: str
    strain: Callable[[Cycle], Value]
    column: str  # the one to blame
    fault: str


_GOOD_OUTPUT = Condition(
    "good_output",
    lambda cycle: cycle.data["demand"] * cycle.phases[0].time / cycle.phases[0].good,
    "production_rate",
    "good output, production_rate x (1 - defect rate), is below demand",
)
_OWN_LOAD = Condition(
    "own_load", lambda cycle: cycle.end / cycle.length, "rework_rate", "its run and rework alone outlast the cycle"
)
_EARLY_SHIPMENT = Condition(  # H2 ≥ 0, which the paper does not ask for
    "early_shipment",
    lambda cycle: cycle.data["demand"] * cycle.end / cycle.phases[0].good,
    "rework_rate",
    "the run makes too few good units for the early shipment of policy n+1 (--policy n has none)",
)


def conditions_of(description: Description) -> list[Condition]:
    if description.process is not process:
        return [_OWN_LOAD._replace(column="demand", fault="its phases outlast the cycle")]
    return [_GOOD_OUTPUT, _OWN_LOAD, *[_EARLY_SHIPMENT] * description.ships_early]
