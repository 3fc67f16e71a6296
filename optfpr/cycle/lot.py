"""A lot's way through a process: its size, and when each phase begins and ends.

Equation numbers are those of Chiu et al.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate, count

from optfpr.cycle.algebra import Key
from optfpr.cycle.data import Data
from optfpr.cycle.parts import Phase, Value, divided, is_exactly, times, total

Process = Callable[[Data, Value], Sequence[Phase]]


class Cycle:
    """One lot's phases, laid out in a cycle whose time counts from the start of the run.

    A policy is given this, and may use `length`, `lot_size`, `good_units`, `phases`, `end`, `rest` and `ready(units)`.

    Attributes:
        length: T.
        demanded: λT, the demand of one cycle.
        lot_size: Q, the units that are started. By default it is whatever gives λT good units.
        good_units: what all the phases together make of the lot.
        starts: the time at which each phase begins, followed by `end`.
        end: the time at which the last phase ends.
    """

    full_size: "Cycle | None" = None  # the cycle that this one was `shrunk` from, if it was

    def __init__(
        self, process: Process, data: Data, length: Value, lot_size: Value = None, has_fixed_yield: bool = True
    ) -> None:
        """`has_fixed_yield` says that the same share of any lot comes out good, so that no equation need be solved."""
        self.data = data
        self.length = length
        self.demanded = times(data["demand"], length)
        if lot_size is None and has_fixed_yield:
            lot_size = self.demanded / data.named("good_share", _good_units(process, data, 1))
        elif lot_size is None:
            lot_size = data.algebra.lot_that_makes(self.demanded, partial(_good_units, process, data))
        self.lot_size = data.named("lot_size", lot_size)  # Eq. 9
        self.phases = [_with_named_time(phase, i, data) for i, phase in enumerate(process(data, self.lot_size))]
        self.good_units = data.named("good_units", total(phase.good for phase in self.phases))
        self.starts = _running_totals(phase.time for phase in self.phases)
        self.end = self.starts[-1]
        self._ready_calls = count()  # numbers the calls of `ready`, whose steps each need a key of their own

    def shrunk(self) -> "Cycle":
        """Return a cycle of length 1 in which every time, amount and cost is this one's, divided by its length."""
        length = self.length
        phases = []
        for phase in self.phases:
            amounts = {name: divided(getattr(phase, name), length) for name in ("time", "good", "defective", "cost")}
            phases.append(replace(phase, **amounts))
        shrunk = Cycle(lambda data, lot: phases, self.data, 1, self.lot_size / length)
        shrunk.full_size = self
        return shrunk

    @cached_property
    def rest(self) -> Value:
        """The time from the end of the last phase to the end of the cycle."""
        return self.data.named("delivery_time", self.length - self.end)  # Eq. 4

    @property
    def machine_time(self) -> Value:
        """The time for which the lot keeps the machine busy, without the setup."""
        phases_on_machine = sum(phase.on_machine for phase in self.phases)  # they come first
        return self.starts[phases_on_machine]

    @cached_property
    def made(self) -> list[Value]:
        """The good units that have been made by each of the times in `starts`."""
        return [*_running_totals(phase.good for phase in self.phases[:-1]), self.good_units]

    @property
    def gains(self) -> list[Value]:
        """By how much the output is ahead of demand, at the start and after each phase that makes good units."""
        gains: list[Value] = [0]
        for phase, end, made in zip(self.phases, self.starts[1:], self.made[1:], strict=True):
            if not is_exactly(phase.good, 0):
                gains.append(made - self.data["demand"] * end)
        return gains

    def levels(self, leaving: Sequence[Value]) -> list[Value]:
        """Return the good stock as each phase ends, given the units that leave during each. It starts from 0."""
        names_levels = self.data.algebra.follows_stock
        levels: list[Value] = []
        level: Value = 0
        for number, (phase, units_leaving) in enumerate(zip(self.phases, leaving, strict=True), 1):
            level = total([level, phase.good, times(-1, units_leaving)])
            if names_levels and number == 1:
                level = self.data.named("stock_after_run", level)  # Eq. 6
            if names_levels and number == len(self.phases):
                level = self.data.named("stock_after_rework", level)  # Eq. 7
            levels.append(level)
        return levels

    def ready(self, units: Value) -> Value:
        """Return the first time at which so many good units have been made.

        Each phase counts with the share of its time that is needed: (units − made before it)/(made in it), kept from 0
        to 1.
        """
        algebra = self.data.algebra
        call = next(self._ready_calls)
        may_lose_units = not algebra.never_negative(("growth",), [phase.good for phase in self.phases], self.demanded)
        time: Value = 0
        still_waiting: Value = 1  # it turns to 0 once there have been enough units, so that a later loss does not count
        for number, (phase, made_before) in enumerate(zip(self.phases, self.made, strict=False)):
            if may_lose_units:
                is_short = algebra.ramp(("short", call, number), units - made_before, 0, self.demanded, on_tie=False)
                still_waiting = times(still_waiting, is_short)
            if is_exactly(phase.time, 0):
                continue
            share = algebra.ramp(("ready", call, number), units - made_before, phase.good, self.demanded, on_tie=False)
            time = total([time, times(times(still_waiting, share), phase.time)])
        return time

    def made_by(self, time: Value, key: Key) -> Value:
        """Return the good units made up to this time, those of a step at that very moment included."""
        made_in_phases = []
        for number, (phase, start) in enumerate(zip(self.phases, self.starts, strict=False)):
            if is_exactly(phase.good, 0):
                continue
            share_done = self.data.algebra.ramp((*key, number), time - start, phase.time, self.length, on_tie=True)
            made_in_phases.append(times(share_done, phase.good))
        return total(made_in_phases)


def _good_units(process: Process, data: Data, lot: Value) -> Value:
    """Return how many units of a trial lot come out good."""
    unnamed = data.but(data.algebra.unnamed())  # the names belong to the quantities of the real lot
    return total(phase.good for phase in process(unnamed, lot))


def _with_named_time(phase: Phase, number: int, data: Data) -> Phase:
    """Return the phase with its time as a named quantity. A step keeps its plain 0, by which it is recognised."""
    if is_exactly(phase.time, 0):
        return phase
    return replace(phase, time=data.named(f"phase {number}", phase.time))


def _running_totals(values: Iterable[Value]) -> list[Value]:
    """Return 0, and then the sum up to each value."""
    return list(accumulate(values, lambda so_far, value: total([so_far, value]), initial=0))
