"""Works a method's answer out into a plan: lots, times, costs and risk."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optfpr.costs.bound import any_schedule_bound
from optfpr.costs.terms import Terms
from optfpr.domain.errors import CheckError
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.result import Result
from optfpr.domain.runs import Runs
from optfpr.domain.schedule import Schedule
from optfpr.limits.machine.delay import mean_delay
from optfpr.limits.machine.risk import LoadDistribution
from optfpr.limits.windows import Limits
from optfpr.simulation.shortfalls import simulated_delay
from optfpr.solvers.task import Answer, Task
from optfpr.wheel.buyer_figures import buyer_figures
from optfpr.wheel.patterns import equal_lot_runs, varying_lot_runs
from optfpr.wheel.product_figures import Columns, CostsByKind, columns_and_costs, decisions_by_product

_ONLY_IF_USED = ("scrap", "backorders")  # a plan lists these kinds of cost only if they are not 0


def assemble(task: Task, answer: Answer) -> Result:
    """Return the unchecked plan that an answer stands for."""
    problem = task.problem
    schedule = answer.schedule
    if not schedule.is_sound:
        raise CheckError(
            f"The answer from {answer.method} is no plan: T = {schedule.cycle_time}. Try another --method."
        )
    plan = drafted(problem, answer)
    loads = limits_for_answer(task, answer).cycle_loads(schedule)
    plan = replace(
        plan,
        mean_delay=_mean_delay(plan, loads),
        capacity_price=_capacity_price(task, answer),
        overrun_probability=max(1 - load.at_most(problem.max_load) for load in loads),
    )
    if plan.inputs.buyers is not None:
        plan = replace(plan, buyers=buyer_figures(plan))
    if not task.has_closed_form or problem.formula in PAPER_FORMULAS:
        return plan
    if _has_narrowed_choices(plan.inputs):
        return replace(plan, common_cycle_cost=answer.common_cycle_cost and max(plan.cost, answer.common_cycle_cost))
    # Rounding must not put the bound above the plan, nor the best common cycle below it.
    return replace(
        plan,
        any_schedule_bound=min(plan.cost, _bound_on_any_schedule(task)),
        common_cycle_cost=answer.common_cycle_cost and max(plan.cost, answer.common_cycle_cost),
    )


def _has_narrowed_choices(inputs: Products) -> bool:
    """Tell whether the table holds decisions or one rung, so that a bound on it would be none on the problem."""
    return inputs.choices.is_settled or (inputs.ladder is not None and len(inputs.ladder) == 1)


def _inputs_of(problem: Problem, answer: Answer) -> Products:
    """Return the table as an answer has it: with its choices, and with the inputs that a changed model has."""
    return answer.applied_to(problem.products if answer.readback is None else answer.readback.inputs)


def limits_for_answer(task: Task, answer: Answer) -> Limits:
    """Return the limits with the answer's own outsourced shares, and with the inputs as a changed model has them."""
    if task.has_closed_form:
        return task.terms.limits
    return Limits(task.problem, answer.schedule.outsourced, _inputs_of(task.problem, answer))


def _mean_delay(plan: Result, loads: list[LoadDistribution]) -> float | None:
    """Return how late a cycle starts in the long run, or None if that grows without bound."""
    delay = mean_delay(loads)  # as a share of T
    if delay is None:
        return None
    _, stretch_lengths = plan.pattern.stretches(plan.is_dated)
    idles_within_a_cycle = len(stretch_lengths) > plan.pattern.cycles
    if idles_within_a_cycle and plan.inputs.varies:  # idle time helps only what comes before it
        delay = max(delay, simulated_delay(plan) / plan.cycle_time)
    return delay * plan.cycle_time


def _capacity_price(task: Task, answer: Answer) -> float:
    """Return the price of capacity from the solver's duals, or else from the closed form if that holds."""
    if answer.capacity_price is not None:
        return answer.capacity_price
    return task.terms.capacity_price(answer.schedule) if task.has_closed_form else 0.0


