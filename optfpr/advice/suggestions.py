"""Warnings, and notes that suggest an option. Each suggestion has been tried, and has its price where that is quick.

A sentence that needs a trial is a function of the plan, which is called only if the sentence is read.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from optfpr.advice.trials import (
    MOST_DELAY,
    USUAL_SERVICE,
    quick_answer,
    quick_multiples,
    quick_service,
    quick_varying,
    service_fits,
)
from optfpr.domain.errors import OptfprError
from optfpr.domain.history import FEW_LOTS
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, listing, roughly
from optfpr.solvers.task import Answer

RISKY = 0.05  # an overrun probability above this draws a warning
POOR_ESTIMATE = 0.01  # the half width of the service's interval
WORTH_TRYING = 0.03  # of the cost above z1
MOST_TRIED = 300  # products, for a quick try of a freer schedule
Text = str | Callable[[Result], str]


def warnings(plan: Result, changed: bool) -> Iterator[Text]:
    """Nothing is suggested for a `changed` model, since a trial would not know of the changes."""
    yield from plan.problem.products.warnings
    if fact := _lateness(plan):
        yield fact if changed or plan.protection else partial(_with_cure, fact)
    if plan.protection is not None and plan.protection.half_width > POOR_ESTIMATE:
        yield (
            "Delays last so long here that the safety stock is a rough estimate: the service may be off by "
            f"{100 * plan.protection.half_width:.1f} points."
        )
    if buyer_is_free(plan) and not changed:
        yield _free_buyer
    if (history := plan.inputs.history) is not None and (
        few := (history.counts > 0) & (history.counts < FEW_LOTS)
    ).any():
        yield (
            f"{history.source} has fewer than {FEW_LOTS} lots of {listing(plan.inputs.names[few].tolist())}, so the "
            "risk of a bad lot is probably understated."
        )


def _lateness(plan: Result) -> str:
    problem, risk, delay = plan.problem, plan.overrun_probability, plan.mean_delay
    if plan.peak_load > problem.max_load * (1 + 1e-6):
        return f"This plan overloads the machine: it needs {plan.peak_load:.1%} of a cycle, and cannot be run as it is."
    if "overrun risk" in plan.outdated or plan.protection is not None:
        return ""
    if delay is None:
        return "The machine is full on average and defects vary, so delays never clear and shipments get ever later."
    accepted = RISKY if problem.reliability is None else max(RISKY, 1 - problem.reliability)
    if (risk <= accepted + 1e-5 or delay < 1e-4 * plan.cycle_time) and delay <= MOST_DELAY * plan.cycle_time:
        return ""
    which = (
        f"the fullest cycle overruns {risk:.1%} of the time"
        if problem.max_multiple > 1
        else f"{risk:.1%} of cycles overrun"
    )
    return f"Defects vary, so {which}. A cycle starts late by {delay / plan.cycle_time:.1%} of its length on average."


def _per(plan: Result) -> str:
    return f"per {plan.inputs.time_unit or 'time unit'}"


def _with_cure(fact: str, plan: Result) -> str:
    problem = plan.problem
    if problem.products.varies and service_fits(problem):
        cure = f"--service {USUAL_SERVICE} adds the stock and slack that keep {USUAL_SERVICE:.0%} of cycles on time"
        if found := quick_service(plan.problem, Answer(plan.schedule, plan.status, plan.cost)):
            cure += f", and costs about {roughly(found[0] - plan.cost)} more {_per(plan)}"
        return f"{fact} {cure}."
    from optfpr.advice.remedies import remedies_for

    remedy = next(remedies_for(problem), None)
    return fact if remedy is None else f"{fact} This gives a plan that can be run: {remedy.text}"


def buyer_is_free(plan: Result) -> bool:
    inputs, description = plan.inputs, plan.problem.description
    stated = any(name in inputs.given for name in ("shipment_cost", "buyer_holding_cost", "max_shipment"))
    return description.ships and description.is_smooth and not stated


def _free_buyer(plan: Result) -> str:
    text = (
        f"The table has no shipment or buyer columns, so policy {plan.problem.policy_name} hands each lot to a buyer "
        "whose stock costs nothing."
    )
    if plan.problem.formula in PAPER_FORMULAS:
        return text
    drawn = replace(plan.problem, policy="continuous", shipments="common", max_shipments=100)
    dropping = " without --shipments and --max-shipments" * ("shipments" in plan.problem.flags)
    text += f" If you hold the stock until it is used, give --policy continuous{dropping}"
    plain = (
        not drawn.has_pattern and drawn.products.changeovers is None and not drawn.outsource and drawn.service is None
    )
    try:
        answer = quick_answer(drawn) if plain else None
    except OptfprError:
        answer = None
    return f"{text}." if answer is None else f"{text}, which costs {figure(answer.cost)} {_per(plan)}."


def notes(plan: Result) -> Iterator[Text]:
    problem, bound = plan.problem, plan.any_schedule_bound
    plain = problem.reliability is None and problem.service is None
    if (
        plain
        and bound is not None
        and not problem.vary_lots
        and plan.cost - bound > WORTH_TRYING * (plan.cost - plan.z1)
    ):
        yield _freer


def _freer(plan: Result) -> str:
    """Names the options that a quick try shows to pay, or on a large table the one that suits it."""
    problem, savings = plan.problem, {}
    may_vary, may_skip = (
        problem.capacity and not plan.inputs.has_backorders,
        plan.inputs.changeovers is None and problem.max_multiple == 1,
    )
    if len(plan.products) > MOST_TRIED or plan.inputs.changeovers is not None:
        option = "--vary-lots" if may_vary else "--max-multiple 8" if may_skip else None
        return f"Running some products more often than others may cost less: try {option}." if option else ""
    if may_skip:
        savings["--max-multiple 8"] = plan.cost - quick_multiples(problem, plan.schedule)
    if may_vary and problem.cycle_range == (0, math.inf):
        savings["--vary-lots"] = plan.cost - quick_varying(problem)
    least, parts = 0.005 * (plan.cost - plan.z1), list[str]()
    for option, saving in savings.items():
        if saving > least:
            least, parts = 1.2 * saving, [*parts, f"{option} saves {roughly(saving, math.floor)} {_per(plan)} or more"]
    return f"Running some products more often than others pays: {', and '.join(parts)}." if parts else ""
