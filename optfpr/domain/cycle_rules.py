"""What makes a described cycle valid for a table. A fault names the product, and the phase or shipment.

The rules are checked on a cycle of length 1. Its expressions show whether the description scales with the lot,
as it must for the cost to be z1 + z2/T + z3·T.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.data import Data
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Phase, Shipment, Value
from optfpr.cycle.scaling import ScaledCycle, proportional, scaled
from optfpr.cycle.shipped import Shipped
from optfpr.domain.faults import Faults
from optfpr.domain.table_rules import ROUNDING

_RATE_COLUMNS = ("demand", "production_rate", "rework_rate", "scrap_rate", "scrap_share", "rework_failure")
# A broken condition is not reported for a product that has a fault in one of these already.
_COLUMNS_IN_CONDITIONS = (*_RATE_COLUMNS, "defect_rate", "defect_min", "defect_mode", "defect_max")
_TOLERANCE = 1e-9  # as a share of the lot or the cycle


class RuleFinding(NamedTuple):
    """The outcome of checking one rule. It is a fault only where `wrong` holds."""

    wrong: Value  # for each product, or one truth value for them all
    text: str


def check_rates(description: Description, data: Data, faults: Faults, when: str = "") -> None:
    """Flag each product's first broken condition. `when` says at which defect rate, if not the mean."""
    cycle = description.cycle(data, 1)
    for condition in conditions_of(description):
        strain = np.broadcast_to(condition.strain(cycle), faults.rows.shape)
        broken = strain > 1 + ROUNDING
        if broken.any():
            text = partial(_with_remedy, when + condition.fault, data["demand"], strain)
            faults.flag(broken & faults.sound(*_COLUMNS_IN_CONDITIONS), condition.column, text)


def _with_remedy(fault: str, demand: np.ndarray, strain: np.ndarray, product: int) -> str:
    """Add to a fault the demand at which the product's condition would just hold."""
    return f"{fault}; raise the rates, or cut demand to {demand[product] / strain[product]:,.6g} or less"


def first_fault(findings: Iterator[RuleFinding], faults: Faults, when: str = "") -> None:
    """Raise for the first rule that any product breaks, since the later rules presume the earlier ones."""
    with np.errstate(all="ignore"):
        for finding in findings:
            if np.any(finding.wrong):
                first_product = np.argmax(np.broadcast_to(finding.wrong, faults.rows.shape))
                faults.flag(np.arange(len(faults.rows)) == first_product, "", when + finding.text)
                faults.raise_if_any()


def process_faults(description: Description, data: Data) -> Iterator[RuleFinding]:
    """Check a process, rule by rule: it makes good units, scales with the lot, and keeps count of its stock."""
    good_share = sum(phase.good for phase in description.process(data, 1))
    yield RuleFinding(good_share <= 0, "the phases make no good units; give the units that each one adds as good=...")

    cycle = description.cycle(data, 1)
    for_any_lot = description.process(data, proportional(cycle.lot_size))
    if [phase.name for phase in cycle.phases] != [phase.name for phase in for_any_lot]:
        yield RuleFinding(True, "the process must have the same phases for any lot")

    tolerance = _TOLERANCE * cycle.lot_size
    good_stock: Value = 0
    defective_stock: Value = 0
    for phase, phase_of_any_lot in zip(cycle.phases, for_any_lot, strict=True):
        label = f"phase {phase.name!r}"
        good_stock = good_stock + phase.good
        defective_stock = defective_stock + phase.defective
        yield from _scaling_faults(label, phase, phase_of_any_lot, growing=("time", "good", "defective", "cost"))
        yield RuleFinding(phase.time < -_TOLERANCE, f"{label} has a negative time")
        if phase.holding is not None:
            yield RuleFinding(phase.holding < 0, f"{label} has a negative holding cost")
        yield RuleFinding(good_stock < -tolerance, f"{label} takes more good units than there are")
        yield RuleFinding(defective_stock < -tolerance, f"{label} takes more defective units than there are")
    yield RuleFinding(
        defective_stock > tolerance,
        f"defective units are left over after phase {cycle.phases[-1].name!r}; remove them with defective=-...",
    )


