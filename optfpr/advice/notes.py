"""What a planner should be told about a plan, beyond its numbers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optfpr.advice.suggestions import buyer_is_free
from optfpr.costs.terms import Terms
from optfpr.cycle.process import process
from optfpr.domain.columns import SCRAP_COLUMNS
from optfpr.domain.errors import InputError
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, listing
from optfpr.solvers.methods.enumeration import exact_optimum
from optfpr.solvers.task import Answer, Stop, Task

_MACHINE_COMPONENTS = {
    "made_demand",
    "lot_size",
    "defective_units",
    "production_time",
    "rework_time",
    "phase_time",
    "machine_time",
}


def _meets(value: float, limit: float | None) -> bool:
    return limit is not None and math.isclose(value, limit, rel_tol=1e-6)


def binding(plan: Result) -> Iterator[str]:
    """The limits that the plan is up against."""
    problem, names = plan.problem, plan.inputs.names
    if problem.capacity and _meets(plan.peak_load, problem.max_load):
        yield "the machine's capacity"
    elif problem.reliability is not None and plan.capacity_price > 0:
        yield f"the machine's capacity at --reliability {problem.reliability:g}"
    for option in ("cycle", "min_cycle", "max_cycle"):
        if _meets(plan.cycle_time, getattr(problem, option)):
            yield f"--{option.replace('_', '-')} {getattr(problem, option):g}"
    if problem.step is not None:
        yield f"--cycle-step {problem.cycle_step}"
    optimised = isinstance(problem.shipments, str) and problem.description.ships
    for limit, reached in (
        ("max_shipment", plan.largest_shipments >= plan.inputs["max_shipment"] * (1 - 1e-6)),
        (f"--max-shipments {problem.max_shipments}", optimised & (plan.schedule.shipments == problem.max_shipments)),
        ("max_outsource", (plan.schedule.outsourced > 0) & (plan.schedule.outsourced >= plan.inputs["max_outsource"])),
    ):
        if reached.any():
            yield f"{limit} for {'every product' if reached.all() else listing(names[reached].tolist(), 3)}"
    if own := [name for name, dual in plan.duals.items() if dual]:
        yield listing(own, 3)


def why_stopped(task: Task, answer: Answer, method: str) -> str:
    limit = f"the time limit of {task.time_limit or 0:g} s"
    exact = (
        task.has_closed_form and not task.problem.has_pattern and task.problem.service is None and answer.order is None
    )
    advice = "--method enumerate gives the optimum at once." if exact else "Raise --time-limit to search on."
    if answer.stop is Stop.TOO_LARGE:
        advice = advice if exact else f"--time-limit {math.ceil((answer.seconds_needed or 0) / 10) * 10} lets it begin."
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


def outdated_parts(task: Task, answer: Answer) -> tuple[str, ...]:
    """The parts of a report that are worked out from the description, where an extension has departed from it."""
    redefined = set() if answer.readback is None else set(answer.readback.redefined)
    parts = {
        "shipments": redefined,
        "stock curves": redefined,
        "cost curves": task.changes,
        "overrun risk": redefined & _MACHINE_COMPONENTS,
        "simulation": redefined,
    }
    return tuple(part for part, causes in parts.items() if causes)


def order_was_held(plan: Result, answer: Answer) -> bool:
    return plan.inputs.order is not None and answer.order is None


def about_answer(plan: Result, answer: Answer) -> Iterator[str]:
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
        yield "This plan optimises the model's own objective, {} = {:.10g}, and not its cost.".format(
            *answer.own_objective
        )


def notes(task: Task, plan: Result) -> Iterator[str]:
    problem, inputs = plan.problem, plan.inputs
    yield from problem.products.notes
    if problem.formula in PAPER_FORMULAS and not task.changes and problem.service is None:
        yield _beside_derived(plan)
    unused = [name for name in ("shipment_cost", "buyer_holding_cost") if inputs[name].any()]
    unused += ["max_shipment"] * bool(np.isfinite(inputs["max_shipment"]).any())
    if unused and not problem.description.ships:
        yield f"Policy {problem.policy_name} has no shipments, so it does not use {', '.join(unused)}."
    if (
        problem.description.process is process
        and not inputs.has_scrap
        and (idle := [name for name in SCRAP_COLUMNS if inputs[name].any()])
    ):
        yield f"Nothing is scrapped, so {', '.join(idle)} has no effect. For a share of each lot, use scrap_rate."
    least, most = problem.shipment_range
    if (
        least < most
        and problem.service is None
        and not buyer_is_free(plan)
        and problem.description.is_smooth
        and plan.schedule.shipments.max() == 1
        and np.all(inputs["buyer_holding_cost"] <= inputs["holding_cost"])
    ):
        yield "n = 1 is best: more shipments pay only where the buyer's holding cost is above the plant's."
    if problem.max_multiple > 1 and problem.service is None and not problem.vary_lots:
        yield (
            f'The bound and "optimal" are among power-of-two schedules with multiples up to {problem.max_multiple}. '
            f"No schedule of any kind costs less than {figure(plan.any_schedule_bound or 0, 7)}."
        )


def _beside_derived(plan: Result) -> str:
    terms = Terms.of(replace(plan.problem, formula="derived"))
    lead = f"Formula {plan.problem.formula} has the paper's errors (see `optfpr paper`). Formula derived"
    this_plan = f"costs this plan at {figure(terms.z1 + terms.above_z1(plan.schedule), 7)}"
    try:
        terms.require_an_optimum()
    except InputError:
        return f"{lead} {this_plan}."
    best = exact_optimum(terms)
    return (
        f"{lead} gives T = {figure(best.cycle_time)} and {figure(terms.z1 + terms.above_z1(best), 7)}, and {this_plan}."
    )
