"""Runs the search for varying lots from its starts to its final times, and keeps the best plans that it finds."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.costs.bound import any_schedule_bound
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import figure, gap_text
from optfpr.solvers.task import PROVED_GAP, Answer, Stop, Task
from optfpr.solvers.varying.annealing import SAME_COST, SequenceAnnealing
from optfpr.solvers.varying.starts import first_population
from optfpr.solvers.varying.timing import SequenceEvaluator, TimedSequences, best_shipments_for

# A sequence may have this many runs for each product, within the next two figures, unless --max-runs says less.
RUNS_PER_PRODUCT = 6
RUNS_ALWAYS_ALLOWED = 64
MOST_RUNS = 50_000
MOST_IDLE_PLACED = 100  # runs; in longer sequences, the idle time is spread evenly
MOST_POLISHED = 2_000  # runs, for Ipopt
WORK = 6e6  # runs timed in all, which takes some seconds


class CostedSequence(NamedTuple):
    """This is a schedule of varying lots that keeps every limit, with its exact cost above z1."""

    cost: float
    schedule: Schedule


class VaryingLotsSearch:
    """This is the whole search. Give it any known plans with `start_from`, then `run` it, and take its answer."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.plans: dict[int, CostedSequence] = {}  # the cheapest for each number of runs
        self.common_cost: float | None = None  # of the best common cycle, z1 included, if the caller knows it
        self._terms = task.terms
        self._bound = any_schedule_bound(task.terms)
        self.evaluator = SequenceEvaluator(task.terms, self._bound.shipments)
        usual_most_runs = max(RUNS_ALWAYS_ALLOWED, RUNS_PER_PRODUCT * len(task.terms))
        self._most_runs = min(task.problem.max_runs or MOST_RUNS, usual_most_runs)
        self._random = np.random.default_rng(task.budget.seed)
        self._known_sequences: list[np.ndarray] = []
        self._best_start_cost = math.inf  # the answer must not exceed it

    @property
    def cost(self) -> float:
        return min((plan.cost for plan in self.plans.values()), default=math.inf)

    def answer(self) -> Answer:
        """Return the plan with the fewest runs, of those that cost about the least and no more than any start."""
        nearly_least = self.cost * (1 + SAME_COST)
        promised = max(self._best_start_cost, self.cost) * (1 + 1e-12)
        highest_cost = min(nearly_least, promised)
        fewest_runs = min(runs for runs, plan in self.plans.items() if plan.cost <= highest_cost)
        cost, schedule = self.plans[fewest_runs]

        z1 = self._terms.z1
        answer = Answer(schedule, "optimal", z1 + cost, z1 + self._bound.cost, common_cycle_cost=self.common_cost)
        if self._meets_bound(cost):
            return answer
        if self.task.seconds_left:
            return replace(answer, status="locally_optimal")
        return replace(answer, status="feasible", stop=Stop.TIME)

    def start_from(self, schedule: Schedule) -> None:
        """Take a known sequence as a plan to beat and, if it is short enough, as a member of the first population."""
        if schedule.sequence is None or schedule.run_count > (self.task.problem.max_runs or math.inf):
            return
        cost = self._offer(self.evaluator.with_shipments(schedule.shipments).exact(schedule))
        self._best_start_cost = min(self._best_start_cost, cost)
        if schedule.run_count <= self._most_runs:
            self._known_sequences.append(schedule.sequence)

    def first_population(self) -> TimedSequences:
        """Return the sequences that the annealing chooses its population from, the cheapest first."""
        effort = self.task.budget.effort
        known = self._known_sequences
        return first_population(self.evaluator, self._bound.cycles, known, self._most_runs, effort, self._random)

    def run(self) -> None:
        """Anneal, unless a first sequence meets the bound, and give the most promising sequences their final times."""
        pool = self.first_population()
        self.finish(pool.sequences[0], polish=False)
        if self._meets_bound(self.cost):
            return

        known = self._known_sequences
        annealing = SequenceAnnealing(self.task, self.evaluator, self._most_runs, self._random, self._report)
        if self._may_idle() and self._most_runs <= MOST_IDLE_PLACED:
            pool = annealing.run(pool, known, self._work(0.4), place_idle=False)
            annealing.run(pool, known, self._work(0.4), place_idle=True)
        else:
            annealing.run(pool, known, self._work(1), place_idle=False)
        self.evaluator = annealing.evaluator

        known_patterns = [sequence for sequence in known if len(self._terms) < len(sequence) <= MOST_IDLE_PLACED]
        for sequence in [*annealing.finalists(), *known_patterns]:
            if self.task.seconds_left:
                self.finish(sequence, polish=True)

    def finish(self, sequence: np.ndarray, polish: bool) -> None:
        """Give a sequence its exact times and its best shipments, in turn, and offer it. Polishing uses Ipopt."""
        sequence = sequence[sequence < len(self._terms)]  # without the padding
        evaluator = self.evaluator
        timed = evaluator.timed(sequence[None], place_idle=len(sequence) <= MOST_IDLE_PLACED, within=1e-10)
        if timed.costs[0] == math.inf:
            return
        schedule = evaluator.schedule(timed, 0)
        for _ in range(3):
            self._offer(evaluator.exact(schedule))
            if polish and len(sequence) <= MOST_POLISHED and self.task.seconds_left:
                from optfpr.solvers.on_model import best_lots

                schedule = best_lots(self.task, schedule) or schedule
                self._offer(evaluator.exact(schedule))
            shipments = best_shipments_for(self._terms, schedule)
            if np.array_equal(shipments, evaluator.shipments):
                return
            evaluator = self.evaluator.with_shipments(shipments)
            schedule = replace(schedule, shipments=shipments)

    def _meets_bound(self, cost: float) -> bool:
        return cost <= self._bound.cost * (1 + PROVED_GAP)

    def _may_idle(self) -> bool:
        """Tell whether good plans are likely to idle: if capacity has no price, or an option leaves time free."""
        problem = self.task.problem
        return self._bound.price == 0 or problem.max_load < 1 or problem.step is not None

    def _work(self, share: float) -> float:
        """Return how many runs a pass of the annealing may time. Large tables get more, and very small ones less."""
        product_count = len(self._terms)
        more_for_large = max(1, (product_count / 10) ** 0.6)
        less_for_small = min(1, product_count / 8)
        return WORK * share * self.task.budget.effort * more_for_large * less_for_small

    def _offer(self, schedule: Schedule | None) -> float:
        """Keep a schedule, and hand in the answer, if it is the best with its number of runs. Return its cost."""
        if schedule is None:
            return math.inf
        cost = self._terms.above_z1(schedule)
        if self._improves(schedule, cost):
            self.plans[schedule.run_count] = CostedSequence(cost, schedule)
            self.task.offer(self.answer())
        return cost

    def _improves(self, schedule: Schedule, cost: float) -> bool:
        """Tell whether a plan beats the best with as many runs. At the same cost, less setup time wins."""
        if schedule.run_count not in self.plans:
            return True
        best = self.plans[schedule.run_count]
        new_time = self._total_setup_time(schedule)
        old_time = self._total_setup_time(best.schedule)
        if math.isclose(cost, best.cost, rel_tol=1e-9) and not math.isclose(new_time, old_time, rel_tol=1e-9):
            return new_time < old_time
        return cost < best.cost

    def _total_setup_time(self, schedule: Schedule) -> float:
        setup_times, _ = self._terms.limits.room(schedule)
        return float(setup_times[0])

    def _report(self, population_cost: float) -> None:
        """Show the least cost so far, which may be an estimate of the annealing's, and its gap to the bound."""
        best = min(self.cost, population_cost) or 1
        gap = gap_text(1 - self._bound.cost / best)
        self.task.progress(f"Varying lots: best plan {figure(self._terms.z1 + best, 7)}, gap {gap}")
