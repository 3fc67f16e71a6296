"""What makes a user's phases and shipments possible, as amounts that must not be negative.

On numbers they rule out an n or a value of a decision. In the Pyomo model they are constraints.
"""

from collections.abc import Iterator
from typing import NamedTuple

from optfpr.cycle.description import Stock
from optfpr.cycle.lot import Cycle
from optfpr.cycle.parts import Value, divided
from optfpr.cycle.shared_out import SharedOut
from optfpr.cycle.shipped import Shipped

TOLERANCE = 1e-8  # by which a slack may be below 0


class Rule(NamedTuple):
    """The rule holds while its slack is not negative. That is a share of the lot or of the cycle."""

    slack: Value
    fault: str  # what a message says when it is broken
    part: int | None = None  # the position of the phase or the series of shipments to blame, if it is one of them


def process_rules(cycle: Cycle) -> Iterator[Rule]:
    """Yield the rules of a process: no time is negative, and it keeps count of its stock."""
    good_stock: Value = 0
    defective_stock: Value = 0
    for part, phase in enumerate(cycle.phases):
        label = f"phase {phase.name!r}"
        good_stock = good_stock + divided(phase.good, cycle.lot_size)
        defective_stock = defective_stock + divided(phase.defective, cycle.lot_size)
        yield Rule(divided(phase.time, cycle.length), f"{label} has a negative time", part)
        if phase.holding is not None:
            yield Rule(phase.holding, f"{label} has a negative holding cost", part)
        yield Rule(good_stock, f"{label} takes more good units than there are", part)
        yield Rule(defective_stock, f"{label} takes more defective units than there are", part)
    left_over = f"defective units are left over after phase {cycle.phases[-1].name!r}; remove them with defective=-..."
    yield Rule(-defective_stock, left_over)


def whole_lots(stock: Stock) -> list[Shipped]:
    """Return the ways in which the policy has shipped the whole lot: one for each buyer."""
    if isinstance(stock, SharedOut):
        return [supply.whole for supply in stock.supplies]
    return [stock] if isinstance(stock, Shipped) else []


def shipment_rules(stock: Shipped) -> Iterator[Rule]:
    """Yield the rules of a policy: it ships exactly the good units, and only what has been made."""
    cycle = stock.cycle
    for part, series in enumerate(stock.listed):
        label = f"shipment {part + 1}"
        yield Rule(series.units / cycle.demanded, f"{label} has a negative number of units", part)
        yield Rule(divided(series.time, cycle.length), f"{label} has a negative time", part)
        yield Rule(divided(series.every, cycle.length), f"{label} has a negative time", part)

    left_over = (cycle.good_units - sum(series.count * series.units for series in stock.listed)) / cycle.demanded
    yield Rule(-left_over, "the shipments leave good units over; their units must add up to cycle.good_units")
    yield Rule(left_over, "the shipments take more units than are made; they must add up to cycle.good_units")

    for number, (shipment, before) in enumerate(zip(stock.early, stock.before_early, strict=True), 1):
        fault = f"shipment {number} in order of time ships what is not yet made; see cycle.ready(units)"
        yield Rule((before - shipment.units) / cycle.demanded, fault)
    for phase, after in zip(cycle.phases, stock.levels, strict=True):
        yield Rule(after / cycle.demanded, f"phase {phase.name!r} takes good units that have been shipped")
