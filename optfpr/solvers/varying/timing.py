"""Works out the times and the costs of many sequences at once.

A run lasts u·τ, where u is its product's load and τ is the time to that product's next run. That is a linear system in
the τ, once the gaps between the runs are known. Its lot costs z2 + z3·τ² in each cycle. Unless a comment says
otherwise, arrays are by sequence and run, as sequences.py describes.
"""

from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.cycle.parts import Value
from optfpr.domain.schedule import Schedule, next_runs
from optfpr.solvers.shipments import cheapest_shipments
from optfpr.solvers.varying.idle_time import best_idle_shares
from optfpr.solvers.varying.sequences import row_product_keys

PENALTY = 5  # a lot that breaks a limit by 1% raises its sequence's cost by this many percent


class TimedSequences(NamedTuple):
    """These are sequences with their times. The last two arrays have one entry for each sequence."""

    sequences: np.ndarray
    starts: np.ndarray  # as shares of T
    shares: np.ndarray  # τ/T
    cycles: np.ndarray  # T
    costs: np.ndarray  # above z1; infinite if the sequence is no plan, and raised if a lot breaks a limit

    def take(self, rows: np.ndarray) -> "TimedSequences":
        return TimedSequences(*(values[rows] for values in self))

    def overwrite(self, rows: np.ndarray, other: "TimedSequences") -> None:
        """Copy these rows from the other sequences, in place."""
        for old, new in zip(self, other, strict=True):
            old[rows] = new[rows]


