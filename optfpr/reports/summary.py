"""Sums up a plan in a planner's words. The terminal, the page and the workbook all say it this way."""

import math
from collections.abc import Iterator

import numpy as np

from optfpr.domain.plant_result import PlantResult
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, flag, gap_text, listing, printable, roughly
from optfpr.domain.working_time import duration_of
from optfpr.reports.formatting import chance, money
from optfpr.reports.time_scale import TimeScale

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
_MOST_IN_ORDER = 40  # runs that the sentence about the order names
_LISTED_ONLY_IF_SET = ("process", "variant", "max_runs", "machine_cost", "all_machines", "fill_rate")


def verdict(plan: Result) -> str:
    """Say how good the plan is known to be, and which method and policy it comes from."""
    problem = plan.problem
    if plan.status == "optimal" and problem.max_multiple > 1 and not problem.vary_lots:
        status = "optimal among power-of-two schedules (proved)"
    elif plan.status == "locally_optimal" and (plan.protection is not None or problem.vary_lots):
        status = "the best found (not proved)"
    else:
        status = _STATUS[plan.status]
    text = f"{status}, by {plan.method}, under policy {problem.policy_name}"
    if plan.mean_delay is None and "overrun risk" not in plan.outdated:
        text += "; but it falls ever further behind"
    return text


def per_time(plan: Result) -> str:
    """Return the words that follow a cost, such as "per year"."""
    return f"per {TimeScale.of(plan).singular}"


def decision(plan: Result) -> Iterator[tuple[str, str]]:
    """Say what the plan is and what it costs, in pairs of a label and a sentence."""
    yield "Cycle", f"{_cycle_length(plan)}; {_repetition(plan)}"
    yield "Cost", f"{money(plan.cost)} {per_time(plan)}"
    if plan.inputs.changeovers is not None:
        yield "Order", _order(plan)
        if plan.table_order_cost is not None:
            yield "Saving", _saving_on_table_order(plan, plan.table_order_cost)
    if plan.protection is not None:
        yield "Service", _service(plan, plan.protection.plain_cycle_time)
    if saving := _saving_on_common_cycle(plan):
        yield "Saving", saving


def _cycle_length(plan: Result) -> str:
    """Give T in the plan's unit, and in brackets in the unit of --cycle-step and in working time, if those differ."""
    own = TimeScale.of(plan)
    working = TimeScale.for_times(plan, plan.cycle_time)
    step = plan.problem.cycle_step
    stated_step = duration_of(step) if isinstance(step, str) else None
    step_length, step_unit = stated_step or (0, None)

    equivalents = []
    shows_working_time = working.factor != 1
    if step_unit is not None and step_unit != own.singular:
        count = round(plan.cycle_time / (plan.problem.step or 1)) * step_length
        equivalents.append(f"{count:g} {step_unit}" if count == 1 else f"{count:g} {step_unit}s")
        if step_unit in working.singular:  # a day of a step is a working day
            shows_working_time = False
    if shows_working_time:
        equivalents.append(working.text(plan.cycle_time))

    text = f"T = {own.text(plan.cycle_time)}"
    return f"{text} ({', '.join(equivalents)})" if equivalents else text


def _repetition(plan: Result) -> str:
    schedule = plan.schedule
    if schedule.pattern_length > 1:
        return f"the pattern repeats after {schedule.pattern_length} cycles"
    if schedule.run_count > len(plan.products):
        return f"it has {schedule.run_count:,} runs, each with a lot of its own"
    return "each product is made once in every cycle"


def _order(plan: Result) -> str:
    """Name the products in the order of their runs, and say what the changeovers between them cost and take."""
    names = [printable(name, 40) for name in plan.sequence[:_MOST_IN_ORDER]]
    if plan.schedule.run_count > _MOST_IN_ORDER:
        names.append("...")
    effort = f"cost {figure(plan.pattern.setup_cost.sum())}"
    setup_time = float(plan.pattern.setup_time.sum())
    if setup_time > 0:
        effort += f" and take {TimeScale.for_times(plan, setup_time).text(setup_time)}"
    return f"{' > '.join(names)}. Its changeovers {effort} in each cycle"


def _saving_on_table_order(plan: Result, table_order_cost: float) -> str:
    saving = max(table_order_cost - plan.cost, 0)
    if saving <= 1e-9 * table_order_cost:
        return _time_saved_on_table_order(plan)
    share = saving / table_order_cost
    return (
        f"{figure(saving)} {per_time(plan)} ({share:.1%}) on the table's order, which costs {money(table_order_cost)}"
    )


def _time_saved_on_table_order(plan: Result) -> str:
    """Where the table's order costs the same, say how much longer its changeovers take."""
    in_table_order = float(plan.inputs.setups(np.arange(len(plan.products)))[1].sum())
    if in_table_order <= plan.pattern.setup_time.sum() * (1 + 1e-9):
        return "none: the table's order costs the same"
    takes = TimeScale.for_times(plan, in_table_order).text(in_table_order)
    price = "" if plan.problem.machine_cost else ". --machine-cost gives that time a price"
    return f"the table's order costs the same, but its changeovers take {takes}{price}"


def _service(plan: Result, unprotected_cycle_time: float) -> str:
    added_cost = plan.protection_cost or 0
    added_cost = added_cost if added_cost > 1e-12 * plan.cost else 0  # less than that is rounding
    return (
        f"{_promise(plan)}. That costs {figure(added_cost)} {per_time(plan)} more than the unprotected plan, whose T "
        f"is {figure(unprotected_cycle_time)}"
    )


