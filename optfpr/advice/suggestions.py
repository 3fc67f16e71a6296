"""Warnings, and notes that suggest an option. Each suggestion has been tried, and has its price where that is quick.

A sentence that needs a trial is a function of the plan, which is called only if the sentence is read.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from optfpr.advice.pricing import Pricing
from optfpr.advice.random_demand import demand_warnings, late_runs
from optfpr.advice.remedies import remedies_for
from optfpr.advice.trials import (
    MOST_DELAY,
    USUAL_SERVICE,
    TryProblem,
    can_scan_service,
    quick_answer,
    quick_cost,
    roomiest_limits,
    roomy_load,
    safety_stock_has_room,
    service_fits,
)
from optfpr.domain.errors import OptfprError, Remedy
from optfpr.domain.history import FEW_LOTS
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.domain.unused_by_variant import input_warnings
from optfpr.domain.wording import figure, listing, roughly
from optfpr.limits.registry import cycle_range, lot_limits
from optfpr.solvers.task import Answer

RISKY = 0.05  # an overrun probability above this draws a warning
POOR_ESTIMATE = 0.01  # the half width of the service's interval
WORTH_TRYING = 0.03  # of the cost above z1
WORTH_NAMING = 0.005  # likewise, for a saving
MOST_TRIED = 300  # products, for a quick try of multiples or varying lots
Text = str | Callable[[Result], str]


def warnings(plan: Result, changed: bool, try_problem: TryProblem) -> Iterator[Text]:
    """Yield a plan's warnings. Nothing is suggested for a `changed` model, since a trial would not know the changes."""
    yield from input_warnings(plan.problem)
    if plan.calendar is not None and plan.inputs.has_column("on_hand"):
        yield (
            "These dates assume the wheel's opening stock, and not the column on_hand. To start from the stock that "
            "you have, run `optfpr schedule` with the same table and options."
        )
    yield from demand_warnings(plan)
    if lateness := _lateness(plan):
        yield lateness if changed else partial(_with_cure, lateness, try_problem)
    if plan.protection is not None and plan.protection.half_width > POOR_ESTIMATE:
        yield (
            "Delays last so long here that the safety stock is a rough estimate: the service may be off by "
            f"{100 * plan.protection.half_width:.1f} points."
        )
    if buyer_is_free(plan) and not changed:
        yield _free_buyer
    if (history := plan.inputs.history) is not None:
        few = (history.counts > 0) & (history.counts < FEW_LOTS)
        if few.any():
            yield (
                f"{history.source} has fewer than {FEW_LOTS} lots of {listing(plan.inputs.names[few].tolist())}, so "
                "the risk of a bad lot is probably understated."
            )


def _lateness(plan: Result) -> str:
    """Say how the plan falls behind, if it does so by more than its user has accepted."""
    problem = plan.problem
    risk = plan.overrun_probability
    if plan.peak_load > problem.max_load * (1 + 1e-6):
        return f"This plan overloads the machine: it needs {plan.peak_load:.1%} of a cycle, and cannot be run as it is."
    if "overrun risk" in plan.outdated:
        return ""
    if problem.has_random_demand:
        return late_runs(plan)
    if plan.protection is not None:
        return ""
    if plan.mean_delay is None:
        return "The machine is full on average and defects vary, so delays never clear and shipments get ever later."
    delay = plan.mean_delay / plan.cycle_time
    accepted = RISKY if problem.reliability is None else max(RISKY, 1 - problem.reliability)
    if (risk <= accepted + 1e-5 or delay < 1e-4) and delay <= MOST_DELAY:
        return ""
    if problem.max_multiple > 1:
        overruns = f"the fullest cycle overruns {risk:.1%} of the time"
    else:
        overruns = f"{risk:.1%} of cycles overrun"
    return f"Defects vary, so {overruns}. A cycle starts late by {delay:.1%} of its length on average."


def _per(plan: Result) -> str:
    return f"per {plan.inputs.time_unit or 'time unit'}"


def _with_cure(lateness: str, try_problem: TryProblem, plan: Result) -> str:
    """Add what would end the lateness: a service target or a reserve if that fits, or else the first remedy."""
    cure = _reserve_cure(plan, try_problem) if plan.problem.has_random_demand else _service_cure(plan)
    if cure is None:
        remedy = next(remedies_for(_with_choices_made(plan), try_problem, asked=plan.problem), None)
        cure = None if remedy is None else f"This gives a plan that can be run: {remedy.text}"
    return f"{lateness} {cure}" if cure else lateness


def _with_choices_made(plan: Result) -> Problem:
    """Return the plan's problem with a variant's choices as the plan has them, so that it has terms and limits."""
    problem = plan.problem
    if not problem.has_open_choices:
        return problem
    return problem.with_inputs(replace(problem.products, choices=plan.inputs.choices))


