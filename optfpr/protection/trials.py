"""Tries wheels under some targets: simulates each one's safety stock, and keeps the cheapest that fits."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.errors import OptfprError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule import Schedule
from optfpr.domain.targets import Targets
from optfpr.domain.wording import figure
from optfpr.limits.ranges import more_safety_stock
from optfpr.limits.windows import Limits
from optfpr.protection.safety_stock import SafetyStock, safety_stock_for
from optfpr.solvers.task import Answer, Budget, NoPlan, OutOfTime, Task
from optfpr.wheel.assembly import drafted, limits_for_answer
from optfpr.wheel.solve import solve_wheel

MOST_SHORTENINGS = 4  # of a cycle whose safety stock breaks a limit
SHORT_OF_LIMIT = 1 - 1e-3  # such a cycle aims this far inside it, since the stock is only simulated


class Trial(NamedTuple):
    """A wheel with its safety stock, and what the two cost together."""

    total: float
    answer: Answer
    stock: SafetyStock


class Trials:
    """The wheels tried so far for one task. `best` is the cheapest that keeps every limit with its safety stock."""

    def __init__(self, task: Task, budget: Budget, targets: Targets, plain: Answer, repeats: int) -> None:
        """`plain` is the unprotected wheel. Each simulation runs a pattern `repeats` times."""
        self.task = task
        self.problem = task.problem
        self.budget = budget
        self.targets = targets
        self.plain = plain
        self.repeats = repeats
        self.best: Trial | None = None
        self.clearances_needed: dict[str, np.ndarray] | None = None  # by the wheel that came nearest to having room
        self._nearest = -math.inf
        self._simulated: dict[tuple[Any, ...], Trial] = {}

    @property
    def best_cost(self) -> float:
        """What the best trial costs; infinite while there is none."""
        return math.inf if self.best is None else self.best.total

    @property
    def is_out_of_time(self) -> bool:
        """Whether to stop. A search without any plan goes on."""
        return self.best is not None and not self.budget.seconds_left

    def terms_of(self, answer: Answer) -> Terms:
        """Return the costs and limits with this answer's decisions and shares, and any inputs that it has changed."""
        task = self._holding_choices(answer)
        if task.has_closed_form:
            return task.terms
        return type(task.terms)(limits_for_answer(task, answer))

    def _holding_choices(self, answer: Answer) -> Task:
        """Return the task with a variant's decisions as they are in this answer."""
        return self.task.holding(replace(answer, order=None, ladder=None))

    def evaluate_and_keep(self, answer: Answer | None, even_if_dear: bool = False, shortened: int = 0) -> Trial | None:
        """Simulate a wheel, unless it costs more than the best even without stock. It may become the best.

        If its safety stock breaks a limit, a shorter cycle is tried in its place.
        """
        if answer is None or self.is_out_of_time or (answer.cost >= self.best_cost and not even_if_dear):
            return None
        trial = self._trial(answer)
        cycle_time = answer.schedule.cycle_time
        with_room = self._cycle_with_room(trial)
        if with_room < cycle_time * (1 - 1e-9):
            if shortened < MOST_SHORTENINGS:
                shorter = self.problem.on_steps(0, with_room * SHORT_OF_LIMIT)[1]
                moved = self.at_cycle(answer, self.terms_of(answer), shorter, answer.schedule.shipments)
                self.evaluate_and_keep(moved, shortened=shortened + 1)
        elif trial.total < self.best_cost:
            self.best = trial
        if self.best is not None:
            self.budget.progress(f"Service: best plan {figure(self.best_cost, 7)}")
        return trial

    def _trial(self, answer: Answer) -> Trial:
        key = (self.repeats, answer.cost, answer.schedule.cycle_time, answer.schedule.shipments.tobytes())
        if key not in self._simulated:  # with whole steps, many T are the same
            stock = safety_stock_for(drafted(self.problem, answer), self.targets, self.repeats, self.budget.seed)
            self._simulated[key] = Trial(float(stock.product_costs.sum()), answer, stock)
        return self._simulated[key]

    def _cycle_with_room(self, trial: Trial) -> float:
        """Return the longest T at which the limits have room for the safety stock, which shrinks along with T.

        That for random defects is about in proportion to T, and that for random demand to its root.
        """
        if not any(limit.counts_safety_stock for limit in self.task.terms.limits.lots.limits):
            return math.inf
        limits = limits_for_answer(self._holding_choices(trial.answer), trial.answer)
        schedule = trial.answer.schedule
        cycle_time = schedule.cycle_time
        added = trial.stock.units - limits.products.built_in("safety_stock")
        without = limits.lots.ceilings(schedule.shipments) / schedule.longest_cover
        with_stock = limits.lots.with_more_safety_stock(added).ceilings(schedule.shipments) / schedule.longest_cover
        # A limit that the wheel breaks even without the stock is one that an extension has lifted.
        cramped = (with_stock < cycle_time * (1 - 1e-9)) & (without >= cycle_time * (1 - 1e-6)) & (added > 0)
        if not cramped.any():
            return math.inf
        allowed = without[cramped] / cycle_time
        taken_by_stock = allowed - with_stock[cramped] / cycle_time
        if self.problem.has_random_demand:  # solve share + taken_by_stock·√share = allowed
            shares = (np.sqrt(taken_by_stock**2 / 4 + allowed) - taken_by_stock / 2) ** 2
        else:
            shares = allowed / (1 + taken_by_stock)
        if shares.min() > self._nearest:
            self._nearest = shares.min()
            self.clearances_needed = more_safety_stock(limits.lots.limits, self.problem.products.clearances, added)
        return float(shares.min()) * cycle_time

    def at_cycle(self, answer: Answer, terms: Terms, cycle_time: float, shipments: np.ndarray) -> Answer | None:
        """Return the wheel with another T and other n, if the limits allow that and the machine catches up."""
        if not cycle_time > 0:
            return None
        if (step := self.problem.step) is not None:
            cycle_time = max(1, round(cycle_time / step)) * step
        if self.task.changes:
            return self._solved_at(cycle_time)
        counts = np.clip(shipments, *self.problem.shipment_range).astype(int)
        schedule = replace(answer.schedule, cycle_time=cycle_time, shipments=counts)
        choices = answer.choices
        if not self.problem.scales:  # its terms hold for one T alone
            terms = Terms.of(self.problem, products=terms.limits.products.settled(reference_cycle=cycle_time))
            choices = terms.limits.products.choices
        shortest, longest = terms.limits.window(schedule)
        if not shortest * (1 - 1e-9) <= cycle_time <= longest * (1 + 1e-9) or not _catches_up(terms.limits, schedule):
            return None
        return Answer(schedule, "locally_optimal", terms.z1 + terms.above_z1(schedule), choices=choices)

    def _solved_at(self, cycle_time: float) -> Answer | None:
        """A changed model has limits that only it knows, so it is solved again with T fixed."""
        variable = self.task.model.cycle_time
        if variable.fixed or not (variable.lb or 0) <= cycle_time <= (variable.ub or math.inf):
            answer = self.plain if self.best is None else None
        else:
            before = variable.value
            variable.fix(cycle_time)
            try:
                answer = wheel_or_none(self.task, self.budget, "auto")
            finally:
                variable.unfix()
                variable.set_value(before, skip_validation=True)
        return answer if answer and _catches_up(limits_for_answer(self.task, answer), answer.schedule) else None


def wheel_or_none(problem: Problem | Task, budget: Budget, method: str) -> Answer | None:
    """Solve a wheel that the search can do without."""
    with suppress(NoPlan, OutOfTime, OptfprError):
        return solve_wheel(problem, budget, method)
    return None


def _catches_up(limits: Limits, schedule: Schedule) -> bool:
    return limits.catching_up_floor(schedule, 2e-7) < schedule.cycle_time
