"""A plan in a planner's words. The terminal, the page and the workbook all say it this way."""

import math
from collections.abc import Iterator

from optfpr.domain.result import Check, Result
from optfpr.domain.wording import figure, flag, gap_text, listing, printable, roughly
from optfpr.domain.working_time import duration_of
from optfpr.reports.units import Units, chance, money

COST_LABELS = {
    "outsourcing": "bought in",
    "setup": "setups",
    "rework_holding": "holding in rework",
    "buyer_holding": "buyer's holding",
    "safety_stock": "safety stock",
    "extra": "extensions",
}
_STATUS = {
    "optimal": "optimal (proved)",
    "locally_optimal": "locally optimal (a better plan may exist)",
    "feasible": "feasible (stopped early)",
}


def verdict(plan: Result) -> str:
    status = _STATUS[plan.status]
    if plan.status == "optimal" and plan.problem.max_multiple > 1 and not plan.problem.vary_lots:
        status = "optimal among power-of-two schedules (proved)"
    if plan.status == "locally_optimal" and (plan.protection is not None or plan.problem.vary_lots):
        status = "the best found (not proved)"
    drifts = plan.mean_delay is None and "overrun risk" not in plan.outdated
    return (
        f"{status}, by {plan.method}, under policy {plan.problem.policy_name}"
        + "; but it falls ever further behind" * drifts
    )


def decision(plan: Result) -> Iterator[tuple[str, str]]:
    """What the plan is and what it costs, as (label, sentence)."""
    units, length, runs = Units.of(plan), plan.schedule.pattern_length, plan.schedule.run_count
    per, working = f"per {units.one}", Units.for_times(plan, plan.cycle_time)
    rhythm = "each product is made once in every cycle" if length == 1 else f"the pattern repeats after {length} cycles"
    if runs > len(plan.products) and length == 1:
        rhythm = f"it has {runs:,} runs, each with a lot of its own"
    also = [working.text(plan.cycle_time)] * (working.factor != 1)
    if (
        isinstance(step := plan.problem.cycle_step, str)
        and (stated := duration_of(step))
        and stated[1] not in (None, units.one)
    ):
        count = round(plan.cycle_time / (plan.problem.step or 1)) * stated[0]
        also = [f"{count:g} {stated[1]}{'s' * (count != 1)}", *also * (stated[1] not in working.one)]
    brackets = f" ({', '.join(also)})" * bool(also)
    yield "Cycle", f"T = {units.text(plan.cycle_time)}{brackets}; {rhythm}"
    yield "Cost", f"{money(plan.cost)} {per}"
    if plan.inputs.changeovers is not None:
        order = " > ".join(printable(name, 40) for name in plan.sequence[:40]) + " > ..." * (runs > 40)
        times = Units.for_times(plan, total := float(plan.pattern.setup_time.sum()))
        taking = f" and take {times.text(total)}" * (total > 0)
        yield "Order", f"{order}. Its changeovers cost {figure(plan.pattern.setup_cost.sum())}{taking} in each cycle"
        if plan.table_order_cost is not None:
            saved = max(plan.table_order_cost - plan.cost, 0)
            yield (
                "Saving",
                f"{figure(saved)} {per} ({saved / plan.table_order_cost:.1%}) on the table's order, which costs "
                f"{money(plan.table_order_cost)}",
            )
    if (protection := plan.protection) is not None:
        yield (
            "Service",
            f"each product is on time in at least {100 * (plan.problem.service or 0):g}% of cycles. That costs "
            f"{figure(max(plan.protection_cost or 0, 0))} {per} more than the unprotected plan, whose T is "
            f"{figure(protection.plain_cycle_time)}",
        )
    if plan.saving is not None and plan.common_cycle_cost is not None:
        share = plan.saving / plan.common_cycle_cost
        yield (
            "Saving",
            f"{figure(plan.saving)} {per} ({share:.1%}) on the common cycle's {money(plan.common_cycle_cost)}",
        )
    elif (
        plan.problem.has_pattern
        and protection is None
        and plan.status != "feasible"
        and "cost curves" not in plan.outdated
    ):
        yield "Saving", "no common cycle fits at all"


def facts(plan: Result) -> Iterator[tuple[str, str]]:
    """What follows from the plan, and what is proved about it."""
    length, per = plan.schedule.pattern_length, f"per {Units.of(plan).one}"
    fullest = f" on average, {plan.peak_load:.1%} in the fullest cycle" if length > 1 else " of the cycle"
    risk = f"{chance(plan.overrun_probability)} of cycles overrun"
    if length > 1:
        risk = f"the worst cycle overruns {chance(plan.overrun_probability)} of the time"
    if "overrun risk" in plan.outdated:
        risk = "the risk of an overrun is not known (see the note)"
    yield "Machine", f"busy {plan.load:.1%}{fullest}; {risk}"
    if plan.mean_delay != 0 and "overrun risk" not in plan.outdated:
        mean = plan.mean_delay or 0
        late = f"a cycle starts {Units.for_times(plan, mean).text(mean, 2)} late on average"
        yield "Delay", "grows without bound (see the warning)" if plan.mean_delay is None else late
    price = f". At the margin, 1% more machine time saves {figure(plan.capacity_price / 100)} {per}"
    yield "Binding", ("; ".join(plan.binding) or "no limit binds") + price * (plan.capacity_price > 0)
    if (
        plan.protection is None
        and plan.lower_bound is not None
        and (plan.status != "optimal" or plan.problem.has_pattern)
    ):
        yield (
            "Bound",
            f"{money(plan.lower_bound)}, a gap of {gap_text(plan.gap or 0)} of the cost that the cycle affects",
        )
    if (
        plan.protection is None
        and plan.any_schedule_bound is not None
        and not plan.problem.vary_lots
        and len(plan.products) > 1
    ):
        most = roughly(plan.cost - plan.any_schedule_bound, math.ceil, 3)
        yield "Freer", f"no schedule of any kind saves more than {most} {per}"
    if plan.variables:
        yield "Variables", listing([f"{name} = {figure(value)}" for name, value in plan.variables.items()], 12, 80)
    if active := [f"{name} = {figure(dual)}" for name, dual in plan.duals.items() if dual]:
        yield "Duals", listing(active, 12, 80)


def titled(plan: Result, part: str, title: str) -> str:
    return f"{title} (outdated)" if part in plan.outdated else title


def outcome(check: Check) -> str:
    return "not applicable" if check.passed is None else "passed"


def cost_parts(plan: Result) -> dict[str, float]:
    return {COST_LABELS.get(kind, kind): part for kind, part in plan.costs.items() if part}


def options_used(plan: Result) -> dict[str, str | float]:
    unused = () if plan.problem.description.ships else ("shipments", "max_shipments")
    options = {
        name: value
        for name, value in plan.problem.shown_options.items()
        if name not in unused and (value or name not in ("process", "variant", "max_runs"))
    }
    words = {None: "not set", True: "on", False: "off"}
    return {
        "capacity" if name == "capacity" else flag(name): words[value]
        if value is None or isinstance(value, bool)
        else value
        for name, value in options.items()
    }
