"""The decisions of a plan, and where they put each run in the repeating pattern."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optfpr.cycle.parts import Value


@dataclass(frozen=True, eq=False)
class Schedule:
    """Product i runs in cycles offset, offset + multiple, ... of a pattern that is `pattern_length` cycles long.

    With varying lots the pattern is one cycle, whose runs are listed.
    """

    cycle_time: float  # T
    shipments: np.ndarray  # n
    multiples: np.ndarray  # k
    offsets: np.ndarray
    outsourced: np.ndarray  # s
    sequence: np.ndarray | None = None  # each run's product
    phases: np.ndarray | None = None  # when each run starts, after its setup, as a share of T; the first at 0

    @classmethod
    def common(cls, cycle_time: float, shipments: np.ndarray, outsourced: Value = 0.0) -> "Schedule":
        """Return the schedule in which every product runs in every cycle."""
        count = len(shipments)
        return cls(
            cycle_time=float(cycle_time),
            shipments=shipments.astype(int),
            multiples=np.ones(count, int),
            offsets=np.zeros(count, int),
            outsourced=outsourced * np.ones(count),
        )

    @classmethod
    def varying(cls, cycle_time: float, shipments: np.ndarray, sequence: np.ndarray, starts: np.ndarray) -> "Schedule":
        """Return the schedule of varying lots whose runs start at these times. `shipments` are by product."""
        phases = (starts - starts[0]) / cycle_time
        return replace(cls.common(cycle_time, shipments), sequence=sequence, phases=phases)

    @cached_property
    def shares(self) -> np.ndarray:
        """The time from each run of varying lots to its product's next run, as a share of T."""
        assert self.sequence is not None and self.phases is not None  # noqa: PT018
        following = next_runs(self.sequence)
        shares = self.phases[following] - self.phases
        is_in_next_cycle = following <= np.arange(len(following))
        return np.where(is_in_next_cycle, shares + 1, shares)

    @property
    def longest_cover(self) -> np.ndarray:
        """By product, the longest time that one of its lots covers, over T."""
        if self.sequence is None:
            return self.multiples
        longest = np.zeros(len(self.multiples))
        np.maximum.at(longest, self.sequence, self.shares)
        return longest

    @property
    def shortest_cover(self) -> np.ndarray:
        """By product, the shortest time that one of its lots covers, over T."""
        if self.sequence is None:
            return self.multiples
        shortest = np.ones(len(self.multiples))
        np.minimum.at(shortest, self.sequence, self.shares)
        return np.maximum(shortest, 1e-300)  # two runs may start at one moment

    @property
    def run_count(self) -> int:
        """The number of runs in the whole pattern."""
        if self.sequence is not None:
            return len(self.sequence)
        return int((self.pattern_length // self.multiples).sum())

    @property
    def is_sound(self) -> bool:
        """Whether it can be costed at all. A solver's answer may not be."""
        shipments_are_whole = np.all((self.shipments >= 1) & (self.shipments % 1 == 0))
        return bool(0 < self.cycle_time < np.inf and shipments_are_whole and np.all(self.outsourced < 1))

    @property
    def pattern_length(self) -> int:
        """The number of cycles after which the schedule repeats. It is the largest multiple, as all divide that."""
        return int(self.multiples.max())

    @property
    def own_cycles(self) -> np.ndarray:
        """Each product's own cycle kT or, with varying lots, the longest time that one of its lots covers."""
        return self.longest_cover * self.cycle_time

    def runs_in(self, cycle: int) -> np.ndarray:
        """Return for each product whether it runs in this cycle of the pattern."""
        return cycle % self.multiples == self.offsets

    def per_cycle(self, values: np.ndarray) -> np.ndarray:
        """Return, for each cycle of the pattern, the sum of `values` over the products that run in it."""
        return np.array([values.sum(where=self.runs_in(cycle)) for cycle in range(self.pattern_length)])

    def starts(self, durations: np.ndarray, order: np.ndarray | None = None) -> np.ndarray:
        """Return when each product's setup begins within its cycle, if it holds the machine for its duration.

        By default runs follow each other in order of rising multiple. Whatever precedes a product in one of its cycles
        then precedes it in all of them, which keeps its runs exactly kT apart.
        """
        if order is None:
            order = np.argsort(self.multiples, kind="stable")
        starts = np.zeros(len(durations))
        for cycle in range(self.pattern_length):
            running = order[self.runs_in(cycle)[order]]
            starts[running[1:]] = np.cumsum(durations[running[:-1]])
        return starts


def next_runs(sequence: np.ndarray) -> np.ndarray:
    """Return, for each run, the position of its product's next run. After the last comes the first."""
    # List the runs product by product. Each is then followed by its neighbour, except at the end of a product's group.
    grouped = np.argsort(sequence, kind="stable")
    group_starts = np.flatnonzero(np.diff(sequence[grouped], prepend=-1))
    group_ends = np.roll(group_starts, -1) - 1
    next_of_grouped = np.roll(grouped, -1)
    next_of_grouped[group_ends] = grouped[group_starts]

    following = np.empty(len(sequence), int)
    following[grouped] = next_of_grouped
    return following


class CandidateOptions(NamedTuple):
    """These are the options that the MILP may choose from, for T from `shortest` to `longest`.

    An option is a product with a multiple k and a number of shipments n. Each array has an entry for each option.
    """

    shortest: float
    longest: float
    product: np.ndarray
    multiple: np.ndarray
    shipments: np.ndarray

    @property
    def unit(self) -> float:
        """The model's unit of time, which keeps T and 1/T near 1."""
        return math.sqrt(self.shortest * self.longest)
