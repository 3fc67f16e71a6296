"""Simulated annealing on a population of sequences. It is seeded and counts its steps, so it repeats itself exactly.

It starts from the frequencies of the bound (Dobson, 1987), from the common cycle and from multiples. Ipopt gives the
best sequences their final times.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optfpr.costs.bound import any_schedule_bound
from optfpr.costs.terms import Terms
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import figure, gap_text
from optfpr.solvers.shipments import cheapest_shipments
from optfpr.solvers.task import PROVED_GAP, Answer, Stop, Task
from optfpr.solvers.varying.moves import Moves, spaced
from optfpr.solvers.varying.timing import Timed, Timer

SAME = 1e-3  # of two patterns this close in cost above z1, the shorter wins
LEAST_WIDTH, RUNS_EACH, MOST_RUNS = 64, 6, 50_000  # the longest sequence, unless --max-runs says less
MOST_IDLE_PLACED, MOST_POLISHED = 100, 2_000  # runs
WORK = 6e6  # runs timed in all, which takes some seconds
ROUNDS = 40  # after each, the cheaper sequences take the place of the dearer


def as_sequence(terms: Terms, schedule: Schedule, order: np.ndarray | None = None) -> Schedule:
    """A common cycle or multiples, run by run."""
    order = np.argsort(schedule.multiples, kind="stable") if order is None else order
    setups = np.empty(len(order))
    setups[order] = terms.limits.products.setups(order)[1]
    starts = schedule.starts(setups + terms.limits.loads * schedule.own_cycles, order) + setups
    members = [order[schedule.runs_in(cycle)[order]] for cycle in range(schedule.pattern_length)]
    times = np.concatenate([starts[own] + cycle * schedule.cycle_time for cycle, own in enumerate(members)])
    return Schedule.varying(
        schedule.pattern_length * schedule.cycle_time, schedule.shipments, np.concatenate(members), times
    )


class Varying:
    def __init__(self, task: Task) -> None:
        self.task, self.terms, self.bound = task, task.terms, any_schedule_bound(task.terms)
        self.most = min(task.problem.max_runs or MOST_RUNS, max(LEAST_WIDTH, RUNS_EACH * len(self.terms)))
        self.timer, self.random = Timer(self.terms, self.bound.shipments), np.random.default_rng(task.budget.seed)
        self.plans: dict[int, tuple[float, Schedule]] = {}  # the cheapest for each number of runs
        self.promised = math.inf  # the cost of the best start, which the answer must not exceed
        self.common_cost: float | None = None
        self._starts: list[np.ndarray] = []
        self._records: dict[int, tuple[float, np.ndarray]] = {}  # likewise, as the search timed them

    @property
    def cost(self) -> float:
        return min((cost for cost, _ in self.plans.values()), default=math.inf)

    def answer(self) -> Answer:
        enough, z1 = min(self.cost * (1 + SAME), max(self.promised, self.cost) * (1 + 1e-12)), self.terms.z1
        cost, schedule = self.plans[min(runs for runs, (cost, _) in self.plans.items() if cost <= enough)]
        answer = Answer(
            schedule, "locally_optimal", z1 + cost, z1 + self.bound.cost, common_cycle_cost=self.common_cost
        )
        if cost <= self.bound.cost * (1 + PROVED_GAP):
            return replace(answer, status="optimal")
        return answer if self.task.seconds_left else replace(answer, status="feasible", stop=Stop.TIME)

    def start_from(self, schedule: Schedule) -> None:
        if schedule.run_count <= (self.task.problem.max_runs or math.inf) and schedule.sequence is not None:
            self.promised = min(self.promised, self.offer(self.timer_for(schedule.shipments).exact(schedule)))
            self._starts += [schedule.sequence] * (schedule.run_count <= self.most)

    def timer_for(self, shipments: np.ndarray) -> Timer:
        return self.timer if np.array_equal(shipments, self.timer.shipments) else Timer(self.terms, shipments)

    def offer(self, schedule: Schedule | None) -> float:
        cost = math.inf if schedule is None else self.terms.above_z1(schedule)
        if schedule is not None and self._improves(schedule, cost):
            self.plans[schedule.run_count] = cost, schedule
            self.task.offer(self.answer())
        return cost

    def _improves(self, schedule: Schedule, cost: float) -> bool:
        """Tell whether a plan beats the best with as many runs. At the same cost, less setup time wins."""
        if schedule.run_count not in self.plans:
            return True
        best_cost, best = self.plans[schedule.run_count]
        new_time, old_time = (self.terms.limits.room(plan)[0][0] for plan in (schedule, best))
        if math.isclose(cost, best_cost, rel_tol=1e-9) and not math.isclose(new_time, old_time, rel_tol=1e-9):
            return new_time < old_time
        return cost < best_cost

    def ladder(self) -> Timed:
        """Evenly spaced runs at the bound's frequencies, for patterns of rising length; the cheapest first."""
        cycles, count = self.bound.cycles, len(self.terms)
        usual = cycles[(cycles > 0) & (cycles < math.inf)]
        cycles = np.clip(cycles, *((usual.min(), usual.max()) if len(usual) else (1, 1)))
        longest = self.most / (1 / cycles).sum()
        lengths = np.geomspace(
            min(cycles.max() / 2, longest / 8),
            longest,
            int(np.clip(1e5 * self.task.budget.effort / self.most, 12, 300)),
        )[:, None]
        lengths = np.clip(lengths, *self.terms.limits.cycle_range)
        counts = np.ceil(np.sqrt((lengths / cycles) ** 2 + 0.25) - 0.5)
        counts[::3] = 2 ** np.log2(lengths[::3] / cycles).round().clip(0)
        lots = self.terms.limits.lots
        with np.errstate(divide="ignore"):
            counts = np.minimum(counts, np.floor(lengths / lots.floors(self.timer.shipments)))
            counts = np.maximum(counts, np.ceil(lengths / lots.ceilings(self.timer.shipments))).clip(1)
        counts = np.vstack([np.ones(count), counts[counts.sum(axis=1) <= self.most]]).astype(int)
        offsets: np.ndarray = np.asarray(self.random.random(counts.shape))
        if self._starts and self.terms.limits.products.changeovers is not None:  # keep to the best wheel
            turns, place = counts.max(axis=1, keepdims=True), np.argsort(self._starts[0]) / count
            offsets = (np.floor(offsets * turns / counts) + place) * counts / turns % 1
        rows = [*spaced(counts, offsets, self.most)]
        for sequence in self._starts:
            repeats = [np.tile(sequence, times) for times in (1, 2, 3, 4) if times * len(sequence) <= self.most]
            rows += [np.pad(own, (0, self.most - len(own)), constant_values=count) for own in repeats]
        timed = self.timer.timed(np.array(rows))
        return timed.take(np.argsort(timed.costs, kind="stable"))

    def run(self) -> None:
        first = self.ladder()
        self.finish(first.sequences[0], polish=False)
        if self.cost <= self.bound.cost * (1 + PROVED_GAP):
            return
        idles = self.bound.price == 0 or self.task.problem.max_load < 1 or self.task.problem.step is not None
        for place_idle in [False, True] if idles and self.most <= MOST_IDLE_PLACED else [False]:
            first = self._annealed(first, place_idle, 0.4 if idles and self.most <= MOST_IDLE_PLACED else 1)
        for sequence in self._finalists():
            if self.task.seconds_left:
                self.finish(sequence, polish=True)

    def _annealed(self, first: Timed, place_idle: bool, effort: float) -> Timed:
        work = (
            WORK
            * effort
            * self.task.budget.effort
            * max(1, (len(self.terms) / 10) ** 0.6)
            * min(1, len(self.terms) / 8)
        )
        size = 12 if place_idle else int(np.clip(3000 // self.most, 4, 48))
        # Lengths are kept apart at first, so that a long one has time to show its worth.
        lengths = (first.sequences < len(self.terms)).sum(axis=1)
        rank = np.array([np.sum(np.abs(np.log(lengths[:i] / lengths[i])) < 0.12) for i in range(len(lengths))])
        chosen = np.argsort(np.log(first.costs) + 0.01 * rank * (size > 10), kind="stable")[:size]
        seeds = [np.pad(own, (0, self.most - len(own)), constant_values=len(self.terms)) for own in self._starts]
        sequences = np.array([*seeds[: size // 4], *np.resize(first.sequences[chosen], (size, self.most))])[:size]
        moves, steps = (
            Moves(len(self.terms), self.random),
            max(1, int(work / (size * self.most * ROUNDS * (12 if place_idle else 1)))),
        )
        scale = 0.02 / len(self.terms) ** 1.2 if len(self.terms) < 12 else 0.15 / len(self.terms) ** 2
        for heat in scale * np.geomspace(1, 0.02, ROUNDS):
            used = int((sequences < len(self.terms)).sum(axis=1).max())
            width = min(self.most, used + 4 + used // 16)
            padded = np.pad(sequences[:, :used], ((0, 0), (0, width - used)), constant_values=len(self.terms))
            now = self.timer.timed(padded, place_idle)
            for _ in range(steps if self.task.seconds_left else 0):
                tried = self.timer.timed(moves.changed(now), place_idle)
                with np.errstate(invalid="ignore"):
                    better = ~(self._scores(tried) - self._scores(now) > heat * self.random.exponential(size=size))
                for old, new in zip(now, tried, strict=True):
                    old[better] = new[better]
                self._note(now, better)
            self._note(now, np.ones(size, bool))
            order = np.argsort(self._scores(now), kind="stable")
            sequences = now.sequences[np.append(order[: size - size // 6 - 1], order[: size // 6 + 1])]
            self._reship(now, int(order[0]))
            best = min(self.cost, now.costs.min()) or 1
            gap = gap_text(1 - self.bound.cost / best)
            self.task.progress(f"Varying lots: best plan {figure(self.terms.z1 + best, 7)}, gap {gap}")
        kept = [
            np.pad(own, (0, self.most - len(own)), constant_values=len(self.terms))
            for _, own in sorted(self._records.values(), key=lambda record: record[0])
        ]
        return self.timer.timed(np.array(kept)) if kept else first

    def _scores(self, timed: Timed) -> np.ndarray:
        """Twice as many runs must gain half of what counts as the same."""
        return np.log(timed.costs + 1e-300) + SAME / 2 * np.log2((timed.sequences < len(self.terms)).sum(axis=1))

    def _note(self, now: Timed, fresh: np.ndarray) -> None:
        lengths = (now.sequences < len(self.terms)).sum(axis=1)
        for row in np.flatnonzero(fresh & (now.costs < now.costs.min() * 1.02)).tolist():
            if now.costs[row] < self._records.get(runs := int(lengths[row]), (math.inf,))[0]:
                self._records[runs] = float(now.costs[row]), now.sequences[row, :runs].copy()

    def _reship(self, now: Timed, row: int) -> None:
        if now.costs[row] < math.inf:
            self.timer = self.timer_for(self._shipments_for(self.timer.schedule(now, row)))

    def _shipments_for(self, schedule: Schedule) -> np.ndarray:
        assert schedule.sequence is not None
        typical = np.sqrt(np.bincount(schedule.sequence, schedule.shares**2) / np.bincount(schedule.sequence))
        covers = schedule.shortest_cover * schedule.cycle_time * (1 + 1e-9), schedule.own_cycles * (1 - 1e-9)
        return cheapest_shipments(self.terms, typical * schedule.cycle_time, covers)

    def _finalists(self) -> Iterator[np.ndarray]:
        """The cheapest, the shortest that are nearly as cheap, and the starts."""
        least = min((cost for cost, _ in self._records.values()), default=0)
        slacks = (0, 0.95 * SAME, 3 * SAME)[: 3 * bool(self._records)]
        close = [[runs for runs, (cost, _) in self._records.items() if cost <= least * (1 + slack)] for slack in slacks]
        yield from (self._records[runs][1] for runs in dict.fromkeys(map(min, close)))
        yield from (own for own in self._starts if len(self.terms) < len(own) <= MOST_IDLE_PLACED)

    def finish(self, sequence: np.ndarray, polish: bool) -> None:
        """Gives a sequence its exact times and best shipments, and offers it."""
        sequence, timer = sequence[sequence < len(self.terms)], self.timer
        timed = timer.timed(sequence[None], len(sequence) <= MOST_IDLE_PLACED, within=1e-10)
        if timed.costs[0] == math.inf:
            return
        schedule = timer.schedule(timed, 0)
        for _ in range(3):
            self.offer(timer.exact(schedule))
            if polish and len(sequence) <= MOST_POLISHED and self.task.seconds_left:
                from optfpr.solvers.on_model import best_lots

                schedule = best_lots(self.task, schedule) or schedule
                self.offer(timer.exact(schedule))
            if np.array_equal(shipments := self._shipments_for(schedule), timer.shipments):
                return
            timer, schedule = self.timer_for(shipments), replace(schedule, shipments=shipments)
