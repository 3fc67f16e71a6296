"""A schedule while it is being searched for: a timed sequence for each machine."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from optfpr.scheduling.lots import Lot
from optfpr.scheduling.sequences import Machine, TimedSequence


class Score(NamedTuple):
    """The three aims in their order, so that the lesser score is the better. The first two are in unit-seconds."""

    lateness: float
    shortfall: float  # below the safety stock
    cost: float


class Draft(NamedTuple):
    """The sequences, with the lots that should be in them if the first two aims allow it."""

    sequences: tuple[TimedSequence, ...]
    kept: tuple[Lot, ...] = ()
    wheel_offsets: tuple[float | None, ...] = ()  # by machine: the regular working time before its wheel begins a turn
    handicap: float = 0.0  # a cost that makes drafts with other turns, or other stocks at their end, comparable

    @classmethod
    def of(cls, machines: Sequence[Machine], lots: Iterable[Lot]) -> "Draft":
        """Time these lots, each on its machine and in this order."""
        by_machine: list[list[Lot]] = [[] for _ in machines]
        for lot in lots:
            by_machine[lot.machine].append(lot)
        return cls(tuple(map(TimedSequence.of, machines, by_machine)))

    @property
    def lots(self) -> list[Lot]:
        return [lot for sequence in self.sequences for lot in sequence.lots]

    @property
    def score(self) -> Score:
        figures = [(0.0, 0.0, self.handicap), *(each for sequence in self.sequences for each in sequence.figures)]
        return Score(*map(sum, zip(*figures, strict=True)))

    def by_product(self, count: int) -> list[list[Lot]]:
        """Return each product's lots, in the order in which they are used."""
        chains: list[list[Lot]] = [[] for _ in range(count)]
        for lot in sorted(self.lots, key=attrgetter("first")):
            chains[lot.product].append(lot)
        return chains