class SequenceEvaluator:
    """Times and costs sequences, with each product's number of shipments held."""

    def __init__(self, terms: Terms, shipments: np.ndarray) -> None:
        self.terms = terms
        self.shipments = shipments
        self._padding = len(terms)
        limits = terms.limits
        self._total_load = float(limits.loads.sum())
        _, room_by_cycle = limits.room()
        self._setup_room = max(float(room_by_cycle[0]), 1e-12)  # the share of T that the runs leave

        # These are by product, with one more entry for the padding.
        self._loads = np.append(limits.loads, 0.0)
        self._z2 = np.append(terms.z2(shipments), 0.0)
        self._z3 = np.append(terms.z3(shipments), 0.0)
        self._idle_stock_costs = np.append(terms.idle_stock_costs(shipments), 0.0)
        self._setup_times = np.append(limits.setup_times, 0.0)
        self._floors = np.append(limits.lots.floors(shipments), 0)
        self._ceilings = np.append(np.maximum(limits.lots.ceilings(shipments), 1e-300), np.inf)

        self._changeovers = None  # cost or time, from, to
        changeovers = limits.products.changeovers
        if changeovers is not None:
            self._changeovers = np.pad([changeovers.cost, changeovers.time], ((0, 0), (0, 1), (0, 1)))
            self._z2[:-1] -= limits.products["setup_cost"]

    def with_shipments(self, shipments: np.ndarray) -> "SequenceEvaluator":
        """Return the evaluator for these shipments, which is this one if they are the same."""
        return self if np.array_equal(shipments, self.shipments) else SequenceEvaluator(self.terms, shipments)

    def schedule(self, timed: TimedSequences, row: int) -> Schedule:
        """Return one of the sequences as a schedule."""
        is_real = timed.sequences[row] < self._padding
        cycle = float(timed.cycles[row])
        starts = timed.starts[row, is_real] * cycle
        return Schedule.varying(cycle, self.shipments, timed.sequences[row, is_real], starts)

    def timed(self, sequences: np.ndarray, place_idle: bool = False, within: float = 3e-5) -> TimedSequences:
        """Give each sequence its T, its times and its cost. The τ are accurate to the share `within` of T.

        Any idle time is spread evenly, unless it is to be placed where it pays, which is much slower.
        """
        count, width = sequences.shape
        keys = row_product_keys(sequences, self._padding)
        runs = np.bincount(keys.ravel(), minlength=count * (self._padding + 1)).reshape(count, -1)  # by product
        changeover_costs, setup_times = self._setups(sequences)
        is_plan = runs[:, :-1].all(axis=1) & np.isfinite(changeover_costs)  # all products, and no forbidden pair
        runs = np.maximum(runs, 1)
        z2 = self._z2[sequences].sum(axis=1) + np.where(is_plan, changeover_costs, 0)
        cycles = self._cycles_for_equal_lots(z2, runs, setup_times)

        following = next_runs(keys.ravel()).reshape(count, width)
        loads = self._loads[sequences]
        gaps = self._gaps(sequences, following, loads, setup_times / cycles[:, None], place_idle)
        equal_shares = 1 / runs.ravel()[keys]
        starts, shares = _solve_times(following, loads, gaps, equal_shares, within)

        z3, ceiling_use = self._z3_and_ceiling_use(sequences, keys, shares, cycles)
        if self.terms.limits.lots.has_floors:
            cycles, limit_use = self._moved_into_window(sequences, shares, cycles, ceiling_use, setup_times)
        else:
            limit_use = ceiling_use
        costs = (z2 / cycles + z3 * cycles) * (1 + PENALTY * np.maximum(limit_use - 1, 0))
        _, max_cycle = self.terms.limits.cycle_range
        is_plan &= cycles <= max_cycle * (1 + 1e-10)
        return TimedSequences(sequences, starts, shares, cycles, np.where(is_plan, costs, np.inf))

    def exact(self, schedule: Schedule) -> Schedule | None:
        """Return the schedule with the same idle time, but without a solver's rounding, and at its best T, if any."""
        sequence = schedule.sequence
        assert sequence is not None
        setup_times, room = self.terms.limits.room(schedule)  # for the whole cycle, and then for each gap
        setup_shares = setup_times[1:] / schedule.cycle_time
        idle = room[1:] - setup_shares
        gaps = setup_shares + np.where(idle > 1e-9, idle, 0)
        gaps *= (1 - self._total_load) / (gaps.sum() or 1)
        following = next_runs(sequence)
        loads = self._loads[sequence]
        starts, _ = _solve_times(following[None], loads[None], gaps[None], schedule.shares[None], within=1e-15)
        return self.terms.timed(Schedule.varying(1.0, self.shipments, sequence, starts[0]))

    def _setups(self, sequences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what each sequence's changeovers cost in all, and the setup time that follows each run."""
        is_real = sequences < self._padding
        successors = np.where(is_real, np.roll(sequences, -1, axis=1), self._padding)
        is_last = is_real & (successors == self._padding)
        successors = np.where(is_last, sequences[:, :1], successors)
        if self._changeovers is None:
            return np.zeros(len(sequences)), self._setup_times[successors]
        costs, times = self._changeovers[:, sequences, successors]
        return costs.sum(axis=1), np.nan_to_num(times, posinf=0)

    def _cycles_for_equal_lots(self, z2: np.ndarray, runs: np.ndarray, setup_times: np.ndarray) -> np.ndarray:
        """Return each sequence's best T if a product's lots were all alike. `runs` is by sequence and product.

        Where a floor and a ceiling conflict, the floor wins.
        """
        min_cycle, max_cycle = self.terms.limits.cycle_range
        floor = np.maximum(setup_times.sum(axis=1) / self._setup_room, min_cycle)
        if self.terms.limits.lots.has_floors:
            floor = np.maximum(floor, (self._floors * runs).max(axis=1))
        ceiling = np.minimum((self._ceilings * runs).min(axis=1), max_cycle)
        z3 = (self._z3 / runs).sum(axis=1)
        cycles = np.maximum(clamped_optimum(z2, z3, floor, ceiling), floor)

        step = self.terms.problem.step
        if step:
            steps = np.minimum(np.round(cycles / step), np.floor(ceiling / step + 1e-9))
            steps = np.maximum(steps, np.ceil(floor / step - 1e-9))
            cycles = steps.clip(1) * step
        return np.where(cycles > 0, np.minimum(cycles, 1e300), 1)

    def _gaps(
        self, sequences: np.ndarray, following: np.ndarray, loads: np.ndarray, setups: np.ndarray, place_idle: bool
    ) -> np.ndarray:
        """Return the setup and the idle time after each run. Like `setups`, they are shares of T."""
        is_real = sequences < self._padding
        idle = np.maximum(1 - self._total_load - setups.sum(axis=1, keepdims=True), 0)
        idle_shares = is_real / is_real.sum(axis=1, keepdims=True)
        if place_idle and idle.max() > 1e-9:
            z3 = self._z3[sequences]
            idle_shares = best_idle_shares(following, loads, z3, setups, np.maximum(idle, 1e-12), idle_shares)
        return setups + idle * idle_shares

    def _z3_and_ceiling_use(
        self, sequences: np.ndarray, keys: np.ndarray, shares: np.ndarray, cycles: np.ndarray
    ) -> tuple[np.ndarray, Value]:
        """Return each sequence's z3, and the highest ratio of a lot to its ceiling. Both depend on the longest lots."""
        z3 = (self._z3[sequences] * shares**2).sum(axis=1)
        if not self._idle_stock_costs.any() and not self.terms.limits.lots.has_ceilings:
            return z3, 0.0
        longest_shares = np.zeros(len(sequences) * (self._padding + 1))  # by key
        np.maximum.at(longest_shares, keys.ravel(), shares.ravel())
        # Every run opens with the stock that its product's longest lot needs, and the surplus lies idle.
        surplus = longest_shares[keys] - shares
        z3 += (self._idle_stock_costs[sequences] * surplus * shares).sum(axis=1)
        ceiling_use = (longest_shares.reshape(len(sequences), -1) / self._ceilings).max(axis=1) * cycles
        return z3, ceiling_use

    def _moved_into_window(
        self, sequences: np.ndarray, shares: np.ndarray, cycles: np.ndarray, ceiling_use: Value, setup_times: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Shorten each T until no lot is too large, or else lengthen it until none is too small, as far as T may move.

        Return the new T, and the factor by which limits are still broken.
        """
        needed_cycles = (self._floors[sequences] / np.maximum(shares, 1e-9)).max(axis=1)
        moved = cycles
        if self.terms.problem.step is None:
            min_cycle, max_cycle = self.terms.limits.cycle_range
            machine_floor = np.maximum(setup_times.sum(axis=1) / self._setup_room, min_cycle)
            moved = np.maximum(cycles / np.maximum(ceiling_use, 1), machine_floor)
            moved = np.maximum(moved, np.minimum(needed_cycles, max_cycle))
        too_large = np.maximum(ceiling_use * moved / cycles, 1)
        too_small = np.maximum(needed_cycles / moved, 1)
        return moved, too_large * too_small


def best_shipments_for(terms: Terms, schedule: Schedule) -> np.ndarray:
    """Return the n that suit the lots of a sequence best. A product has one n for all its lots."""
    assert schedule.sequence is not None
    mean_squares = np.bincount(schedule.sequence, schedule.shares**2) / np.bincount(schedule.sequence)
    typical_cover = np.sqrt(mean_squares) * schedule.cycle_time
    shortest_cover = schedule.shortest_cover * schedule.cycle_time * (1 + 1e-9)
    longest_cover = schedule.own_cycles * (1 - 1e-9)
    return cheapest_shipments(terms, typical_cover, (shortest_cover, longest_cover))


def _solve_times(
    following: np.ndarray, loads: np.ndarray, gaps: np.ndarray, shares: np.ndarray, within: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and the τ, as shares of T, by fixed-point iteration from a guess at the τ.

    `following` gives each run's next one of the same product, as an index into the flattened rows. An error shrinks
    about as fast as the largest load.
    """
    wraps_around = following <= np.arange(following.size).reshape(following.shape)
    takes_time = loads > 0
    starts = np.zeros(following.shape)
    most_rounds = 60 if within > 1e-9 else 3000
    for _ in range(most_rounds):
        to_next_start = loads * shares + gaps
        np.cumsum(to_next_start[:, :-1], axis=1, out=starts[:, 1:])
        previous_shares = shares
        shares = starts.ravel()[following] - starts + wraps_around  # a run in the next cycle is 1 later
        if np.abs(shares - previous_shares).max(where=takes_time, initial=0) < within:
            break
    return starts, shares
