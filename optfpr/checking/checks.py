"""Independent checks on a plan: against the input, the closed form, the exact optimum and the replay."""

import math

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.result import Check, Result
from optfpr.domain.wording import figure, listing
from optfpr.simulation.replay import replay, wrong_setups
from optfpr.solvers.task import PROVED_GAP, Answer, Task

TOLERANCE = 1e-6  # relative


def cost_tolerance(plan: Result) -> float:
    """Costs are compared on the part above z1, with room for the rounding of z1 itself."""
    return 2 * PROVED_GAP * abs(plan.cost - plan.z1) + 1e-13 * abs(plan.cost)


def check_feasibility(plan: Result, answer: Answer) -> Check:
    if answer.readback is not None:
        broken = list(answer.readback.violated)
        return Check(
            "feasibility", not broken, f"breaks {listing(broken)}" if broken else "meets all of the model's constraints"
        )
    problem, schedule, slack = plan.problem, plan.schedule, 1 + TOLERANCE
    (shortest, longest), (least, most), n = problem.cycle_range, problem.shipment_range, schedule.shipments
    k, shares = schedule.multiples, schedule.outsourced
    limits = {
        "the limits on the cycle": shortest / slack <= plan.cycle_time <= longest * slack,
        "--cycle-step": problem.step is None
        or abs(math.remainder(plan.cycle_time, problem.step)) <= TOLERANCE * plan.cycle_time,
        "the machine's capacity": not problem.capacity or plan.peak_load <= problem.max_load * slack,
        "the reliability": plan.overrun_probability <= 1 - (problem.reliability or 0) + 1e-5,
        "the limits on shipments": least <= n.min() <= n.max() <= most
        and (problem.shipments == "each" or not np.ptp(n)),
        "max_shipment": np.all(plan.largest_shipments <= plan.inputs["max_shipment"] * slack),
        "max_outsource": np.all((shares >= 0) & (shares <= problem.most_outsourced * slack)),
        "--max-runs": schedule.run_count <= (problem.max_runs or math.inf),
        "the multiples allowed": np.all(
            (k <= problem.max_multiple) & (k & (k - 1) == 0) & (schedule.offsets % k == schedule.offsets)
        ),
    }
    broken = [name for name, holds in limits.items() if not holds]
    return Check(
        "feasibility", not broken, f"breaks {', '.join(broken)}" if broken else "meets every limit of the input"
    )


def check_closed_form(task: Task, plan: Result, answer: Answer) -> Check:
    """With the other decisions held, T and the cost have a closed form. That goes for outsourced shares too."""
    terms = Terms.of(task.problem, plan.schedule.outsourced) if task.problem.outsource else task.terms
    best = plan.schedule if task.problem.service else terms.timed(plan.schedule)  # T is then chosen for the stock too
    if task.problem.outsource and best is None:  # the shares were chosen to fill the machine, to a solver's tolerance
        best = plan.schedule
    if best is None:
        return Check("closed_form", False, "no cycle is feasible with these shipments and multiples")
    cost, difference = terms.z1 + terms.above_z1(best), abs(plan.cycle_time / best.cycle_time - 1)
    flat = not terms.above_z1(best)  # every T is then as good as any other
    same_cycle = flat or difference <= TOLERANCE * (100 if task.problem.outsource else 1)
    passed = same_cycle and all(abs(stated - cost) <= cost_tolerance(plan) for stated in (answer.cost, plan.cost))
    if task.problem.service:
        return Check(
            "closed_form", bool(passed), f"cost before safety stock {figure(plan.cost, 9)} and {figure(cost, 9)}"
        )
    return Check(
        "closed_form",
        bool(passed),
        f"T = {figure(plan.cycle_time, 6)} ({plan.method}), {figure(best.cycle_time, 6)} (closed form), relative "
        f"difference {difference:.1g}; cost {figure(plan.cost, 9)} and {figure(cost, 9)}",
    )


def check_optimum(plan: Result, answer: Answer, optimum: float) -> Check:
    """Nothing is cheaper than the exact optimum, no bound is above it, and a claim of optimality must meet it."""
    excess, tolerance = plan.cost - optimum, cost_tolerance(plan)
    sound = excess >= -tolerance and (answer.lower_bound is None or answer.lower_bound <= optimum + tolerance)
    passed = sound and (answer.status != "optimal" or excess <= tolerance)
    return Check("enumeration", passed, f"the exact optimum over n costs {figure(optimum, 9)}; difference {excess:.2g}")


def check_replay(plan: Result, answer: Answer) -> Check:
    problem, readback = plan.problem, answer.readback
    if readback is not None and readback.redefined:
        return Check(
            "replay", None, f"it follows the described cycle, but an extension redefines {listing(readback.redefined)}"
        )
    result = replay(plan)
    products = np.unique(result.runs.product)
    sampled = len(products) < len(plan.products)
    own_costs = (plan.products["cost"] - plan.products.get("shared_cost", 0)).to_numpy()
    difference = float(result.costs.sum() - (own_costs[products].sum() if sampled else plan.cost - plan.costs["extra"]))

    must_fit = problem.capacity if readback is None else readback.keeps_capacity
    share = len(products) / len(plan.products)
    findings = [  # whether it was found, whether it is expected, and what it is
        (result.plant_shortage > TOLERANCE, False, "the plant's stock goes negative"),
        (result.buyer_shortage > TOLERANCE, False, "the buyer runs out"),
        (result.leftover > TOLERANCE, False, "stock does not return to its opening level"),
        (wrong_setups(plan), False, "a setup is not the one after the product before it"),
        (not result.overlap <= 2 * TOLERANCE, not must_fit, "runs overlap"),
        (
            not abs(difference) <= cost_tolerance(plan) * share,
            problem.formula in PAPER_FORMULAS,
            f"the cost differs by {difference:+,.6g}",
        ),
    ]
    found = [(expected, text) for seen, expected, text in findings if seen]
    detail = "; ".join(f"{text}{', as is expected here' * expected}" for expected, text in found)
    detail = detail or (
        "cost agrees, the backlog is never above the planned one, runs never overlap"
        if plan.inputs.has_backorders
        else "cost agrees, stock is never negative, runs never overlap, the buyer never runs out"
    )
    detail += ", each setup follows from the product before it" * (plan.inputs.changeovers is not None and not found)
    sample = f" (a seeded sample of {len(products):,} products)" * sampled
    passed = all(expected for expected, _ in found)
    waived = passed and problem.capacity and not must_fit and result.overlap > 2 * TOLERANCE  # by an extension
    return Check("replay", None if waived else passed, detail + sample)


def check_calendar(plan: Result) -> Check:
    if "stock curves" in plan.outdated:
        return Check("calendar", None, "its stock follows the described cycle, which an extension redefines")
    from optfpr.simulation.dated_replay import calendar_faults

    faults = list(calendar_faults(plan))
    sound = "whole lots, no overlap, no work outside the shifts, and no stock-out from the opening stock on"
    return Check("calendar", not faults, "; ".join(faults) or sound)