def _bound_on_any_schedule(task: Task) -> float:
    """Return a cost that no schedule of any kind can beat."""
    products = task.problem.products
    terms = task.terms
    if products.changeovers is not None:  # a freer schedule may have another order, too
        in_any_order = replace(products, changeovers=replace(products.changeovers, order=None))
        terms = Terms.of(task.problem, products=in_any_order)
    return terms.z1 + any_schedule_bound(terms).cost


def drafted(problem: Problem, answer: Answer) -> Result:
    """Return the plan without its risks, prices and comparisons, which is quick enough for a search."""
    schedule = answer.schedule
    readback = answer.readback
    inputs = _inputs_of(problem, answer)

    if schedule.sequence is None:
        columns, by_kind = columns_and_costs(problem, inputs, schedule)
        if readback is not None:  # a changed model may have other lots and times, and the runs must have those
            columns |= readback.columns
        durations = columns["setup_time"] + columns["production_time"] + columns["rework_time"]
        columns["start"] = schedule.starts(durations, inputs.order)
        pattern = equal_lot_runs(inputs, schedule, columns)
    else:
        columns, by_kind, pattern = varying_lot_runs(problem, inputs, schedule)

    costs = _total_costs(by_kind, answer)
    cost = sum(costs.values())
    if readback is not None:
        columns |= _with_shared_cost(columns["cost"], cost)
    columns["opening_stock"] = _stock_at_pattern_start(inputs, schedule, columns, pattern)
    if "description" in inputs.labels:
        columns["description"] = inputs.labels["description"]
    if problem.description.decisions:
        columns["decisions"] = decisions_by_product(problem.description, inputs)

    loads = np.bincount(pattern.cycle, weights=pattern.busy, minlength=pattern.cycles) / schedule.cycle_time
    if readback is not None:
        loads += readback.added_busy_time / schedule.cycle_time
    return Result(
        problem=problem,
        status=answer.status,
        method=answer.method,
        cycle_time=schedule.cycle_time,
        cost=cost,
        lower_bound=None if answer.lower_bound is None else min(answer.lower_bound, cost),
        costs=costs,
        load=float(loads.mean()),
        peak_load=float(loads.max()),
        capacity_price=0.0,
        overrun_probability=0.0,
        products=pd.DataFrame(columns),
        inputs=inputs,
        schedule=schedule,
        variables={} if readback is None else readback.variables,
        duals={} if readback is None else readback.duals,
        pattern=pattern,
    )


def _total_costs(by_kind: CostsByKind, answer: Answer) -> dict[str, float]:
    """Return the plan's costs by kind. A changed model states them all or, with varying lots, only the extra one."""
    readback = answer.readback
    if readback is not None and answer.schedule.sequence is None:
        costs = dict(readback.costs)
    else:
        costs = {kind: float(np.sum(values)) for kind, values in by_kind.items()}
        costs["extra"] = 0.0 if readback is None else readback.costs["extra"]
    return {kind: cost for kind, cost in costs.items() if cost or kind not in _ONLY_IF_USED}


def _with_shared_cost(product_costs: np.ndarray, plan_cost: float) -> Columns:
    """Share out what an extension adds. It belongs to no one product, so they bear it as they do the rest."""
    products_total = product_costs.sum()
    count = len(product_costs)
    shares = product_costs / products_total if products_total else np.full(count, 1 / count)
    shared_costs = (plan_cost - products_total) * shares
    return {"cost": product_costs + shared_costs, "shared_cost": shared_costs}


def _stock_at_pattern_start(inputs: Products, schedule: Schedule, columns: Columns, pattern: Runs) -> np.ndarray:
    """Return the stock that each product needs at time 0: its run's opening stock, and the demand until that run."""
    first_run_starts = np.full(len(inputs), np.inf)
    np.minimum.at(first_run_starts, pattern.product, pattern.start + pattern.setup_time)
    demand_until_then = inputs.data(schedule.outsourced)["demand"] * first_run_starts
    return np.maximum(columns["opening_stock"] + demand_until_then, 0) + columns["safety_stock"]
