"""From a problem and the stock on hand to a checked schedule: the wheel first, and then the stage that follows it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optfpr.advice.scheduling import schedule_notes, schedule_warnings
from optfpr.checking.schedule import checked_schedule
from optfpr.dating.clearances import clearances_for_packs
from optfpr.domain.dated_demand import DatedUnits, product_demands
from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.errors import InfeasibleError, InputError, SolverError
from optfpr.domain.packs import pack_sizes
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.domain.schedule_options import ScheduleOptions
from optfpr.domain.situation import Line, PreviousSchedule, Situation
from optfpr.limits.registry import lot_limits
from optfpr.planning.plant import NoAssignment, plant_plan
from optfpr.planning.stages import undated_plan
from optfpr.scheduling.lots import CUSHION
from optfpr.scheduling.stage import scheduled
from optfpr.solvers.task import Budget, NoPlan, OutOfTime, Task

DEFAULT_SECONDS = 50.0  # which leaves time to read the files and write the reports within a minute
WHEEL_SHARE = 0.2  # of the time
_KEPT_LIMITS = ("max_shipment", "min_lot", "max_lot", "max_stock", "shelf_life")
_STOCK_LIMITS = ("max_stock", "shelf_life")


class News(NamedTuple):
    """The files that a schedule reads beside the problem's."""

    forecast: DatedUnits | None = None
    orders: DatedUnits | None = None
    previous: PreviousSchedule | None = None


def schedule(
    problem: Problem, options: ScheduleOptions, news: News, budget: Budget, method: str = "auto", remedies: bool = True
) -> DatedSchedule:
    """Do the work of `optfpr.schedule`, which describes the arguments."""
    require_schedulable(problem)
    situation_of(problem, None, options, news)  # bad options are refused before the wheel is solved
    wheel, why_none = _wheel(problem, options, budget.share(WHEEL_SHARE), method)
    situation = situation_of(problem, wheel, options, news)
    result = checked_schedule(scheduled(problem, wheel, situation, budget, remedies))
    files = [file for file in news if file is not None]
    return replace(
        result,
        notes=tuple(dict.fromkeys(schedule_notes(result, news.forecast, news.orders))),
        warnings=tuple(dict.fromkeys([*filter(None, [why_none]), *schedule_warnings(result, *news[:2])])),
        sources=tuple(file.source for file in files),
    )


def require_schedulable(problem: Problem) -> None:
    """Raise if a problem has something that a schedule from stock cannot follow."""
    instead = "`optfpr solve --start` dates its wheel, from the opening stock that it names."
    if problem.products.buyers is not None:
        raise InputError(f"A schedule has one stock for each product, so it does not take --buyers. Drop it. {instead}")
    for _, own in _machine_problems(problem):
        if not own.scales:
            raise InputError(
                f"A schedule needs a cycle that scales with the lot, and this variant's does not. {instead}"
            )
        if unknown := [limit.column for limit in lot_limits(own) if limit.column not in _KEPT_LIMITS]:
            raise InputError(f"A schedule does not know the limit {unknown[0]}. Drop its column. {instead}")


def _machine_problems(problem: Problem) -> Iterator[tuple[str, Problem]]:
    if problem.all_machines:
        yield from zip(problem.plant.names, problem.plant.problems, strict=True)
    else:
        yield "", problem


def _wheel(
    problem: Problem, options: ScheduleOptions, budget: Budget, method: str
) -> tuple[Result | PlantResult | None, str]:
    """Return the wheel to follow, or None and why there is none. A schedule is made either way."""
    problem = options.dated(problem)
    try:
        if problem.all_machines:
            return plant_plan(problem, budget, method, dates=False), ""
        for candidate in _with_room_for_packs(problem):
            try:
                return undated_plan(Task(candidate), budget, method).plan, ""
            except NoPlan:
                continue
        return undated_plan(Task(problem), budget, method).plan, ""
    except (NoPlan, NoAssignment, InfeasibleError):
        reason = "No wheel was found for the steady demand"
        remedy = "`optfpr solve` with the same table and options says why, and what would give one."
    except (OutOfTime, SolverError):
        reason = f"No wheel was found within {budget.seconds or 0:.3g} s"
        remedy = "A higher --time-limit gives it more."
    return None, f"{reason}, so this schedule follows none. {remedy}"


def _with_room_for_packs(problem: Problem) -> Iterator[Problem]:
    """Yield the problem with room in its limits for lots in whole packs, which start a little before their need."""
    cleared = clearances_for_packs(problem)
    products = cleared.products
    seconds_per_unit = products.working_time.count("second", products.time_unit) or np.inf
    room = 2 * pack_sizes(products) + products["demand"] * 3 * CUSHION / seconds_per_unit
    if stock_limits := [limit.column for limit in lot_limits(problem) if limit.column in _STOCK_LIMITS]:
        yield cleared.with_clearances({**products.clearances, **dict.fromkeys(stock_limits, room)})
    if cleared is not problem:
        yield cleared


def situation_of(
    problem: Problem, wheel: Result | PlantResult | None, options: ScheduleOptions, news: News
) -> Situation:
    """Gather what there is to schedule. Safety stocks and the shares bought in are the wheel's."""
    plans = wheel.machines if isinstance(wheel, PlantResult) else {"": wheel}
    machines = dict(_machine_problems(problem))
    overtime = options.overtime_of(list(machines))
    lines = []
    for name, own in machines.items():
        extras = tuple(extra for extra in overtime if extra.machine in (None, name))
        lines.append(Line(name, own, options.working_time(own.products.working_time), plans.get(name), extras))

    if np.isnan(lines[0].seconds_per_unit * lines[0].weeks_per_unit):
        raise InputError('A schedule needs to know what the rates are per. Read the table with, say, time_unit="week".')

    products = problem.products
    demand_hours = options.hours_of_demand(products.working_time)
    situation = Situation(
        names=products.names,
        lines=tuple(lines),
        demand_hours=demand_hours,
        demands=(),
        on_hand=products.built_in("on_hand"),
        safety_stock=np.array(products.built_in("safety_stock")),
        previous=news.previous,
        frozen=options.frozen_seconds(news.previous, lines[0]),
    )
    per_week = situation.per_week("demand")
    demands = list(product_demands(products.names, per_week, news.forecast, news.orders, demand_hours.timeline))
    for plan in filter(None, plans.values()):
        positions = [situation.positions[name] for name in plan.inputs.names]
        situation.safety_stock[positions] = plan.products["safety_stock"]
        for position, share in zip(positions, plan.schedule.outsourced.tolist(), strict=True):
            demands[position] = demands[position].scaled(1 - share)
    return replace(situation, demands=tuple(demands))
