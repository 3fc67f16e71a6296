"""What makes a described cycle valid for a table. A fault names the product, and the phase or shipment."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.data import Data
from optfpr.cycle.description import Description
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Phase, Shipment, Value
from optfpr.cycle.process import process as built_in_process
from optfpr.cycle.rules import TOLERANCE, Rule, process_rules, shipment_rules
from optfpr.cycle.shipped import Shipped
from optfpr.domain.faults import Faults
from optfpr.domain.table_rules import ROUNDING

_RATE_COLUMNS = ("demand", "production_rate", "rework_rate", "scrap_rate", "scrap_share", "rework_failure")
# A broken condition is not reported for a product that has a fault in one of these already.
_COLUMNS_IN_CONDITIONS = (*_RATE_COLUMNS, "defect_rate", "defect_min", "defect_mode", "defect_max")


class RuleFinding(NamedTuple):
    """The outcome of checking one rule. It is a fault only where `wrong` holds."""

    wrong: Value  # for each product, or one truth value for them all
    text: str
    part: int | None = None  # as in `Rule`


def check_rates(description: Description, data: Data, faults: Faults, when: str = "") -> None:
    """Flag each product's first broken condition. `when` says at which defect rate, if not the mean."""
    cycle = description.unit_cycle(data)
    for condition in conditions_of(description):
        strain = np.broadcast_to(condition.strain(cycle), faults.rows.shape)
        broken = strain > 1 + ROUNDING
        if broken.any():
            text = partial(_with_remedy, when + condition.fault, data["demand"], strain)
            faults.flag(broken & faults.sound(*_COLUMNS_IN_CONDITIONS), condition.column, text)


def _with_remedy(fault: str, demand: np.ndarray, strain: np.ndarray, product: int) -> str:
    """Add to a fault the demand at which the product's condition would just hold."""
    return f"{fault}; raise the rates, or cut demand to {demand[product] / strain[product]:,.6g} or less"


def process_faults(description: Description, cycle: Cycle) -> Iterator[RuleFinding]:
    """Check a user's process, rule by rule. Each presumes those before it."""
    if description.process is built_in_process:
        return
    makes_good_units = (cycle.lot_size > 0) & np.isfinite(cycle.lot_size)
    advice = "give the units that each one adds as good=..."
    yield RuleFinding(~makes_good_units, f"the phases make no good units, or never enough; {advice}")
    for part, phase in enumerate(cycle.phases):
        yield from _not_finite(f"phase {phase.name!r}", phase, part)
    yield from _broken(process_rules(cycle))


def strain_faults(description: Description, cycle: Cycle) -> Iterator[RuleFinding]:
    """Check the conditions on the rates, as `check_rates` does for a cycle that has nothing left to choose."""
    return _broken(Rule(1 - condition.strain(cycle), condition.fault) for condition in conditions_of(description))


def policy_faults(whole_lot: Shipped, may_be_late: bool) -> Iterator[RuleFinding]:
    """Check the shipments of a user's policy, rule by rule."""
    if not whole_lot.listed:
        yield RuleFinding(True, "the policy ships nothing")
        return
    for part, series in enumerate(whole_lot.listed):
        yield from _not_finite(f"shipment {part + 1}", series, part)
        if not may_be_late:
            is_late = series.last_time > whole_lot.cycle.length * (1 + 1e-9)
            yield RuleFinding(is_late, f"shipment {part + 1} leaves after the cycle, which --vary-lots rules out", part)
    yield from _broken(shipment_rules(whole_lot))


def _broken(rules: Iterable[Rule]) -> Iterator[RuleFinding]:
    return (RuleFinding(rule.slack < -TOLERANCE, rule.fault, rule.part) for rule in rules)


def _not_finite(label: str, part: Phase | Shipment, position: int) -> Iterator[RuleFinding]:
    """Check that each quantity of a phase or a series of shipments is a finite number."""
    for name, value in vars(part).items():
        if name not in ("name", "on_machine") and value is not None:
            text = f"{label}: its {name} is not a finite number; is a column that it divides by 0?"
            yield RuleFinding(~np.isfinite(value), text, position)
