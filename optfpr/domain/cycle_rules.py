"""What makes a described cycle valid for a table. A fault names the product, and the phase or shipment."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from optfpr.cycle.conditions import conditions_of
from optfpr.cycle.data import Data
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Phase, Shipment, Value
from optfpr.cycle.shipped import Shipped
from optfpr.domain.faults import Faults
from optfpr.domain.table_rules import ROUNDING

_RATE_COLUMNS = ("demand", "production_rate", "rework_rate", "scrap_rate", "scrap_share", "rework_failure")
_SOURCES = (*_RATE_COLUMNS, "defect_rate", "defect_min", "defect_mode", "defect_max")
_CLOSE = 1e-9  # as a share of the lot or the cycle
_STRETCH = 2.75  # of the second cycle in the test of scaling

Finding = tuple[Value, str]  # where it is wrong, and what


def check_rates(description: Description, data: Data, faults: Faults, when: str = "") -> None:
    """Flag each product's first broken condition. `when` says at which defect rate, if not the mean."""
    cycle = description.cycle(data, 1)
    for condition in conditions_of(description):
        strain = np.broadcast_to(condition.strain(cycle), faults.rows.shape)

        def text(index: int, fault: str = condition.fault, strain: np.ndarray = strain) -> str:
            return (
                f"{when}{fault}; raise the rates, or cut demand to {data['demand'][index] / strain[index]:,.6g} or less"
            )

        if (broken := strain > 1 + ROUNDING).any():
            faults.flag(broken & faults.sound(*_SOURCES), condition.column, text)


def process_faults(description: Description, data: Data) -> Iterator[Finding]:
    made = sum(phase.good for phase in description.process(data, 1))
    yield made <= 0, "the phases make no good units; give the units that each one adds as good=..."
    cycle, longer = description.cycle(data, 1), description.cycle(data, _STRETCH)
    good, defective, close = 0, 0, _CLOSE * cycle.lot_size
    if [phase.name for phase in cycle.phases] != [phase.name for phase in longer.phases]:
        yield True, "the process must have the same phases for any lot"
    for phase, other in zip(cycle.phases, longer.phases, strict=True):
        label, good, defective = f"phase {phase.name!r}", good + phase.good, defective + phase.defective
        yield from _number_faults(label, phase, other, cycle, scaled=("time", "good", "defective", "cost"))
        yield phase.time < -_CLOSE, f"{label} has a negative time"
        yield phase.holding is not None and phase.holding < 0, f"{label} has a negative holding cost"
        yield good < -close, f"{label} takes more good units than there are"
        yield defective < -close, f"{label} takes more defective units than there are"
    yield (
        defective > close,
        f"defective units are left over after phase {cycle.phases[-1].name!r}; remove them with defective=-...",
    )


def policy_faults(description: Description, stock: Stock, n: int, scaling: bool) -> Iterator[Finding]:
    """`stock` is that of a cycle of length 1."""
    cycle, close = stock.cycle, _CLOSE * stock.cycle.demanded
    if not isinstance(stock, Shipped):
        return
    others = description.stock(description.cycle(cycle.data, _STRETCH), n).listed if scaling else stock.listed
    if len(others) != len(stock.listed) or not stock.listed:
        yield True, f"with n = {n}, the policy must ship, and as often for any length of cycle"
    for number, (series, other) in enumerate(zip(stock.listed, others, strict=True), 1):
        label = f"with n = {n}, shipment {number}"
        if scaling:
            yield from _number_faults(label, series, other, cycle, scaled=("time", "units", "every"))
        yield (
            ~np.greater_equal(series.units, -close),
            f"{label} has a negative number of units, or none that is a number",
        )
        yield ~np.greater_equal(np.minimum(series.time, series.every), -_CLOSE), f"{label} has a negative time"
        yield series.last_time > 1 + _CLOSE, f"{label} leaves after the cycle has ended, so its units are left over"
    over = cycle.good_units - sum(series.count * series.units for series in stock.listed)
    yield (
        over > close,
        f"with n = {n}, the shipments leave good units over; their units must add up to cycle.good_units",
    )
    yield (
        over < -close,
        f"with n = {n}, the shipments take more units than are made; they must add up to cycle.good_units",
    )
    for number, (shipment, before) in enumerate(zip(stock.early, stock.before_early, strict=True), 1):
        text = f"with n = {n}, shipment {number} in order of time ships what is not yet made; see cycle.ready(units)"
        yield before - shipment.units < -close, text
    for phase, level in zip(cycle.phases, stock.levels, strict=True):
        yield level < -close, f"with n = {n}, phase {phase.name!r} takes good units that have been shipped"


def _number_faults(
    label: str, part: Phase | Shipment, other: Phase | Shipment, cycle: Cycle, scaled: tuple[str, ...]
) -> Iterator[Finding]:
    """`other` is the same part of a longer cycle."""
    for name in (field.name for field in fields(part) if field.name not in ("name", "on_machine")):
        if (value := getattr(part, name)) is None:
            continue
        yield ~np.isfinite(value), f"{label}: its {name} is not a finite number; is a column that it divides by 0?"
        expected = value * (_STRETCH if name in scaled else 1)
        noise = 1e-12 * (1 if name in ("time", "every") else cycle.lot_size)
        rule = "does not scale with the lot" if name in scaled else "changes with the lot"
        yield (
            ~(np.abs(getattr(other, name) - expected) <= _CLOSE * np.abs(expected) + noise),
            f"{label}: its {name} {rule}, so the cost would not be z1 + z2/T + z3*T; put what is fixed into setup_time "
            "or setup_cost",
        )


def first_fault(findings: Iterator[Finding], faults: Faults, when: str = "") -> None:
    """Raise for the first rule that any product breaks, since the later rules presume the earlier ones."""
    with np.errstate(all="ignore"):
        for wrong, text in findings:
            if np.any(wrong):
                first = np.arange(len(faults.rows)) == np.argmax(np.broadcast_to(wrong, faults.rows.shape))
                faults.flag(first, "", when + text)
                faults.raise_if_any()
