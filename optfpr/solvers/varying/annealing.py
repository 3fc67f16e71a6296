"""Improves a population of sequences by simulated annealing, and records the cheapest of each length."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfpr.solvers.task import Task
from optfpr.solvers.varying.moves import Moves
from optfpr.solvers.varying.sequences import padded, run_counts
from optfpr.solvers.varying.timing import SequenceEvaluator, TimedSequences, best_shipments_for

SAME_COST = 1e-3  # of two patterns this close in cost above z1, the shorter wins
ROUNDS = 40  # after each, the cheaper sequences take the place of the dearer
IDLE_PLACING_WORK = 12  # timing a run counts this many times if the idle time is placed


class SequenceRecord(NamedTuple):
    """This is the cheapest sequence seen with some number of runs. Its cost is the estimate of the annealing."""

    cost: float
    sequence: np.ndarray


class SequenceAnnealing:
    """Anneals populations. Its `evaluator` follows the shipments that suit the best sequence."""

    def __init__(
        self,
        task: Task,
        evaluator: SequenceEvaluator,
        most_runs: int,
        random: np.random.Generator,
        report: Callable[[float], None],
    ) -> None:
        """`report` is given the population's least cost after each round."""
        self.evaluator = evaluator
        self._task = task
        self._product_count = self._padding = len(task.terms)
        self._most_runs = most_runs
        self._random = random
        self._report = report
        self._moves = Moves(self._padding, random)
        self._records: dict[int, SequenceRecord] = {}  # by number of runs

    def run(self, pool: TimedSequences, known: list[np.ndarray], work: float, place_idle: bool) -> TimedSequences:
        """Anneal the best of a pool and some `known` sequences, until about `work` runs have been timed.

        Return the records so far, the cheapest first, as the pool for another pass.
        """
        size = 12 if place_idle else int(np.clip(3000 // self._most_runs, 4, 48))
        sequences = self._chosen_from(pool, known, size)
        work_per_step = size * self._most_runs * (IDLE_PLACING_WORK if place_idle else 1)
        steps = max(1, int(work / (work_per_step * ROUNDS)))
        for temperature in self._temperatures():
            population = self.evaluator.timed(self._with_room_to_grow(sequences), place_idle)
            if self._task.seconds_left:
                for _ in range(steps):
                    self._step(population, temperature, place_idle)
            self._record(population, np.ones(size, bool))

            ranking = np.argsort(self._scores(population), kind="stable")
            replaced_count = size // 6 + 1
            sequences = population.sequences[np.append(ranking[:-replaced_count], ranking[:replaced_count])]
            self._adopt_shipments(population, int(ranking[0]))
            self._report(population.costs.min())

        if not self._records:
            return pool
        records = sorted(self._records.values(), key=lambda record: record.cost)
        return self.evaluator.timed(np.array([self._padded(record.sequence) for record in records]))

    def finalists(self) -> list[np.ndarray]:
        """Return the cheapest sequence on record, and the shortest ones that are nearly as cheap."""
        if not self._records:
            return []
        least_cost = min(record.cost for record in self._records.values())
        lengths = []
        for tolerance in (0, 0.95 * SAME_COST, 3 * SAME_COST):
            highest_cost = least_cost * (1 + tolerance)
            length = min(length for length, record in self._records.items() if record.cost <= highest_cost)
            if length not in lengths:
                lengths.append(length)
        return [self._records[length].sequence for length in lengths]

    def _chosen_from(self, pool: TimedSequences, known: list[np.ndarray], size: int) -> np.ndarray:
        """Return `size` sequences: known ones for up to a quarter, and then the best of the pool, repeated if few."""
        scores = np.log(pool.costs)
        if size > 10:  # lengths are kept apart at first, so that a long one has time to show its worth
            lengths = run_counts(pool.sequences, self._padding)
            are_similar = np.abs(np.log(lengths / lengths[:, None])) < 0.12
            earlier_of_similar_length = np.tril(are_similar, -1).sum(axis=1)
            scores += 0.01 * earlier_of_similar_length
        best = pool.sequences[np.argsort(scores, kind="stable")[:size]]
        known_rows = [self._padded(sequence) for sequence in known[: size // 4]]
        return np.array([*known_rows, *np.resize(best, (size, self._most_runs))])[:size]

    def _temperatures(self) -> np.ndarray:
        """Return each round's temperature, as a share of the cost. With more products, one move changes less of it."""
        count = self._product_count
        first = 0.02 / count**1.2 if count < 12 else 0.15 / count**2
        return first * np.geomspace(1, 0.02, ROUNDS)

    def _with_room_to_grow(self, sequences: np.ndarray) -> np.ndarray:
        """Return the sequences in rows that are a little wider than the longest, since padding takes time too."""
        longest = int(run_counts(sequences, self._padding).max())
        width = min(self._most_runs, longest + 4 + longest // 16)
        return np.pad(sequences[:, :longest], ((0, 0), (0, width - longest)), constant_values=self._padding)

    def _step(self, population: TimedSequences, temperature: float, place_idle: bool) -> None:
        """Try a move on every sequence, and keep it, in place, by the Metropolis rule."""
        neighbours = self.evaluator.timed(self._moves.neighbours(population), place_idle)
        with np.errstate(invalid="ignore"):
            increase = self._scores(neighbours) - self._scores(population)  # NaN if neither is a plan
            is_rejected = increase > temperature * self._random.exponential(size=len(increase))
        is_accepted = ~is_rejected
        population.overwrite(is_accepted, neighbours)
        self._record(population, is_accepted)

    def _scores(self, population: TimedSequences) -> np.ndarray:
        """Return the logarithm of each cost, with a charge for length: twice the runs must gain half of `SAME_COST`."""
        lengths = run_counts(population.sequences, self._padding)
        return np.log(population.costs + 1e-300) + SAME_COST / 2 * np.log2(lengths)

    def _record(self, population: TimedSequences, is_new: np.ndarray) -> None:
        """Keep each new sequence that is near the population's best, if it is the cheapest of its length so far."""
        lengths = run_counts(population.sequences, self._padding)
        is_near_best = population.costs < population.costs.min() * 1.02
        for row in np.flatnonzero(is_new & is_near_best).tolist():
            length = int(lengths[row])
            cost = float(population.costs[row])
            if length not in self._records or cost < self._records[length].cost:
                self._records[length] = SequenceRecord(cost, population.sequences[row, :length].copy())

    def _adopt_shipments(self, population: TimedSequences, row: int) -> None:
        """From now on, cost all sequences with the shipments that suit this one."""
        if population.costs[row] < math.inf:
            schedule = self.evaluator.schedule(population, row)
            self.evaluator = self.evaluator.with_shipments(best_shipments_for(self._task.terms, schedule))

    def _padded(self, sequence: np.ndarray) -> np.ndarray:
        return padded(sequence, self._most_runs, self._padding)
