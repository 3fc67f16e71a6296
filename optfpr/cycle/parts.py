"""A cycle is described in two kinds of part: the phases of a lot, and its shipments.

Descriptions are plain arithmetic, so the same code takes floats, NumPy arrays, Pyomo expressions and SymPy symbols.
"""

from dataclasses import dataclass
from typing import Any

Value = Any  # a float, a NumPy array, a Pyomo expression or a SymPy expression
_PLAIN_NUMBERS = int, float


@dataclass(frozen=True, eq=False)
class Phase:
    """One thing that happens to a lot. A process is a function `process(data, lot)` that returns them in order.

    Args:
        name: what reports call it. Its cost is booked under this name.
        time: how long it takes. A phase of time 0 is a step.
        good, defective: the change in each kind of stock, at a steady rate.
        cost: for the whole lot.
        holding: the cost of a defective unit per unit time in this phase; by default `holding_cost`.
        on_machine: whether it keeps the machine busy. Phases that do not come last.

    >>> def process(data, lot):
    ...     return [Phase("production", lot / data["production_rate"], good=lot, cost=data["unit_cost"] * lot)]
    >>> process({"production_rate": 400, "unit_cost": 2}, 100)[0].time
    0.25
    """

    name: str
    time: Value
    good: Value = 0
    defective: Value = 0
    cost: Value = 0
    holding: Value = None
    on_machine: bool = True


@dataclass(frozen=True, eq=False)
class Shipment:
    """One shipment, or an evenly spaced series. A policy is a function `policy(data, cycle, n)` that returns them.

    Args:
        time: when it leaves, from the start of the run.
        units: in each shipment. Each costs `shipment_cost`.
        count: how many there are.
        every: the time from one to the next.
        cost: of each shipment, on top of `shipment_cost`, such as freight that depends on its units.

    >>> Shipment(time=1, units=50, count=3, every=2).last_time
    5
    """

    time: Value
    units: Value
    count: Value = 1
    every: Value = 0
    cost: Value = 0

    @property
    def last_time(self) -> Value:
        """The time at which the last shipment of the series leaves."""
        if is_exactly(self.count, 1):
            return self.time
        return self.time + (self.count - 1) * self.every


class _Absent(float):
    """The 0 that stands for a column which the table lacks.

    Multiplied by anything, it stays this plain 0. So it leaves no terms behind, and no work for arrays or models.
    """

    def __mul__(self, other: Value) -> Value:
        return self

    def __neg__(self) -> Value:
        return self


ABSENT = _Absent()


def is_exactly(value: Value, number: int) -> bool:
    """Return whether a value is this plain number, whatever the table says. Work on such a value can be skipped."""
    return isinstance(value, _PLAIN_NUMBERS) and value == number


def total(values: Any) -> Value:
    """Return the sum of the values, without the work of adding plain zeros to arrays."""
    result = 0
    for value in values:
        if not is_exactly(value, 0):
            result = value if is_exactly(result, 0) else result + value
    return result


def times(first: Value, second: Value) -> Value:
    """Return first × second, without the work of multiplying an array by a plain 0 or 1."""
    if is_exactly(first, 0) or is_exactly(second, 0):
        return 0
    if is_exactly(first, 1):
        return second
    if is_exactly(second, 1):
        return first
    return first * second


def divided(value: Value, divisor: Value) -> Value:
    """Return value/divisor, unless that would plainly change nothing."""
    if is_exactly(value, 0) or is_exactly(divisor, 1):
        return value
    return value / divisor
