"""The times and quantities of one product's cycle. Equation numbers are those of Chiu et al.

All of it is plain arithmetic, so the same code takes floats, NumPy arrays and Pyomo expressions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

Value = Any  # a float, a NumPy array or a Pyomo expression
Namer = Callable[[str, Value], Value]  # the Pyomo model passes one that turns each quantity into a component


def unnamed(name: str, value: Value) -> Value:
    return value


def larger(first: Value, second: Value) -> Value:
    """`max`, in a form that arrays and expressions accept."""
    return (first + second + abs(first - second)) / 2


class Rates(NamedTuple):
    demand: Value  # λ, less what is bought in
    production_rate: Value  # P1
    rework_rate: Value  # P2
    defect_rate: Value  # x

    @property
    def rework_load(self) -> Value:
        """t2/T."""
        return self.demand * self.defect_rate / self.rework_rate

    @property
    def load(self) -> Value:
        """u = (t1 + t2)/T, which is the same for every T."""
        return self.demand / self.production_rate + self.rework_load

    @property
    def good_rate(self) -> Value:
        """P1 − d1: good units made per unit time during the run."""
        return self.production_rate * (1 - self.defect_rate)


class Cycle(NamedTuple):
    rates: Rates
    length: Value  # T
    lot_size: Value  # Q
    defective_units: Value  # d1·t1
    production_time: Value  # t1
    rework_time: Value  # t2
    delivery_time: Value  # t3

    @property
    def busy_time(self) -> Value:
        return self.production_time + self.rework_time


def cycle_of(rates: Rates, length: Value, name: Namer = unnamed) -> Cycle:
    lot_size = name("lot_size", rates.demand * length)  # Eq. 9
    production_time = name("production_time", lot_size / rates.production_rate)  # Eq. 2
    defective_units = name("defective_units", rates.defect_rate * lot_size)  # Eq. 10
    rework_time = name("rework_time", defective_units / rates.rework_rate)  # Eq. 11
    delivery_time = name("delivery_time", length - production_time - rework_time)  # Eq. 4
    return Cycle(rates, length, lot_size, defective_units, production_time, rework_time, delivery_time)
