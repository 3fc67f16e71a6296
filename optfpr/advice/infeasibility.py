"""Why no plan fits, and what would make one fit."""

import math
from dataclasses import replace

import numpy as np

from optfpr.advice.remedies import least_step, limits_of, remedies_for
from optfpr.domain.errors import InfeasibleError, InputError, Remedy
from optfpr.domain.problem import Problem
from optfpr.domain.wording import figure, listing, printable
from optfpr.limits.trucks import SeriesTrucks
from optfpr.limits.windows import Limits, is_open


def explain(problem: Problem, changed: bool = False, with_remedies: bool = True) -> InfeasibleError:
    """A `changed` model gets here only for want of room to catch up. No remedy can be tried on it."""
    limits = limits_of(problem)
    if changed:
        return InfeasibleError("No plan fits: the changed model leaves --service no time to catch up after an overrun.")
    if problem.service is not None and is_open(*limits.common_window()):
        lines = _no_slack(limits)
    elif problem.step is not None and is_open(
        *(ends := limits.revised(replace(problem, cycle_step=None)).common_window())
    ):
        lines = [
            f"No plan fits: the limits allow a cycle from {figure(ends[0])} to {figure(ends[1])}, which holds no whole "
            f"multiple of --cycle-step {problem.cycle_step} ({figure(problem.step)})."
        ]
    else:
        lines = (
            _overload(limits)
            if limits.machine_floor() == math.inf
            else _conflict(limits.revised(replace(problem, cycle_step=None)))
        )
    if problem.products.order is not None:
        order = listing(problem.products.names[problem.products.order].tolist(), 10)
        lines.append(f"That is with the order that takes the least setup time: {order}.")
    if problem.vary_lots and limits.machine_floor() < math.inf:
        lines.append("The search found no sequence of varying lots that fits either.")
    if problem.reliability is not None:
        lines.append(f"The highest reachable reliability is {_highest_reliability(limits):.4f}.")
    if not with_remedies:
        return InfeasibleError("\n".join(lines))
    lines += _least_change(problem)
    if remedies := list(remedies_for(problem)):
        lines += ["Any one of these gives a plan that can be run:", *(f"  - {remedy.text}" for remedy in remedies)]
    if limits.machine_floor() == math.inf and not problem.products["max_outsource"].any():
        lines.append("To plan for buying part of the demand in, add the columns outsource_cost and max_outsource.")
    return InfeasibleError("\n".join(lines), remedies)


def _no_slack(limits: Limits) -> list[str]:
    longest = limits.common_window()[1]
    load = limits.loads.sum() + limits.spread.mean.sum() + limits.setup_times.sum() / longest
    return [
        f"No plan fits: --service needs time to catch up after an overrun, but even the longest cycle allowed keeps "
        f"the machine busy {load:.1%} of the time. No safety stock covers a delay that keeps growing."
    ]


def _least_change(problem: Problem) -> list[str]:
    """It is a limit and no advice, since it leaves no time for setups or for catching up."""

    def limits_after(step: int) -> Limits:
        return limits_of(problem.remedied(Remedy("", {"demand": 1 - step / 1000})))

    def fits(step: int) -> bool:
        try:
            return bool(is_open(*limits_after(step).common_window()))
        except InputError:
            return False

    if fits(0) or (step := least_step(fits, 999)) is None:
        return []
    cycle = f", in cycles of {figure(floor, 3)} or more" if (floor := limits_after(step).machine_floor()) else ""
    return [f"At the limit, {step / 10:.1f}% less demand would just fit{cycle}, with no room to catch up."]


def _overload(limits: Limits) -> list[str]:
    problem, load = limits.problem, float(limits.loads.sum())
    when = " even with the most bought in" if problem.outsource else ""
    limit = f"the limit of {problem.max_load:.1%}" + (" (--max-load)" if problem.max_load < 1 else "")
    if load <= problem.max_load and limits.margin:
        needed = load + limits.margin
        need = (
            f"--reliability {problem.reliability:g} needs room for a load of {needed:.3f} ({needed:.1%}), the load's "
            f"{100 * (problem.reliability or 0):g}% quantile; its mean is {load:.1%}"
        )
    else:
        needed, need = load, f"runs and rework alone need {load:.1%} of the machine's time (load {load:.4f})"
    over = needed - problem.max_load
    excess = (
        f"That is {100 * over:.3g} points above {limit}"
        if over > 1e-9
        else f"That leaves no time for setups within {limit}"
    )
    heaviest = np.argsort(-limits.loads)[:3]
    shares = ", ".join(f"{printable(problem.products.names[i], 40)} ({limits.loads[i]:.1%})" for i in heaviest)
    return [f"No plan fits{when}: {need}.", f"{excess}, whatever the cycle.", f"The heaviest loads are {shares}."]


def _conflict(limits: Limits) -> list[str]:
    problem, (shortest, longest) = limits.problem, limits.common_window()
    if shortest == limits.machine_floor():
        reliably = f" with --reliability {problem.reliability:g}" if limits.margin else ""
        floor = (
            f"the setup times need a cycle of at least {figure(shortest, 6)} to fit the machine's capacity{reliably}"
        )
    else:
        floor = f"{'--cycle' if problem.cycle else '--min-cycle'} asks for a cycle of {shortest:g}"
    if longest == problem.cycle_range[1]:
        ceiling = f"{'--cycle' if problem.cycle else '--max-cycle'} allows only {longest:g}"
    else:
        most = problem.shipment_range[1]
        tight = problem.products.names[limits.trucks.highest_ceilings(*problem.shipment_range) < shortest].tolist()
        early = isinstance(limits.trucks, SeriesTrucks) and longest == limits.trucks.early_reach.min()
        cause = "for the early shipment" if early else f"with {most} shipment{'s' * (most > 1)}"
        ceiling = f"max_shipment of {listing(tight)} allows only {figure(longest, 6)} {cause}"
    multiples = [f"No schedule with multiples up to {problem.max_multiple} fits either."] * (problem.max_multiple > 1)
    return [f"No plan fits: {floor}, but {ceiling}.", *multiples]


def _highest_reliability(limits: Limits) -> float:
    """At the longest cycle allowed, rounded down. It is 0 if the plan does not even fit on average."""
    problem = limits.problem
    if not is_open(*limits_of(replace(problem, reliability=None)).common_window()):
        return 0.0
    room = problem.max_load - limits.setup_times.sum() / limits.common_window()[1]
    chance = limits.load_without_setups().at_most(room)
    return max(0.0, math.ceil(chance * 1e4 - 1) / 1e4)
