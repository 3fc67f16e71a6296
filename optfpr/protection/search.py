"""The cheapest plan with its safety stock: a search over T, the shipments and the reserve, around the plain solve.

Shortfalls come in whole shipments, which makes the cost a saw-tooth in T. So T is scanned on a short simulation, and
refined on a long one.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from optfpr.costs.terms import Terms, clamped_optimum
from optfpr.domain.errors import InputError, OptfprError
from optfpr.domain.schedule import Schedule
from optfpr.domain.wording import figure, listing
from optfpr.limits.windows import Limits
from optfpr.protection.safety_stock import Stocked, stocked
from optfpr.simulation.shortfalls import MOST_LOTS
from optfpr.solvers.shipments import cheapest_shipments
from optfpr.solvers.task import Answer, NoPlan, Stop, Task
from optfpr.wheel.assembly import drafted, limits_of
from optfpr.wheel.choice import choose
from optfpr.wheel.dispatch import answered

STEP = 1.12  # between two T of the scan
SCAN_LOTS, FINAL_LOTS = 40_000, 600_000
SCAN_REPEATS, FINAL_REPEATS = 2_000, 20_000  # at least, unless the table is very large
WANTED_HALF_WIDTH = 0.005  # of the service's 95% interval


class Trial(NamedTuple):
    total: float
    answer: Answer
    stocked: Stocked


class ServiceSearch:
    def __init__(self, task: Task, service: float, plain: Answer, lots: int = SCAN_LOTS) -> None:
        self.task, self.problem, self.service, self.plain = task, task.problem, service, plain
        self.runs = plain.schedule.run_count
        self.repeats = max(
            lots // self.runs, min(SCAN_REPEATS * lots // SCAN_LOTS, max(MOST_LOTS // 10 // self.runs, 100))
        )
        self.best: Trial | None = None
        self._tried: dict[tuple[Any, ...], Trial] = {}
        if plain.readback is not None and plain.readback.redefined:
            raise InputError(
                f"--service simulates the cycle as described, but an extension redefines "
                f"{listing(plain.readback.redefined)}. State that change with --variant."
            )

    def run(self, method: str) -> Trial:
        """Raises `NoPlan` if no allowed plan catches up."""
        if not self.problem.products.varies and drafted(self.problem, self.plain).load <= 1 + 1e-6:
            self._try(self.plain)
        else:
            self.scan(self.plain)
            for answer in self._with_reserves(method):
                self.scan(answer)
            self._vary_shipments()
            self.refine(STEP**0.5, 1)
            self._finish()
        if self.best is None:
            raise NoPlan
        stop = None if self.task.seconds_left else Stop.TIME
        claims = {"status": "feasible" if stop else "locally_optimal", "stop": stop, "capacity_price": 0.0}
        answer = replace(self.best.answer, lower_bound=self.plain.lower_bound, **claims)  # type: ignore[arg-type]
        return self.best._replace(answer=answer)

    @property
    def total(self) -> float:
        return math.inf if self.best is None else self.best.total

    def _try(self, answer: Answer | None, always: bool = False) -> Trial | None:
        if answer is None or (self.best is not None and not self.task.seconds_left):
            return None
        if answer.cost >= self.total and not always:
            return None
        key = (self.repeats, answer.cost, answer.schedule.cycle_time, answer.schedule.shipments.tobytes())
        if key not in self._tried:  # with whole steps, many T are the same
            found = stocked(drafted(self.problem, answer), self.service, self.repeats)
            self._tried[key] = Trial(float(found.costs.sum()), answer, found)
        trial = self._tried[key]
        if trial.total < self.total:
            self.best = trial
        self.task.progress(f"Service: best plan {figure(self.total, 7)}")
        return trial

    def _terms(self, answer: Answer) -> Terms:
        limits = limits_of(self.task, answer)
        return self.task.terms if self.task.has_closed_form else type(self.task.terms)(limits)

    def scan(self, answer: Answer, more: int = 0, step: float = STEP) -> None:
        """Upwards in T, each with the n that costs least and `more`, until the plain cost alone is too high."""
        schedule, terms = answer.schedule, self._terms(answer)
        limits, free = terms.limits, float(clamped_optimum(*terms.totals(schedule), 0, math.inf))
        shortest, longest = self.problem.cycle_range
        longest = min(
            longest, float(np.min(limits.trucks.highest_ceilings(*self.problem.shipment_range) / schedule.reach))
        )
        # Closer to full than this, delays last for many cycles, and a short simulation would flatter the plan.
        slack = min(float(limits.spread.variance.sum()) / 6, (1 - limits.loads.sum() - limits.spread.mean.sum()) / 2)
        floor = 0.0 if self.task.changes else limits.machine_floor(schedule)
        roomy = limits.catching_up_floor(schedule, max(slack, 1e-6))
        if roomy == math.inf and not self.task.changes:
            return
        cycle = min(max(shortest, floor, roomy if roomy < math.inf else 0, min(free, schedule.cycle_time) / 4), longest)
        for _ in range(round(7 / math.log(step))):
            cycle = self.problem.on_steps(cycle, cycle)[0]
            moved = self._moved(answer, terms, cycle, cheapest_shipments(terms, schedule.reach * cycle) + more)
            self._try(moved)
            if cycle >= longest or (cycle > schedule.cycle_time and moved is not None and moved.cost >= self.total):
                return
            if self.best is not None and not self.task.seconds_left:
                return
            cycle = min(cycle * step, longest)

    def _moved(self, answer: Answer, terms: Terms, cycle: float, n: np.ndarray) -> Answer | None:
        """With another T and other n, if that is allowed and catches up."""
        if (step := self.problem.step) is not None:
            cycle = max(1, round(cycle / step)) * step
        if self.task.changes:
            return self._solved_at(cycle)
        counts = np.clip(n, *self.problem.shipment_range).astype(int)
        schedule = replace(answer.schedule, cycle_time=cycle, shipments=counts)
        shortest, longest = terms.limits.window(schedule)
        if not shortest * (1 - 1e-9) <= cycle <= longest * (1 + 1e-9) or not _catches_up(terms.limits, schedule):
            return None
        return Answer(schedule, "locally_optimal", terms.z1 + terms.above_z1(schedule))

    def _solved_at(self, cycle: float) -> Answer | None:
        """A changed model has limits that only it knows."""
        variable = self.task.model.cycle_time
        if variable.fixed or not (variable.lb or 0) <= cycle <= (variable.ub or math.inf):
            answer: Answer | None = self.plain if self.best is None else None
        else:
            before = variable.value
            variable.fix(cycle)
            try:
                answer = self._solved(replace(self.task), "auto")
            finally:
                variable.unfix()
                variable.set_value(before, skip_validation=True)
        return answer if answer and _catches_up(limits_of(self.task, answer), answer.schedule) else None

    def _solved(self, task: Task, method: str) -> Answer | None:
        with suppress(NoPlan, OptfprError):
            return answered(task, choose(method, task))
        return None

    def _with_reserves(self, method: str) -> Iterator[Answer]:
        """Where the plan can buy slack in other ways than by a longer cycle."""
        problem = self.problem
        if self.task.changes or not (problem.outsource or problem.has_pattern):
            return
        deviation, failures = math.sqrt(limits_of(self.task, self.plain).spread.variance.sum()), 0
        seen = {_kind(self.plain.schedule)}
        peak = min(drafted(problem, self.plain).peak_load, problem.max_load)
        rivals: list[dict[str, Any]] = [
            {"max_multiple": k} for k in (1, 2, 4, 8, 16) if k < self.plain.schedule.pattern_length
        ]
        if problem.vary_lots:
            rivals = [
                {"max_runs": count} for count in (len(problem.products), 2 * len(problem.products)) if count < self.runs
            ]
        reserves: list[dict[str, Any]] = [
            {"max_load": peak - share * deviation} for share in (0.25, 0.5, 0.8, 1.1, 1.5, 2, 2.6, 3.3)
        ]
        for options in [*rivals, *reserves]:
            if failures == 3 or options.get("max_load", 1) <= 0 or not self.task.seconds_left:
                return
            other, before = replace(problem, capacity=True, **options), self.total
            seconds = self.task.seconds_left / 4 if problem.vary_lots else min(self.task.seconds_left / 8, 3.0)
            answer = self._solved(Task(other, time_limit=min(seconds, 1e9), effort=0.05), method)
            if answer and (kind := _kind(answer.schedule)) not in seen:
                seen.add(kind)
                yield answer
            failures += "max_load" in options and before <= self.total < math.inf

    def _vary_shipments(self) -> None:
        """Smaller shipments need less safety stock."""
        if len(set(self.problem.shipment_range)) == 1 or self.task.changes or self.best is None:
            return
        first, failures = self.best.answer, 0
        for more in (1, 2, 3, 5, 8, 13, 21, 34, 55):
            before = self.total
            self.scan(first, more)
            if (failures := failures + (self.total >= before)) == 2:
                break
        self.try_shipments((-3, -2, -1, 1, 2, 3, 5, 8))

    def try_shipments(self, changes: tuple[int, ...]) -> None:
        """At the best T. A product's n does not delay the others, so under `each` every product takes its own best."""
        assert self.best is not None
        answer, terms, each = self.best.answer, self._terms(self.best.answer), self.problem.shipments == "each"
        schedule, own, n = answer.schedule, self.best.stocked.costs, answer.schedule.shipments
        for change in changes:
            counts = np.clip(schedule.shipments + change, *self.problem.shipment_range)
            if each:
                counts = np.where(
                    terms.limits.trucks.ceilings(counts) >= schedule.own_cycles, counts, schedule.shipments
                )
            if trial := self._try(self._moved(answer, terms, schedule.cycle_time, counts), always=each):
                n, own = np.where(trial.stocked.costs < own, counts, n), np.minimum(trial.stocked.costs, own)
        if each:
            self._try(self._moved(answer, terms, schedule.cycle_time, n))

    def refine(self, step: float, rounds: int) -> None:
        for _ in range(rounds if self.best is not None else 0):
            assert self.best is not None
            answer, before, terms = self.best.answer, self.total, self._terms(self.best.answer)
            for factor in (step, 1 / step):
                if self.total == before:
                    self._try(
                        self._moved(answer, terms, answer.schedule.cycle_time * factor, answer.schedule.shipments)
                    )
            step **= 0.5

    def _finish(self) -> None:
        """On a simulation that is long enough to tell the service to half a point, as far as memory allows."""
        if self.best is None or not self.task.seconds_left:
            return
        usual = max(FINAL_LOTS // self.runs, FINAL_REPEATS)
        needed = self.repeats * (self.best.stocked.half_width / WANTED_HALF_WIDTH) ** 2
        most = min(MOST_LOTS // 2 // self.runs, (12 if self.problem.cycle else 2) * usual)
        repeats = int(min(max(needed, usual), most))
        self.look_again(repeats // 4, 1.045 ** np.arange(-4, 5))  # the short simulation may have misplaced a tooth
        self.look_again(repeats, np.ones(1))
        self.refine(1.022, 3)

    def look_again(self, repeats: int, factors: np.ndarray) -> None:
        """At these multiples of the best T, on a longer simulation."""
        if self.best is None or not self.task.seconds_left:
            return
        answer, self.best, self.repeats = self.best.answer, None, max(self.repeats, repeats)
        self._try(answer)
        schedule, terms = answer.schedule, self._terms(answer)
        for factor in factors[factors != 1]:
            self._try(self._moved(answer, terms, schedule.cycle_time * factor, schedule.shipments))


def _kind(schedule: Schedule) -> bytes:
    """What a scan holds."""
    runs = np.zeros(0) if schedule.phases is None else schedule.phases.round(6)
    return np.hstack([schedule.multiples, schedule.offsets, schedule.outsourced.round(6), runs]).tobytes()


def _catches_up(limits: Limits, schedule: Schedule) -> bool:
    return limits.catching_up_floor(schedule, 2e-7) < schedule.cycle_time
