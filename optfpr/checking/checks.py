"""Puts a plan through every check that applies to it, and withholds it if one disagrees."""

from dataclasses import replace

from optfpr.checking.comparisons import check_closed_form, check_optimum, check_replay, cost_tolerance
from optfpr.checking.feasibility import binding_limits, broken_by_rounding, check_feasibility
from optfpr.domain.errors import CheckError
from optfpr.domain.result import Check, Result
from optfpr.simulation.record import ReplayedRecord
from optfpr.solvers.methods import METHODS, enumeration
from optfpr.solvers.task import Answer, Task

_MACHINE_COMPONENTS = {
    "made_demand",
    "lot_size",
    "defective_units",
    "production_time",
    "rework_time",
    "phase_time",
    "machine_time",
    "busy_time",
}


def checked(task: Task, answer: Answer, plan: Result) -> Result:
    """Return the plan with its checks and the limits that bind. Raise `CheckError` if a check fails."""
    record = ReplayedRecord(plan)
    checks = [check_feasibility(plan, answer, record)]
    if not task.changes and task.problem.scales:
        checks.append(check_closed_form(task, plan, answer))
    if has_exact_optimum(task, answer) and METHODS[answer.method].run is not enumeration.run:
        optimum = task.terms.z1 + task.terms.above_z1(enumeration.exact_optimum(task.terms))
        least, most = task.problem.shipment_range
        if least < most:
            checks.append(check_optimum(plan, answer, optimum))
        plan = _with_proof(plan, optimum)
    checks.append(check_replay(plan, answer))
    plan = _passed(plan, checks)
    return replace(plan, binding=tuple(binding_limits(plan, record)), outdated=_outdated_parts(task, answer))


def has_exact_optimum(task: Task, answer: Answer) -> bool:
    """Tell whether the enumeration solves this very problem."""
    problem = task.problem
    is_plain = not problem.has_pattern and not problem.has_targets and answer.order is None
    return task.has_closed_form and is_plain and not problem.products.choices.is_settled


def _with_proof(plan: Result, optimum: float) -> Result:
    """The enumeration supplies the bound that a local solver lacks, and the proof if that has reached the optimum."""
    if plan.lower_bound is None:
        plan = replace(plan, lower_bound=min(optimum, plan.cost))
    if plan.status == "locally_optimal" and plan.cost - optimum <= cost_tolerance(plan) / 2:
        plan = replace(plan, status="optimal")
    return plan


def with_calendar_checked(plan: Result, undated: Result) -> Result:
    """Return a dated plan with the check that replays its dates and quantities. Raise `CheckError` if that fails."""
    from optfpr.simulation.dated_replay import CalendarReplay

    if "stock curves" in plan.outdated:
        return _passed(
            plan, [Check("calendar", None, "its stock follows the described cycle, which an extension redefines")]
        )
    replay = CalendarReplay(plan)
    faults = [*replay.faults(), *(f"breaks {limit.column}" for limit in broken_by_rounding(undated, replay))]
    sound = "whole lots, no overlap, no work outside the shifts, and no stock-out from the opening stock on"
    return _passed(plan, [Check("calendar", not faults, "; ".join(faults) or sound)])


def _passed(plan: Result, checks: list[Check]) -> Result:
    failed = [f"  {check.name}: {check.detail}" for check in checks if check.passed is not None and not check.passed]
    if failed:
        heading = f"The answer from {plan.method} disagrees with a check, so it is withheld:"
        raise CheckError("\n".join([heading, *failed]))
    return replace(plan, checks=(*plan.checks, *checks))


def _outdated_parts(task: Task, answer: Answer) -> tuple[str, ...]:
    """Name the parts of a report that follow the described cycle, where an extension has departed from it."""
    redefined = set() if answer.readback is None else set(answer.readback.redefined)
    stock_causes = redefined - {"busy_time"}
    causes_by_part = {
        "shipments": stock_causes,
        "stock curves": stock_causes,
        "cost curves": task.changes,
        "overrun risk": redefined & _MACHINE_COMPONENTS,
        "simulation": redefined,
        "start times": redefined & {"busy_time"},  # the model says how much more work there is, but not when it is done
        "service": redefined & {"busy_time"} if task.problem.has_targets else set(),
    }
    return tuple(part for part, causes in causes_by_part.items() if causes)
