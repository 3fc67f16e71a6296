"""Compares a plan with what other means give: the closed form, the exact optimum and the replay."""

from typing import NamedTuple

import numpy as np

from optfpr.costs.terms import Terms
from optfpr.domain.option_rules import PAPER_FORMULAS
from optfpr.domain.result import Check, Result
from optfpr.domain.wording import figure, listing
from optfpr.limits.limit import TOLERANCE
from optfpr.simulation.replay import Replay, replay, wrong_setups
from optfpr.solvers.task import PROVED_GAP, Answer, Task


def cost_tolerance(plan: Result) -> float:
    """Costs are compared on the part above z1, with room for the rounding of z1 itself."""
    return 2 * PROVED_GAP * abs(plan.cost - plan.z1) + 1e-13 * abs(plan.cost)


def check_closed_form(task: Task, plan: Result, answer: Answer) -> Check:
    """With the other decisions held, T and the cost have a closed form. That goes for outsourced shares too."""
    problem = task.problem
    terms = Terms.of(problem, plan.schedule.outsourced) if problem.outsource else task.terms
    best = plan.schedule if problem.has_targets else terms.timed(plan.schedule)  # T is then chosen for the stock too
    if problem.outsource and best is None:  # the shares were chosen to meet a limit, to a solver's tolerance
        best = plan.schedule
    if best is None:
        return Check("closed_form", False, "no cycle is feasible with these shipments and multiples")

    cost = terms.z1 + terms.above_z1(best)
    plan_cost = plan.cost - float(plan.service_stock_costs.sum())
    difference = abs(plan.cycle_time / best.cycle_time - 1)
    any_cycle_will_do = not terms.above_z1(best)
    same_cycle = any_cycle_will_do or difference <= TOLERANCE * (100 if problem.outsource else 1)
    same_cost = all(abs(stated - cost) <= cost_tolerance(plan) for stated in (answer.cost, plan_cost))
    costs = f"{figure(plan_cost, 9)} and {figure(cost, 9)}"
    if problem.has_targets:
        detail = f"cost before safety stock {costs}"
    else:
        cycles = f"{figure(plan.cycle_time, 6)} ({plan.method}), {figure(best.cycle_time, 6)} (closed form)"
        detail = f"T = {cycles}, relative difference {difference:.1g}; cost {costs}"
    return Check("closed_form", bool(same_cycle and same_cost), detail)


def check_optimum(plan: Result, answer: Answer, optimum: float) -> Check:
    """Nothing is cheaper than the exact optimum, no bound is above it, and a claim of optimality must meet it."""
    excess = plan.cost - optimum
    tolerance = cost_tolerance(plan)
    bound_holds = answer.lower_bound is None or answer.lower_bound <= optimum + tolerance
    claim_holds = answer.status != "optimal" or excess <= tolerance
    passed = excess >= -tolerance and bound_holds and claim_holds
    return Check("enumeration", passed, f"the exact optimum over n costs {figure(optimum, 9)}; difference {excess:.2g}")


class _Finding(NamedTuple):
    """Something that the replay saw, and whether the problem's options lead one to expect it."""

    text: str
    is_expected: bool = False


def check_replay(plan: Result, answer: Answer) -> Check:
    """Follow the stock from event to event, and compare what that costs with the plan's cost."""
    readback = answer.readback
    if readback is not None and readback.redefined:
        detail = f"it follows the described cycle, but an extension redefines {listing(readback.redefined)}"
        return Check("replay", None, detail)
    result = replay(plan)
    replayed = np.unique(result.runs.product)
    must_fit = plan.problem.capacity if readback is None else readback.keeps_capacity
    findings = _findings(plan, result, replayed, must_fit)

    if findings:
        detail = "; ".join(f"{text}, as is expected here" if expected else text for text, expected in findings)
    else:
        detail = _all_is_well(plan)
    if len(replayed) < len(plan.products):
        detail += f" (a seeded sample of {len(replayed):,} products)"
    passed = all(finding.is_expected for finding in findings)
    extension_lets_runs_overlap = plan.problem.capacity and not must_fit and result.overlap > 2 * TOLERANCE
    return Check("replay", None if passed and extension_lets_runs_overlap else passed, detail)


def _findings(plan: Result, result: Replay, replayed: np.ndarray, must_fit: bool) -> list[_Finding]:
    findings = []
    if result.plant_shortage > TOLERANCE:
        findings.append(_Finding("the plant's stock goes negative"))
    if result.buyer_shortage > TOLERANCE:
        findings.append(_Finding("the buyer runs out"))
    if result.leftover > TOLERANCE:
        findings.append(_Finding("stock does not return to its opening level"))
    if wrong_setups(plan):
        findings.append(_Finding("a setup is not the one after the product before it"))
    if not result.overlap <= 2 * TOLERANCE:  # which NaN is not
        findings.append(_Finding("runs overlap", is_expected=not must_fit))

    if len(replayed) < len(plan.products):
        of_lots = plan.products["cost"] - plan.products.get("shared_cost", 0) - plan.service_stock_costs
        stated = of_lots.to_numpy()[replayed].sum()
    else:
        stated = plan.cost - plan.added_costs
    difference = float(result.costs.sum() - stated)
    if not abs(difference) <= cost_tolerance(plan) * len(replayed) / len(plan.products):
        findings.append(_Finding(f"the cost differs by {difference:+,.6g}", plan.problem.formula in PAPER_FORMULAS))
    return findings


def _all_is_well(plan: Result) -> str:
    if plan.inputs.has_backorders:
        detail = "cost agrees, the backlog is never above the planned one, runs never overlap"
    else:
        detail = "cost agrees, stock is never negative, runs never overlap, the buyer never runs out"
    if plan.inputs.changeovers is not None:
        detail += ", each setup follows from the product before it"
    return detail
