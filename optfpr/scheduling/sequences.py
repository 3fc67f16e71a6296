"""Times a machine's sequence of lots, and times it again after a change without going through all of it.

A backward pass gives each run its latest start: when it is due, or earlier to make way for the next. A forward pass
then delays any run for which the machine is not yet free. For the given sequence, that has the least lateness, and
otherwise holds the least stock.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from optfpr.scheduling.lots import Lot

FORBIDDEN = 1e16  # the lateness that a forbidden changeover counts for
LATE_WORK = 4  # timing a late run takes so many times as long as timing another

Figures = tuple[float, float, float]  # lateness, shortfall below the safety stock, and cost
Edit = Mapping[int, Sequence[Lot]]  # the lots that take the place of some positions; one past the last appends
_NO_FIGURES = (0.0, 0.0, 0.0)


class Machine(NamedTuple):
    """What timing needs to know of a machine. The tables go from the product in the row to the one in the column."""

    setup_seconds: list[list[int]]
    setup_costs: list[list[float]]  # below 0 where the pair is forbidden
    free_from: int
    set_up_for: int  # a row of those tables


class Work:
    """A count of the runs that have been timed. It tells how long a search has taken, on any machine alike."""

    def __init__(self) -> None:
        self.done = 0


class TimedSequence:
    """One machine's lots in order, with the start of each run and its figures. It never changes once it is made."""

    __slots__ = ("figures", "latest", "lots", "machine", "starts")

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.lots: list[Lot] = []
        self.latest: list[int] = []
        self.starts: list[int] = []
        self.figures: list[Figures] = []

    @classmethod
    def of(cls, machine: Machine, lots: Sequence[Lot]) -> "TimedSequence":
        """Time these lots, in this order."""
        changed = cls(machine).edited({0: lots}, float("inf"), Work())
        assert changed is not None
        return changed[0]

    def setup_before(self, position: int) -> int:
        """Return the seconds of the setup for the run at this position."""
        row = self.lots[position - 1].row if position else self.machine.set_up_for
        return self.machine.setup_seconds[row][self.lots[position].row]

    def edited(self, edit: Edit, most_added: float, work: Work) -> "tuple[TimedSequence, Figures] | None":
        """Return the sequence after an edit, and the change in its figures; or None if it adds too much lateness."""
        low = min(edit)
        high = max(edit) + 1
        middle: list[Lot] = []
        done = low
        for position in sorted(edit):
            middle += self.lots[done:position]
            middle += edit[position]
            done = position + 1

        new = TimedSequence(self.machine)
        unknown = [-1] * len(middle)
        new.lots = self.lots[:low] + middle + self.lots[high:]
        new.latest = self.latest[:low] + unknown + self.latest[high:]
        new.starts = self.starts[:low] + unknown + self.starts[high:]
        new.figures = self.figures[:low] + [_NO_FIGURES] * len(middle) + self.figures[high:]
        lateness = shortfall = cost = 0.0
        for old_lateness, old_shortfall, old_cost in self.figures[low:high]:
            lateness -= old_lateness
            shortfall -= old_shortfall
            cost -= old_cost
        first_moved = new._pass_backward(low, low + len(middle))
        added = new._pass_forward(first_moved, low + len(middle), most_added - lateness, work)
        return None if added is None else (new, (lateness + added[0], shortfall + added[1], cost + added[2]))

    def _pass_backward(self, low: int, high: int) -> int:
        """Set the latest starts after a change from `low` up to `high`. Return the first position that it reaches."""
        lots = self.lots
        latest = self.latest
        setup_seconds = self.machine.setup_seconds
        following = lots[high] if high < len(lots) else None
        for position in range(high - 1, -1, -1):
            lot = lots[position]
            time = lot.due
            if following is not None:
                making_way = latest[position + 1] - setup_seconds[lot.row][following.row] - lot.duration
                if making_way < time:
                    time = making_way if making_way > lot.release else lot.release
            if position < low and time == latest[position]:
                return position + 1
            latest[position] = time
            following = lot
        return 0

    def _pass_forward(self, first: int, high: int, most_added: float, work: Work) -> Figures | None:
        """Set the starts from `first` on, until they are as before. Return what that adds to the figures.

        Once a run after the edit is delayed, none of the later ones can gain, so too much lateness ends the pass.
        """
        lots = self.lots
        latest = self.latest
        starts = self.starts
        figures = self.figures
        setup_seconds, setup_costs, free_from, row = self.machine
        if first:
            row = lots[first - 1].row
            free_from = starts[first - 1] + lots[first - 1].duration
        added_lateness = added_shortfall = added_cost = 0.0
        for position in range(first, len(lots)):
            lot = lots[position]
            start = free_from + setup_seconds[row][lot.row]
            if start < latest[position]:
                start = latest[position]
            delay = start - starts[position]
            if delay > 0 and position > high and added_lateness > most_added:
                return None
            if delay or position == high:  # the run at `high` follows another product than it did
                lateness, shortfall, cost = lot.figures(start)
                setup_cost = setup_costs[row][lot.row]
                if setup_cost < 0:
                    lateness += FORBIDDEN
                old = figures[position]
                added_lateness += lateness - old[0]
                added_shortfall += shortfall - old[1]
                added_cost += cost + setup_cost - old[2]
                figures[position] = (lateness, shortfall, cost + setup_cost)
                starts[position] = start
                work.done += LATE_WORK if start > lot.safe_deadline else 1
            if not delay and position >= high:
                break
            row = lot.row
            free_from = start + lot.duration
        return added_lateness, added_shortfall, added_cost
