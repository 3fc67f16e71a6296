"""Tries a remedy. It counts if its cycle is near what the costs alone would choose, and has room to catch up."""

import math
from dataclasses import replace

import numpy as np

from optfpr.advice.conflicts import FAR
from optfpr.advice.trials import (
    MOST_DELAY,
    MOST_PRICED,
    TryProblem,
    quick_answer,
    roomiest_limits,
    roomy_load,
    wanted_cycle,
)
from optfpr.dating.clearances import clearances_for_packs
from optfpr.domain.errors import InputError, OptfprError, Remedy
from optfpr.domain.problem import Problem
from optfpr.domain.wording import figure, printable, roughly, rounded
from optfpr.limits.ranges import is_open
from optfpr.limits.registry import lot_limits
from optfpr.limits.windows import Limits
from optfpr.solvers.task import Answer, Budget, NoPlan, OutOfTime
from optfpr.wheel.assembly import drafted

TRIAL_SECONDS = 10.0  # for a remedy that has to go through every stage
MOST_NAMED = 3  # products, whose cells a remedy may name


def usable_problem(problem: Problem, remedy: Remedy, stretch: float) -> Problem | None:
    """Return the problem after the remedy, with the reserve that it needs.

    None if no common cycle fits then, or only one that is over `stretch` times what the costs would choose.
    """
    try:
        after = clearances_for_packs(problem.remedied(remedy))
        limits = roomiest_limits(after)
        if not is_open(*limits.possible_window()):
            return None
        # With outsourcing the plan chooses its spread, which may be as wide as with nothing bought in.
        room = roomy_load(Limits(after, after.least_outsourced) if after.outsource else limits)
        if after.reliability is None and room < after.max_load:
            after = replace(after, max_load=room, capacity=True)
        shortest, longest = roomiest_limits(after).possible_window()
        wanted = wanted_cycle(after) if after.products["setup_cost"].any() else math.inf
        if not limits.most_bought_is_roomiest and quick_answer(after) is None:
            return None
    except InputError:
        return None
    if not is_open(shortest, min(longest, stretch * wanted)):
        return None
    cycle = max(shortest, min(wanted, longest))
    catches_up = limits.setup_times.sum() <= (room - limits.loads.sum()) * cycle * (1 + 1e-9)
    return after if catches_up or after.reliability is None else None


def _is_the_plan(problem: Problem, answer: Answer) -> bool:
    """Tell whether a quick answer is what solving the problem would give, so that its price can be quoted."""
    takes_a_search = problem.has_pattern or problem.products.changeovers or problem.has_targets
    takes_a_search = takes_a_search or problem.products.choices.is_settled  # a remedy may call for other choices
    is_approximate = problem.outsource and (problem.reliability or answer.status != "optimal")
    return not (takes_a_search or is_approximate or _later_stages_can_fail(problem))


def _later_stages_can_fail(problem: Problem) -> bool:
    """Safety stock and rounding may break a limit that the wheel keeps. Only a whole solve can tell."""
    adds_stock = problem.has_targets or problem.products.working_time.start is not None
    return adds_stock and any(limit.counts_safety_stock for limit in lot_limits(problem))


def _with_reserve(remedy: Remedy, max_load: float) -> Remedy:
    text = f"{remedy.text}, keeping a reserve with --max-load {max_load:g}"
    return replace(remedy, text=text, options={**remedy.options, "max_load": max_load})


class Pricing:
    """Tries remedies on the problem that is `stuck`, which is the one `asked` with any order and clearances held."""

    def __init__(self, stuck: Problem, asked: Problem, try_problem: TryProblem) -> None:
        self._stuck = stuck
        self._asked = asked.with_clearances({}) if asked.products.clearances else asked
        self._try_problem = try_problem

    def priced(self, remedy: Remedy) -> Remedy | None:
        """Return the remedy with its reserve, if that binds, and with the plan that it gives. None if it gives none."""
        after = usable_problem(self._stuck, remedy, FAR)
        if after is None:
            return None
        try:
            too_large = after.outsource and len(after.products) > 10 * MOST_PRICED
            answer = None if too_large else quick_answer(after)
        except InputError:
            return None
        reserve_binds = answer is None or after.has_pattern or drafted(after, answer).load > after.max_load - 1e-6
        needs_reserve = after.max_load < remedy.options.get("max_load", self._stuck.max_load)
        if answer is not None:
            remedy = replace(remedy, text=remedy.text + self._cells_that_matter(remedy, after, answer))
        # Against random defects a target buys its own slack. Against random demand it takes the shortest cycle it can.
        if needs_reserve and (after.has_random_demand if after.has_targets else reserve_binds):
            remedy = _with_reserve(remedy, after.max_load)
        if answer is not None and _is_the_plan(after, answer):
            return self._with_price(remedy, answer.cost, answer.schedule.cycle_time)
        if len(after.products) <= MOST_PRICED or _later_stages_can_fail(after) or not after.scales:
            return self.fully_tried(remedy)
        return replace(remedy, text=f"{remedy.text}.")

    def fully_tried(self, remedy: Remedy, roomy: float = 1.0) -> Remedy | None:
        """Take the remedied problem through every stage, and return the remedy with that plan's price.

        If that plan does not catch up, the remedy is tried again with its load held to `roomy`.
        """
        try:
            plan = self._try_problem(self._asked.remedied(remedy), Budget(TRIAL_SECONDS))
        except (NoPlan, OutOfTime, OptfprError):
            return None
        falls_behind = plan.mean_delay is None or plan.mean_delay > MOST_DELAY * plan.cycle_time
        if falls_behind and plan.protection is None and roomy < plan.problem.max_load:
            return self.fully_tried(_with_reserve(remedy, roomy))
        if falls_behind and plan.problem.has_random_demand:
            return None
        return self._with_price(remedy, plan.cost, plan.cycle_time, was_cut_short=plan.status == "feasible")

    def _with_price(self, remedy: Remedy, cost: float, cycle_time: float, was_cut_short: bool = False) -> Remedy:
        price = f"at most {roughly(cost, math.ceil, 4)}" if was_cut_short else roughly(cost, digits=4)
        per = f"per {self._stuck.products.time_unit or 'time unit'}"
        text = f"{remedy.text} (T = {figure(cycle_time, 3)}; {price} {per})."
        return replace(remedy, text=text, cost=cost, cycle_time=cycle_time)

    def _cells_that_matter(self, remedy: Remedy, after: Problem, answer: Answer) -> str:
        """Where a remedy scales a limit that only a few products break at its T, name their new values."""
        limits = [limit for limit in lot_limits(self._stuck) if [limit.column] == list(remedy.scale)]
        is_plain = after.products.buyers is None and not after.products.choices.is_settled
        if not limits or not is_plain or after.has_pattern or after.has_targets or after.products.working_time.start:
            return ""
        (limit,) = limits
        schedule = answer.schedule
        before = Limits(self._stuck, schedule.outsourced).lots.only(limit)
        changed = np.flatnonzero(~before.meet(schedule.shipments, schedule.cycle_time, schedule.cycle_time))
        if not 0 < len(changed) <= min(MOST_NAMED, len(after.products) - 1):
            return ""
        outward = math.floor if limit.is_floor else math.ceil
        values = (rounded(float(f"{value:.10g}"), outward, 4) for value in after.products[limit.column][changed])
        names = (printable(name, 40) for name in after.products.names[changed])
        cells = (f"{name}'s to {value:,.12g}" for name, value in zip(names, values, strict=True))
        return f", or just {' and '.join(cells)}"