def _reserve_cure(plan: Result, try_problem: TryProblem) -> str | None:
    problem = _with_choices_made(plan)
    load = roomy_load(roomiest_limits(problem))
    reserve = Remedy(f"keep a reserve with --max-load {load:g}", options={"max_load": load, "capacity": True})
    is_new = problem.capacity and load < plan.peak_load
    remedy = Pricing(problem, plan.problem, try_problem).priced(reserve) if is_new else None
    return None if remedy is None else f"For runs that keep their times, {remedy.text}"


def _service_cure(plan: Result) -> str | None:
    problem = _with_choices_made(plan)
    if not (problem.products.varies and service_fits(problem)):
        return None
    # It has no price: only the whole search could give one that the advised command reproduces.
    cure = f"--service {USUAL_SERVICE} adds the stock and slack that keep {USUAL_SERVICE:.0%} of cycles on time"
    limits_on_stock = [limit.column for limit in lot_limits(problem) if limit.counts_safety_stock]
    if not limits_on_stock:
        return f"{cure}."
    if not can_scan_service(problem):
        return f"{cure}, if that stock has room within {listing(limits_on_stock)}."
    plain = Answer(plan.schedule, plan.status, plan.cost, ladder=plan.inputs.ladder)
    return f"{cure}." if safety_stock_has_room(problem, plain) else None


def buyer_is_free(plan: Result) -> bool:
    """Tell whether a built-in policy ships to a buyer of whom the table says nothing."""
    description = plan.problem.description
    columns = {*plan.inputs.given, *(() if plan.inputs.buyers is None else plan.inputs.buyers.given)}
    stated = not columns.isdisjoint(("shipment_cost", "buyer_holding_cost", "max_shipment"))
    return description.ships and description.is_smooth and not stated


def _free_buyer(plan: Result) -> str:
    text = (
        f"The table has no shipment or buyer columns, so policy {plan.problem.policy_name} hands each lot to a buyer "
        "whose stock costs nothing."
    )
    if plan.problem.formula in PAPER_FORMULAS:
        return text
    text += " If you hold the stock until it is used, give --policy continuous"
    if "shipments" in plan.problem.flags:
        text += " without --shipments and --max-shipments"
    try:
        problem = replace(plan.problem, policy="continuous", shipments="common", max_shipments=100)
    except OptfprError:
        return f"{text}."
    takes_a_search = problem.has_pattern or problem.outsource or problem.has_targets or problem.has_open_choices
    if takes_a_search or problem.products.changeovers is not None:
        return f"{text}."
    try:
        answer = quick_answer(problem)
    except OptfprError:
        return f"{text}."
    if answer is None:
        return f"{text}, though no common cycle keeps the limits then."
    return f"{text}, which costs {figure(answer.cost)} {_per(plan)}."


def better_options(plan: Result) -> Iterator[Text]:
    """Yield a note on running some products more often, where the bound leaves room for that to pay."""
    problem = plan.problem
    bound = plan.any_schedule_bound
    if problem.reliability is not None or problem.has_targets or problem.vary_lots or bound is None:
        return
    if plan.cost - bound > WORTH_TRYING * (plan.cost - plan.z1):
        yield _other_frequencies


def _other_frequencies(plan: Result) -> str:
    """Name the options that a quick try shows to pay or, on a large table, the one that suits it."""
    problem = plan.problem
    may_vary = problem.capacity and not plan.inputs.has_backorders
    may_skip_cycles = plan.inputs.changeovers is None and problem.max_multiple == 1
    if len(plan.products) > MOST_TRIED or plan.inputs.changeovers is not None:
        if not (may_vary or may_skip_cycles):
            return ""
        option = "--vary-lots" if may_vary else "--max-multiple 8"
        return f"Running some products more often than others may cost less: try {option}."

    savings = {}
    if may_skip_cycles:
        savings["--max-multiple 8"] = plan.cost - quick_cost(replace(problem, max_multiple=8), "highs")
    if may_vary and cycle_range(problem) == (0, math.inf):
        savings["--vary-lots"] = plan.cost - quick_cost(replace(problem, vary_lots=True), "anneal")
    to_beat = WORTH_NAMING * (plan.cost - plan.z1)
    parts = []
    for option, saving in savings.items():
        if saving > to_beat:
            parts.append(f"{option} saves {roughly(saving, math.floor)} {_per(plan)} or more")
            to_beat = 1.2 * saving  # the next option is more work, and must save clearly more
    return f"Running some products more often than others pays: {', and '.join(parts)}." if parts else ""
