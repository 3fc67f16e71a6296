"""What a product's rates must allow for its cycle to be possible."""

from collections.abc import Callable
from typing import NamedTuple

from optfpr.cycle.description import Description
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value
from optfpr.cycle.process import process as built_in_process


class Condition(NamedTuple):
    """A condition on one product's rates. It holds while `strain` is at most 1.

    The strain is proportional to demand, so demand/strain is the most demand that the rates allow.
    """

    name: str
    strain: Callable[[Cycle], Value]
    column: str  # the one to blame
    fault: str  # what a message says when the condition is broken


def _demand_over_good_output(cycle: Cycle) -> Value:
    """Return the demand during the run over the good units that it makes: λ/(P1·(1 − x))."""
    run = cycle.phases[0]
    return cycle.data["demand"] * run.time / run.good


def _share_of_cycle_in_phases(cycle: Cycle) -> Value:
    """Return the time that all the phases take, over T."""
    return cycle.end / cycle.length


def _early_shipment_over_good_output(cycle: Cycle) -> Value:
    """Return the early shipment H1 over the run's good units. At most 1 is H2 ≥ 0, which the paper does not ask for."""
    run = cycle.phases[0]
    return cycle.data["demand"] * cycle.end / run.good


_GOOD_OUTPUT = Condition(
    name="good_output",
    strain=_demand_over_good_output,
    column="production_rate",
    fault="good output, production_rate x (1 - defect rate), is below demand",
)
_OWN_LOAD = Condition(
    name="own_load",
    strain=_share_of_cycle_in_phases,
    column="rework_rate",
    fault="its run and rework alone outlast the cycle",
)
_EARLY_SHIPMENT = Condition(
    name="early_shipment",
    strain=_early_shipment_over_good_output,
    column="rework_rate",
    fault="the run makes too few good units for the early shipment of policy n+1 (--policy n has none)",
)


def conditions_of(description: Description) -> list[Condition]:
    """Return the conditions of a described cycle. A user's process has one only: its phases must fit in the cycle."""
    if description.process is not built_in_process:
        return [_OWN_LOAD._replace(column="demand", fault="its phases outlast the cycle")]
    conditions = [_GOOD_OUTPUT, _OWN_LOAD]
    if description.ships_early:
        conditions.append(_EARLY_SHIPMENT)
    return conditions
