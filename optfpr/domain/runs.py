"""What the machine does, run by run. The replay, the simulation, the charts and the reports all read this list."""

from dataclasses import dataclass, fields, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs of a pattern that repeats after `cycles` cycles, in order of time. Each array has one entry per run."""

    cycle_time: float
    cycles: int
    product: np.ndarray  # its position in the table
    cycle: np.ndarray  # from 0
    start: np.ndarray  # of the setup, from the start of the pattern
    setup_time: np.ndarray
    setup_cost: np.ndarray
    production_time: np.ndarray
    rework_time: np.ndarray  # all that the machine does with the lot after the run
    lot_size: np.ndarray
    covers: np.ndarray  # the time until the product's next run, whose demand the lot meets
    shipments: np.ndarray  # n
    lift: np.ndarray  # stock that lies idle meanwhile, because another of the product's lots needs more to open with

    def __len__(self) -> int:
        return len(self.product)

    @property
    def length(self) -> float:
        return self.cycles * self.cycle_time

    @property
    def busy(self) -> np.ndarray:
        return self.setup_time + self.production_time + self.rework_time

    @property
    def end(self) -> np.ndarray:
        return self.start + self.busy

    def stretches(self) -> tuple[np.ndarray, np.ndarray]:
        """Each run's stretch, and each stretch's length. One begins with a cycle, or after the machine has idled."""
        idled = (self.start[1:] - self.end[:-1] > 1e-7 * self.cycle_time) & (self.cycles == 1)
        if not idled.any():
            return self.cycle, np.full(self.cycles, self.cycle_time)
        return np.append(0, idled.cumsum()), np.diff(self.start[1:][idled], prepend=0, append=self.length)

    def take(self, index: np.ndarray) -> "Runs":
        return replace(self, **{field.name: getattr(self, field.name)[index] for field in fields(self)[2:]})


NO_RUNS = Runs(0.0, 1, *[np.zeros(0, int)] * (len(fields(Runs)) - 2))


def delays(excess: np.ndarray) -> np.ndarray:
    """How late each cycle starts, if each has this much more work than time: the backlog above its lowest so far."""
    backlog = np.concatenate([[0], excess[:-1].cumsum()])
    return backlog - np.minimum.accumulate(backlog)
