"""Which changes give a plant a plan. Each is tried by assigning the products afresh, and solving every wheel."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from optfpr.advice.remedies import NO_CYCLE_BOUNDS, least_step
from optfpr.domain.errors import InputError, Remedy
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.wording import listing, roughly
from optfpr.limits.registry import lot_limits
from optfpr.solvers.task import Budget

TryPlant = Callable[[Problem, Budget], PlantResult | None]  # it gives the first plan that it finds, if any
TRIAL_SECONDS = 3.0
LEAST_SECONDS = 5.0  # for all the trials, even if the search has used up the time limit
RESERVE = 0.08  # of a machine's time. A plant that only just fits has no time for setups, and so endless cycles


def plant_remedies(problem: Problem, full: Sequence[str], budget: Budget, try_plant: TryPlant) -> Iterator[Remedy]:
    """Yield the remedies that were tried and work. `full` names the machines that have no plan."""
    trials = _Trials(problem, budget.part(max(budget.seconds_left, LEAST_SECONDS)), try_plant)
    machines = tuple(name for name in full if name)
    where = f"on {listing(machines, 10)}" if machines else "on every machine"
    rates = [name for name in ("production_rate", "rework_rate") if problem.products.has_column(name)]
    yield from trials.least(f"Raise {' and '.join(rates)} {where}", rates, +1, 400, RESERVE, machines)
    yield from trials.least("Cut every product's demand", ["demand"], -1, 95, RESERVE)
    limits = {limit.column: limit for own in problem.plant.problems for limit in lot_limits(own)}
    for column, limit in limits.items():
        verb, sign, most = ("Cut", -1, 99) if limit.is_floor else ("Raise", +1, 900)
        yield from trials.least(f"{verb} every product's {column}", [column], sign, most)
    for remedy in _other_options(problem):
        yield from trials.priced(remedy)


def _other_options(problem: Problem) -> Iterator[Remedy]:
    if problem.max_load < 1:
        yield Remedy("Drop --max-load", options={"max_load": 1.0})
    if problem.cycle or problem.min_cycle or problem.max_cycle or problem.cycle_step:
        yield Remedy("Drop the limits on the cycle", options={**NO_CYCLE_BOUNDS, "cycle_step": None})
    if problem.reliability is not None:
        yield Remedy("Drop --reliability", options={"reliability": None})
    if not problem.has_pattern and any(map(lot_limits, problem.plant.problems)):
        yield Remedy("Let some products run less often, with --max-multiple 8", options={"max_multiple": 8})
    if not problem.outsource:
        yield Remedy("Buy part of the demand in with --outsource", options={"outsource": True})


class _Trials:
    """Tries remedies for as long as a budget lasts."""

    def __init__(self, problem: Problem, budget: Budget, try_plant: TryPlant) -> None:
        self._problem = problem
        self._budget = budget
        self._try_plant = try_plant

    def _plan(self, remedy: Remedy, reserve: float = 0.0) -> PlantResult | None:
        if not self._budget.seconds_left:
            return None
        try:
            after = self._problem.remedied(remedy)
            if reserve and after.capacity:
                after = replace(after, max_load=after.max_load * (1 - reserve))
        except InputError:
            return None
        return self._try_plant(after, self._budget.part(TRIAL_SECONDS))

    def priced(self, remedy: Remedy) -> Iterator[Remedy]:
        """Yield the remedy with the cost of the plan that it gives, if it gives one."""
        if plan := self._plan(remedy):
            yield _with_price(remedy, plan)

    def least(
        self,
        text: str,
        columns: Sequence[str],
        sign: int,
        most: int,
        reserve: float = 0,
        machines: tuple[str, ...] = (),
    ) -> Iterator[Remedy]:
        """Yield the least change of some columns, in whole per cent, that is found to give a plan with a reserve."""
        plans: dict[int, PlantResult | None] = {}

        def remedy(percent: int) -> Remedy:
            return Remedy(f"{text} by {percent}%", dict.fromkeys(columns, 1 + sign * percent / 100), machines=machines)

        def works(percent: int) -> bool:
            plans[percent] = self._plan(remedy(percent), reserve)
            return plans[percent] is not None

        percent = least_step(works, most)
        if percent is not None and (plan := self._plan(remedy(percent)) or plans[percent]):
            yield _with_price(remedy(percent), plan)


def _with_price(remedy: Remedy, plan: PlantResult) -> Remedy:
    """A trial ends at its first plan, so a whole solve may find a cheaper one."""
    per = f"per {plan.problem.products.time_unit or 'time unit'}"
    return replace(remedy, text=f"{remedy.text} (at most {roughly(plan.cost, math.ceil, 4)} {per}).", cost=plan.cost)
