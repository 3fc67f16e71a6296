"""The decisions of a plan, and where they put each run in the repeating pattern."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optfpr.cycle.parts import Value


@dataclass(frozen=True, eq=False)
class Schedule:
    """Product i runs in cycles offset, offset + multiple, ... of a pattern that is `pattern_length` cycles long."""

    cycle_time: float  # T
    shipments: np.ndarray  # n
    multiples: np.ndarray  # k
    offsets: np.ndarray
    outsourced: np.ndarray  # s

    @classmethod
    def common(cls, cycle_time: float, shipments: np.ndarray, outsourced: Value = 0.0) -> "Schedule":
        """Every product in every cycle."""
        ones = np.ones(len(shipments), int)
        return cls(float(cycle_time), shipments.astype(int), ones, ones - 1, outsourced * np.ones(len(shipments)))

    @property
    def is_sound(self) -> bool:
        """Whether it can be costed at all. A solver's answer may not be."""
        whole = np.all((self.shipments >= 1) & (self.shipments % 1 == 0))
        return bool(0 < self.cycle_time < np.inf and whole and np.all(self.outsourced < 1))

    @property
    def pattern_length(self) -> int:
        return int(self.multiples.max())

    @property
    def own_cycles(self) -> np.ndarray:
        """kT."""
        return self.multiples * self.cycle_time

    def runs_in(self, cycle: int) -> np.ndarray:
        return cycle % self.multiples == self.offsets

    def per_cycle(self, values: np.ndarray) -> np.ndarray:
        """For each cycle of the pattern, the sum of `values` over the products that run in it."""
        return np.array([values.sum(where=self.runs_in(cycle)) for cycle in range(self.pattern_length)])

    def starts(self, durations: np.ndarray) -> np.ndarray:
        """When each setup begins within its cycle.

        Runs follow each other in order of rising multiple. Whatever precedes a product in one of its cycles then
        precedes it in all of them, which keeps its runs exactly kT apart.
        """
        order = np.argsort(self.multiples, kind="stable")
        starts = np.zeros(len(durations))
        for cycle in range(self.pattern_length):
            running = order[self.runs_in(cycle)[order]]
            starts[running[1:]] = np.cumsum(durations[running[:-1]])
        return starts


class Menu(NamedTuple):
    """The options on offer for T from `shortest` to `longest`: one entry of each array per option."""

    shortest: float
    longest: float
    product: np.ndarray
    multiple: np.ndarray
    shipments: np.ndarray

    @property
    def unit(self) -> float:
        """The model's unit of time, which keeps T and 1/T near 1."""
        return math.sqrt(self.shortest * self.longest)
