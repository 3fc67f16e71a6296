"""A lot's way through a process: its size, and when each phase begins and ends."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, count

from optfpr.cycle.data import Data
from optfpr.cycle.parts import Phase, Value, is_exactly, times, total

Process = Callable[[Data, Value], Sequence[Phase]]


class Cycle:
    """What a policy is given: `length`, `lot_size`, `good_units`, `phases`, `end`, `rest` and `ready(units)`."""

    def __init__(self, process: Process, data: Data, length: Value, lot_size: Value = None) -> None:
        """By default the lot is whatever gives λT good units."""
        self.data, self.length, self._asked = data, length, count()
        self.demanded = times(data["demand"], length)
        if lot_size is None:
            one = process(data.but(data.algebra.unnamed()), 1)
            lot_size = self.demanded / data.named("good_share", total(phase.good for phase in one))
        self.lot_size = data.named("lot_size", lot_size)  # Eq. 9
        self.phases = [
            phase if is_exactly(phase.time, 0) else replace(phase, time=data.named(f"phase {number}", phase.time))
            for number, phase in enumerate(process(data, self.lot_size))
        ]
        self.good_units = data.named("good_units", total(phase.good for phase in self.phases))
        self.starts = _running(phase.time for phase in self.phases)  # with the end of the last
        self.end = self.starts[-1]

    @cached_property
    def rest(self) -> Value:
        """From the end of the last phase to the end of the cycle."""
        return self.data.named("delivery_time", self.length - self.end)  # Eq. 4

    @property
    def machine_time(self) -> Value:
        return self.starts[sum(phase.on_machine for phase in self.phases)]

    @cached_property
    def made(self) -> list[Value]:
        """The good units made by the start of each phase, and by the end of the last."""
        return [*_running(phase.good for phase in self.phases[:-1]), self.good_units]

    def levels(self, leaving: Sequence[Value]) -> list[Value]:
        """The good stock as each phase ends, if so much leaves during each."""
        levels: list[Value] = [0]
        for phase, gone in zip(self.phases, leaving, strict=True):
            level = total([levels[-1], phase.good, times(-1, gone)])
            if self.data.algebra.follows_stock and len(levels) == 1:
                level = self.data.named("stock_after_run", level)  # Eq. 6
            if self.data.algebra.follows_stock and len(levels) == len(self.phases):
                level = self.data.named("stock_after_rework", level)  # Eq. 7
            levels.append(level)
        return levels[1:]

    def ready(self, units: Value) -> Value:
        """The time at which so many good units have been made."""
        algebra, call, time, waiting = self.data.algebra, next(self._asked), 0, 1
        may_fall = not algebra.never_negative(("growth",), [phase.good for phase in self.phases], self.demanded)
        for number, (phase, made) in enumerate(zip(self.phases, self.made, strict=False)):
            if may_fall:  # once there have been enough, a later loss does not count
                waiting = times(waiting, algebra.ramp(("short", call, number), units - made, 0, self.demanded, False))
            if not is_exactly(phase.time, 0):
                share = algebra.ramp(("ready", call, number), units - made, phase.good, self.demanded, on_tie=False)
                time = total([time, times(times(waiting, share), phase.time)])
        return time

    def made_by(self, time: Value, key: tuple[str, int]) -> Value:
        """The good units made up to this time, those of a step at that very moment included."""
        return total(
            times(
                self.data.algebra.ramp((*key, number), time - start, phase.time, self.length, on_tie=True), phase.good
            )
            for number, (phase, start) in enumerate(zip(self.phases, self.starts, strict=False))
            if not is_exactly(phase.good, 0)
        )


def _running(values: Iterable[Value]) -> list[Value]:
    return list(accumulate(values, lambda so_far, value: total([so_far, value]), initial=0))
