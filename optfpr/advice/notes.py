"""What a planner should be told about a plan, beyond its numbers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optfpr.advice.ruled_out import ruled_out_notes
from optfpr.advice.suggestions import buyer_is_free
from optfpr.checking.checks import has_exact_optimum
from optfpr.costs.terms import Terms
from optfpr.cycle.process import process
from optfpr.domain.columns import SCRAP_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, listing
from optfpr.limits.registry import cycle_range
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import Answer, Budget, Stop, Task
from optfpr.wheel.choice import holds_choices


def why_stopped(task: Task, budget: Budget, answer: Answer) -> str:
    """Say why a method ended early, and what would let it finish."""
    method = answer.method
    limit = f"the time limit of {budget.seconds or 0:g} s"
    if has_exact_optimum(task, answer):
        advice = "--method enumerate gives the optimum at once."
    elif answer.stop is Stop.TOO_LARGE:
        advice = f"--time-limit {math.ceil((answer.seconds_needed or 0) / 10) * 10} lets it begin."
    elif method == "scip" and task.problem.has_open_choices and cycle_range(task.problem)[1] == math.inf:
        advice = "Bound T with --max-cycle, which a proof may need, or raise --time-limit."
    else:
        advice = "Raise --time-limit to search on."
    if answer.stop is Stop.TOO_LARGE:
        return f"Stopped early: the MILP that could close the gap is too large to build within {limit}. {advice}"
    if answer.stop is Stop.EMPTY_HANDED:
        return (
            f"Stopped early: {method} found no better plan within {limit} than this one, from the closed form. {advice}"
        )
    if answer.stop is Stop.TOO_MANY:
        return "Stopped early: the products have too many choices to hold in memory. Lower --max-shipments."
    if answer.stop is Stop.CRASH:
        return f"Stopped early: {method} crashed, or ran out of memory. This is the best plan that it had found."
    if answer.stop is Stop.PRECISION:
        return f"Stopped early: rounding errors keep {method} from narrowing the gap any further."
    return f"Stopped early, at {limit}. This is the best plan that {method} had found. {advice}"


def order_was_held(plan: Result, answer: Answer) -> bool:
    """Tell whether the products have an order that the method did not choose itself."""
    return plan.inputs.order is not None and answer.order is None


def about_answer(plan: Result, answer: Answer) -> Iterator[str]:
    """Yield the notes on how the plan was found."""
    if order_was_held(plan, answer) or (plan.schedule.sequence is not None and answer.readback is not None):
        yield "The order of the runs was chosen first and then held, so another order may be cheaper."
    if answer.readback is not None and answer.readback.redefined:
        yield (
            f"An extension redefines {listing(answer.readback.redefined)}. The costs, lots and machine times follow "
            f"it, but these parts are outdated, as they still show the cycle as described: {', '.join(plan.outdated)}. "
            "With --variant, all of them follow a changed cycle."
        )
    if answer.failed_solves:
        yield f"Ipopt failed for {answer.failed_solves} of the values of n. Run with --verbose to see its log."
    if not answer.refined and answer.readback is not None:
        yield "Ipopt has not refined this plan, so it has no prices or duals."
    if answer.own_objective is not None:
        name, value = answer.own_objective
        yield f"This plan optimises the model's own objective, {name} = {value:.10g}, and not its cost."
    kept_clear = [column for column, units in plan.problem.products.clearances.items() if np.any(units > 1e-9)]
    if kept_clear:
        yield (
            f"The wheel leaves room within {listing(kept_clear)} for rounding to whole packs and units. Its status is "
            "among the wheels that leave that room."
        )


def about_problem(task: Task, plan: Result) -> Iterator[str]:
    """Yield the notes on the table and the options: how they were read, and what in them has no effect."""
    problem = plan.problem
    yield from problem.products.notes
    yield from problem.products.working_time.notes(plan.last_day)
    if problem.formula in PAPER_FORMULAS and not task.changes and not problem.has_targets:
        yield _beside_derived(plan)
    yield from _without_effect(plan)
    if not problem.description.is_built_in:
        yield from ruled_out_notes(plan, task.terms.limits.ruled_out if task.has_closed_form else None)
    if holds_choices(problem) and not task.changes:
        held = "decisions were" if problem.description.decisions else "cycle time was"
        yield (
            f"The variant's {held} chosen first, for a common cycle with one n for each product and nothing bought in, "
            "and then held. So a cheaper plan may exist."
        )
    if _more_shipments_cannot_pay(plan):
        yield "n = 1 is best: more shipments pay only where the buyer's holding cost is above the plant's."
    if problem.max_multiple > 1 and not problem.has_targets and not problem.vary_lots and plan.any_schedule_bound:
        yield (
            f'The bound and "optimal" are among power-of-two schedules with multiples up to {problem.max_multiple}. '
            f"No schedule of any kind costs less than {figure(plan.any_schedule_bound, 7)}."
        )


def _without_effect(plan: Result) -> Iterator[str]:
    problem = plan.problem
    inputs = plan.inputs
    if not problem.description.ships:
        unused = [name for name in ("shipment_cost", "buyer_holding_cost") if inputs.by_buyer(name).any()]
        if np.isfinite(inputs.by_buyer("max_shipment")).any():
            unused.append("max_shipment")
        if unused:
            yield f"Policy {problem.policy_name} has no shipments, so it does not use {', '.join(unused)}."
    if problem.description.process is process and not inputs.has_scrap:
        unused = [name for name in SCRAP_COLUMNS if inputs[name].any()]
        if unused:
            yield f"Nothing is scrapped, so {', '.join(unused)} has no effect. For a share of each lot, use scrap_rate."
    if inputs.has_column("on_hand") and plan.calendar is None:
        yield "A wheel does not use on_hand. `optfpr schedule` goes from that stock to the wheel."
    changeovers = inputs.changeovers
    setup_times = inputs["setup_time"] if changeovers is None else changeovers.time[np.isfinite(changeovers.time)]
    if problem.machine_cost and not setup_times.any():
        yield "No setup takes any time, so --machine-cost has no effect. Add a column setup_time."


def _more_shipments_cannot_pay(plan: Result) -> bool:
    problem = plan.problem
    least, most = problem.shipment_range
    if least == most or problem.has_targets or buyer_is_free(plan) or not problem.description.is_smooth:
        return False
    buyer_holds_cheaply = np.all(plan.inputs.by_buyer("buyer_holding_cost") <= plan.inputs["holding_cost"])
    return bool(plan.products["shipments"].max() == 1 and buyer_holds_cheaply)


def _beside_derived(plan: Result) -> str:
    """Compare a plan by one of the paper's formulas with the right one."""
    terms = Terms.of(replace(plan.problem, formula="derived"))
    lead = f"Formula {plan.problem.formula} has the paper's errors (see `optfpr paper`). Formula derived"
    this_plan = f"costs this plan at {figure(terms.z1 + terms.above_z1(plan.schedule), 7)}"
    try:
        terms.require_an_optimum()
    except InputError:
        return f"{lead} {this_plan}."
    best = exact_optimum(terms)
    best_cost = terms.z1 + terms.above_z1(best)
    return f"{lead} gives T = {figure(best.cycle_time)} and {figure(best_cost, 7)}, and {this_plan}."