def _promise(plan: Result) -> str:
    """Say what the targets are, if all the products have the same."""
    service, fill_rate = plan.problem.targets
    if np.ptp(service) or np.ptp(fill_rate):
        return "each product reaches its own target" if np.all(service + fill_rate) else "each target is reached"
    promises = []
    if service[0]:
        state = "in stock throughout" if plan.problem.has_random_demand else "on time in"
        promises.append(f"is {state} at least {100 * service[0]:g}% of cycles")
    if fill_rate[0]:
        promises.append(f"meets at least {100 * fill_rate[0]:g}% of its demand at once")
    return f"each product {', and '.join(promises)}"


def _saving_on_common_cycle(plan: Result) -> str | None:
    """Compare multiples or varying lots with the best common cycle, if that was looked for."""
    if plan.saving is not None and plan.common_cycle_cost is not None:
        share = plan.saving / plan.common_cycle_cost
        common_cost = money(plan.common_cycle_cost)
        return f"{figure(plan.saving)} {per_time(plan)} ({share:.1%}) on the common cycle's {common_cost}"
    was_looked_for = (
        plan.problem.has_pattern
        and plan.protection is None
        and plan.status != "feasible"
        and "cost curves" not in plan.outdated
    )
    return "no common cycle fits at all" if was_looked_for else None


def facts(plan: Result) -> Iterator[tuple[str, str]]:
    """Say what follows from the plan and what is proved about it, in pairs of a label and a sentence."""
    yield "Machine", f"{_load(plan)}; {_overrun_risk(plan)}"
    if plan.mean_delay != 0 and "overrun risk" not in plan.outdated:
        yield "Delay", _delay(plan)
    yield "Binding", binding_limits(plan)
    if plan.protection is None:
        yield from _bounds(plan)
    if plan.variables:
        values = [f"{name} = {figure(value)}" for name, value in plan.variables.items()]
        yield "Variables", listing(values, 12, 80)
    if duals := [f"{name} = {figure(dual)}" for name, dual in plan.duals.items() if dual]:
        yield "Duals", listing(duals, 12, 80)


def _load(plan: Result) -> str:
    if plan.schedule.pattern_length > 1:
        return f"busy {plan.load:.1%} on average, {plan.peak_load:.1%} in the fullest cycle"
    return f"busy {plan.load:.1%} of the cycle"


def _overrun_risk(plan: Result) -> str:
    if "overrun risk" in plan.outdated:
        return "the risk of an overrun is not known (see the note)"
    if plan.schedule.pattern_length > 1:
        return f"the worst cycle overruns {chance(plan.overrun_probability)} of the time"
    return f"{chance(plan.overrun_probability)} of cycles overrun"


def _delay(plan: Result) -> str:
    if plan.mean_delay is None:
        return "grows without bound (see the warning)"
    scale = TimeScale.for_times(plan, plan.mean_delay)
    return f"a cycle starts {scale.text(plan.mean_delay, 2)} late on average"


def binding_limits(plan: Result) -> str:
    """Name the limits that bind, with the shadow price of machine time if it has one."""
    text = "; ".join(plan.binding) or "no limit binds"
    if plan.capacity_price > 0:
        text += f". At the margin, 1% more machine time saves {figure(plan.capacity_price / 100)} {per_time(plan)}"
    return text


def _bounds(plan: Result) -> Iterator[tuple[str, str]]:
    """Give the lower bounds on the cost: for schedules like this one, and for schedules of any kind."""
    if plan.lower_bound is not None and (plan.status != "optimal" or plan.problem.has_pattern):
        gap = gap_text(plan.gap or 0)
        bound = f"no plan with these options costs less than {money(plan.lower_bound)}"
        yield "Bound", f"{bound}, a gap of {gap} of the cost that the cycle affects"
    if plan.any_schedule_bound is not None and not plan.problem.vary_lots and len(plan.products) > 1:
        most = roughly(plan.cost - plan.any_schedule_bound, math.ceil, 3)
        yield "Upside", f"no schedule of any kind saves more than {most} {per_time(plan)}"


def marked_if_outdated(plan: Result, part: str, title: str) -> str:
    """Return the title of a part of the report, with a warning if that part does not know of an extension's changes."""
    return f"{title} (outdated)" if part in plan.outdated else title


def cost_parts(plan: Result | PlantResult) -> dict[str, float]:
    """Return the costs that are not zero, by a planner's name for their kind."""
    parts: dict[str, float] = {}
    for kind, cost in plan.costs.items():
        label = COST_LABELS.get(kind, kind)  # a variant's phase may be called by another kind's label
        parts[label] = parts.get(label, 0) + cost
    return {label: cost for label, cost in parts.items() if cost}


def options_used(plan: Result | PlantResult) -> dict[str, str | float]:
    """Return the options that bear on the plan, by their flags, with words in place of None, True and False."""
    options: dict[str, str | float] = {}
    for name, value in plan.problem.shown_options.items():
        if name in ("shipments", "max_shipments") and not plan.problem.description.ships:
            continue
        if name in _LISTED_ONLY_IF_SET and not value:
            continue
        label = "capacity" if name == "capacity" else flag(name)  # its flag, --no-capacity, says the opposite
        if value is None:
            options[label] = "not set"
        elif isinstance(value, bool):
            options[label] = "on" if value else "off"
        else:
            options[label] = value
    return options
