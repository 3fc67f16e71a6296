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

    def __len__(self) -> int:
        return len(self.product)

    @property
    def length(self) -> float:
        return self.cycles * self.cycle_time

    @property
    def end(self) -> np.ndarray:
        return self.start + self.setup_time + self.production_time + self.rework_time

    def take(self, index: np.ndarray) -> "Runs":
        return replace(self, **{field.name: getattr(self, field.name)[index] for field in fields(self)[2:]})


NO_RUNS = Runs(0.0, 1, *[np.zeros(0, int)] * (len(fields(Runs)) - 2))


def delays(excess: np.ndarray) -> np.ndarray:
    """How late each cycle starts, if each has this much more work than time: the backlog above its lowest so far."""
    backlog = np.concatenate([[0], excess[:-1].cumsum()])
    return backlog - np.minimum.accumulate(backlog)
