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
        """The time after which the pattern repeats."""
        return self.cycles * self.cycle_time

    @property
    def busy(self) -> np.ndarray:
        """The time for which each run holds the machine, with its setup."""
        return self.setup_time + self.production_time + self.rework_time

    @property
    def end(self) -> np.ndarray:
        """The time at which each run leaves the machine free."""
        return self.start + self.busy

    @property
    def mean_covers(self) -> np.ndarray:
        """By product, the mean time that one of its lots covers, if these runs are a whole pattern."""
        return self.length / np.bincount(self.product)

    def stretches(self, is_dated: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of each run's stretch, and the length of each stretch with the idle time that follows it.

        A stretch is a series of runs back to back. One begins with each cycle or, in a pattern of one cycle, after the
        machine has idled. No run of a plan that `is_dated` starts before its time, so there each begins a stretch.
        """
        if is_dated:
            return np.arange(len(self)), np.diff(self.start, append=self.start[0] + self.length)
        starts_after_idling = self.start[1:] - self.end[:-1] > 1e-7 * self.cycle_time  # for all runs but the first
        if self.cycles > 1 or not starts_after_idling.any():
            return self.cycle, np.full(self.cycles, self.cycle_time)
        stretch_of_run = np.append(0, starts_after_idling.cumsum())
        later_stretch_starts = self.start[1:][starts_after_idling]
        return stretch_of_run, np.diff(later_stretch_starts, prepend=0, append=self.length)

    def take(self, index: np.ndarray) -> "Runs":
        """Return the runs at these positions, in that order."""
        return replace(self, **{name: getattr(self, name)[index] for name in _ARRAYS})


_ARRAYS = [field.name for field in fields(Runs) if field.name not in ("cycle_time", "cycles")]
NO_RUNS = Runs(cycle_time=0.0, cycles=1, **{name: np.zeros(0, int) for name in _ARRAYS})


def delays(excess: np.ndarray) -> np.ndarray:
    """Return how late each cycle starts, if each has this much more work than time.

    That is Lindley's recursion, delay' = max(0, delay + excess). Its solution is the running sum of the excess, less
    the lowest that this sum has been so far.
    """
    running_sum = np.concatenate([[0], excess[:-1].cumsum()])
    return running_sum - np.minimum.accumulate(running_sum)