def policy_faults(description: Description, stock: Stock, n: int) -> Iterator[RuleFinding]:
    """Check a policy with n shipments, rule by rule, on the `stock` of a cycle of length 1."""
    if not isinstance(stock, Shipped):
        return
    for findings in (_series_faults(description, stock, n), _balance_faults(stock)):
        for finding in findings:
            yield RuleFinding(finding.wrong, f"with n = {n}, {finding.text}")


def _series_faults(description: Description, stock: Shipped, n: int) -> Iterator[RuleFinding]:
    """Check each series of shipments by itself: its units and times are not negative, and it ends within the cycle."""
    cycle = stock.cycle
    for_any_lot = description.policy(cycle.data, cast(Cycle, ScaledCycle(cycle)), n)
    if not stock.listed or len(for_any_lot) != len(stock.listed):
        yield RuleFinding(True, "the policy must ship, and as often for any length of cycle")

    tolerance = _TOLERANCE * cycle.demanded
    for number, (series, series_of_any_lot) in enumerate(zip(stock.listed, for_any_lot, strict=True), 1):
        label = f"shipment {number}"
        yield from _scaling_faults(label, series, series_of_any_lot, growing=("time", "units", "every"))
        # These two are put as what must hold, so that NaN fails them.
        units_are_valid = np.greater_equal(series.units, -tolerance)
        yield RuleFinding(~units_are_valid, f"{label} has a negative number of units, or none that is a number")
        times_are_valid = np.greater_equal(np.minimum(series.time, series.every), -_TOLERANCE)
        yield RuleFinding(~times_are_valid, f"{label} has a negative time")
        is_too_late = series.last_time > 1 + _TOLERANCE
        yield RuleFinding(is_too_late, f"{label} leaves after the cycle has ended, so its units are left over")


def _balance_faults(stock: Shipped) -> Iterator[RuleFinding]:
    """Check that the shipments take exactly the good units, and that the plant's stock is never negative."""
    cycle = stock.cycle
    tolerance = _TOLERANCE * cycle.demanded
    left_over = cycle.good_units - sum(series.count * series.units for series in stock.listed)
    yield RuleFinding(
        left_over > tolerance, "the shipments leave good units over; their units must add up to cycle.good_units"
    )
    yield RuleFinding(
        left_over < -tolerance, "the shipments take more units than are made; they must add up to cycle.good_units"
    )
    for number, (shipment, stock_before) in enumerate(zip(stock.early, stock.before_early, strict=True), 1):
        yield RuleFinding(
            stock_before - shipment.units < -tolerance,
            f"shipment {number} in order of time ships what is not yet made; see cycle.ready(units)",
        )
    for phase, stock_after in zip(cycle.phases, stock.levels, strict=True):
        yield RuleFinding(stock_after < -tolerance, f"phase {phase.name!r} takes good units that have been shipped")


def _scaling_faults(
    label: str, part: Phase | Shipment, of_any_lot: Phase | Shipment, growing: tuple[str, ...]
) -> Iterator[RuleFinding]:
    """Check a phase or a series of shipments, with its counterpart whose quantities are `Scaled`.

    Each quantity must be finite. Those `growing` must be proportional to the lot, and the others independent of it.
    """
    for name, value in vars(part).items():
        if name in ("name", "on_machine") or value is None:
            continue
        yield RuleFinding(
            ~np.isfinite(value), f"{label}: its {name} is not a finite number; is a column that it divides by 0?"
        )
        fault = "does not scale with the lot" if name in growing else "changes with the lot"
        yield RuleFinding(
            scaled(getattr(of_any_lot, name)).departs_from(1 if name in growing else 0),
            f"{label}: its {name} {fault}, so the cost would not be z1 + z2/T + z3*T; put what is fixed into "
            "setup_time or setup_cost",
        )
